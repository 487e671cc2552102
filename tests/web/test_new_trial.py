"""The five questions, the folds, and the advised design."""

import html
import re

import pytest
from playwright.sync_api import expect

import trialctl
from tests.support import process, strict_json
from tests.web.axe import violations
from tests.web.bench import press, sees
from tests.web.conftest import refusal_code
from trialctl.web.design_form import ADVICE

FORM = {"trial": "u", "arm1": "a", "arm2": "b", "delta1": "10", "beta": "0.1"}
GUESSES = {"sigma1": "20", "sigma2": "20", "observation_cost": "1", "operation_cost": "5"}
QUICK = {"scale_range": "1", "runs": "400"}


def opened(response):
    return re.findall(r'<details class="fold" open>\s*<summary>(.*?)<', response.text)


def offer(response):
    """What the advice's button sends."""
    found = re.findall(r'name="(advised_\w+|take)" value="([^"]*)"', response.text)
    return {name: html.unescape(value) for name, value in found}


@pytest.mark.slow
def test_five_questions_make_a_trial_with_the_librarys_defaults(visit, script):
    page = visit("/new", script)
    expect(page.locator("legend")).to_have_count(5)
    expect(page.locator("input:visible, select:visible")).to_have_count(7)
    page.get_by_label("Trial name").focus()
    for text in ("u", "x", "y", "10", "days", "0.1"):
        page.keyboard.type(text)
        page.keyboard.press("Tab")
    page.get_by_label("Beta").press("Enter")
    page.get_by_role("button", name="Create the trial").press("Enter")
    sees(page, "The trial is created")
    with trialctl.connect() as db:
        assert db.trial("u").design == trialctl.Design(delta1=10, beta=0.1, unit="days")


@pytest.mark.parametrize(
    ("fields", "folds"),
    [
        ({"delta1": "x"}, []),
        ({"rho": "2", "alpha": "0.05"}, ["Values and sampling"]),
        ({"alpha": "5"}, ["The test and its errors"]),
        ({"scheme": "life-test", "unit": "km"}, ["The rig of a life test"]),
        ({"sigma1": "3"}, [ADVICE]),
        ({"step": "advise"}, [ADVICE]),
        ({"step": "advise", **GUESSES, "runs": "many"}, [ADVICE, "Limits for the advice"]),
        ({"step": "advise", **GUESSES, "time_cost": "1"}, [ADVICE]),
        ({"step": "advise", **GUESSES, "scheme": "life-test"}, [ADVICE]),
    ],
)
def test_a_fold_that_holds_an_error_opens(visitor, fields, folds):
    refused = visitor.post("/new", **FORM | fields)
    assert (refused.status_code, opened(refused)) == (422, folds)
    assert not re.search("--|M1", re.search(r'role="alert".*?>(.*?)</p>', refused.text)[1])


@pytest.mark.slow
def test_one_button_takes_the_design_that_the_command_advises(visit):
    page = visit("/new")
    for name, text in FORM.items():
        page.locator(f"#{name}").fill(text)
    press(page, "Advise a design")
    sees(page, "Advice needs your guesses")
    page.get_by_text("Limits for the advice").press("Enter")
    for name, text in (GUESSES | QUICK).items():
        page.locator(f"#{name}").fill(text)
    press(page, "Advise a design")
    sees(page, "this is the cheapest found")
    assert violations(page) == []
    press(page, "Create the trial with this design")
    sees(page, "The trial is created")
    asked = "--delta1 10 --beta 0.1 --sigma 20 20 --observation-cost 1 --operation-cost 5 --scale-range 1 --runs 400"
    advised = strict_json(process("plan", "--advise", "--json", *asked.split()).stdout)["advice"]["best"]["design"]
    with trialctl.connect() as db:
        assert db.trial("u").status().to_dict()["design"] == advised
    assert advised["scheme"] != "double"


@pytest.mark.slow
def test_advice_is_taken_only_for_the_form_it_was_given_for_and_its_cap_is_noted(visitor, db):
    form = FORM | GUESSES | QUICK | {"mu1": "100", "mu2": "100", "cap": "160", "unit": "hours", "stations": "500"}
    button = offer(visitor.post("/new", **form, step="advise"))
    changed = visitor.post("/new", **form | {"delta1": "11"}, **button)
    assert (refusal_code(changed), db.trials()) == ("advice_outdated", [])
    visitor.post("/new", **form | {"trial": "v"}, **button)
    status = db.trial("v").status()
    assert (status.design.censoring, "at the age of 160 hours" in status.last_note.text) == (True, True)


@pytest.mark.slow
def test_an_advised_life_test_can_be_taken_on_a_meter(visitor, db):
    form = FORM | GUESSES | QUICK | {"mu1": "100", "mu2": "100", "time_cost": "9", "unit": "hours", "stations": "12"}
    button = offer(visitor.post("/new", **form, step="advise"))
    visitor.post("/new", **form, clock="meter", **button)
    design = db.trial("u").design
    assert (button["advised_clock"], design.clock, design.stations) == ("calendar", "meter", 12)
