"""Who may make each call of each route. A route or a method that is missing from the table fails the walk."""

import html
import json
import re
import sqlite3
from base64 import b64encode
from contextlib import closing
from functools import cache
from typing import NamedTuple
from urllib.parse import urlencode

import pytest

from tests.service.rigs import RIG, small_rig
from tests.support import ENDLESS, ROOT, finish_veteran
from tests.web.conftest import PASSWORD, Program
from trialctl.service.accounts import ROLES
from trialctl.service.database import store_of
from trialctl.service.tokens import Tokens
from trialctl.service.users import NewUser, Users

READERS, ENTERERS, MANAGERS = {"reviewer", "enterer", "manager"}, {"enterer", "manager"}, {"manager"}
OPEN = {"/sign-in", "/sign-out", "/static/<path:filename>", "/api/v1/openapi.json"}
# Values and a rig, each going on and decided, and a paused trial.
TRIALS = VALUES, DECIDED, UNITS, DECIDED_RIG, PAUSED = "secret-t", "secret-d", "secret-r", "secret-dr", "secret-p"
EVERY_TRIAL = "*"


class Call(NamedTuple):
    """``trial`` is what its maker must reach: one, all, or none. Whatever is posted would be stored if allowed."""

    method: str
    route: str
    roles: set[str]
    trial: str | None
    fields: dict[str, object]
    query: dict[str, object]


def get(route, roles, trial=VALUES, **query):
    return Call("GET", route, roles, trial, {}, query)


def post(route, roles, trial=VALUES, /, query=None, **fields):
    return Call("POST", route, roles, trial, fields, query or {})


def tap(roles, trial, *pressed, **fields):
    return post("/trial/tap", roles, trial, tap=json.dumps(pressed), id="k", **fields)


def upload(roles, trial, text, **fields):
    return post(
        "/trial/import", roles, trial, file_name="log.csv", file_data=b64encode(text.encode()).decode(), **fields
    )


def api(name, roles, trial=VALUES, /, **fields):
    return post(f"/api/v1/{name}", roles, trial, **fields)


