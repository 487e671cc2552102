import hashlib
import json
import unicodedata
from itertools import count

import numpy as np
import pytest
from freezegun import freeze_time
from hypothesis import given, settings
from hypothesis import strategies as st

import trialctl
from tests.core.test_schemes import cents, designs
from tests.refusals import refused
from tests.support import ENDLESS, VETERAN, VETERAN_DESIGN, codes, draws, finish_veteran, sql

_names = count()


def outcome(status):
    decision = status.decision and status.decision._replace(at="")
    return status.state, [arm._replace(last_entry=None) for arm in status.arms], decision, status.warnings


@pytest.mark.slow
@settings(max_examples=40)
@given(
    designs,
    st.lists(
        st.tuples(st.sampled_from("ab"), st.lists(cents, min_size=1, max_size=12), st.booleans()),
        min_size=6,
        max_size=20,
    ),
)
def test_grouping_interleaving_and_reopening_change_nothing(design, calls):
    path = f"{next(_names)}.db"
    db = trialctl.connect(path, create=True)
    whole = db.create("whole", arms=("a", "b"), design=design)
    for arm in "ab":
        if values := [value for name, values, _ in calls if name == arm for value in values]:
            whole.add(arm, values)
    expected = outcome(whole.status())
    db.create("pieces", arms=("a", "b"), design=design)
    for arm, values, reopen in calls:
        if reopen:
            db.close()
            db = trialctl.connect(path)
        db.trial("pieces").add(arm, values)
    with db:
        assert outcome(db.trial("pieces").status()) == expected
        assert db.trial("pieces").verify().values == sum(len(values) for _, values, _ in calls)


def test_a_batch_may_arrive_piece_by_piece(any_db):
    trial = any_db.create("vet", arms=tuple(VETERAN), design=VETERAN_DESIGN)
    arm = trial.add("test", VETERAN["test"][:7]).arms[0]
    assert (arm.phase, arm.n, arm.needed, arm.operations, arm.scale) == ("pilot", 7, 1, 0, None)
    arm = trial.add("test", np.array(VETERAN["test"][7:9], dtype=float)).arms[0]
    assert (arm.phase, arm.n, arm.needed, arm.operations) == ("batch", 9, 2, 1)
    # The pilot sums to 1719 and its minimum is 1.
    assert arm.scale == pytest.approx((1719 - 8) / 7)
    assert arm.remaining == 57 - 9


def test_surplus_is_kept_after_the_decision_and_not_analysed(any_db):
    trial = finish_veteran(any_db)
    before = trial.status()
    after = trial.add("standard", ["-50"])
    assert (after.arms[1].n, after.arms[1].surplus, after.decision) == (28, 1, before.decision)
    assert "surplus" in codes(after)


def test_one_bad_value_stores_nothing(any_db):
    trial = any_db.create("t", arms=("a", "b"), design=ENDLESS)
    before = trial.status()
    with refused("needs_censoring"):
        trial.add("a", [1, 2, ">3"])
    assert trial.status() == before


def test_passing_the_limit_on_values_stores_nothing(db, monkeypatch):
    monkeypatch.setattr("trialctl.core.observed.value_commands.MAX_VALUES", 6000)
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    with refused("trial_full", limit=6000):
        trial.add("a", draws(6001))
    assert trial.verify().values == 0


def test_an_id_makes_a_repeat_harmless_in_any_state(any_db):
    trial = any_db.create("t", arms=("a", "b"), design=ENDLESS)
    trial.add("a", ["1.20", "3"], id="k")
    trial.correct("a", 2, 4, reason="slip")
    before = trial.abandon("over")
    again = trial.add("A", [1.2, "3e0"], id="k")
    assert again == before
    assert again.repeated
    for arm, values in (("b", ["1.2", 3]), ("a", ["1.2"]), ("a", [3, "1.2"])):
        with refused("id_in_use"):
            trial.add(arm, values, id="k")
    assert any_db.create("u", arms=("a", "b"), design=ENDLESS).add("b", 9, id="k").arms[1].n == 1


