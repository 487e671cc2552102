"""New ids do not make old rows new, and equal values do not make new rows old. The values are simulated."""

import random

import pytest

from tests.imports.test_repeats import LIVES, load
from tests.refusals import refused
from tests.support import ENDLESS, draws
from trialctl import connect

ROUND = ["1200", "1300", "1250", "1400", "1350", "1100"]
COARSE = [str(random.Random(seed).randint(1, 6)) for seed in range(60)]
CHANGES = {
    "mended": lambda rows: [*rows[:2], "999", *rows[3:]],
    "first mended": lambda rows: ["999", *rows[1:]],
    "deleted": lambda rows: rows[:2] + rows[3:],
    "inserted": lambda rows: ["999", *rows],
    "reversed": lambda rows: rows[::-1],
    "sorted": sorted,
}


@pytest.fixture
def trial():
    with connect("t.db", create=True) as db:
        yield db.create("t", arms=("a", "b"), design=ENDLESS)


def keyed(trial, values, prefix, repeat=None):
    return load(trial, values, repeat, id=[f"{prefix}{n}" for n in range(1, len(values) + 1)])


@pytest.mark.parametrize("values", [LIVES, COARSE[:6]], ids=["fine", "coarse"])
@pytest.mark.parametrize("with_ids", [False, True])
def test_a_file_with_ids_may_repeat_entries_by_hand(trial, values, with_ids):
    for n, value in enumerate(values):
        trial.add("a", value, **({"id": f"hand{n}"} if with_ids else {}))
    with refused("ambiguous_repeat", "continues") as caught:
        keyed(trial, values, "k")
    assert "6 values matching the values already" in caught.value.facts["finding"]
    assert keyed(trial, values, "k", "continues") == 0
    assert keyed(trial, [*values, 7], "k", "continues") == 1
    assert keyed(trial, [*values, 7, 8], "k", "continues" if with_ids else None) == 1
    assert trial.verify().values == 8


@pytest.mark.parametrize("values", [LIVES, ROUND, COARSE], ids=["fine", "round", "coarse"])
@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_file_with_new_ids_is_not_added(trial, values, change):
    keyed(trial, values, "")
    changed = CHANGES[change](values)
    with refused("file_changed" if "mended" in change else "ambiguous_repeat", "new"):
        keyed(trial, changed, "B")
    assert keyed(trial, changed, "B", "new") == len(changed)
    assert keyed(trial, [*changed, 77], "B") == 1


@pytest.mark.parametrize("values", [LIVES, ROUND], ids=["fine", "round"])
@pytest.mark.parametrize("first", [2, 3, 4])
def test_a_short_import_is_found_under_new_ids(trial, values, first):
    keyed(trial, values[:first], "")
    with refused("ambiguous_repeat", "continues"):
        keyed(trial, values, "B")
    assert keyed(trial, values, "B", "continues") == 6 - first


def test_a_file_that_gathers_imports_and_renames_some_is_asked_about(trial):
    values = draws(9)
    keyed(trial, values[:6], "k")
    keyed(trial, values[6:], "m")
    ids = [*(f"k{n}" for n in range(1, 7)), "x", "y", "z"]
    with refused("ambiguous_repeat") as caught:
        load(trial, values, id=ids)
    assert "3 values" in caught.value.facts["finding"]
    assert load(trial, values, "continues", id=ids) == 0


@pytest.mark.parametrize(("size", "order"), [(1, list), (3, list), (8, list), (30, sorted)])
def test_new_rows_with_coarse_values_go_in(trial, size, order):
    rng = random.Random(size)
    for day in range(20):
        assert keyed(trial, order([rng.randint(1, 6) for _ in range(size)]), f"day{day}x") == size


@pytest.mark.parametrize("change", ["mended", "deleted"])
def test_entries_by_hand_are_found_in_a_changed_file(trial, change):
    trial.add("a", LIVES)
    for ids in ({}, {"id": range(len(CHANGES[change](LIVES)))}):
        with refused("file_changed" if change == "mended" else "ambiguous_repeat") as caught:
            load(trial, CHANGES[change](LIVES), **ids)
        assert "the values already" in str(caught.value)