LATE, REOPEN = {"reason": "found late"}, {"reason": "found late", "reopen": True}
PLACE = {"arm": "a", "position": 1}
NEW_PASSWORD = dict.fromkeys(("password_new", "password_again"), "another long one")
LOG = "arm,unit,start,end,outcome\n"
CALLS = [
    *(get(route, READERS, None) for route in ("/", "/password", "/api/v1/list")),
    *(get(f"/trial{page}", READERS, trial) for page in ("", "/live", "/values") for trial in (VALUES, UNITS)),
    *(get(f"/trial/{page}", READERS) for page in ("log", "verify", "report")),
    get("/trial/download", READERS, kind="csv"),
    get("/trial/import", ENTERERS),
    get("/trial/correct", MANAGERS, **PLACE),
    *(get(route, MANAGERS, EVERY_TRIAL, user="lab") for route in ("/new", "/accounts", "/accounts/user")),
    get("/new/progress", MANAGERS, EVERY_TRIAL),
    post("/password", READERS, None, password=PASSWORD, **NEW_PASSWORD),
    post("/new", MANAGERS, EVERY_TRIAL, trial="made", arm1="a", arm2="b", delta1=1, beta=0.1),
    post("/accounts", MANAGERS, EVERY_TRIAL, action="add-user", account="x", role="manager", **NEW_PASSWORD),
    post("/accounts", MANAGERS, EVERY_TRIAL, action="add-token", account="x", role="manager"),
    post("/accounts", MANAGERS, EVERY_TRIAL, action="remove-token", account="spare"),
    *(
        post("/accounts/user", MANAGERS, EVERY_TRIAL, {"user": "lab"}, action=action, role="manager", **NEW_PASSWORD)
        for action in ("change", "password", "remove")
    ),
    post("/trial/add", ENTERERS, arm="a", values="5", id="k"),
    post("/trial/note", ENTERERS, text="x"),
    post("/trial/sign-off", {"reviewer", "manager"}, meaning="approved", password=PASSWORD),
    *(post("/trial/state", MANAGERS, action=action, reason="r") for action in ("pause", "conclude", "abandon")),
    post("/trial/state", MANAGERS, PAUSED, action="resume"),
    post("/trial/correct", MANAGERS, VALUES, PLACE, value=6, reason="r"),
    *(
        post("/trial/correct", MANAGERS, VALUES, PLACE, action=action, reason="r")
        for action in ("void", "move", "undo")
    ),
    post("/trial/correct", MANAGERS, DECIDED, {"arm": "test", "position": 1}, value=6, **REOPEN),
    post("/trial/correct", MANAGERS, UNITS, {"arm": "a", "position": "A01"}, end=990, reason="r"),
    *(tap(ENTERERS, UNITS, action, "a", ["A06"], meter=1600) for action in ("fail", "remove")),
    *(tap(MANAGERS, UNITS, action, "a", ["A06"], meter=1450, **LATE) for action in ("fail", "remove")),
    tap(ENTERERS, UNITS, "start", "b", None, 6, meter=1600),
    tap(MANAGERS, UNITS, "start", "b", None, 6, meter=1450, **LATE),
    tap(ENTERERS, UNITS, "check", meter=1600),
    tap(MANAGERS, DECIDED_RIG, "start", "new", None, 1, meter=1000, **REOPEN),
    upload(ENTERERS, VALUES, "arm,value\nb,7\nb,8\n"),
    upload(ENTERERS, UNITS, f"{LOG}a,A06,0,1600,failed\n"),
    upload(MANAGERS, UNITS, f"{LOG}a,A06,0,1450,failed\n", **LATE),
    upload(MANAGERS, DECIDED_RIG, f"{LOG}new,X1,0,1001,failed\n", **REOPEN),
    # Straight to Store, with no preview.
    upload(MANAGERS, DECIDED_RIG, f"{LOG}new,X1,0,1001,failed\n", previewed=10**6, **REOPEN),
    *(get(f"/api/v1/{name}", READERS) for name in ("status", "values", "log", "verify", "export", "report")),
    api("new", MANAGERS, EVERY_TRIAL, trial="made", arms=["a", "b"], delta1=1, beta=0.1),
    api("add", ENTERERS, arm="a", values=[5]),
    api("note", ENTERERS, text="x"),
    *(api(name, MANAGERS, reason="r") for name in ("pause", "conclude", "abandon", "undo")),
    api("resume", MANAGERS, PAUSED),
    api("correct", MANAGERS, **PLACE, value=6, reason="r"),
    api("correct", MANAGERS, DECIDED, arm="test", position=1, value=6, **REOPEN),
    api("correct", MANAGERS, UNITS, arm="a", position="A01", meter=990, reason="r"),
    *(api(name, MANAGERS, **PLACE, reason="r") for name in ("void", "move")),
    *(api(name, ENTERERS, UNITS, arm="a", units="A06", meter=1600) for name in ("fail", "remove")),
    *(api(name, MANAGERS, UNITS, arm="a", units="A06", meter=1450, **LATE) for name in ("fail", "remove")),
    api("start", ENTERERS, UNITS, arm="b", count=6, meter=1600),
    api("start", MANAGERS, UNITS, arm="b", count=6, meter=1450, **LATE),
    api("start", MANAGERS, DECIDED_RIG, arm="new", units="X1", meter=0, **REOPEN),
    api("check", ENTERERS, UNITS, meter=1600),
    api("check", MANAGERS, UNITS, meter=1600, **LATE),
]
ASKERS = [(role, kept) for role in sorted(READERS) for kept in (None, TRIALS, ("other",))]


@cache
def hashed():
    return NewUser.checked("x", "manager", PASSWORD).password_hash


@pytest.fixture(autouse=True)
def _trials(db):
    for name in (VALUES, PAUSED, "other"):
        db.create(name, arms=("a", "b"), design=ENDLESS).add("a", 1)


