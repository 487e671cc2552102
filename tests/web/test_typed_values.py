"""In a real browser: nothing that was typed is lost, or stored with another entry's details."""

import pytest
from playwright.sync_api import expect

from tests.web.bench import add_user, details, enter, press, sees, shows, sign_in, stored

pytestmark = pytest.mark.slow

NINE, TEN = "2026-03-01T09:00", "2026-03-01T10:00"
IN_UTC = {NINE: "2026-03-01T00:00:00Z", TEN: "2026-03-01T01:00:00Z"}


def cut_off(page):
    page.route("**/trial/add*", lambda route: route.abort())


def test_entries_behind_a_refused_one_keep_their_own_note_and_time(page):
    field = page.get_by_label("Values for a")
    cut_off(page)
    enter(page, "1O4", "first", NINE)
    enter(page, "105", "second", TEN)
    enter(page, "106")
    page.unroute_all()
    expect(field).to_have_value("1O4")
    sees(page, "Waiting to be stored: 105 (second, 2026-03-01 10:00), 106.")
    page.reload()
    expect(field).to_have_value("1O4")
    assert stored() == []
    enter(page, "104")
    shows(page, 0, 15)
    assert details() == [("104", "first", IN_UTC[NINE]), ("105", "second", IN_UTC[TEN]), ("106", None, None)]


def test_a_refusal_leaves_a_half_typed_value_alone_and_a_refused_entry_can_be_dropped(page):
    field = page.get_by_label("Values for a")
    cut_off(page)
    enter(page, "1O4", "first", NINE)
    page.keyboard.type("10")
    page.unroute_all()
    sees(page, "Finish what you are typing")
    page.keyboard.type("5\n")
    expect(field).to_have_value("1O4")
    enter(page, "")
    shows(page, 0, 13)
    assert details() == [("105", None, None)]


def test_a_value_typed_below_a_returned_entry_takes_its_turn_and_not_its_note(page, bench):
    bench.pause("lunch")
    cut_off(page)
    enter(page, "104", "first")
    enter(page, "105", "second")
    page.unroute_all()
    sees(page, "is paused")
    bench.resume()
    page.keyboard.type("106\n")
    shows(page, 0, 15)
    assert details() == [("104", "first", None), ("105", "second", None), ("106", None, None)]


def test_waiting_entries_outlive_a_reload_and_another_page_and_are_stored_once(page):
    # The first arrives each time, and its answer is lost.
    page.route("**/trial/add*", lambda route: (route.fetch(), route.abort()))
    enter(page, "104", "first", NINE)
    enter(page, "105")
    sees(page, "Waiting to be stored")
    page.reload()
    sees(page, "Waiting to be stored: 104 (first, 2026-03-01 09:00), 105.")
    page.get_by_role("link", name="Log").click()
    sees(page, "not confirmed as stored: 104")
    page.unroute_all(behavior="ignoreErrors")
    page.get_by_role("link", name="Go back to store them").click()
    shows(page, 0, 14)
    expect(page.get_by_text("Waiting to be stored")).to_be_hidden()
    assert details() == [("104", "first", IN_UTC[NINE]), ("105", None, None)]


def test_typed_text_outlives_the_other_buttons(page, bench):
    page.get_by_label("Values for a").fill("104\n105")
    page.get_by_text("Pause, conclude or abandon").click()
    page.get_by_label("Reason").fill("half a reas")
    page.get_by_text("Add a note").click()
    page.get_by_label("Note on the trial").fill("tea")
    press(page, "Add the note")
    expect(page.locator(".flash")).to_contain_text("tea")
    expect(page.get_by_label("Values for a")).to_have_value("104\n105")
    expect(page.get_by_label("Reason")).to_have_value("half a reas")
    expect(page.get_by_label("Note on the trial")).to_have_value("")
    bench.abandon("no funds")
    page.reload()
    sees(page, "not confirmed as stored: 104, 105")
    assert stored() == []


def test_values_outlive_the_end_of_a_sign_in(visit, bench, script):
    add_user("lab", "enterer")
    page = visit(script=script)
    sign_in(page, "lab")
    page.context.clear_cookies()
    enter(page, "104\n105", "cold")
    if script:
        page.locator(".feedback").get_by_role("link", name="sign in again").click()
    else:
        expect(page.get_by_label("Values", exact=True)).to_have_value("104\n105")
    sign_in(page, "lab")
    if not script:
        press(page, "Send it again")
    shows(page, 0, 14)
    assert details() == [("104", "cold", None), ("105", "cold", None)]


def test_values_outlive_a_new_sign_in_in_another_tab(visit, script):
    add_user("lab", "enterer")
    page = visit(script=script)
    sign_in(page, "lab")
    other = page.context.new_page()
    other.goto(page.url)
    press(other, "Sign out")
    sign_in(other, "lab")
    enter(page, "104")
    if not script:
        press(page, "Send it again")
    shows(page, 0, 13)


def test_one_users_waiting_entry_is_not_stored_under_anothers_name_unasked(visit):
    for name in ("early", "late"):
        add_user(name, "enterer")
    page = visit()
    sign_in(page, "early")
    page.context.clear_cookies()
    enter(page, "104")
    page.locator(".feedback").get_by_role("link", name="sign in again").click()
    sign_in(page, "late")
    sees(page, "early typed 104. Store it under your name?")
    assert stored() == []
    press(page, "Yes, store it")
    shows(page, 0, 13)


def test_the_question_about_a_suspicious_value_is_in_view_and_has_the_focus(visit, script):
    page = visit(script=script)
    page.get_by_label("Values for a").fill("10.5")
    page.get_by_role("button", name="Store for a").press("Enter")
    question = page.get_by_role("group", name="Is this right?")
    expect(question).to_be_focused()
    expect(question).to_be_in_viewport(ratio=1)
    page.keyboard.press("Enter")
    expect(question).to_be_focused()
    assert stored() == []
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    shows(page, 0, 13)


def test_keys_typed_while_a_question_has_the_focus_reach_the_field(page):
    enter(page, "10.5")
    expect(page.get_by_role("group", name="Is this right?")).to_be_focused()
    page.keyboard.type("106\n")
    press(page, "Yes, store it")
    shows(page, 0, 14)
    assert [event["value"] for event in stored()] == ["10.5", "106"]


@pytest.fixture
def _in_india(monkeypatch):
    monkeypatch.setenv("TZ", "IST-5:30")


@pytest.mark.usefixtures("_in_india")
def test_a_typed_time_is_read_in_the_zone_that_the_page_shows(visit, script):
    page = visit(script=script)
    page.get_by_text("Note, time, decimal comma").first.click()
    sees(page, "device's time zone: Asia/Tokyo" if script else "server's time zone: IST, at present UTC+05:30")
    enter(page, "104", at=NINE)
    shows(page, 0, 13)
    assert details() == [("104", None, IN_UTC[NINE] if script else "2026-03-01T03:30:00Z")]


def test_a_typed_time_that_came_twice_is_refused_and_kept(visit):
    page = visit(zone="Europe/Berlin")
    enter(page, "104", at="2025-10-26T02:30")
    sees(page, "came twice or not at all")
    assert (details(), page.locator("#at-0").input_value()) == ([], "2025-10-26T02:30")
