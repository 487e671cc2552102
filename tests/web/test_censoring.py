"""In a real browser: units that were still working."""

import pytest
from playwright.sync_api import expect

import trialctl
from tests.support import ENDLESS
from tests.web.bench import press, sees


@pytest.fixture
def lives(served):
    with trialctl.connect() as db:
        yield db.create("lives", arms=("a", "b"), design=ENDLESS.replace(censoring=True))


@pytest.mark.slow
def test_a_tick_marks_one_entry_as_still_working_and_a_correction_lifts_it(visit, lives, script):
    page = visit("/trial?name=lives", script)
    for position, (value, ticked) in enumerate((("120", True), ("95", False), ("130+", False)), 1):
        tick = page.get_by_label("Still working").first
        expect(tick).not_to_be_checked()
        tick.set_checked(ticked)
        page.get_by_role("textbox", name="Values for a").fill(value)
        page.get_by_role("button", name="Store for a").click()
        sees(page, f"at position {position}")
    assert [each["status"] for each in lives.values()] == ["censored", "failed", "censored"]
    sees(page, "1 failed, 3 at risk")
    page = visit("/trial/correct?name=lives&arm=a&position=1", script)
    expect(page.get_by_label("Still working")).to_be_checked()
    page.get_by_label("Still working").uncheck()
    page.get_by_label("New value").fill("125")
    page.get_by_label("Reason").fill("It has failed")
    press(page, "Correct it")
    sees(page, "from >120 to 125.")
    press(page, "Confirm")
    sees(page, "2 failed, 3 at risk")


def test_the_tick_is_offered_only_where_the_design_takes_it(visitor, db):
    form = {"trial": "u", "arm1": "a", "arm2": "b", "delta1": "1", "beta": "0.1", "censoring": "yes"}
    assert "a pilot of 13 failures" in visitor.post("/new", **form).text
    db.create("t", arms=("a", "b"), design=ENDLESS)
    assert "Still working" not in visitor.get("/trial?name=t").text
    assert "Censoring" in visitor.post("/trial/add?name=t", arm="a", values="5", id="k", censored="on").text
