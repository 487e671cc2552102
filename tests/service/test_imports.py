import hashlib
from pathlib import Path

import pytest

from tests.support import ENDLESS, VETERAN, VETERAN_FILE, VETERAN_OPTIONS, draws
from trialctl import Reading, TrialError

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
    assert ("arms from 'treatment', values from 'days'" in said, "p = 0.8078" in said) == (True, True)
    event = cli("log", "vet", "--json", "--db", location)[1]
    assert (event["file"], event["sha256"]) == ("veteran.csv", hashlib.sha256(VETERAN_FILE.read_bytes()).hexdigest())
    assert "nothing new" in cli("import", "vet", "-", "--db", location, input=VETERAN_FILE.read_bytes())


def test_one_bad_row_stores_nothing(trial):
    with pytest.raises(TrialError, match="Row 32"):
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
    assert load(trial, [VALUES[0], *draws(9, 1)]) == 10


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
        ["99", *VALUES[:12]],
        [*VALUES[:2], *VALUES[3:12]],
        [*VALUES[:9], "99", *VALUES[10:12]],
        sorted(VALUES[:12]),
    ],
    ids=["edited", "first edited", "inserted", "deleted", "last edited", "sorted"],
)
@pytest.mark.parametrize("repeat", [None, "continues"])
def test_changed_rows_are_refused_and_point_to_correct(trial, changed, repeat):
    load(trial, VALUES[:6])
    load(trial, VALUES[:10])
    with pytest.raises(TrialError, match=r"has changed.*trialctl correct"):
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
    with pytest.raises(TrialError, match=r"--continues.*--new"):
        load(trial, second)
    assert load(trial, second, repeat="continues") == added
    assert load(trial, second, repeat="new") == len(second)


def test_values_typed_by_hand_are_not_doubled_unasked(trial):
    trial.add("a", VALUES[:8])
    with pytest.raises(TrialError, match="--continues"):
        load(trial, VALUES[:10])
    assert (load(trial, VALUES[:10], repeat="continues"), load(trial, VALUES[:12])) == (2, 2)


def test_the_same_column_for_the_other_arm_is_asked_about(trial):
    Path("one.txt").write_text("\n".join(VALUES))
    trial.import_file("one.txt", Reading(arm="a"))
    with pytest.raises(TrialError, match="very file"):
        trial.import_file("one.txt", Reading(arm="b"))


def test_ids_settle_it_for_any_number_of_rows_in_any_order(trial):
    trial.add("a", 5, id="s1")
    assert keyed(trial, ["s1,a,5.0", "s2,a,5"]) == 1
    assert keyed(trial, ["s3,a,5", "s2,a,5"]) == 1
    trial.void("a", 2, reason="r")
    assert keyed(trial, ["s2,a,5", "s2,b,6"]) == 1
    assert keyed(trial, ["s2,a,5", "s2,b,6"]) == 0
    for rows, message in (
        (["s1,a,6"], "trialctl correct"),
        (["s1,b,5"], "is stored with"),
        (["x,a,1", "x,a,2"], "same id"),
    ):
        with pytest.raises(TrialError, match=message):
            keyed(trial, rows)
    assert trial.verify().values == 4


def test_an_id_column_added_later_doubles_nothing(trial):
    load(trial, VALUES[:10])
    rows = [f"k{n},a,{value}" for n, value in enumerate(VALUES)]
    assert [keyed(trial, rows[:end]) for end in (12, 12, 15)] == [2, 0, 3]


def test_a_new_id_is_not_dropped_for_a_chance_match_with_an_import_that_had_none(trial):
    keyed(trial, ["s1,a,7"])
    load(trial, [5])
    with pytest.raises(TrialError, match="--continues"):
        keyed(trial, ["s2,a,5", "s1,a,7"])
    assert trial.import_file("k.csv", repeat="new").added["a"] == 1


def test_an_exported_table_can_be_imported_elsewhere(db, trial):
    trial.add("a", VALUES[:6], id="k", note="=x")
    trial.void("a", 2, reason="r")
    trial.export("t.csv")
    assert db.create("u", arms=("a", "b"), design=ENDLESS).import_file("t.csv").added == {"a": 5, "b": 0}
