import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

import trialctl
from tests.refusals import refused
from tests.support import ENDLESS, FIXTURES, sql
from trialctl import TrialError
from trialctl.service.tokens import Tokens
from trialctl.service.users import NewUser, Users
from trialctl.store.base import migrate
from trialctl.store.postgres import PostgresStore

PASSWORD = "correct horse"


def add(db, name, role="manager", trials=None):
    return Users(db).add(NewUser.checked(name, role, PASSWORD), trials)


def test_a_token_is_shown_once_stored_as_a_hash_and_logged(cli, any_db, location):
    any_db.create("Bulbs", arms=("a", "b"), design=ENDLESS)
    db = ("--db", location)
    secret = cli("token", "add", "logger", "--role", "enterer", "--trial", "bulbs", *db, "--json")["token"]
    assert Tokens(any_db).with_secret(secret) == ("logger", "enterer", ("Bulbs",), None)
    assert Tokens(any_db).with_secret(secret[:-1] + "01"[secret[-1] == "0"]) is None
    with sql(location) as connection:
        rows = [connection.exec_driver_sql(f"SELECT * FROM {table}").all() for table in ("tokens", "user_events")]
    assert secret[5:] not in f"{rows}{cli('token', 'list', *db)}"
    cli("token", "remove", "LOGGER", *db)
    listed = cli("token", "list", *db, "--json")
    assert (listed["tokens"], Tokens(any_db).with_secret(secret)) == ([], None)
    assert [(each["action"], each["operator"], each["trials"]) for each in listed["log"]] == [
        (action, "bench-1", ["Bulbs"]) for action in ("added", "removed")
    ]
    assert cli("user", "list", *db, "--json") == {"sign_in": False, "users": [], "log": []}


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the zone cannot be set here")
def test_a_token_works_through_its_last_day(db, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "JST-9")
        time.tzset()
        assert Tokens(db).add("x", "enterer", expires="2200-01-31")[0].expires == "2200-01-31T15:00:00Z"
    time.tzset()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (("x", "--trial", "bulb"), "Did you mean 'bulbs'"),
        (("x", "--expires", "2001-01-01"), "passed already"),
        (("x", "--expires", "2200-02-30"), "not a time"),
        (("LAB",), "already a user 'lab'"),
    ],
)
def test_a_slip_makes_no_token(cli, db, options, said):
    db.create("bulbs", arms=("a", "b"), design=ENDLESS)
    add(db, "lab")
    assert said in cli("token", "add", *options, "--role", "enterer", code=1)
    assert Tokens(db).log() == []


def test_a_role_trials_and_a_password_are_changed_one_without_the_others(cli, any_db, location):
    any_db.create("t", arms=("a", "b"), design=ENDLESS)
    users, first = Users(any_db), add(any_db, "x", "enterer")
    steps = [("--trial", "T"), ("--role", "reviewer"), ("--all-trials",)]
    changed = [cli("user", "change", "x", *step, "--db", location, "--json") for step in steps]
    assert [(each["role"], each["trials"]) for each in changed] == [
        ("enterer", ["t"]),
        ("reviewer", ["t"]),
        ("reviewer", None),
    ]
    assert users.with_token(first.token).role == "reviewer"
    cli("user", "password", "x", "--db", location, input="another password\n")
    assert (users.with_token(first.token), users.with_password("x", PASSWORD)) == (None, None)
    assert users.with_password("x", "another password").role == "reviewer"
    assert [each["action"] for each in users.log()] == ["added", *["changed"] * 3, "password"]
    with refused("no_trial_named"):
        users.change("x", "reviewer", [])


def test_two_managers_who_remove_each_other_leave_one(any_db):
    def remove(name):
        with suppress(TrialError):
            Users(any_db).remove(name, keep_manager=True)

    for name in "xy":
        add(any_db, name)
    with ThreadPoolExecutor() as pool:
        list(pool.map(remove, "xy"))
    assert len(Users(any_db).all()) == 1


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_a_user_from_before_tokens_keeps_every_trial(request, kind):
    if kind == "sqlite":
        location = shutil.copy(FIXTURES / "trialctl_3.db", "old.db")
    else:
        location = request.getfixturevalue("postgres")
        with closing(PostgresStore(location, 5)) as store, store.transaction(writing=True) as connection:
            migrate(connection, "trialctl_3")
    with sql(location) as connection:
        connection.exec_driver_sql("INSERT INTO users VALUES ('old', 'Old', 'manager', 'hash', 'remembered')")
        connection.exec_driver_sql(
            "INSERT INTO user_events (at, operator, action, name, role) "
            "VALUES ('2026-01-01T00:00:00Z', 'o', 'added', 'Old', 'manager')"
        )
    with trialctl.connect(location) as db:
        before = Users(db).with_token("remembered"), Users(db).log(), Tokens(db).all()
        assert (before[0], before[1][-1]["name"], before[2]) == (("Old", "manager", "remembered", None), "Old", [])
        Tokens(db).add("upgrades it", "reviewer")
        assert (Users(db).with_token("remembered"), Users(db).log()) == before[:2]
