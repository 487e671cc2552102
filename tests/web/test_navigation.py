"""In a real browser: no dead end, no step that cannot be taken back without a question, and no hidden warning."""

import pytest
from playwright.sync_api import expect

import trialctl
from tests.support import ENDLESS, draws, sql
from tests.web.bench import enter, press, sees, shows, stored

pytestmark = pytest.mark.slow


def test_back_and_reload_after_a_refused_form_show_what_was_typed(visit, script):
    page = visit("/new", script)
    form = {"Trial name": "u", "Arm 1": "x", "Arm 2": "y", "Difference to detect (delta1)": "1O"}
    for label, text in form.items():
        page.get_by_label(label, exact=True).fill(text)
    press(page, "Show the plan")
    expect(page.get_by_role("alert")).to_contain_text("1O")
    page.get_by_role("link", name="trialctl").click()
    sees(page, "New trial")
    for step in (page.go_back, page.reload):
        step()
        expect(page.get_by_label("Difference to detect")).to_have_value("1O")


def test_back_to_a_refused_entry_stores_nothing_even_after_a_restart(visit, served):
    page = visit(script=False)
    enter(page, "1O4")
    sees(page, "is not a number")
    enter(page, "104")
    shows(page, 0, 13)
    page.go_back()
    sees(page, "is not a number")
    served.stop()
    served.start()
    page.reload()
    shows(page, 0, 13)
    assert len(stored()) == 1


def test_the_report_leads_back_and_its_download_leads_nowhere(page, served):
    page.get_by_role("link", name="Report").click()
    page.get_by_role("link", name="Entry").click()
    shows(page, 0, 12)
    assert "<nav" not in page.request.get(f"{served.url}/trial/download?name=t&kind=html").text()


def test_a_name_that_is_taken_is_refused_before_the_plan(visit):
    page = visit("/new")
    form = {"Trial name": "T", "Arm 1": "x", "Arm 2": "y", "Difference to detect (delta1)": "1", "Beta": "0.1"}
    for label, text in form.items():
        page.get_by_label(label, exact=True).fill(text)
    press(page, "Show the plan")
    sees(page, "There is already a trial 't'")
    expect(page.get_by_role("button", name="Create the trial")).to_be_hidden()


def test_abandoning_is_confirmed(visit, bench, script):
    page = visit(script=script)
    for role, answer, state in (("link", "No, keep it", "collecting"), ("button", "Yes, abandon it", "abandoned")):
        page.get_by_text("Pause, conclude or abandon").click()
        page.get_by_label("Action").select_option("abandon")
        page.get_by_label("Reason").fill("no funds")
        press(page, "Apply")
        sees(page, "Abandon this trial for good?")
        assert bench.status().halt is None
        page.get_by_role(role, name=answer).click()
        shows(page, 0, 12)
        assert bench.status().state == state
    assert bench.status().halt.text == "no funds"


def test_the_decision_card_gives_every_warning_of_the_report(visit):
    # Simulated, and far from exponential: one low value, and the rest in a narrow band.
    values = ["100", *draws(399, threshold=108, scale=0.5)]
    with trialctl.connect() as db:
        trial = db.create("u", arms=("a", "b"), design=trialctl.Design(delta1=1, beta=0.1))
        trial.add("a", values)
        page = visit("/trial?name=u")
        assert trial.add("b", values).decision
        report = trialctl.write_report(trial, "r.md")
    assert "poor_fit" in [warning.code for warning in report.warnings]
    for _ in ("as it arrives", "as the page is opened"):
        card = page.locator("#standing .card")
        expect(page.locator("#standing .card .alert, #wear-out")).to_have_count(len(report.warnings))
        expect(card).to_contain_text(next(each.message for each in report.warnings if each.code == "poor_fit"))
        page.reload()


def test_the_list_names_a_damaged_trial_and_shows_the_rest(visit):
    with trialctl.connect() as db:
        db.create("broken", arms=("a", "b"), design=ENDLESS)
    with sql("trials.db", guard=False) as connection:
        connection.exec_driver_sql("UPDATE trials SET state = '{' WHERE name = 'broken'")
        connection.exec_driver_sql("DELETE FROM events WHERE trial_id = (SELECT id FROM trials WHERE name = 'broken')")
    page = visit("/")
    sees(page, "Trial 'broken' is left out")
    page.get_by_role("link", name="t", exact=True).click()
    shows(page, 0, 12)
