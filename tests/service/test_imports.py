import hashlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import pytest

from tests.refusals import refused
from tests.support import ENDLESS, VETERAN, VETERAN_FILE, VETERAN_OPTIONS, draws
from trialctl import Reading, connect
from trialctl.core.messages import Option, joined
from trialctl.imports import deduplication
from trialctl.service import imports
from trialctl.service.ledger import Ledger
from trialctl.service.trial import record_of

VALUES = draws(30)


@pytest.fixture
def trial(db):
    return db.create("t", arms=("a", "b"), design=ENDLESS)


def load(trial, values, name="f.csv", encoding="utf-8", **options):
    Path(name).write_text("arm,value\n" + "".join(f"a,{value}\n" for value in values), encoding)
    added = trial.import_file(name, **options).added["a"]
    assert trial.verify().ok
    return added


def keyed(trial, rows):
    Path("k.csv").write_text("id,arm,value\n" + "\n".join(rows))
    return sum(trial.import_file("k.csv").added.values())


def test_an_import_runs_the_trial_and_records_the_file(cli, location):
    cli("new", "vet", "--arms", *VETERAN, *VETERAN_OPTIONS, "--db", location)
    dry = cli("import", "vet", VETERAN_FILE, "--dry-run", "--json", "--db", location)
    assert ([arm["n"] for arm in dry["arms"]], dry["decision"], dry["import"]["decides"]) == ([32, 28], None, True)
    assert len(cli("log", "vet", "--json", "--db", location)) == 1
    said = cli("import", "vet", VETERAN_FILE, "--db", location)
    assert ("arms from 'treatment', values from 'days'" in said, "minima, -3" in said) == (True, True)
    event = cli("log", "vet", "--json", "--db", location)[1]
    assert (event["file"], event["sha256"]) == ("veteran.csv", hashlib.sha256(VETERAN_FILE.read_bytes()).hexdigest())
    assert "nothing new" in cli("import", "vet", "-", "--db", location, input=VETERAN_FILE.read_bytes())


def test_one_bad_row_stores_nothing(trial):
    with refused("not_a_number", row=32):
        load(trial, [*VALUES, "x"])
    assert trial.verify().events == 1


def test_a_file_again_adds_nothing_and_a_grown_one_its_new_rows(trial):
    assert load(trial, VALUES[:10]) == 10
    receipt = trial.status().receipt
    assert (load(trial, VALUES[:10]), trial.status().receipt) == (0, receipt)
    assert load(trial, [value + "0" for value in VALUES[:15]], "saved again.csv", "utf-16") == 5
    assert load(trial, VALUES[:10]) == 0
    assert load(trial, [*VALUES[:15], VALUES[14], VALUES[14]]) == 2


def test_each_column_of_a_wide_file_grows_by_itself(trial):
    Path("w.csv").write_text("a,b\n1,11\n2,12\n4,\n8,\n")
    trial.import_file("w.csv")
    Path("w.csv").write_text("a,b\n1,11\n2,12\n4,13\n8,\n9,\n")
    assert trial.import_file("w.csv").added == {"a": 1, "b": 1}


def test_another_days_file_is_simply_added_and_a_file_of_both_days_is_known(trial):
    assert (load(trial, VALUES[:10]), load(trial, VALUES[10:20])) == (10, 10)
    assert load(trial, VALUES[:23], "all.csv") == 3
    with refused("ambiguous_repeat", "continues", "new"):
        load(trial, [VALUES[0], *draws(9, 1)])
    assert load(trial, [VALUES[0], *draws(9, 1)], repeat="new") == 10


def test_coarse_values_do_not_make_different_files_look_alike(trial):
    for day in range(12):
        assert load(trial, [round(float(value)) for value in draws(40, day)]) == 40


def test_a_corrected_or_voided_row_does_not_come_back(trial):
    load(trial, VALUES[:10])
    trial.correct("a", 2, 105, reason="r")
    trial.void("a", 4, reason="r")
    assert load(trial, VALUES[:11]) == 1
    assert load(trial, [VALUES[0], 105, VALUES[2], *VALUES[4:12]]) == 1
    assert trial.status().arms[0].n == 11


@pytest.mark.parametrize(
    "changed",
    [
        [*VALUES[:3], "99", *VALUES[4:12]],
        ["99", *VALUES[1:12]],
        [*VALUES[:2], *VALUES[3:12]],
        [*VALUES[:9], "99", *VALUES[10:12]],
    ],
    ids=["edited", "first edited", "deleted", "last edited"],
)
@pytest.mark.parametrize("repeat", [None, "continues"])
def test_changed_rows_are_refused_and_point_to_correct(trial, changed, repeat):
    load(trial, VALUES[:6])
    load(trial, VALUES[:10])
    with refused("file_changed", "correct"):
        load(trial, changed, repeat=repeat)
    assert load(trial, changed, repeat="new") == len(changed)


