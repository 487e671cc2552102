"""Who may use each route. One that is missing from these tables fails the walk."""

import pytest

from tests.support import ENDLESS
from tests.web.conftest import Program
from trialctl.service.tokens import Tokens
from trialctl.service.users import Users

READERS, ENTERERS, MANAGERS = {"reviewer", "enterer", "manager"}, {"enterer", "manager"}, {"manager"}
OPEN = {"/sign-in", "/sign-out", "/static/<path:filename>", "/api/v1/openapi.json"}


def routes(prefix, names, roles):
    return {prefix + name: roles for name in names.split()}


# These name a trial, and so are closed to whoever is kept to another.
OF_A_TRIAL = {
    "/trial": READERS,
    **routes("/trial/", "live values log verify report download", READERS),
    **routes("/trial/", "add tap note import", ENTERERS),
    **routes("/trial/", "state correct", MANAGERS),
    "/trial/sign-off": {"reviewer", "manager"},
    **routes("/api/v1/", "status values log verify export report", READERS),
    **routes("/api/v1/", "add start fail remove check note", ENTERERS),
    **routes("/api/v1/", "pause resume abandon correct void move undo", MANAGERS),
}
# These are closed to whoever is kept to any trial.
OF_ALL_TRIALS = routes("/", "new new/progress api/v1/new accounts accounts/user", MANAGERS)
OF_ONESELF = {"/": READERS, "/api/v1/list": READERS, "/password": READERS}
ROLES = OF_A_TRIAL | OF_ALL_TRIALS | OF_ONESELF

FORM = {"arm": "a", "values": "5", "id": "k", "text": "x", "action": "pause", "reason": "r", "value": "6"}
SAMPLES = {"trial": "secret-t", "arm": "a", "values": [5], "units": "U1", "text": "x", "reason": "r", "position": 1}
SAMPLES |= {"arms": ["a", "b"], "delta1": 1}
ASKERS = [(role, kept) for role in sorted(READERS) for kept in (None, "secret-t", "other")]


@pytest.fixture(autouse=True)
def _trials(db):
    for name in ("secret-t", "other"):
        db.create(name, arms=("a", "b"), design=ENDLESS).add("a", 1)


def may(route, role, kept):
    closed = (route in OF_ALL_TRIALS and kept) or (route in OF_A_TRIAL and kept == "other")
    return role in ROLES[route] and not closed


def walk(app, db, visitor, program):
    """Each route's answer, by each of its methods, and whether anything was stored."""

    def stored():
        return db.trials(), Users(db).log(), Tokens(db).log()

    described = program.get("openapi.json").json
    for rule in app.url_map.iter_rules():
        for method in sorted(rule.methods - {"HEAD", "OPTIONS"}) if rule.rule not in OPEN else ():
            assert method in ("GET", "POST")
            before, url = stored(), f"{rule.rule}?name=secret-t&arm=a&position=1&kind=csv&user=someone"
            if rule.rule.startswith("/api/"):
                name = rule.rule.rpartition("/")[2]
                if method == "GET":
                    response = program.get(name, **({} if name == "list" else {"trial": "secret-t"}))
                else:
                    needed = described["components"]["schemas"][f"{name.title()}Request"]["required"]
                    response = program.post(name, **{key: SAMPLES[key] for key in needed})
            else:
                # A reason makes a tap a correction, which is a manager's.
                form = FORM | {"reason": ""} if rule.rule == "/trial/tap" else FORM
                response = visitor.get(url) if method == "GET" else visitor.post(url, **form)
            yield rule.rule, method, response, stored() != before


def test_every_route_has_a_rule_of_access(app):
    assert {rule.rule for rule in app.url_map.iter_rules()} == set(ROLES) | OPEN


def test_a_route_that_names_no_right_is_closed(app, visitor, program):
    for route in ("/forgotten", "/api/v1/forgotten"):
        app.add_url_rule(route, route, lambda: "open")
    assert (visitor.get("/forgotten").status_code, program().get("forgotten").status_code) == (403, 403)


@pytest.mark.slow
@pytest.mark.parametrize(("role", "kept"), ASKERS)
def test_a_user_and_a_token_of_each_role_and_reach(app, db, visitor, add_user, program, role, kept):
    add_user("someone", role, kept and [kept])
    assert visitor.sign_in("someone").status_code == 303
    for route, _, response, changed in walk(app, db, visitor, program(role, kept and [kept])):
        if may(route, role, kept):
            assert response.status_code in (200, 303, 422), route
            assert kept != "other" or "secret-t" not in response.text.replace("name=secret-t", ""), route
        else:
            assert (response.status_code, changed) == (403, False), route


def test_nobody_gets_anything(app, db, visitor, add_user):
    add_user("someone", "manager")
    for route, method, response, changed in walk(app, db, visitor, Program(app, None)):
        sent_to_sign_in = method == "GET" and not route.startswith("/api/")
        assert (response.status_code, changed) == (302 if sent_to_sign_in else 401, False), route


def test_a_cookie_opens_no_route_of_the_api_and_a_token_no_page(app, db, visitor, add_user, program):
    add_user("someone", "manager")
    bearer, signed_in = program(), Program(app, None)
    visitor.sign_in("someone")
    signed_in.client, visitor.client = visitor.client, app.test_client()
    visitor.get = visitor.client.get
    visitor.client.environ_base["HTTP_AUTHORIZATION"] = bearer.headers["Authorization"]
    for route, _, response, changed in walk(app, db, visitor, signed_in):
        assert (response.status_code in (302, 401), changed) == (True, False), route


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
