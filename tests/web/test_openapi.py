"""A client that knows the API from its description alone, and generated requests, against the real server."""

import csv
import json
from itertools import chain
from math import prod
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

import jsonschema_rs
import pytest
import schemathesis
from hypothesis import given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

import trialctl
from tests.service.rigs import small_rig
from tests.support import ENDLESS, ROOT, VETERAN
from trialctl.core.log_rank import design as log_rank
from trialctl.service.tokens import Tokens

pytestmark = pytest.mark.slow

OPEN = build_opener(ProxyHandler({})).open


class Client:
    """Finds each operation by its id, and holds both request and reply against the description."""

    def __init__(self, url, secret):
        self.url, self.secret = url, secret
        self.described = json.load(OPEN(f"{url}/api/v1/openapi.json"))
        self.operations = {
            operation["operationId"]: (path, method, operation)
            for path, methods in self.described["paths"].items()
            for method, operation in methods.items()
        }

    def __call__(self, operation_id, **arguments):
        path, method, operation = self.operations[operation_id]
        if method == "get":
            assert set(arguments) <= {each["name"] for each in operation.get("parameters", ())}
            request = Request(f"{self.url}{path}?{urlencode(arguments)}")
        else:
            self.require(arguments, operation["requestBody"])
            request = Request(self.url + path, json.dumps(arguments).encode(), {"Content-Type": "application/json"})
        request.add_header(
            "Authorization", f"{self.described['components']['securitySchemes']['token']['scheme']} {self.secret}"
        )
        with OPEN(request) as response:
            return self.require(json.load(response), operation["responses"]["200"])

    def require(self, document, described):
        schema = described["content"]["application/json"]["schema"]
        jsonschema_rs.validate(schema | {"components": self.described["components"]}, document)
        return document


@pytest.fixture
def client(served):
    with trialctl.connect() as db:
        return Client(served.url, Tokens(db).add("robot", "manager")[1])


def test_a_whole_trial_gives_the_known_answer(client):
    design = {"delta1": 20, "beta": 0.05, "pilot": 8, "batch": 3, "resolution": 1}
    status = client("new", trial="vet", arms=list(VETERAN), **design)
    while status["decision"] is None:
        arm = next(arm for arm in status["arms"] if arm["needed"])
        values = VETERAN[arm["name"]][arm["n"] :][: arm["needed"]]
        status = client("add", trial="vet", arm=arm["name"], values=[*map(int, values)], id=f"{arm['name']}-{arm['n']}")
    assert [(arm["n"], arm["operations"]) for arm in status["arms"]] == [(32, 13), (28, 15)]
    assert status["decision"]["p_value"] == pytest.approx(0.807779, abs=1e-6)
    assert client("verify", trial="vet", receipt=status["receipt"])["ok"]
    assert (len(client("values", trial="vet")), client("log", trial="vet", last=1)[0]["type"]) == (60, "decision")
    assert client("report", trial="vet")["decision"] == client("list")[0]["decision"]


def test_a_whole_life_test_ends_as_its_imported_log_does(client):
    design = {"scheme": "life-test", "clock": "meter", "delta1": 50, "beta": 0.1, "wave": 25}
    client("new", trial="rig", arms=["new", "old"], **design)
    log = ROOT / "examples" / "rig.csv"
    rows = list(csv.DictReader(log.read_text("utf-8").splitlines()[1:]))
    ends = {"failed": "fail", "removed": "remove"}
    steps = [(float(row["start"]), "start", row) for row in rows]
    steps += [(float(row["end"]), ends[row["outcome"]], row) for row in rows if row["outcome"] in ends]
    for meter, operation, row in sorted(steps, key=lambda step: step[0]):
        client(operation, trial="rig", arm=row["arm"], units=[row["unit"]], meter=meter)
    status = client("check", trial="rig", meter=2600)
    with trialctl.connect() as db:
        imported = db.create("copy", arms=("new", "old"), design=trialctl.Design(**design))
        imported.import_file(log)
        expected = imported.status()
    assert [arm["stopped_at"] for arm in status["arms"]] == [arm.stopped_at for arm in expected.arms]
    assert (status["state"], status["decision"]["p_value"]) == ("decided", expected.decision.p_value)
    assert len(client("values", trial="rig")) == len(rows)