@pytest.mark.parametrize(
    ("first", "second", "added"),
    [
        (VALUES[:4], VALUES[:4], 0),
        (VALUES[:3], VALUES[:8], 5),
        (VALUES[:10], VALUES[:7], 0),
        (VALUES[:10], VALUES[4:14], 4),
    ],
    ids=["few", "few and grown", "shorter", "overlapping"],
)
def test_a_short_or_partial_match_is_never_guessed(trial, first, second, added):
    load(trial, first)
    with refused("ambiguous_repeat", "continues", "new"):
        load(trial, second)
    assert load(trial, second, repeat="continues") == added
    assert load(trial, second, repeat="new") == len(second)


def test_values_typed_by_hand_are_not_doubled_unasked(trial):
    trial.add("a", VALUES[:8])
    with refused("ambiguous_repeat", "continues"):
        load(trial, VALUES[:10])
    assert (load(trial, VALUES[:10], repeat="continues"), load(trial, VALUES[:12])) == (2, 2)


@pytest.mark.parametrize("again", [["99", *VALUES[:12]], sorted(VALUES[:13])], ids=["inserted", "sorted"])
def test_an_import_held_whole_is_known_in_any_order(trial, again):
    load(trial, VALUES[:6])
    load(trial, VALUES[:10])
    assert (load(trial, again), load(trial, again)) == (3, 0)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize("values", [VALUES, [1200, 1350, 1100, 1275, 1410, 1190]], ids=["fine", "round"])
def test_a_few_typed_values_are_found_in_our_own_export_and_in_a_log(trial, values, count):
    for value in values[:count]:
        trial.add("a", value)
    trial.export("own.csv")
    assert trial.import_file("own.csv").added == {"a": 0, "b": 0}
    with refused("ambiguous_repeat", "continues"):
        load(trial, values)
    assert load(trial, values, repeat="continues") == len(values) - count


@pytest.mark.parametrize("count", [2, 5, 30])
@pytest.mark.parametrize("values", [VALUES, [round(float(each)) for each in VALUES]], ids=["fine", "coarse"])
def test_a_batch_typed_shortest_first_is_found_in_the_sheet(trial, values, count):
    trial.add("a", sorted(values[:count]))
    with refused("ambiguous_repeat", "continues"):
        load(trial, values)
    assert load(trial, values, repeat="continues") == 30 - count
    assert sorted(each["value"] for each in trial.values("a")) == sorted(map(float, values))


def test_the_only_value_of_an_arm_is_found_in_an_overlapping_file(trial):
    both(trial, VALUES[:1], VALUES[1:3])
    assert both(trial, VALUES[:1], VALUES[2:6], repeat="continues").added == {"a": 0, "b": 3}


def test_new_answers_the_question_and_still_skips_what_is_sure(trial):
    load(trial, VALUES[:6])
    trial.add("a", VALUES[6])
    with refused("ambiguous_repeat", "new"):
        load(trial, VALUES[:8])
    assert load(trial, VALUES[:8], repeat="new") == 2


def test_counts_at_the_same_inspection_ages_are_not_taken_for_a_repeat(trial):
    ages = [24 * day for day in range(1, 9)]
    load(trial, ages)
    with refused("ambiguous_repeat", "new"):
        load(trial, [216, *ages[::-1]])


def test_the_same_column_for_the_other_arm_is_asked_about(trial):
    Path("one.txt").write_text("\n".join(VALUES))
    trial.import_file("one.txt", Reading(arm="a"))
    with refused("ambiguous_repeat"):
        trial.import_file("one.txt", Reading(arm="b"))


def test_ids_settle_it_for_any_number_of_rows_in_any_order(trial):
    trial.add("a", 5, id="s1")
    assert keyed(trial, ["s1,a,5.0", "s2,a,5"]) == 1
    assert keyed(trial, ["s3,a,5", "s2,a,5"]) == 1
    trial.void("a", 2, reason="r")
    assert keyed(trial, ["s2,a,5", "s2,b,6"]) == 1
    assert keyed(trial, ["s2,a,5", "s2,b,6"]) == 0
    for rows, code in (
        (["s1,a,6"], "id_has_other_value"),
        (["s1,b,5"], "id_has_other_value"),
        (["x,a,1", "x,a,2"], "duplicate_id"),
    ):
        with refused(code):
            keyed(trial, rows)
    assert trial.verify().values == 4


