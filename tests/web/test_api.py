import json
import sqlite3
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import pytest

import trialctl
from tests.service.rigs import small_rig
from tests.support import ENDLESS, HOSTILE, finish_veteran, sql
from tests.web.conftest import Program
from trialctl.service.tokens import Tokens
from trialctl.web.app import MAX_REQUEST, create_app
from trialctl.web.exposure import Exposure


@pytest.fixture
def trial(db):
    return db.create("t", arms=("a", "b"), design=ENDLESS.replace(censoring=True))


@pytest.fixture
def api(program, trial):
    return program()


def refusal(response):
    assert response.mimetype == "application/json"
    return response.status_code, response.json["error"]["code"]


def test_numbers_keep_their_digits_and_the_token_is_the_operator(api, trial):
    typed = ["1012.50", "0.1234567890123456789012345", "1e3", "12345678901234567891", "1.500"]
    body = f'{{"trial": "t", "arm": "a", "decimal_comma": true, "values": [{", ".join(typed)}, ">1500", "2,50"]}}'
    response = api.post("add", body)
    events = [event for event in trial.log() if event["type"] == "value"]
    assert [event["value"] for event in events] == [*typed, "1500", "2.50"]
    assert ({event["operator"] for event in events}, events[5]["censored"]) == ({"logger"}, True)
    assert "Set-Cookie" not in response.headers


def test_a_design_and_a_meter_keep_their_digits(api, db):
    delta = "0.12345678901234567890123"
    api.post(
        "new",
        f'{{"trial": 7, "arms": [0, 1], "delta1": {delta}, "beta": 0.1, "scheme": "life-test", "clock": "meter"}}',
    )
    api.post("start", '{"trial": 7, "arm": 0, "units": [11, 12], "meter": 100000000000000000.10}')
    created, started = db.trial("7").log()
    assert (created["design"]["delta1"], started["units"], started["reading"]) == (
        delta,
        ["11", "12"],
        "100000000000000000.10",
    )


@pytest.mark.parametrize("route", ["status", "values", "log", "verify", "report"])
def test_a_route_answers_what_its_command_prints(api, db, cli, route):
    finish_veteran(db)
    assert api.get(route, trial="vet").json == cli(route, "vet", "--json")
    assert api.get("list").json == cli("list", "--json")


@pytest.mark.slow
def test_an_export_verifies_against_the_receipt_that_comes_with_it(api, db):
    receipt = finish_veteran(db).status().receipt
    response = api.get("export", trial="vet")
    Path("trail.jsonl").write_bytes(response.data)
    assert trialctl.verify_file("trail.jsonl", response.headers["Trialctl-Receipt"]).receipt == receipt
    assert len(api.get("export", trial="vet", format="csv").text.splitlines()) == 1 + 32 + 28
    assert api.get("report", trial="vet", format="html").mimetype == "text/html"
    filed = api.get("report", trial="vet", format="pdf")
    assert (filed.mimetype, filed.data[:5]) == ("application/pdf", b"%PDF-")


def test_a_record_that_does_not_verify_is_no_success(api, trial):
    trial.add("a", [1, 2])
    with sql("trials.db", guard=False) as connection:
        connection.exec_driver_sql("""UPDATE events SET line = replace(line, '"value":"1"', '"value":"7"')""")
    response = api.get("verify", trial="t")
    assert (*refusal(response), response.json["ok"], response.json["seq"]) == (422, "does_not_verify", False, 2)


RIG, WHY = {"trial": "rig", "arm": "a"}, {"reason": "a slip"}
PLACE = {"trial": "t", "arm": "a", "position": 1}


