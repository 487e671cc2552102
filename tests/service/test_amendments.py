"""Keeping batches, undoing and moving."""

import csv
from dataclasses import replace
from itertools import count, pairwise, permutations
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trialctl
from tests.core.test_schemes import cents, designs
from tests.refusals import refused
from tests.support import ENDLESS, HOSTILE, VETERAN, codes, draws, finish_veteran, rechain
from trialctl import Design
from trialctl.core.errors import Stale
from trialctl.service.entries import Correct, Undo
from trialctl.service.trial import record_of
from trialctl.wording.changes import previewed

_names = count()


def slipped(db, batch=(1010, 1020, 1500, 1900)):
    trial = db.create(f"t{next(_names)}", arms=("a", "b"), design=Design(delta1=50, beta=0.1, pilot=5))
    trial.add("a", [1005, 1040, 1080, 1120, 11800])
    if batch:
        trial.add("a", batch)
    return trial


def standing(trial):
    assert trial.verify().receipt == trial.status().receipt
    return [(each["arm"], each["value"]) for each in trial.values() if each["use"] != "void"]


def test_a_stop_inside_a_batch_warns_and_the_same_correction_can_then_keep_it(db, cli):
    trial = slipped(db)
    status = trial.correct("a", 5, 1180, reason="slip")
    (warning,) = (each for each in status.warnings if each.code == "batch_split")
    assert (status.arms[0].phase, status.arms[0].n, "--keep-batches" in warning.message) == ("stopped", 7, True)
    status = cli("correct", trial.name, "a", 5, 1180, "--reason", "again", "--keep-batches", "--json")
    # S = 1810 over all nine, which wants 17.7.
    assert [status["arms"][0][key] for key in ("phase", "n", "scale")] == ["single", 9, 1810 / 8]
    assert (status["warnings"], trial.verify().ok) == ([], True)


def test_kept_the_order_within_a_batch_cannot_matter(db):
    arms = {
        slipped(db, batch).correct("a", 5, 1180, reason="r", keep_batches=True).arms[0][:9]
        for batch in permutations((1010, 1020, 1500, 1900))
    }
    assert len(arms) == 1


def test_a_batch_that_is_under_way_is_finished_and_one_not_begun_is_dropped(db):
    begun = slipped(db, (1010, 1020))
    assert begun.correct("a", 5, 1180, reason="r", keep_batches=True).arms[0][1:4] == ("single", 7, 2)
    assert begun.add("a", [1500, 1900]).arms[0].operations == 2
    assert slipped(db, ()).correct("a", 5, 1180, reason="r", keep_batches=True).arms[0].needed == 1
    unkept = slipped(db, (1010,))
    unkept.correct("a", 5, 1180, reason="r")
    assert "batch_split" in codes(unkept.add("a", 1020))
    assert (begun.verify().ok, unkept.verify().ok) == (True, True)


@pytest.mark.slow
@settings(max_examples=40)
@given(designs, st.lists(cents, min_size=12, max_size=50), st.data())
def test_kept_batches_are_analysed_whole_or_not_at_all(design, values, data):
    with trialctl.connect(f"{next(_names)}.db", create=True) as db:
        trial, ends = db.create("t", arms=("a", "b"), design=design), [0]
        while asked := values[ends[-1] :][: (needed := trial.status().arms[0].needed)]:
            trial.add("a", asked)
            ends.append(ends[-1] + needed)
        entered = trial.status().arms[0].entered
        for position in data.draw(st.lists(st.integers(1, entered), min_size=1, max_size=3, unique=True)):
            if data.draw(st.booleans()):
                status = trial.void("a", position, reason="r", keep_batches=True)
            else:
                status = trial.correct("a", position, "3.333", reason="r", keep_batches=True)
        uses = [each["use"] for each in trial.values()]
        for first, last in pairwise(ends):
            assert not {"analysed", "surplus"} <= set(uses[first:last])
        assert ("batch_split" in codes(status), trial.verify().ok) == (False, True)
        looks = trialctl.write_report(trial, "r.json").history.arms[0].looks
        assert [look.operation for look in looks] == list(range(1, status.arms[0].operations + 1))


def test_undo_voids_the_last_entry_and_then_the_one_before(any_db):
    trial = any_db.create("t", arms=("a", "b"), design=ENDLESS)
    trial.add("a", [1, 2])
    Path("f.csv").write_text("arm,value\na,3.5\nb,4.5\na,5.5\n")
    trial.import_file("f.csv")
    trial.add("b", [6, 7])
    trial.note("not an entry")
    for left in (5, 2, 0):
        trial.undo(reason="wrong sheet")
        assert len(standing(trial)) == left
    with refused("nothing_to_undo"):
        trial.undo(reason="r")
    assert [each["old_value"] for each in trial.values("b")] == ["4.5", "6", "7"]


