"""What someone at the bench does in a browser, on the trial 't' of the ``bench`` fixture."""

from playwright.sync_api import expect

import trialctl
from tests.web.conftest import PASSWORD
from trialctl.service.users import NewUser, Users

expect.set_options(timeout=30_000)


def signed_in(browser, url, name, role, **options):
    add_user(name, role)
    page = browser.new_context(**options).new_page()
    page.goto(url)
    sign_in(page, name)
    return page


def add_user(name, role):
    with trialctl.connect() as db:
        Users(db).add(NewUser.checked(name, role, PASSWORD))


def sign_in(page, name):
    expect(page.get_by_label("Name")).to_be_focused()
    page.keyboard.type(name)
    page.keyboard.press("Tab")
    page.keyboard.type(f"{PASSWORD}\n")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()


def press(page, name):
    page.get_by_role("button", name=name).click()


def unfold(page):
    for summary in page.locator("summary").all():
        summary.click()


def sees(page, text):
    expect(page.get_by_text(text).first).to_be_visible()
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


def stored():
    with trialctl.connect() as db:
        return [event for event in db.trial("t").log() if event["type"] == "value"][12:]


def details():
    return [(event["value"], event.get("note"), event.get("observed_at")) for event in stored()]
