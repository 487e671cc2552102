"""The form for a new trial keeps what it showed, speaks of its own labels, and limits its work."""

import html
import re

import pytest
from playwright.sync_api import expect

import trialctl
from tests.web.bench import press, sees
from tests.web.conftest import refusal_code
from tests.web.test_new_trial import FORM, GUESSES, QUICK

RIG = {"scheme": "life-test", "unit": "hours", "sigma1": "400", "sigma2": "500", "mu1": "1000", "mu2": "1000"}


def sent_by(response, *names):
    return {name: re.search(rf'name="{name}" value="([^"]*)"', response.text)[1] for name in names}


def alert(response):
    return html.unescape(re.search(r'role="alert".*?>(.*?)</p>', response.text)[1])


def filled(page, fields):
    for summary in page.locator("summary").all():
        summary.click()
    for name, text in fields.items():
        control = page.locator(f"#{name}")
        control.select_option(text) if name == "scheme" else control.fill(text)
    return page


@pytest.mark.slow
def test_advice_stays_through_enter_and_a_name_that_is_taken(visit, script):
    page = filled(visit("/new", script), FORM | GUESSES | QUICK)
    press(page, "Advise a design")
    sees(page, "this is the cheapest found")
    advised = page.locator("[name=advised_scheme]").input_value()
    for name in ("t", "renamed"):
        page.get_by_label("Trial name").fill(name)
        with page.expect_navigation():
            page.get_by_label("Trial name").press("Enter")
        sees(page, "this is the cheapest found")
        expect(page.locator("[data-code=trial_exists]")).to_have_count(int(name == "t"))
    press(page, "Create the trial with this design")
    sees(page, "The trial is created")
    with trialctl.connect() as db:
        assert db.trial("renamed").design.scheme == advised != "double"


def test_a_plan_is_created_under_a_new_name_and_outlasts_a_name_that_is_taken(visitor, db):
    button = sent_by(visitor.post("/new", **FORM), "create", "seen")
    visitor.post("/new", **FORM | {"trial": "v"}, **button)
    assert [each.trial for each in db.trials()] == ["v"]
    again = visitor.post("/new", **FORM | {"trial": "v"}, **button)
    assert (refusal_code(again), sent_by(again, "create", "seen")) == ("trial_exists", button)


@pytest.mark.parametrize("change", [{"delta1": "11"}, {"arm1": "b", "arm2": "a"}, {"pilot": "20"}])
def test_create_says_why_not_if_the_design_has_changed(visitor, db, change):
    button = sent_by(visitor.post("/new", **FORM), "create", "seen")
    changed = visitor.post("/new", **FORM | change, **button)
    assert (refusal_code(changed), db.trials()) == ("plan_outdated", [])
    visitor.post("/new", **FORM | change, **sent_by(changed, "create"))
    assert len(db.trials()) == 1


@pytest.mark.parametrize(
    ("fields", "label"),
    [
        ({"sigma1": "3"}, "Scale of arm 2"),
        ({"sigma1": "3", "sigma2": "x"}, "Scale of arm 2"),
        ({"sigma1": "0", "sigma2": "3"}, "Scale of arm 1"),
        ({"mu1": "3", "mu2": "x"}, "Threshold of arm 2"),
        ({"rho2": "7"}, "Rho of arm 2"),
        ({"batch2": "x"}, "Batch of arm 2"),
        ({"beta": "", "penalty": "9", "cost1": "1"}, "Cost of arm 2"),
        ({"step": "advise", **GUESSES, "cap": "x"}, "Cap"),
    ],
)
def test_a_refusal_names_the_label_of_a_field_whose_fold_is_open(visitor, fields, label):
    refused = visitor.post("/new", **FORM | fields)
    assert f"“{label}”" in alert(refused)
    assert not re.search(r"sigma|\bmu\b|rho2|batch2|cost\d", alert(refused))
    assert any(f">{label}<" in fold for fold in re.findall(r'class="fold" open>.*?</details>', refused.text, re.S))


@pytest.mark.slow
def test_a_plans_warnings_have_no_codes_or_commands(visitor):
    shown = visitor.post("/new", **FORM | GUESSES | {"pilot": "2", "delta1": "2"}).text
    assert "“Rule: guarded”" in shown
    assert not re.search(r"\[\w+\]|--[a-z]|trialctl plan", re.sub(r"<[^>]*>", "", shown))


@pytest.mark.parametrize("fields", [{"delta1": "0.05"}, {"delta1": "0.2", "step": "advise", "time_cost": "1"}])
def test_work_past_the_pages_limit_is_refused_with_the_way_on(visitor, fields):
    refused = visitor.post("/new", **FORM | RIG | {"stations": "1"} | fields)
    assert (refused.status_code, refusal_code(refused)) == (422, "too_much_work")
    assert "“Runs”" in alert(refused)


@pytest.mark.slow
def test_long_work_shows_its_progress_and_ends_when_it_is_stopped(visit, served):
    page = filled(visit("/new"), FORM | RIG | {"delta1": "0.2", "stations": "1"})
    asked = served.url + page.locator("#working").get_attribute("data-progress")
    # Playwright cannot look into a page whose next one is on its way, so the page watches itself.
    page.evaluate("""() => new MutationObserver(() => {
        const done = document.querySelector("#working:not([hidden]) progress")?.value;
        if (done > 0) {
            window.shown = done;
            document.querySelector("#working button").click();
        }
    }).observe(document.getElementById("working"), { attributes: true, subtree: true })""")
    with page.expect_event("requestfailed", lambda request: request.method == "POST"):
        page.get_by_role("button", name="Show the plan").click(no_wait_after=True)
    expect(page.locator("#working")).to_be_hidden()
    shares = [page.evaluate("shown")]
    while (share := page.request.get(asked).json()["done"]) is not None:
        shares.append(share)
        page.wait_for_timeout(50)
    assert 0 < shares[0] <= shares[-1] < 0.7
    expect(page.locator("#delta1")).to_have_value("0.2")