@pytest.mark.parametrize(
    ("route", "sent", "other"),
    [
        ("new", {"trial": "u", "arms": ["a", "b"], "delta1": 5, "beta": 0.1}, {"delta1": 6}),
        *[
            ("add", {"trial": "t", "arm": "a", "values": [5, 6], "note": "n", "at": "2020-01-01T10:00Z"}, other)
            for other in ({"values": [5]}, {"values": [5, ">6"]}, {"arm": "b"}, {"note": "m"}, {"at": "2020-01-02"})
        ],
        ("start", RIG | {"count": 2, "meter": 1600}, {"count": 3}),
        ("fail", RIG | {"units": ["A06"], "meter": 1600}, {"meter": 1601}),
        ("fail", RIG | {"units": ["A06"], "meter": 1600}, {"check": True}),
        ("remove", RIG | {"units": "A06", "meter": 1600}, {"note": "flickers"}),
        ("check", RIG | {"meter": 1600}, {"arm": "b"}),
        ("check", RIG | {"meter": 1600}, {"arm": None}),
        ("note", {"trial": "t", "text": "x"}, {"text": "y"}),
        *[(route, {"trial": "t"} | WHY, {"reason": "another"}) for route in ("pause", "abandon", "undo")],
        ("correct", PLACE | WHY | {"value": 3}, {"value": 4}),
        ("correct", RIG | WHY | {"position": "A01", "value": 990}, {"value": 991}),
        *[(route, PLACE | WHY, {"position": 2}) for route in ("void", "move")],
    ],
)
def test_a_request_sent_again_is_stored_once_and_its_id_serves_no_other(api, db, trial, route, sent, other):
    trial.add("a", [1, 2])
    small_rig(db)
    first, again = (api.post(route, **sent, id="k") for _ in range(2))
    assert (first.status_code, again.json) == (200, first.json)
    assert route == "new" or ["Idempotent-Replayed" in each.headers for each in (first, again)] == [False, True]
    assert refusal(api.post(route, **sent | other, id="k")) == (409, "id_in_use")
    assert refusal(
        api.post(
            "add" if route == "note" else "note",
            **({"trial": "t", "arm": "a", "values": 1} if route == "note" else {"trial": sent["trial"], "text": "z"}),
            id="k",
        )
    ) == (409, "id_in_use")
    assert db.trial(sent["trial"]).verify().receipt == first.json["receipt"]


def test_a_trial_created_under_an_id_is_restored_with_it(db, cli):
    new = ("new", "u", "--arms", "a", "b", "--delta1", 5, "--beta", 0.1, "--json")
    receipt = cli(*new, "--id", "k")["receipt"]
    cli("export", "u", "-o", "u.jsonl")
    cli("restore", "u.jsonl", "--db", "other.db")
    assert cli(*new, "--id", "k", "--db", "other.db")["receipt"] == receipt
    assert "already a trial" in cli(*new, "--id", "j", code=1)


GOOD = '"trial": "t", "arm": "a"'


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (f'{{{GOOD}, "values": [1', 400, "not_json"),
        (f'{{{GOOD}, "values": [NaN]}}', 400, "not_a_json_number"),
        (f'{{{GOOD}, "values": [1], "values": [2]}}', 400, "argument_twice"),
        (f'{{{GOOD}, "values": [1e99999999999999999999]}}', 400, "json_too_large"),
        ("[" * 100_000, 400, "json_too_large"),
        (b'{"trial": "\xe9"}', 400, "not_utf8"),
        ("[1]", 400, "not_an_object"),
        (f"{{{GOOD}}}", 422, "bad_arguments"),
        (f'{{{GOOD}, "value": 1}}', 422, "unknown_argument"),
        (f'{{{GOOD}, "values": 1, "operator": "x"}}', 422, "unknown_argument"),
        *[(f'{{{GOOD}, "values": [1, {bad}]}}', 422, "bad_arguments") for bad in ("true", "null", "[2]", "{}")],
        (f'{{{GOOD}, "values": [1, "1,5"]}}', 422, "ambiguous_comma"),
        (f'{{{GOOD}, "values": [1, 1e400]}}', 422, "out_of_range"),
        (f'{{{GOOD}, "values": [1], "censored": ["false"]}}', 422, "bad_arguments"),
        (f'{{{GOOD}, "values": []}}', 422, "no_values"),
        ('{"trial": "t", "arm": "c", "values": 1}', 404, "unknown_arm"),
        ('{"trial": "tt", "arm": "a", "values": 1}', 404, "no_such_trial"),
        (f'{{{GOOD}, "values": "{"1" * MAX_REQUEST}"}}', 413, "too_large"),
    ],
    ids=lambda given: str(given)[-30:],
)
def test_a_refusal_is_json_that_names_the_cause_and_stores_nothing(api, trial, body, status, cause):
    response = api.post("add", body)
    assert (refusal(response)[0], response.json["error"]["cause"]) == (status, cause), response.json
    assert trial.verify().events == 1


