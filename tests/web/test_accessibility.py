"""axe-core on every page, on a phone and on a desk, with every fold open."""

from datetime import UTC, datetime, timedelta

import pytest

import trialctl
from tests.service.rigs import RIG, small_rig
from tests.support import VETERAN_FILE, draws, finish_veteran
from tests.web.axe import violations
from tests.web.bench import add_user, enter, press, sees, sign_in
from tests.web.conftest import PASSWORD

pytestmark = pytest.mark.slow

OF_EVERY_TRIAL = ("", "/values", "/log", "/verify", "/report", "/import")


@pytest.fixture
def check(page, served, bench):
    """Looks at an address, or else at the page as it stands."""
    with trialctl.connect() as db:
        finish_veteran(db)
        small_rig(db)
        dated = db.create("dated", arms=("a", "b"), design=RIG.replace(clock="calendar", wave=3))
        dated.start("a", count=3, at=datetime.now(UTC) - timedelta(days=3))
        dated.fail("a", "A01", at=datetime.now(UTC) - timedelta(days=1))
        db.create("idle", arms=("a", "b"), design=RIG).pause("no oven")
    bench.add("a", draws(9, 1))
    found = {}

    def look(path=None):
        if path:
            assert page.goto(served.url + path).status == (404 if "nope" in path else 200)
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        for width in (1200, 360):
            page.set_viewport_size({"width": width, "height": 800})
            too_wide = page.evaluate("document.documentElement.scrollWidth > innerWidth")
            if faults := violations(page) + ["too wide"] * too_wide:
                found[page.url, width] = faults

    yield look
    assert found == {}


def test_axe_finds_a_fault_that_is_put_there(page):
    page.evaluate("document.querySelector('main').append(document.createElement('input'))")
    assert ("label", "<input>") in violations(page)


@pytest.mark.parametrize("name", ["t", "vet", "rig"])
def test_a_trials_pages(check, name):
    for path in OF_EVERY_TRIAL:
        check(f"/trial{path}?name={name}")


def test_the_list_the_form_and_the_sign_in(check, page):
    for path in ("/", "/?search=zzz", "/trial?name=dated", "/trial?name=idle", "/trial?name=nope", "/new"):
        check(path)
    for name, text in {
        "trial": "u",
        "arm1": "x",
        "arm2": "y",
        "delta1": 9,
        "beta": 0.1,
        "sigma1": 9,
        "sigma2": 9,
    }.items():
        page.locator(f"#{name}").fill(str(text))
    press(page, "Show the plan")
    sees(page, "What this design means")
    check()
    add_user("someone", "manager")
    check("/sign-in")


def test_questions_and_previews(check, page):
    enter(page, "10.5")
    sees(page, "Is this right?")
    check()
    press(page, "No, change it")
    page.get_by_label("Action").select_option("abandon")
    page.get_by_label("Reason").last.fill("no funds")
    press(page, "Apply")
    sees(page, "Abandon this trial for good?")
    check()
    for asked in ("t&arm=a&position=1", "rig&arm=a&position=A01", "t&action=undo"):
        check(f"/trial/correct?name={asked}")
        page.get_by_label("Reason").fill("slip")
        with page.expect_navigation():
            page.locator("main form button:visible").last.click()
        check()
    check("/trial/import?name=vet")
    page.get_by_label("File", exact=True).set_input_files(VETERAN_FILE)
    press(page, "Preview")
    sees(page, "unclear whether those rows")
    check()
    check("/trial?name=rig")
    page.get_by_label("Meter").fill("1450")
    press(page, "Failed: A06")
    sees(page, "Is this right?")
    check()


def test_signing_off_by_keyboard(check, page, served):
    add_user("qa", "reviewer")
    page.goto(served.url + "/sign-in")
    sign_in(page, "qa")
    check("/trial/verify?name=vet")
    for password, answer in (("a guess", "not your password"), (PASSWORD, "Signed off on the page as reviewed")):
        page.get_by_label("Your password").focus()
        page.keyboard.type(f"{password}\n")
        sees(page, answer)
        check()