def test_an_id_column_added_later_doubles_nothing(trial):
    load(trial, VALUES[:10])
    rows = [f"k{n},a,{value}" for n, value in enumerate(VALUES)]
    assert [keyed(trial, rows[:end]) for end in (12, 12, 15)] == [2, 0, 3]


def test_a_new_id_is_not_dropped_for_a_chance_match_with_an_import_that_had_none(trial):
    keyed(trial, ["s1,a,7"])
    load(trial, [5])
    with refused("ambiguous_repeat", "continues"):
        keyed(trial, ["s2,a,5", "s1,a,7"])
    assert trial.import_file("k.csv", repeat="new").added["a"] == 1


def test_an_exported_table_can_be_imported_elsewhere(db, trial):
    trial.add("a", VALUES[:6], id="k", note="=x")
    trial.void("a", 2, reason="r")
    trial.export("t.csv")
    assert db.create("u", arms=("a", "b"), design=ENDLESS).import_file("t.csv").added == {"a": 5, "b": 0}


def both(trial, a, b, ids=False, **options):
    rows = [f"{arm},{value}{f',k{value}' * ids}\n" for arm, values in (("a", a), ("b", b)) for value in values]
    Path("both.csv").write_text(f"arm,value{',id' * ids}\n" + "".join(rows))
    return trial.import_file("both.csv", **options)


def test_an_undone_import_stays_void_and_says_how_to_bring_it_back(trial):
    load(trial, VALUES[:6])
    trial.undo(reason="r")
    again = trial.import_file("f.csv")
    assert (again.added["a"], again.known, again.void) == (0, 6, 6)
    assert all(words in " ".join(again.summary()) for words in ("6 are void", "trialctl correct", "--new"))
    assert load(trial, VALUES[:6], repeat="new") == 6
    assert trial.import_file("f.csv").void == 0


def test_a_file_mended_after_an_undo_is_not_stored_by_halves(trial):
    load(trial, VALUES[:10])
    trial.undo(reason="r")
    mended = [*VALUES[:7], "99", *VALUES[8:10]]
    with refused("repeats_void_values", "new"):
        load(trial, mended)
    assert (load(trial, mended, repeat="new"), load(trial, [*mended, "98"])) == (10, 1)


def test_storing_afresh_is_not_offered_where_it_would_double_rows(trial):
    load(trial, VALUES[:6])
    load(trial, VALUES[:10])
    trial.undo(reason="r")
    assert Option("new") not in joined(" ", trial.import_file("f.csv").summary()).remedies
    with refused("repeats_void_values") as refusal:
        load(trial, [*VALUES[:8], "99", VALUES[9]])
    assert Option("new") not in refusal.value.remedies
    assert load(trial, [*VALUES[:8], "99", VALUES[9]], repeat="continues") == 1


@pytest.mark.parametrize("ids", [False, True])
@pytest.mark.parametrize(("others", "place"), [(0, 0), (4, 0), (4, 2), (4, 4), (4, 5)])
def test_a_moved_value_counts_once_whether_or_not_the_file_is_mended(trial, ids, others, place):
    a, b = VALUES[:8], VALUES[10 : 10 + others]
    both(trial, a, b, ids)
    trial.move("a", 3, reason="r")
    unmended = both(trial, a, b, ids)
    assert (unmended.added, unmended.void, unmended.moved) == ({"a": 0, "b": 0}, 0, 1)
    b.append(VALUES[20])
    b.insert(place, a.pop(2))
    assert both(trial, a, b, ids).added == {"a": 0, "b": 1}
    assert both(trial, a, [*b, VALUES[21]], ids).added == {"a": 0, "b": 1}
    assert [arm.n for arm in trial.status().arms] == [7, others + 3]


def test_a_value_equal_to_a_moved_one_is_new_while_the_file_still_has_the_original(trial):
    both(trial, VALUES[:6], VALUES[6:12])
    trial.move("a", 3, reason="r")
    assert both(trial, VALUES[:6], [*VALUES[6:13], VALUES[2]]).added == {"a": 0, "b": 2}


def test_the_only_new_row_of_an_import_may_be_moved_and_mended(trial):
    both(trial, VALUES[:6], [])
    both(trial, VALUES[:7], [])
    trial.move("a", 7, reason="r")
    assert both(trial, VALUES[:6], VALUES[6:8]).added == {"a": 0, "b": 1}