def test_a_paused_or_abandoned_trial_refuses_values(any_db):
    trial = any_db.create("t", arms=("a", "b"), design=ENDLESS)
    assert trial.pause("calibration").state == "paused"
    with refused("trial_paused", reason="calibration"):
        trial.add("a", 1)
    assert trial.resume().state == "collecting"
    with refused("wrong_state"):
        trial.resume()
    with refused("empty_text", what="reason"):
        trial.abandon(" ")
    trial.abandon("no funds")
    with refused("trial_abandoned"):
        trial.add("a", 1)
    for attempt in (trial.resume, lambda: trial.pause("x")):
        with refused("wrong_state", state="abandoned"):
            attempt()
    assert trial.note("archived").last_note.text == "archived"


def test_names_match_in_any_case_and_normal_form(any_db):
    any_db.create("Größe é", arms=("Été", "hiver"), design=ENDLESS)
    trial = any_db.trial(unicodedata.normalize("NFD", "GRÖSSE É"))
    assert trial.add(unicodedata.normalize("NFD", "éTÉ"), 1).arms[0].n == 1
    with refused("unknown_arm", hint=" Did you mean 'hiver'?"):
        trial.add("hivre", 1)
    with refused("no_such_trial", hint=" Did you mean 'Größe é'?"):
        any_db.trial("grosse e")
    with refused("trial_exists"):
        any_db.create("größe É", arms=("a", "b"), design=ENDLESS)
    with refused("same_arm_names"):
        any_db.create("x", arms=("a", "A"), design=ENDLESS)


@pytest.mark.parametrize(
    ("text", "code"),
    [("x" * 10_001, "text_too_long"), ("a\0b", "unstorable_text"), ("\udcff", "unstorable_text")],
    ids=range(3),
)
def test_text_that_cannot_be_stored_is_refused(db, text, code):
    with refused(code):
        db.create("t", arms=("a", "b"), design=ENDLESS).note(text)


def test_both_times_are_stored_in_utc_with_the_text_as_typed(db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    with freeze_time("2026-03-01 23:30:00+09:00"):
        status = db.acting_as("lab-2").trial("t").add("a", "1,20", at="2026-03-01T01:00-05:00", decimal_comma=True)
    event = list(trial.log())[-1]
    assert (event["at"], event["observed_at"]) == ("2026-03-01T14:30:00.000000Z", "2026-03-01T06:00:00Z")
    assert (event["value"], event["text"], event["operator"]) == ("1.20", "1,20", "lab-2")
    assert status.arms[0].last_entry == (1, "1,20", event["at"], "lab-2", None)


def test_the_trail_is_a_chain_that_sha256_alone_can_check(any_db, tmp_path):
    trial = finish_veteran(any_db)
    trial.note("é\u2028\x85\nend")
    receipt = trial.export("t.jsonl")
    previous = "0" * 64
    lines = (tmp_path / "t.jsonl").read_text("utf-8").splitlines()
    for seq, line in enumerate(lines, 1):
        assert [json.loads(line)[key] for key in ("seq", "prev")] == [seq, previous]
        previous = hashlib.sha256(line.encode()).hexdigest()
    assert receipt == trial.status().receipt == f"{len(lines)}:{previous}"
    looks = [event for event in map(json.loads, lines) if event["type"] == "look"]
    assert len(looks) == 13 + 15
    assert (looks[0]["n"], looks[0]["boundary"]) == (8, pytest.approx(1711 / 7 * np.log(100) / 20))


def test_the_stored_state_does_not_grow_with_the_trial(db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    sizes = []
    for seed, number in enumerate((100, 5000)):
        trial.add("a", draws(number, seed))
        with sql("trials.db") as connection:
            sizes.append(connection.exec_driver_sql("SELECT length(state) FROM trials").scalar())
    assert sizes[1] < 1.2 * sizes[0]


def test_every_public_name_loads():
    assert all(getattr(trialctl, name).__doc__ for name in trialctl.__all__)
    assert not hasattr(trialctl, "Machine")
