import re

import pytest

from tests.support import ENDLESS
from tests.web.conftest import PASSWORD, Program, Visitor
from trialctl.service.tokens import Tokens
from trialctl.service.users import Users

NEW = {"password_new": "another one", "password_again": "another one"}
BROWSER = {"Accept": "text/html"}
SECRET = r"tctl_[0-9a-f]{40}"


@pytest.fixture
def boss(db, visitor, add_user):
    for name in ("bulbs", "<b>seals"):
        db.create(name, arms=("a", "b"), design=ENDLESS)
    add_user("boss", "manager")
    visitor.sign_in("boss")
    return visitor


def signed_in(app, name, password=PASSWORD):
    other = Visitor(app)
    assert other.sign_in(name, password).status_code == 303
    return other


@pytest.mark.slow
def test_a_manager_adds_a_user_kept_to_one_trial(app, db, boss):
    fields = NEW | {"trial-2": "<b>seals"}
    assert boss.post("/accounts", action="add-user", account="<i>hired", role="enterer", **fields).status_code == 303
    page = boss.get("/accounts").text
    assert "boss added &#39;&lt;i&gt;hired&#39; (enterer in &#39;&lt;b&gt;seals&#39;)" in page
    assert "<i>" not in page
    hired = signed_in(app, "<i>hired", "another one")
    assert [hired.get(f"/trial?name={name}").status_code for name in ("<b>seals", "bulbs")] == [200, 403]


@pytest.mark.slow
def test_a_change_of_role_and_a_removal_hold_at_once(app, boss, add_user):
    add_user("lab", "enterer", ["bulbs"])
    lab = signed_in(app, "lab")
    assert re.search(r'value="bulbs" checked', boss.get("/accounts/user?user=lab").text)
    assert boss.post("/accounts/user?user=lab", action="change", role="enterer").status_code == 422
    assert lab.get("/trial?name=<b>seals").status_code == 403
    boss.post("/accounts/user?user=lab", action="change", role="manager", all="on")
    assert lab.get("/accounts").status_code == 200
    boss.post("/accounts/user?user=lab", action="remove")
    assert lab.get("/").status_code == 302


@pytest.mark.parametrize(
    "fields",
    [
        {"action": "remove"},
        {"action": "change", "role": "enterer"},
        {"action": "change", "role": "manager", "trial-1": "bulbs"},
    ],
)
def test_the_last_manager_stays_one(db, boss, fields):
    answer = boss.post("/accounts/user?user=boss", **fields)
    assert (answer.status_code, "nobody to manage" in answer.text) == (422, True)
    assert [(user.role, user.trials) for user in Users(db).all()] == [("manager", None)]


def test_the_first_user_is_a_manager_and_turns_sign_in_on(db, visitor):
    assert visitor.post("/accounts", action="add-user", account="lab", role="enterer", **NEW).status_code == 422
    assert visitor.get("/").status_code == 200
    visitor.post("/accounts", action="add-user", account="lab", role="manager", **NEW)
    assert visitor.get("/").status_code == 302


def test_a_refusal_keeps_what_was_chosen_and_shows_no_password(db, boss):
    fields = NEW | {"password_again": "another two", "trial-1": "bulbs"}
    page = boss.post("/accounts", action="add-user", account="lab", role="reviewer", **fields).text
    assert all(text in page for text in ("differ", 'value="lab"', 'value="reviewer" checked', 'value="bulbs" checked'))
    assert ("another" in page.replace("or another program", ""), len(Users(db).all())) == (False, 1)
    outdated = boss.client.post("/accounts", data={"action": "add-user", "account": "lab"} | NEW)
    assert (outdated.status_code, "another one" in outdated.text) == (400, False)


def test_a_token_is_shown_once_and_its_removal_holds_at_once(app, db, boss):
    fields = {"action": "add-token", "account": "rig", "role": "enterer", "expires": "9999-12-31", "trial-1": "bulbs"}
    shown_at = boss.post("/accounts", BROWSER, **fields).location
    secret = re.search(SECRET, boss.get(shown_at).text)[0]
    again = boss.get(shown_at)
    assert (again.status_code, re.search(SECRET, again.text + shown_at)) == (200, None)
    assert [each["trial"] for each in Program(app, secret).get("list").json] == ["bulbs"]
    boss.post("/accounts", action="remove-token", account="rig")
    assert Program(app, secret).get("list").status_code == 401
    assert [(each["operator"], each["action"]) for each in Tokens(db).log()] == [("boss", "added"), ("boss", "removed")]


@pytest.mark.slow
def test_anyone_changes_their_own_password_which_signs_their_other_devices_out(app, add_user):
    add_user("reader", "reviewer")
    here, there = signed_in(app, "reader"), signed_in(app, "reader")

    def change(present):
        token = re.search(r'name="csrf_token" value="([^"]+)"', here.get("/password").text)[1]
        return here.client.post("/password", data={"csrf_token": token, "password": present} | NEW)

    assert (change("a wrong one").status_code, there.get("/").status_code) == (422, 200)
    assert change(PASSWORD).status_code == 303
    assert (here.get("/").status_code, there.get("/").status_code) == (200, 302)
    assert (there.sign_in("reader").status_code, there.sign_in("reader", "another one").status_code) == (401, 303)


@pytest.mark.slow
def test_guesses_at_the_present_password_are_slowed(boss):
    answers = [boss.post("/password", password=f"guess {n}", **NEW).text for n in range(4)]
    assert ["Too many" in each for each in answers] == [False, False, False, True]


@pytest.mark.slow
def test_a_manager_sets_anothers_password_and_not_their_own(app, boss, add_user):
    add_user("lab", "enterer")
    codes = [boss.post(f"/accounts/user?user={name}", action="password", **NEW).status_code for name in ("lab", "BOSS")]
    assert codes == [303, 422]
    signed_in(app, "lab", "another one")
    signed_in(app, "boss")
