"""The one way in: whatever a request asks for, it is checked, tried and stored alike."""

from dataclasses import replace

import pytest

from tests.refusals import refused
from tests.service.rigs import small_rig
from trialctl import Design
from trialctl.core.errors import Forbidden, Stale
from trialctl.core.events import SignedOff
from trialctl.core.trail import Receipt
from trialctl.core.values import parse_values
from trialctl.service.entries import Add, Correct, Move, Undo, Void
from trialctl.service.requests import Abandon, Conclude, Endorse, Note, Pause, Resume
from trialctl.service.rig import Check, Fail, Remove, Start
from trialctl.service.rig_corrections import CorrectUnit, TakeBack, UndoAtRig, VoidUnit
from trialctl.service.trial import record_of

RIGHTS = frozenset({"read", "enter", "manage", "sign", "administer"})


def values(db, name="t"):
    trial = db.create(name, arms=("a", "b"), design=Design(delta1=1, beta=0.1, pilot=5))
    trial.add("a", [10, 14, 19])
    return trial


def paused(db, name="t"):
    (trial := values(db, name)).pause("calibration")
    return trial


def rig(db, name="t"):
    (trial := small_rig(db, name)).start("b", "B01", meter=1500, id="tap-1")
    return trial


# How to set a trial up, the right that is needed, and the request, given the trail's last event.
KINDS = {
    "add": (values, "enter", lambda last: Add("a", parse_values([12, 30, 11]))),
    "correct": (values, "manage", lambda last: Correct("a", 1, 11, reason="r")),
    "void": (values, "manage", lambda last: Void("a", 1, reason="r")),
    "move": (values, "manage", lambda last: Move("a", 1, reason="r")),
    "undo": (values, "manage", lambda last: Undo(reason="r")),
    "note": (values, "enter", lambda last: Note("n")),
    "pause": (values, "manage", lambda last: Pause("r")),
    "resume": (paused, "manage", lambda last: Resume("r")),
    "conclude": (values, "manage", lambda last: Conclude("r")),
    "abandon": (values, "manage", lambda last: Abandon("r")),
    "endorse": (values, "sign", lambda last: Endorse(lambda stamp: SignedOff("reviewed"))),
    "start": (rig, "enter", lambda last: Start("a", count=2, meter=1600)),
    "fail": (rig, "enter", lambda last: Fail("a", "A06", meter=1600)),
    "late failure": (rig, "manage", lambda last: Fail("a", "A06", meter=1450, reason="r")),
    "remove": (rig, "enter", lambda last: Remove("a", "A06", meter=1600)),
    "check": (rig, "enter", lambda last: Check(meter=1600)),
    "correct a unit": (rig, "manage", lambda last: CorrectUnit("a", "A01", 1050, reason="r")),
    "void a unit": (rig, "manage", lambda last: VoidUnit("a", "A01", reason="r")),
    "undo at the rig": (rig, "manage", lambda last: UndoAtRig(reason="r")),
    "take back": (rig, "enter", TakeBack),
}


@pytest.fixture(params=KINDS)
def case(request, db):
    """A trial, the right that its request needs, and the request. Its trail must be whole afterwards."""
    make_trial, right, make_request = KINDS[request.param]
    trial = make_trial(db)
    yield trial, right, make_request(Receipt.parse(trial.status().receipt).seq)
    assert trial.verify().ok


def timeless(data):
    """A status's JSON without its receipt and its times of entry."""
    if isinstance(data, dict):
        return {key: timeless(each) for key, each in data.items() if key not in ("receipt", "at")}
    return [timeless(each) for each in data] if isinstance(data, list) else data


def test_a_request_needs_its_right_and_no_other(case):
    trial, right, request = case
    before, record = list(trial.log()), record_of(trial)._replace(rights=RIGHTS - {right})
    for attempt in (record.apply, record.dry_run):
        with refused("forbidden", right=right) as caught:
            attempt(request)
        assert caught.type is Forbidden
    assert list(trial.log()) == before
    record._replace(rights=frozenset({right})).apply(request)
    assert len(list(trial.log())) > len(before)


def test_a_dry_run_stores_nothing_and_foretells_the_status(case):
    trial, _, request = case
    status, log = trial.status(), list(trial.log())
    effect = record_of(trial).dry_run(request)
    assert (effect.before, trial.status(), list(trial.log())) == (status, status, log)
    assert timeless(effect.after.to_dict()) == timeless(record_of(trial).apply(request).to_dict())
    assert len(effect.events) == len(list(trial.log())) - len(log) > 0


def test_a_request_that_is_not_approved_stores_nothing(case):
    trial, _, request = case
    status, log = trial.status(), list(trial.log())

    def decline(effect):
        assert effect.events
        raise InterruptedError

    with pytest.raises(InterruptedError):
        record_of(trial).apply(request, decline)
    assert (trial.status(), list(trial.log())) == (status, log)


def test_the_receipt_of_another_trail_is_stale(case, db):
    trial, _, request = case
    before, record = list(trial.log()), record_of(trial)
    foreign = Receipt.parse(values(db, "other").status().receipt)
    for attempt in (record.apply, record.dry_run):
        with refused("trial_replaced") as caught:
            attempt(replace(request, seen=foreign))
        assert caught.type is Stale
    assert list(trial.log()) == before
    record.apply(replace(request, seen=Receipt.parse(trial.status().receipt)))
    assert len(list(trial.log())) > len(before)
