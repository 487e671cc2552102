"""Censored values on their way into a trial: each unit is stored once."""

from importlib.resources import files
from pathlib import Path

import pytest

from tests.imports.test_accounting import lines
from tests.refusals import refused
from tests.support import ENDLESS
from trialctl import Design, Reading

CENSORING = Design(delta1="1e-6", beta=0.1, censoring=True)
FAILURES = "101 / 132 / 117 / 149 / 125"


@pytest.fixture
def trial(db):
    return db.create("t", arms=("a", "b"), design=CENSORING)


def load(trial, rows, header="hours", repeat=None):
    Path("f.csv").write_text(lines(f"{header} / {rows}"))
    return trial.import_file("f.csv", Reading(arm="a"), repeat=repeat).added["a"]


def held(trial):
    return [(each["arm"], each["value"], each["status"], each["use"]) for each in trial.values() if each["value"]]


def test_a_trial_without_censoring_refuses_by_row_and_option(db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    for rows, header in (("5 / 7+", "hours"), ("5,F / 7,S", "hours,status")):
        with refused("needs_censoring", "censoring", row=3):
            load(trial, rows, header)
    assert trial.values() == []
    assert load(trial, "5,F,2", "hours,status,count") == 2


def test_another_way_of_marking_is_the_same_file(trial):
    assert load(trial, f"{FAILURES} / 200+") == 6
    assert load(trial, FAILURES.replace(" /", ",F /") + ",F / 200,S / 210,S", "hours,status") == 1


def test_counts_imported_again_and_grown(trial):
    rows = "101,1 / 132,2 / 117,1 / 149,1 / 200+,3"
    assert [load(trial, each, "hours,count") for each in (rows, rows, f"{rows} / 90,2")] == [8, 0, 2]
    assert load(trial, rows.replace("132,2", "132,3") + " / 90,2", "hours,count", "continues") == 1


def test_counts_with_ids(trial):
    assert [load(trial, f"x,101,1 / y,200+,{count}", "id,hours,count") for count in (3, 3, 4)] == [4, 0, 1]


def test_units_cut_off_together_do_not_prove_a_repeat(trial):
    load(trial, "500+,6", "hours,count")
    with refused("ambiguous_repeat", "continues", "new"):
        load(trial, "500+,6 / 320,1", "hours,count")


@pytest.mark.parametrize(
    ("stages", "later"),
    [
        (["500+"], "650"),
        (["500+"], "500"),
        (["500+ / 500+ / 120 / 500+"], "650 / 800+ / 120 / 800+"),
        (["500+ / 500+ / 120 / 500+"], "120 / 650 / 800+ / 800+ / 40+"),
        ([f"{FAILURES} / 500+"], f"{FAILURES} / 650"),
        ([FAILURES, f"{FAILURES} / 500+"], f"{FAILURES} / 650"),
        ([f"{FAILURES} / 500"], f"{FAILURES} / 500+"),
    ],
)
@pytest.mark.parametrize("repeat", [None, "continues"])
def test_a_unit_whose_status_has_changed_is_never_doubled(trial, stages, later, repeat):
    for rows in stages:
        load(trial, rows)
    before = held(trial)
    with refused("file_changed", "correct"):
        load(trial, later, repeat=repeat)
    assert held(trial) == before


def test_a_known_id_that_has_since_failed(trial):
    load(trial, "x,500+", "id,hours")
    with refused("id_has_other_value", "correct", value="500", stored=">500"):
        load(trial, "x,500", "id,hours")


def test_after_a_correction_both_forms_are_known(trial):
    load(trial, f"{FAILURES} / 500+")
    trial.correct("a", 6, "650", reason="it failed")
    assert [load(trial, f"{FAILURES} / {last}") for last in ("500+", "650", "650 / 90+")] == [0, 0, 1]


def test_a_moved_or_void_censored_value_stays_away(trial):
    rows = f"{FAILURES} / 500+ / 600+"
    load(trial, rows)
    trial.move("a", 6, reason="wrong arm")
    trial.void("a", 7, reason="a slip")
    assert load(trial, rows) == 0


def test_the_next_batch_is_new(trial):
    assert [load(trial, rows) for rows in ("101 / 500+ / 132 / 500+", "140 / 500+ / 500+ / 99")] == [4, 4]


def test_one_survivor_at_the_same_cut_off_is_no_repeat(trial):
    trial.add("a", ["1188.7", "1264.8", ">1500"])
    assert load(trial, "1200.5 / 1500+ / 1100.25") == 3


def test_an_export_imports_to_the_same_trial(db):
    design = Design(delta1="500", beta=0.1, pilot=5, censoring=True)
    first, second = (db.create(name, arms=("a", "b"), design=design) for name in ("first", "second"))
    first.add("a", ["101", ">90", "103", "102", ">104", "105", "107", "106", "108", ">109", "110"], note="censored")
    first.add("b", ["100", ">120", "104"], id="k")
    first.correct("b", 2, "121", reason="failed")
    first.correct("b", 3, ">104", reason="still running")
    first.void("a", 2, reason="a slip")
    assert "surplus" in {use for *_, use in held(first)}
    first.export("out.csv")
    second.import_file("out.csv")
    assert held(second) == held(first)
    assert not any(second.import_file("out.csv").added.values())
    assert not any(first.import_file("out.csv", repeat="continues").added.values())


def test_all_the_veterans(cli):
    design = ("--delta1", 20, "--beta", 0.05, "--pilot", 8, "--batch", 3, "--rho", 0.6, "--resolution", 1)
    cli("new", "vet", "--arms", "test", "standard", "--scheme", "double", "--rule", "published", "--censoring", *design)
    path = files("trialctl") / "data" / "veteran_all.csv"
    assert "Row 3: 87 (censored) for 'test'" in cli("import", "vet", path, "--dry-run")
    status = cli("import", "vet", path, "--json")
    figures = [[arm[key] for key in ("n", "operations", "at_risk", "failures")] for arm in status["arms"]]
    assert figures == [[33, 14, 33, 32], [30, 17, 30, 27]]
    assert status["decision"]["p_value"] == pytest.approx(0.798923, abs=1e-6)