def test_undoing_the_deciding_entry_needs_reopen_and_supersedes_once(db, cli):
    trial = finish_veteran(db)
    assert "--reopen" in cli("undo", "vet", "--reason", "r", code=1)
    assert "So are 13 more" in cli("undo", "vet", "--reason", "r", "--reopen")
    status = trial.status()
    assert (status.state, status.arms[1].n, len(status.superseded)) == ("collecting", 0, 1)
    assert trial.add("standard", VETERAN["standard"][:28]).decision.p_value == pytest.approx(0.807779, abs=1e-6)


def test_a_moved_value_keeps_its_digits_time_note_and_entry(db, cli):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    trial.add("b", 9)
    trial.add("a", ["1.50", 2], at="2026-03-01T08:00Z", note="rack 2", id="k")
    trial.pause("lunch")
    cli("move", "t", "a", 1, "--reason", "wrong arm")
    assert standing(trial) == [("a", 2), ("b", 9), ("b", 1.5)]
    assert [trial.values("b")[1][key] for key in ("entered_as", "observed_at", "note")] == [
        "1.50",
        "2026-03-01T08:00:00Z",
        "rack 2",
    ]
    assert "counts as value 2 of 'b'" in cli("correct", "t", "a", 1, 1.5, "--reinstate", "--reason", "r", code=1)
    assert "nothing to move" in cli("move", "t", "a", 1, "--reason", "r", code=1)
    trial.undo(reason="r")
    assert standing(trial) == [("b", 9)]


@pytest.mark.parametrize(("kind", "change"), [("voided", {"position": 1}), ("moved", {"to": "a"}), ("rerun", {"n": 9})])
def test_verify_derives_an_undo_and_a_move_again(db, kind, change):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    for value in (1, 2, 3):
        trial.add("a", value)
    trial.undo(reason="r")
    trial.move("a", 2, reason="r")
    events = list(trial.log())
    next(event for event in events if event["type"] == kind).update(change)
    Path("forged.jsonl").write_text("\n".join(rechain(events)))
    with refused("wrong_event"):
        trialctl.verify_file("forged.jsonl")


def test_any_write_with_an_id_can_be_repeated(any_db, cli, location):
    trial = any_db.create("t", arms=("a", "b"), design=ENDLESS)
    for value in range(5):
        trial.add("a", value)
    for words in (
        "note t x",
        "pause t",
        "resume t",
        "correct t a 1 7",
        "void t a 2",
        "move t a 3",
        "undo t",
        "abandon t",
    ):
        call = (*words.split(), *(("--reason", "r") if "note" not in words else ()), "--id", words, "--db", location)
        first = cli(*call, "--json")
        assert cli(*call, "--json") == first
    assert "already used" in cli("void", "t", "a", 4, "--reason", "r", "--id", "void t a 2", "--db", location, code=1)
    assert "already used" in cli("add", "t", "a", 4, "--id", "undo t", "--db", location, code=1)
    assert standing(trial) == [("a", 7), ("a", 3), ("b", 2)]


def test_a_preview_stores_nothing_and_a_stale_request_is_refused(db):
    trial = finish_veteran(db)
    record, seen = record_of(trial), trial.verify().events
    request = Correct("standard", 1, "-900", reason="r", reopen=True, seen=seen)
    shown = previewed(record.dry_run(request))
    assert (len(shown.doubts), "go back to collecting" in " ".join(shown.said)) == (1, True)
    assert trial.verify().events == seen
    trial.correct("standard", 1, 17, reason="first", reopen=True)
    for stale in (request, Undo(reason="r", reopen=True, seen=seen)):
        with pytest.raises(Stale):
            record.apply(stale)
    assert record.apply(replace(request, position=4, value="18")).corrections == 2


def test_the_values_are_those_of_the_csv_and_make_a_data_frame(db, cli):
    trial = finish_veteran(db)
    trial.void("test", 2, reason="dropped", reopen=True)
    trial.export("v.csv")
    frame = pd.DataFrame(trial.values())
    assert list(frame) == next(csv.reader(Path("v.csv").read_text("utf-8-sig").splitlines()))
    assert frame.groupby("arm").value.min().to_dict() == {"standard": 4, "test": 1}
    assert "was 201 (dropped)" in cli("values", "vet", "--arm", "TEST")


def test_a_status_shows_as_a_table_and_gives_an_arm_by_name(db):
    status = db.create("t", arms=(HOSTILE, "old"), design=ENDLESS).add("old", draws(3))
    assert status.arms["OLD"] is status.arm("old") is status.arms[1]
    with refused("unknown_arm", arm="x"):
        status.arms["x"]
    shown = status._repr_html_()
    assert "<td>old</td><td>pilot</td><td>3</td><td>10</td>" in shown
    assert [part for part in ("<script", "$x_1$", "\x1b") if part in shown] == []