@pytest.fixture
def walk(app, db, visitor):
    """Makes every call, each on the same database. Yields it, its answer, and whether any table changed."""
    db.trial(PAUSED).pause("r")
    small_rig(db, UNITS)
    finish_veteran(db, DECIDED)
    rig = db.create(DECIDED_RIG, arms=("new", "old"), design=RIG.replace(wave=25))
    assert rig.import_file(ROOT / "examples" / "rig.csv").status.decision
    for name in ("lab", "boss"):
        Users(db).add(NewUser(name, "manager" if name == "boss" else "enterer", hashed()))
    Tokens(db).add("spare", "reviewer")

    def answer(call, program):
        named = call.trial in TRIALS
        if call.route.startswith("/api/"):
            send = program.get if call.method == "GET" else program.post
            return send(call.route.rpartition("/")[2], **call.fields | ({"trial": call.trial} if named else {}))
        url = f"{call.route}?{urlencode(call.query | ({'name': call.trial} if named else {}))}"
        if call.method == "GET":
            return visitor.get(url)
        seen = {"seen": db.trial(call.trial).status().receipt} if call.route == "/trial/sign-off" else {}
        response = visitor.post(url, **call.fields, **seen)
        # A question or a preview is agreed to.
        if response.status_code == 200 and call.route != "/accounts":
            carried = re.findall(r'(?:type="hidden"|<button[^>]*) name="(\w+)" value="([^"]*)"', response.text)
            agreed = {name: html.unescape(value) for name, value in carried if name not in ("csrf_token", "step")}
            response = visitor.post(url, **agreed | call.fields | {"answer": "store"})
        return response

    def walked(program, user=None):
        with closing(sqlite3.connect(store_of(db).path)) as live, closing(sqlite3.connect(":memory:")) as saved:
            live.backup(saved)
            for call in CALLS:
                if user:
                    with visitor.client.session_transaction() as session:
                        session["_user_id"] = f"{user.token}:walk"
                version = live.execute("PRAGMA data_version").fetchall()
                response = answer(call, program)
                changed = live.execute("PRAGMA data_version").fetchall() != version
                yield call, response, changed
                if changed:
                    saved.backup(live)

    return walked


def test_every_route_and_role_is_in_the_table(app):
    rules = [rule for rule in app.url_map.iter_rules() if rule.rule not in OPEN]
    offered = {(method, rule.rule) for rule in rules for method in rule.methods - {"HEAD", "OPTIONS"}}
    assert (offered, set(ROLES)) == ({(call.method, call.route) for call in CALLS}, READERS)


def test_a_route_that_names_no_right_is_closed(app, visitor, program):
    for route in ("/forgotten", "/api/v1/forgotten"):
        app.add_url_rule(route, route, lambda: "open")
    assert (visitor.get("/forgotten").status_code, program().get("forgotten").status_code) == (403, 403)


@pytest.mark.slow
@pytest.mark.parametrize(("role", "kept"), ASKERS, ids=lambda each: each[0] if isinstance(each, tuple) else each)
def test_a_user_and_a_token_of_each_role_and_reach(db, walk, program, role, kept):
    user, wrong = Users(db).add(NewUser("someone", role, hashed()), kept), []
    for call, response, changed in walk(program(role, kept), user):
        if role in call.roles and (kept is None or call.trial in (None, *kept)):
            right = response.status_code in (200, 303) and changed == (call.method == "POST")
        else:
            right = response.status_code == 403 and not changed
        if not right:
            wrong.append((call, response.status_code, changed, re.findall(r'data-code="(\w+)"', response.text)))
        if kept == ("other",) and call.trial is None:
            assert "secret-" not in response.text, call
    assert wrong == []


@pytest.mark.slow
def test_nobody_gets_anything(app, walk):
    for call, response, changed in walk(Program(app, None)):
        sent_to_sign_in = call.method == "GET" and not call.route.startswith("/api/")
        assert (response.status_code, changed) == (302 if sent_to_sign_in else 401, False), call


@pytest.mark.slow
def test_a_cookie_opens_no_route_of_the_api_and_a_token_no_page(app, walk, visitor, program):
    bearer, signed_in = program(), Program(app, None)
    assert visitor.sign_in("boss").status_code == 303
    signed_in.client, visitor.client = visitor.client, app.test_client()
    visitor.get = visitor.client.get
    visitor.client.environ_base["HTTP_AUTHORIZATION"] = bearer.headers["Authorization"]
    for call, response, changed in walk(signed_in):
        assert (response.status_code in (302, 401), changed) == (True, False), call


def test_the_api_needs_a_token_where_the_page_needs_no_sign_in(app, visitor, program):
    program()
    assert (visitor.get("/").status_code, Program(app, None).get("list").status_code) == (200, 401)


def test_a_trial_out_of_reach_is_refused_as_one_that_does_not_exist_is(visitor, add_user, program):
    add_user("someone", "manager", ["other"])
    visitor.sign_in("someone")
    kept = program("manager", ["OTHER"])
    for name in ("secret-t", "secret-u"):
        answers = kept.get("status", trial=name), visitor.get(f"/trial?name={name}")
        assert [(each.status_code, "Did you mean" in each.text) for each in answers] == [(403, False)] * 2
    assert kept.get("status", trial="Other").status_code == 200
