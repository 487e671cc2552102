import re
import socket

import pytest
from sqlalchemy.exc import DBAPIError

import trialctl
from tests.support import ENDLESS, sql
from tests.web.conftest import PASSWORD, Visitor
from trialctl.core.errors import StateError
from trialctl.service.users import NewUser, Users
from trialctl.web.app import MAX_REQUEST, create_app
from trialctl.web.exposure import Exposure
from trialctl.web.throttle import Throttle

FIELDS = {"arm": "a", "values": "5", "id": "k", "text": "x", "action": "pause", "reason": "r", "value": "6"}


@pytest.fixture
def trial(db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    trial.add("a", 1)
    return trial


def test_every_post_needs_its_token_and_a_refusal_shows_what_was_typed(app, visitor, trial):
    for rule in app.url_map.iter_rules():
        if "POST" in rule.methods and not rule.rule.startswith("/api/"):
            response = visitor.client.post(f"{rule.rule}?name=t", data=FIELDS | {"values": "12.75"})
            assert (response.status_code, "12.75" in response.text) == (400, True)
    assert trial.verify().events == 2


def test_with_no_users_only_this_computer_is_served(visitor, cli):
    assert visitor.get("/").status_code == 200
    assert visitor.get("/", environ_base={"REMOTE_ADDR": "192.0.2.1"}).status_code == 403
    assert visitor.get("/", headers={"X-Forwarded-For": "192.0.2.1"}).status_code == 403
    for options in (("--host", "0.0.0.0"), ("--behind-proxy",), ("--allow-host", "trials.example")):
        assert "user add" in cli("serve", *options, code=1)
    assert "no database" in cli("serve", "--db", "typo.db", code=1)


def test_a_port_in_use_is_a_plain_error(cli, db, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in cli("serve", "--port", taken.getsockname()[1], code=1)


@pytest.mark.parametrize(
    ("exposure", "host", "answers"),
    [
        *[(Exposure(), host, True) for host in ("localhost:8000", "127.0.0.1", "[::1]:8000")],
        *[(Exposure(), host, False) for host in ("evil.example", "localhost.evil.example", "192.0.2.1", "x@localhost")],
        (Exposure("0.0.0.0"), "192.0.2.1:8000", True),
        (Exposure("0.0.0.0"), "evil.example", False),
        (Exposure(names=("Trials.example",)), "trials.example:443", True),
    ],
)
def test_the_host_header_is_checked(db, exposure, host, answers):
    response = create_app(db, exposure, "k").test_client().get("/", headers={"Host": host})
    assert response.status_code == (200 if answers else 400)


def test_the_safeguards_are_on_by_default(db, visitor, trial):
    response = visitor.get("/trial?name=t")
    assert "default-src 'none'; script-src 'self'" in response.headers["Content-Security-Policy"]
    assert re.search("HttpOnly.*SameSite=Lax", response.headers["Set-Cookie"])
    assert "Secure" in create_app(db, Exposure(behind_proxy=True), "k").test_client().get("/new").headers["Set-Cookie"]
    assert visitor.post("/trial/add?name=t", values="1" * MAX_REQUEST).status_code == 413


def test_the_signed_in_name_is_the_operator_until_the_user_is_removed(db, app, visitor, trial, add_user):
    add_user("Équipe 2", "enterer")
    visitor.sign_in("équipe 2")
    visitor.post("/trial/add?name=t", **FIELDS)
    assert trial.status().arms[0].last_entry.operator == "Équipe 2"
    Users(db).remove("équipe 2")
    assert visitor.post("/trial/add?name=t", **FIELDS).status_code == 401
    assert Visitor(create_app(db, Exposure(), "k")).get("/").status_code == 302
    add_user("Équipe 2", "manager")
    assert visitor.get("/").status_code == 302


@pytest.mark.parametrize(
    ("target", "lands"), [("/trial?name=t", "/trial?name=t"), ("//evil.example", "/"), ("/\\evil.example", "/")]
)
def test_signing_in_leads_only_to_a_page_of_its_own(visitor, add_user, target, lands):
    add_user("x", "reviewer")
    assert visitor.sign_in("x", url=f"/sign-in?next={target}").location == lands


def test_failed_sign_ins_are_slowed(visitor, add_user):
    add_user("x", "reviewer")
    assert [visitor.sign_in("x", "wrong").status_code for _ in range(3)] == [401] * 3
    assert visitor.sign_in("X").status_code == 429


def test_the_wait_doubles_up_to_a_minute_and_an_address_is_limited_too():
    now = [0.0]
    throttle, waits = Throttle(lambda: now[0]), []

    def guess(name, address):
        try:
            return throttle.attempt(name, address, lambda: None) or 0
        except StateError as wait:
            return wait.facts["seconds"]

    while len(waits) < 7:
        if wait := guess("x", "here"):
            waits.append(wait)
            now[0] += wait
    assert waits == [2, 4, 8, 16, 32, 60, 60]
    assert [guess(f"name{n}", "there") for n in range(11)] == [0] * 10 + [2]


def test_users_are_managed_from_the_command_line_and_changes_are_logged(cli, location):
    db = ("--db", location)
    assert "8" in cli("user", "add", "x", "--role", "manager", *db, input="short\n", code=1)
    cli("user", "add", "x", "--role", "manager", *db, input=PASSWORD + "\n")
    assert "already" in cli("user", "add", "X", "--role", "enterer", *db, input=PASSWORD, code=1)
    with sql(location) as connection:
        assert connection.exec_driver_sql("SELECT password_hash FROM users").scalar().startswith("scrypt:")
        with pytest.raises(DBAPIError, match="append-only"):
            connection.exec_driver_sql("DELETE FROM user_events")
    cli("backup", "copy.db", *db)
    cli("user", "remove", "x", *db)
    listed = cli("user", "list", *db, "--json")
    assert (listed["sign_in"], listed["users"]) == (True, [])
    assert [(each["action"], each["operator"]) for each in listed["log"]] == [
        ("added", "bench-1"),
        ("removed", "bench-1"),
    ]
    with trialctl.connect("copy.db") as copy:
        Users(copy).add(NewUser.checked("y", "enterer", PASSWORD))
        assert Users(copy).with_password("x", PASSWORD).role == "manager"


def test_an_answer_is_shown_again_only_to_the_user_it_was_made_for(app, visitor, trial, add_user):
    add_user("x", "enterer")
    visitor.sign_in("x")
    sent = visitor.post("/trial/add?name=t", headers={"Accept": "text/html"}, arm="a", id="k", values="12x75")
    again = visitor.get(sent.location)
    assert (sent.status_code, again.status_code, "12x75" in again.text) == (303, 422, True)
    visitor.post("/sign-out")
    assert "12x75" not in visitor.get(sent.location, follow_redirects=True).text


@pytest.mark.parametrize(
    ("headers", "offered"),
    [
        ({"Origin": "http://localhost"}, True),
        ({"Origin": "http://elsewhere.example"}, False),
        ({"Origin": "null"}, False),
        ({"Sec-Fetch-Site": "same-site"}, False),
    ],
)
def test_only_a_form_of_its_own_is_offered_for_sending_again(visitor, trial, headers, offered):
    assert ("Send it again" in visitor.client.post("/trial/add?name=t", data=FIELDS, headers=headers).text) == offered


@pytest.mark.parametrize(
    "unsent", ['["//elsewhere.example", {"values": "5"}]', '["/trial/add", {"a": 1}]', "[1, 2]", "{"]
)
def test_a_damaged_form_that_comes_along_with_a_sign_in_is_dropped(visitor, add_user, unsent):
    add_user("x", "enterer")
    assert visitor.post("/sign-in", user="x", password=PASSWORD, unsent=unsent).location == "/"