def test_a_log_rank_trial_on_a_rig_is_as_described(client):
    effect = {"test": "log-rank", "life_ratio": 2, "weibull_shape": 3, "beta": 0.1}
    client("new", trial="t", arms=["new", "old"], scheme="life-test", clock="meter", wave=6, **effect)
    status = client("start", trial="t", meter=0, id="load")
    assert sorted(each["unit"] for each in status["loading_order"]) == [f"{a}0{n}" for a in "NO" for n in range(1, 7)]
    assert client("start", trial="t", meter=0, id="load") == status
    for number in range(1, 6):
        client("fail", trial="t", arm="old", units=[f"O0{number}"], meter=100 * number)
    status = client("check", trial="t", meter=600)
    # The hazard ratio is 1/8, and six of 'new' stand beside y of 'old' at each failure.
    evidence = pytest.approx(prod((6 + y) / (6 / 8 + y) for y in range(6, 1, -1)))
    assert status["evidence"] == {"value": evidence, "reject_at": 20, "futile_at": 0.1, "failures": [0, 5], "waves": 1}
    decision = client("report", trial="t")["decision"]
    assert decision == status["decision"]
    assert (decision["outcome"], decision["stopped_at"], decision["statistic"]) == ("longer", 500, None)
    assert client("verify", trial="t", receipt=status["receipt"])["ok"]
    assert (len(client("values", trial="t")), client("log", trial="t")[1]["type"]) == (12, "wave")
    described = client.described["components"]["schemas"]["Status"]["properties"]
    assert described["evidence"]["anyOf"][0]["required"] == [*status["evidence"]]
    assert described["loading_order"]["anyOf"][0]["items"]["required"] == ["arm", "unit"]
    (shape,) = (each for each in described["decision"]["anyOf"] if jsonschema_rs.is_valid(each, decision))
    assert (shape["title"], shape["properties"].keys()) == ("LogRankDecision", decision.keys())


def test_every_log_rank_option_reaches_the_design(client):
    common = {"test": "log-rank", "alpha": 0.025, "beta": 0.2, "wave": 3, "max_units": 9, "unit": "days"}
    rig = {"scheme": "life-test", "clock": "calendar", "stations": 6, "window": 0.5, "inspected": True, "deadline": 90}
    designs = {
        "margin": {"life_ratio": 1, "null_life_ratio": 0.8, "weibull_shape": 2, "rule": "anytime", **rig},
        "rates": {"hazard_ratio": 1, "null_hazard_ratio": 2, "censoring": True},
        "differ": {"hazard_ratio": 0.5, "sides": 2, "rule": "final-look"},
    }
    assert {*common, *chain(*designs.values())} == {*log_rank.OPTIONS}
    for name, options in designs.items():
        design = client("new", trial=name, arms=["a", "b"], **common, **options)["design"]
        assert {key: design[key] for key in common | options} == common | options
    client("add", trial="differ", arm="a", values=[">50"] * 9)
    decision = client("add", trial="differ", arm="b", values=[*range(1, 10)])["decision"]
    assert (decision["outcome"], decision["at_limit"], decision["stopped_at"]) == ("longer", True, None)


@pytest.mark.parametrize(
    ("operation", "arguments", "cause"),
    [
        ("new", {"trial": "u", "arms": ["a", "b"], "beta": 0.1}, "missing_effect"),
        ("new", {"trial": "u", "arms": ["a", "b"], "delta1": 5, "beta": 0.1, "sides": 2}, "option_of_another_test"),
        ("start", {"trial": "rig", "count": 2, "meter": 9000}, "needs_arm"),
        ("start", {"trial": "rig", "units": ["X1"], "meter": 9000}, "needs_arm"),
    ],
)
def test_a_threshold_trial_still_needs_what_only_the_log_rank_test_can_spare(program, db, operation, arguments, cause):
    small_rig(db)
    response = program().post(operation, **arguments)
    error = response.json["error"]
    assert (response.status_code, error["code"], error["cause"]) == (422, "refused", cause)


CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
# Most generated requests are pointed at something real, or they would all end at "no such trial".
REAL = {
    "trial": ["t", "rig", "days", "lives", "waves"],
    "arm": ["a", "b"],
    "position": [1, "A01"],
    "units": ["A06"],
    "reason": ["why"],
}


def test_generated_requests_find_no_failure_and_no_reply_outside_the_description(client):
    with trialctl.connect() as db:
        db.create("t", arms=("a", "b"), design=ENDLESS).add("a", [1, 2, 3])
        db.create("days", arms=("a", "b"), design=ENDLESS.replace(scheme="life-test")).start("a", "A06")
        small_rig(db)
        design = trialctl.Design(test="log-rank", hazard_ratio="0.5", beta="0.1", wave=6)
        db.create("lives", arms=("a", "b"), design=design).add("a", range(1, 7))
        db.create("waves", arms=("a", "b"), design=design.replace(scheme="life-test")).start()
    schema = schemathesis.openapi.from_dict(client.described)
    schema.validate()
    seen = set()
    # Last, those that would make the trials refuse all else.
    for name in sorted(client.operations, key=lambda name: {"pause": 1, "resume": 2, "abandon": 3}.get(name, 0)):
        operation = schema.find_operation_by_id(name)

        @settings(max_examples=6 if name == "report" else 30)
        @given(
            st.one_of([operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]),
            st.randoms(),
        )
        def attempt(case, chance):
            for part in (case.query, case.body):
                for key in sorted(REAL.keys() & part) if isinstance(part, dict) else ():
                    if chance.random() < 0.9:
                        part[key] = chance.choice(REAL[key])
            response = case.call(client.url, headers={"Authorization": f"Bearer {client.secret}"})
            case.validate_response(response, checks=CHECKS)
            seen.add((case.method, response.status_code))

        attempt()
    assert seen >= {(method, code) for method in ("GET", "POST") for code in (200, 422)}
    assert all(client("verify", trial=name)["ok"] for name in REAL["trial"])
