"""Several people at one rig, and a rig that has had many units."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

import trialctl
from tests.refusals import refused
from tests.service.rigs import RIG, small_rig
from tests.support import FIXTURES, PATIENCE, sql
from trialctl import TrialError, VerificationError
from trialctl.core.trail import Receipt
from trialctl.service import state
from trialctl.service.requests import Abandon, Resume
from trialctl.service.rig import Check, Fail, Start
from trialctl.service.trial import record_of


def seen(trial):
    return Receipt.parse(trial.status().receipt)


def test_of_simultaneous_starts_from_one_view_one_is_stored(any_db):
    trial = any_db.create("t", arms=("a", "b"), design=RIG)
    view, together = seen(trial), Barrier(4)

    def start(_):
        together.wait(PATIENCE)
        try:
            return record_of(trial).apply(Start("a", count=25, meter=0, seen=view)).arms[0].entered
        except TrialError as error:
            return error.code

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(start, range(4)), key=str) == [25, *["changed_meanwhile"] * 3]
    assert trial.verify().values == 25


def test_what_still_means_the_same_is_stored_and_the_rest_refused(db):
    trial = db.create("t", arms=("a", "b"), design=RIG)
    trial.start("a", count=4, meter=0)
    view, apply = seen(trial), record_of(trial).apply
    trial.fail("a", "A01", meter=10)
    trial.start("a", ["X"], meter=0)
    apply(Fail("a", "A02", meter=11, seen=view))
    apply(Start("a", ["Y"], meter=0, seen=view))
    apply(Start("b", count=2, meter=0, seen=view))
    apply(Check(meter=12, seen=view))
    for stale in (Fail("a", "a01", meter=13, seen=view), Start("a", count=2, meter=13, seen=view)):
        with refused("changed_meanwhile", operator="bench-1"):
            apply(stale)

    trial.fail("a", "A03", meter=20)
    view = seen(trial)
    trial.undo(reason="the wrong unit")
    with refused("changed_meanwhile"):
        apply(Check(meter=30, seen=view))
    assert apply(Check("b", meter=30, seen=view)).arms[0].running == ["A03", "A04", "X", "Y"]


def test_a_pause_that_was_not_seen_is_not_ended_nor_a_trial_abandoned_that_goes_on_again(db):
    trial = small_rig(db)
    trial.pause("power cut")
    view = seen(trial)
    trial.resume()
    with refused("changed_meanwhile"):
        record_of(trial).apply(Abandon("no power", seen=view))
    trial.pause("fire")
    with refused("changed_meanwhile"):
        record_of(trial).apply(Resume(None, seen=view))


@pytest.mark.parametrize(
    ("arms", "first"),
    [
        (("new", "old"), ["N01", "O01"]),
        (("Supplier B", "Supplier A"), ["B01", "A01"]),
        (("new", "nominal"), ["A01", "B01"]),
        (("1", "2"), ["A01", "B01"]),
    ],
)
def test_made_up_names_differ_between_the_arms(db, arms, first):
    trial = db.create("t", arms=arms, design=RIG)
    assert [trial.start(arm, count=1, meter=0).arm(arm).running[0] for arm in arms] == first


def test_a_name_is_free_again_once_its_start_is_taken_back_but_not_once_it_is_voided(db):
    trial = db.create("t", arms=("a", "b"), design=RIG)
    trial.start("a", ["SN101", "SN102"], meter=500)
    trial.undo(reason="wrong reading")
    arm = trial.start("a", ["sn101", "SN103"], meter=50).arms[0]
    assert (arm.running, arm.entered, arm.voided) == (["sn101", "SN103"], 3, 1)
    assert [(each["unit"], each["outcome"]) for each in trial.values("a")] == [
        ("sn101", "running"),
        ("SN102", "void"),
        ("SN103", "running"),
    ]
    trial.void("a", "SN101", reason="dropped")
    with refused("unit_name_used"):
        trial.start("a", ["SN101"], meter=60)
    assert trial.verify().values == 3


def test_a_start_and_a_mistyped_unit_do_not_read_the_trail(any_db, monkeypatch):
    trial = small_rig(any_db)
    trial.start("a", ["A08"], meter=1500)
    monkeypatch.setattr(state, "_history", lambda *_: pytest.fail("the trail was read"))
    assert trial.start("a", count=2, meter=1500).arms[0].running == ["A06", "A08", "A09", "A10"]
    with refused("unit_name_used", unit="A02"):
        trial.start("a", ["B", "a02"], meter=1500)
    with refused("unit_not_running", unit="A03"):
        trial.fail("a", "A03", meter=1600)
    with refused("no_such_unit"):
        trial.screen_failure("a", "A66", meter=1600)
    with refused("no_such_unit", hint=" Arm 'a' has one."):
        trial.fail("b", "A01", meter=1600)


def test_verify_holds_the_index_against_the_trail_and_restore_makes_it_anew(db):
    trial = small_rig(db)
    trial.export("t.jsonl")
    with sql("trials.db") as connection:
        connection.exec_driver_sql("DELETE FROM event_index WHERE name_key = 'a02'")
    with pytest.raises(VerificationError, match="index"):
        trial.verify()
    with trialctl.connect("new.db", create=True) as other, refused("unit_name_used"):
        other.restore("t.jsonl").start("a", ["A02"], meter=1500)


def test_the_units_of_an_earlier_release_are_indexed_at_the_first_write():
    shutil.copy(FIXTURES / "0.2.0" / "trials.db", "trials.db")
    with trialctl.connect() as db:
        rigs = [db.trial(each.trial) for each in db.trials() if each.design.clock == "meter"]
        for trial in rigs:
            trial.note("upgraded")
            ended = next(each for each in trial.values() if each["outcome"] == "failed")
            with refused("unit_name_used"):
                trial.start(ended["arm"], [ended["unit"]], meter=10**6)
        assert [trial.verify().ok for trial in rigs] == [True] * len(rigs) != []
