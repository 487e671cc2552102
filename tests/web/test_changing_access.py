"""Pages, forms and names that outlive a change of someone's access."""

import html
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support import ENDLESS
from tests.web.conftest import PASSWORD, Visitor, refusal_code
from trialctl.core.errors import StateError
from trialctl.service.tokens import Tokens
from trialctl.service.users import Users
from trialctl.web.throttle import Throttle

LAB = "/accounts/user?user=lab"
NEW = dict.fromkeys(("password_new", "password_again"), "another long one")


def hidden(page):
    found = re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page.text)
    return {name: html.unescape(value) for name, value in found if name != "csrf_token"}


@pytest.fixture
def boss(db, visitor, add_user):
    for name in ("t", "other"):
        db.create(name, arms=("a", "b"), design=ENDLESS)
    add_user("boss", "manager")
    visitor.sign_in("boss")
    return visitor


@pytest.mark.parametrize("action", ["change", "password", "remove"])
def test_a_stale_tab_changes_no_user(db, boss, add_user, action):
    add_user("lab", "manager")
    form = hidden(boss.get(LAB)) | NEW | {"action": action, "role": "manager"}
    demoted = Users(db).change("lab", "reviewer", None)
    refused = boss.post(LAB, **form)
    assert (refusal_code(refused), Users(db).named("lab")) == ("account_changed", demoted)
    assert 'value="reviewer" checked' in refused.text
    assert boss.post(LAB, **form | {"seen": hidden(refused)["seen"]}).status_code == 303


def test_a_new_password_or_another_users_change_makes_no_tab_stale(db, boss, add_user):
    add_user("lab", "enterer")
    form = hidden(boss.get(LAB)) | {"action": "change", "role": "reviewer"}
    Users(db).set_password("lab", PASSWORD)
    add_user("qa", "reviewer")
    assert (boss.post(LAB, **form).status_code, Users(db).named("lab").role) == (303, "reviewer")


def test_a_stale_tab_does_not_remove_the_token_that_replaced_the_one_it_showed(db, boss):
    tokens = Tokens(db)
    tokens.add("logger", "enterer")
    form = hidden(boss.get("/accounts")) | {"action": "remove-token"}
    tokens.remove("logger")
    _, secret = tokens.add("logger", "enterer")
    assert refusal_code(boss.post("/accounts", **form)) == "account_changed"
    assert tokens.with_secret(secret)


def test_a_name_never_passes_between_a_user_and_a_token(db, add_user):
    add_user("lab", "enterer")
    Users(db).remove("lab")
    Tokens(db).add("logger", "enterer")
    Tokens(db).remove("logger")
    for add, name in ((Tokens(db).add, "LAB"), (add_user, "Logger")):
        with pytest.raises(StateError) as refused:
            add(name, "enterer")
        assert refused.value.code == "name_was_used"
    assert add_user("lab", "reviewer").name == "lab"


@pytest.mark.parametrize(("role", "trials"), [("manager", ["other"]), ("reviewer", None)])
def test_a_kept_answer_goes_with_the_access_that_it_was_made_for(db, boss, role, trials):
    kept = boss.post("/trial/import?name=t", headers={"Accept": "text/html"}).location
    assert refusal_code(boss.get(kept)) == "no_file"
    Users(db).change("boss", role, trials)
    assert boss.get(kept).status_code == 403


@pytest.mark.slow
@pytest.mark.parametrize(
    ("url", "passwords"),
    [
        ("/trial/sign-off?name=t", {"password": PASSWORD}),
        ("/accounts", NEW),
    ],
)
def test_a_form_sent_again_after_a_sign_in_asks_for_its_passwords(app, db, boss, url, passwords):
    fields = {"meaning": "approved", "seen": db.trial("t").status().receipt}
    fields |= {"action": "add-user", "account": "lab", "role": "enterer"}
    later = Visitor(app)
    signed_out = later.post(url, **fields, **passwords)
    again = later.post("/sign-in", user="boss", password=PASSWORD, unsent=hidden(signed_out)["unsent"])
    assert not any(secret in page.text for secret in passwords.values() for page in (signed_out, again))
    asked = later.post(url, **hidden(again))
    assert refusal_code(asked) == "password_needed"
    assert re.findall(r'name="(\w+)" type="password"', asked.text) == [*passwords]
    assert re.search('value="approved" selected|value="lab" required', asked.text)
    assert later.post(url, **hidden(again), **passwords).status_code == 303


def test_right_passwords_never_close_an_address_that_wrong_ones_have_slowed():
    now = [0.0]
    throttle = Throttle(lambda: now[0])
    for number in range(10):
        throttle.attempt(f"name{number}", "lab", lambda: None)
    now[0] += 2
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(lambda name: throttle.attempt(name, "lab", lambda: name), "abcd")) == list("abcd")
    throttle.attempt("e", "lab", lambda: None)
    with pytest.raises(StateError) as wait:
        throttle.attempt("a", "lab", lambda: "a")
    assert wait.value.facts["seconds"] == 4
