"""What someone at the bench does in a browser, on the trial 't' of the ``bench`` fixture.

A page can show its text before its scripts and styles have come, so each step waits until it has loaded.
"""

from playwright.sync_api import expect

import trialctl
from tests.web.conftest import PASSWORD, new_page
from trialctl.service.users import NewUser, Users


def signed_in(browser, url, name, role, **options):
    add_user(name, role)
    page = new_page(browser, **options)
    page.goto(url)
    sign_in(page, name)
    return page


def add_user(name, role):
    with trialctl.connect() as db:
        Users(db).add(NewUser.checked(name, role, PASSWORD))


def sign_in(page, name):
    expect(page.get_by_label("Name")).to_be_focused()
    page.wait_for_load_state()
    page.keyboard.type(name)
    page.keyboard.press("Tab")
    page.keyboard.type(f"{PASSWORD}\n")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    page.wait_for_load_state()


def press(page, name):
    page.get_by_role("button", name=name).click()
    page.wait_for_load_state()


def unfold(page):
    page.wait_for_load_state()
    for summary in page.locator("summary").all():
        summary.click()


def sees(page, text):
    expect(page.get_by_text(text).first).to_be_visible()
    page.wait_for_load_state()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def enter(page, values, note="", at=""):
    if (note or at) and not page.locator("#note-0").is_visible():
        page.get_by_text("Note, time, decimal comma").first.click()
    if note or at:
        page.locator("#note-0").fill(note)
        page.locator("#at-0").fill(at)
    page.get_by_label("Values for a").fill(values)
    press(page, "Store for a")


def shows(page, arm, n):
    expect(page.locator(f"#arm-{arm} strong")).to_have_text(f"n = {n}")
    page.wait_for_load_state()


def stored():
    with trialctl.connect() as db:
        return [event for event in db.trial("t").log() if event["type"] == "value"][12:]


def details():
    return [(event["value"], event.get("note"), event.get("observed_at")) for event in stored()]
