"""The form for a log-rank trial plans it before it is made, and advises its wave."""

import re

import pytest

import trialctl
from tests.web.conftest import refusal_code
from tests.web.test_new_trial_steps import sent_by

PATH = "/new?question=longer"
DESIGN = {"test": "log-rank", "life_ratio": "2", "weibull_shape": "2.5", "beta": "0.1", "scheme": "life-test"}
FORM = DESIGN | {"trial": "q", "arm1": "new", "arm2": "old", "unit": "hours", "runs": "300"}
HURRY = {"life": "1000", "observation_cost": "1", "operation_cost": "500", "time_cost": "1", "stations": "6"}


def alerts(page):
    return " ".join(re.findall(r'<p class="alert">(.*?)</p>', page.text))


def test_the_plan_is_of_the_design_that_is_then_created(visitor, db):
    form = FORM | {"scheme": "inspected", "life": "1000", "inspect_every": "168"}
    shown = visitor.post(PATH, **form)
    visitor.post(PATH, **form, **sent_by(shown, "create"))
    expected = trialctl.plan(db.trial("q").design, life=1000, inspect_every=168, runs=300)
    assert (f"power is {expected.power:.2f}" in shown.text, alerts(shown)) == (True, "")


def test_a_budget_that_is_too_small_is_an_alert_in_the_forms_own_labels(visitor):
    said = alerts(visitor.post(PATH, **FORM, max_units="3"))
    assert ("“Life ratio: " in said, "“Most units: " in said, "--" in said) == (True, True, False)


@pytest.mark.parametrize(
    ("fields", "label"),
    [
        ({"deadline": "900"}, "Typical life"),
        ({"scheme": "inspected"}, "Time between visits"),
        ({"life_ratio": "1.01", "runs": "2000000"}, "Runs"),
    ],
)
def test_a_design_that_cannot_be_planned_says_why_and_can_be_created(visitor, db, fields, label):
    shown = visitor.post(PATH, **FORM | fields)
    assert f"“{label}”" in alerts(shown)
    visitor.post(PATH, **FORM | fields, **sent_by(shown, "create"))
    assert len(db.trials()) == 1


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"life": "1000", "inspect_every": "168"}, "visits_without_inspection"),
        ({"life": "-1"}, "bad_option"),
        ({"step": "advise"}, "no_costs"),
        ({"step": "advise", "time_cost": "1"}, "missing_life"),
        ({"step": "advise", "observation_cost": "1", "life_ratio": "1.01"}, "too_much_work"),
    ],
)
def test_what_is_wrong_or_missing_is_refused(visitor, fields, code):
    assert refusal_code(visitor.post(PATH, **FORM | fields)) == code


@pytest.mark.parametrize(
    ("scheme", "made"), [("life-test", (6, 6, "meter", 0)), ("group", (6, None, None, None))], ids=["rig", "values"]
)
def test_the_advised_design_is_created_by_its_button(visitor, db, scheme, made):
    form = FORM | HURRY | {"scheme": scheme}
    shown = visitor.post(PATH, **form, step="advise")
    button = sent_by(shown, "take", *re.findall(r'name="(advised_\w+)"', shown.text))
    assert refusal_code(visitor.post(PATH, **form | {"life": "9"}, **button)) == "advice_outdated"
    visitor.post(PATH, **form, **button, clock=made[2] or "")
    design = db.trial("q").design
    assert (design.wave, design.stations, design.clock, design.window) == made
