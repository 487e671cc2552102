"""What the API says in its headers, and a write that names the receipt that it was made for."""

import gzip
import json

import pytest

from tests.service.rigs import small_rig
from tests.support import ENDLESS
from tests.web.conftest import Program
from trialctl.service.tokens import Tokens


@pytest.fixture
def api(program):
    return program()


@pytest.fixture
def trial(db):
    made = db.create("t", arms=("a", "b"), design=ENDLESS)
    made.add("a", [1, 2])
    return made


def refusal(response):
    return response.status_code, response.json["error"]["code"], response.json["error"]["cause"]


def test_the_challenges_are_those_of_rfc_6750(app, db, program):
    removed = program(name="gone")
    Tokens(db).remove("gone")
    askers = Program(app, None), Program(app, "tctl_cut"), removed, program("reviewer")
    answers = [each.post("note", trial="t", text="x") for each in askers]
    assert [(each.status_code, each.headers["WWW-Authenticate"]) for each in answers] == [
        (401, "Bearer"),
        (401, 'Bearer error="invalid_token"'),
        (401, 'Bearer error="invalid_token"'),
        (403, 'Bearer error="insufficient_scope"'),
    ]


@pytest.mark.parametrize(("packed", "encoding"), [(True, "gzip"), (True, None), (False, "br")])
def test_a_compressed_body_is_refused_as_such(api, trial, packed, encoding):
    body, before = json.dumps({"trial": "t", "text": "x"}).encode(), trial.status()
    api.headers |= {"Content-Encoding": encoding} if encoding else {}
    answer = api.post("note", gzip.compress(body) if packed else body)
    assert refusal(answer) == (415, "unsupported_encoding", "compressed_body")
    assert (answer.headers["Accept-Encoding"], trial.status()) == ("identity", before)


def test_a_repeated_new_says_so(api):
    answers = [api.post("new", trial="n", arms=["a", "b"], delta1=1, beta=0.1, id="k") for _ in range(2)]
    assert [each.headers.get("Idempotent-Replayed") for each in answers] == [None, "true"]
    assert answers[0].json == answers[1].json


def test_a_correction_is_stale_only_if_its_own_value_has_changed(api, trial):
    asked = {"trial": "t", "arm": "a", "reason": "r", "receipt": trial.status().receipt}
    after = trial.correct("a", 1, 5, reason="misread")
    assert refusal(api.post("correct", **asked, position=1, value=7)) == (409, "stale", "changed_meanwhile")
    assert trial.status().receipt == after.receipt
    assert api.post("correct", **asked, position=2, value=7).status_code == 200


def test_a_second_start_by_count_is_stale_and_a_retry_is_not(api, db):
    rig = small_rig(db)
    asked = {"trial": "rig", "arm": "b", "count": 6, "meter": 1500, "receipt": rig.status().receipt}
    answers = [api.post("start", **asked, id=key) for key in ("one", "one", "two")]
    assert ([each.status_code for each in answers], rig.status().arm("b").entered) == ([200, 200, 409], 6)


def test_a_receipt_must_be_one_of_this_trial(api, trial):
    answers = [api.post("add", trial="t", arm="a", values=3, receipt=each) for each in ("2:" + "0" * 64, "2")]
    assert [*map(refusal, answers)] == [(409, "stale", "trial_replaced"), (422, "refused", "not_a_receipt")]
