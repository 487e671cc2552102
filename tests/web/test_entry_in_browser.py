"""In a real browser: each value keeps its own details, and Store works or says why not."""

import pytest
from playwright.sync_api import expect

import trialctl
from tests.support import ENDLESS
from tests.web.bench import enter, press, sees, shows, stored

pytestmark = pytest.mark.slow


@pytest.fixture
def lives(served):
    with trialctl.connect() as db:
        yield db.create("lives", arms=("a", "b"), design=ENDLESS.replace(censoring=True))


def refused(visit, lives, script=True, ticked=False):
    """A page to which 1401 has come back, since the trial was paused."""
    page = visit("/trial?name=lives", script)
    lives.pause("lunch")
    page.get_by_label("Still working").first.set_checked(ticked)
    enter(page, "1401", "first")
    sees(page, "is paused")
    lives.resume()
    return page


def entered(lives):
    return [(each["value"], each.get("censored"), each.get("note")) for each in lives.log() if each["type"] == "value"]


@pytest.mark.parametrize("tick_first", [False, True])
def test_a_value_typed_below_a_refused_one_has_its_own_tick_and_note(visit, lives, tick_first):
    page = refused(visit, lives)
    steps = [
        lambda: page.locator("#values-0").press_sequentially("1800"),
        page.get_by_label("Still working").first.check,
    ]
    for step in steps[::-1] if tick_first else steps:
        step()
    page.locator("#note-0").fill("second")
    page.reload()
    sees(page, "Waiting to be stored: 1401 (first)")
    assert entered(lives) == []
    press(page, "Store for a")
    shows(page, 0, 2)
    assert entered(lives) == [("1401", None, "first"), ("1800", True, "second")]


def test_a_refused_values_tick_goes_with_it(visit, lives):
    page = refused(visit, lives, ticked=True)
    page.keyboard.type("1800")
    expect(page.get_by_label("Still working").first).not_to_be_checked()
    page.keyboard.press("Enter")
    shows(page, 0, 2)
    assert entered(lives) == [("1401", True, "first"), ("1800", None, None)]


@pytest.mark.parametrize("ticked", [False, True])
def test_without_the_script_a_tick_is_not_shared_or_lost_unasked(visit, lives, ticked):
    page = refused(visit, lives, script=False, ticked=ticked)
    page.get_by_label("Still working").first.set_checked(not ticked)
    page.locator("#note-0").clear()
    enter(page, "1401\n1800")
    sees(page, "are for them all")
    assert entered(lives) == []
    press(page, "Store for a")
    shows(page, 0, 2)


def test_half_a_time_in_a_closed_fold_is_pointed_at(visit, script):
    page = visit(script=script)
    fold = page.locator("summary").first
    fold.click()
    page.locator("#at-0").press_sequentially("03")
    fold.click()
    enter(page, "104")
    if script:
        sees(page, "Finish “Observed at”")
        expect(page.locator("#at-0")).to_be_focused()
    else:
        assert "incomplete" in fold.evaluate("each => getComputedStyle(each, '::after').content")
    assert (stored(), page.locator("#values-0").input_value()) == ([], "104")


def test_an_open_page_offers_what_the_trial_now_allows(page, bench):
    bench.pause("lunch")
    page.get_by_role("link", name="Resume it").click()
    press(page, "Apply")
    expect(page.locator(".flash")).to_contain_text("Resumed")
    bench.abandon("no funds")
    expect(page.get_by_text("Pause, conclude or abandon")).to_be_hidden()
    expect(page.get_by_text("Undo the last entry")).to_be_hidden()