@pytest.mark.parametrize("others", [0, 6])
def test_a_moved_value_in_the_other_arms_own_file_is_asked_about(trial, others):
    b = VALUES[10 : 10 + others]
    if b:
        both(trial, [], b)
    both(trial, VALUES[:6], [])
    trial.move("a", 3, reason="r")
    if b:
        b.append("98")
        both(trial, [], b)
    with refused("ambiguous_repeat", "continues"):
        both(trial, [], [*b, VALUES[2], "99"])
    assert both(trial, [], [*b, VALUES[2], "99"], repeat="continues").added["b"] == 1


@pytest.fixture
def meanwhile(monkeypatch):
    """Runs each of the given jobs after one matching of a file, and so before the write that follows it."""
    jobs, real, busy = [], imports.Recognition, []

    def recognise(*args):
        found = real(*args)
        if jobs and not busy:
            busy.append(jobs.pop(0))
            busy[0]()
            busy.clear()
        return found

    monkeypatch.setattr(imports, "Recognition", recognise)
    return jobs


def test_what_is_written_during_an_import_is_caught_up_on(any_db, meanwhile):
    trial = any_db.create("t", arms=("a", "b"), design=ENDLESS)
    meanwhile.append(lambda: load(trial, VALUES[:6], "rival.csv"))
    assert load(trial, VALUES[:8]) == 2
    meanwhile.append(lambda: trial.add("a", 99))
    assert (load(trial, VALUES[:10]), load(trial, VALUES[:10])) == (2, 0)
    meanwhile.append(lambda: trial.add("a", 5, id="s1"))
    assert keyed(trial, ["s1,a,5", "s2,a,6"]) == 1
    meanwhile.append(lambda: trial.add("b", 1, id="s3"))
    with refused("id_has_other_value"):
        keyed(trial, ["s3,a,7"])
    assert trial.verify().values == 14


def test_rows_typed_in_during_an_import_are_not_doubled(trial, meanwhile):
    meanwhile.append(lambda: trial.add("a", VALUES[:6]))
    with refused("ambiguous_repeat", "continues"):
        load(trial, VALUES[:8])


def test_an_import_that_is_overtaken_every_time_still_ends_right(trial, meanwhile):
    meanwhile.extend(lambda end=end: load(trial, VALUES[:end], "rival.csv") for end in (6, 7, 8))
    assert (load(trial, VALUES[:10]), trial.verify().values) == (2, 10)


def test_racing_imports_store_each_row_once(any_db, location):
    trial, start = any_db.create("t", arms=("a", "b"), design=ENDLESS), Barrier(4)
    Path("f.csv").write_text("arm,value\n" + "".join(f"a,{value}\n" for value in VALUES))

    def run(_):
        with connect(location) as db:
            start.wait()
            return db.trial("t").import_file("f.csv").added["a"]

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(run, range(4))) == [0, 0, 0, 30]
    assert (trial.verify().ok, trial.verify().values) == (True, 30)


def test_under_the_lock_only_what_arrived_is_read(trial, meanwhile, monkeypatch):
    load(trial, VALUES[:20])
    read, lines = [], Ledger.lines
    monkeypatch.setattr(Ledger, "lines", lambda *args: (read.append(line) or line for line in lines(*args)))
    meanwhile.append(lambda: trial.note("meanwhile"))
    assert load(trial, VALUES[20:]) == 10
    assert [b"meanwhile" in line for line in read] == [True]


@pytest.mark.parametrize("growing", [False, True])
def test_earlier_imports_do_not_multiply_the_comparisons(trial, monkeypatch, growing):
    values, compared, compare = draws(240), [], deduplication.compare
    monkeypatch.setattr(deduplication, "compare", lambda *args: compared.append(1) or compare(*args))
    for end in range(8, 241, 8):
        compared.clear()
        assert both(trial, values[0 if growing else end - 8 : end], []).added["a"] == 8
    assert 0 < len(compared) < 2 * len(values)


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a closed pipe otherwise")
@pytest.mark.parametrize(("stored", "options"), [(6, ["--dry-run"]), (10, []), (6, [])])
def test_a_closed_pipe_is_told_of_a_write_only_if_there_was_one(trial, stored, options):
    load(trial, VALUES[:stored])
    both(trial, VALUES[:10], [], dry_run=True)
    reader, writer = os.pipe()
    os.close(reader)
    path = record_of(trial).store.path
    command = [sys.executable, "-m", "trialctl", "import", "t", "both.csv", "--db", path, *options]
    said = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True, check=False).stderr
    os.close(writer)
    assert said.startswith("It is stored") if trial.verify().values > stored else said == ""