def test_a_refusal_gives_its_facts_and_words_its_remedies_as_arguments(api):
    error = api.post("add", trial="t", arm="a", values="1,5").json["error"]
    assert {"option": "decimal_comma", "value": None} in error["remedies"]
    assert '"decimal_comma"' in error["message"]
    error = api.post("add", trial="t", arm="a", value=1).json["error"]
    assert (error["facts"]["argument"], "'values'" in error["message"]) == ("value", True)


def test_a_wrong_route_method_or_host_is_refused_in_json(api):
    assert refusal(api.get("nothing")) == (404, "not_found")
    assert refusal(wrong := api.get("add", trial="t")) == (405, "wrong_method")
    assert wrong.headers["Allow"] == "POST"
    assert refusal(api.client.get("/api/v1/list", headers={"Host": "elsewhere.example"}))[0] == 400
    assert refusal(api.client.get("/api/v1/status?trial=t&trial=u", headers=api.headers))[0] == 400
    assert refusal(api.post("add?id=k", trial="t", arm="a", values=1))[0] == 400


@pytest.mark.slow
def test_the_server_itself_refuses_a_huge_request_in_json(served):
    with closing(HTTPConnection("127.0.0.1", served.port)) as connection:
        connection.request("POST", "/api/v1/add", headers={"Content-Length": str(10**9)})
        response = connection.getresponse()
        assert (response.status, json.load(response)["error"]["code"]) == (413, "too_large")


@pytest.mark.parametrize("lock", ["IMMEDIATE", "EXCLUSIVE"])
def test_a_busy_database_asks_for_a_retry(api, trial, lock):
    with trialctl.connect(timeout=0.05) as hasty, closing(sqlite3.connect("trials.db")) as other:
        client = Program(create_app(hasty, Exposure(), "k"), api.secret)
        other.execute(f"BEGIN {lock}")
        response = client.post("add", trial="t", arm="a", values=5, id="k")
        assert (refusal(response), response.headers["Retry-After"]) == ((503, "unavailable"), "2")
        other.rollback()
        assert client.post("add", trial="t", arm="a", values=5, id="k").json["arms"][0]["n"] == 1


def test_only_a_manager_goes_back_before_a_check(db, program):
    trial, late = small_rig(db), RIG | {"units": "A06", "meter": 1450}
    enterer = program("enterer", name="night")
    error = enterer.post("fail", **late).json["error"]
    assert (error["cause"], '"reason"' in error["message"]) == ("before_last_check", True)
    assert refusal(enterer.post("fail", **late, **WHY)) == (403, "forbidden")
    assert program().post("fail", **late, **WHY).status_code == 200
    assert trial.status().corrections == 1


def test_users_text_comes_back_as_it_was_sent(api):
    assert api.post("note", trial="t", text=HOSTILE).json["last_note"]["text"] == HOSTILE


def test_a_removed_or_expired_token_is_refused_at_once(api, db, app):
    assert api.get("list").status_code == 200
    Tokens(db).remove("logger")
    assert refusal(api.get("list")) == (401, "unauthorized")
    brief = Program(app, Tokens(db).add("brief", "reviewer", expires="2200-01-01")[1])
    assert brief.get("list").status_code == 200
    with sql("trials.db") as connection:
        connection.exec_driver_sql("UPDATE tokens SET expires = '2020-01-01T00:00:00Z'")
    assert brief.get("list").json["error"]["cause"] == "token_expired"


def test_a_secret_in_the_wrong_place_is_neither_stored_nor_repeated(api, cli, caplog):
    secret = api.secret
    answers = [
        api.post("note", trial="t", text=f"the key is {secret}"),
        api.post("add", trial="t", arm="a", values=1, id=secret),
        api.get("status", trial=secret),
        api.get("list", token=secret),
        api.get(secret),
        api.client.get("/api/v1/list", headers={"Authorization": secret}),
    ]
    assert [each.status_code for each in answers] == [400, 400, 400, 400, 404, 401]
    said = [each.text for each in answers] + [cli("token", "remove", secret, code=1), cli("token", "list"), caplog.text]
    assert secret[5:] not in "".join(said) + Path("trials.db").read_bytes().decode("latin-1")
