"""Nothing that a program does to a file on the way makes its old rows new. The values are simulated."""

import random
from pathlib import Path

import numpy as np
import pytest

from tests.refusals import refused
from tests.support import ENDLESS, draws
from trialctl import connect

LIVES = ["1188.7", "1320.1", "1077.4", "1411.9", "1250.3", "1102.6"]
SMALL = ["0.075", "0.013", "0.029", "0.114", "0.058", "0.091"]
LONG = [repr(100 + random.Random(seed).expovariate(0.1)) for seed in range(6)]


@pytest.fixture
def trial():
    with connect("t.db", create=True) as db:
        yield db.create("t", arms=("a", "b"), design=ENDLESS)


def load(trial, values, repeat=None, **columns):
    rows = zip(values, *columns.values(), strict=True)
    lines = [",".join(["arm", "value", *columns]), *(",".join(["a", *(f'"{cell}"' for cell in row)]) for row in rows)]
    Path("f.csv").write_text("\n".join(lines) + "\n", "utf-8")
    return trial.import_file("f.csv", repeat=repeat).added["a"]


NOISE = {
    "meter readings subtracted": lambda x: repr((x + 98765.4) - 98765.4),
    "seventeen digits": lambda x: f"{x:.16E}",
    "next double": lambda x: repr(float(np.nextafter(x, 1e9))),
    "fifteen digits": lambda x: f"{x:.15g}",
    "cut short": lambda x: f"{x:.20f}"[:16],
    "single, widened": lambda x: repr(float(np.float32(x))),
    "single, nine digits": lambda x: f"{float(np.float32(x)):.9g}",
    "single, six decimals": lambda x: f"{float(np.float32(x)):.6f}",
    "single, shortest": lambda x: str(np.float32(x)),
}


@pytest.mark.parametrize("values", [LIVES, SMALL, LONG], ids=["lives", "small", "long"])
@pytest.mark.parametrize("noise", NOISE)
@pytest.mark.parametrize("keyed", [False, True])
def test_float_noise_is_seen_through_either_way(values, noise, keyed):
    noisy = [NOISE[noise](float(value)) for value in values]
    with connect("t.db", create=True) as db:
        for name, first, second in (("there", values, noisy), ("back", noisy, values)):
            trial = db.create(name, arms=("a", "b"), design=ENDLESS)
            load(trial, first, **({"id": "ABCDEF"} if keyed else {}))
            assert load(trial, [*second, float(values[0]) * 1.5], **({"id": "ABCDEFG"} if keyed else {})) == 1


@pytest.mark.parametrize("offset", [10**6, 10**9, 10**15, 10**20])
def test_values_on_a_large_offset_are_not_taken_for_noise(trial, offset):
    assert load(trial, [f"{offset}.{n:03}" for n in (11, 52, 23, 94, 35, 66)]) == 6
    assert load(trial, [f"{offset}.{n:03}" for n in (12, 53, 24, 95, 36, 67)]) == 6


@pytest.mark.parametrize("shown", [".2f", ".0f", ".3E"])
@pytest.mark.parametrize("count", [1, 3, 12])
@pytest.mark.parametrize("keyed", [False, True])
@pytest.mark.parametrize("back", [False, True])
def test_values_rounded_for_display_are_asked_about(trial, shown, count, keyed, back):
    full = draws(count)
    first, second = (full, [format(float(value), shown) for value in full])[:: -1 if back else 1]
    ids = {"id": [f"k{n}" for n in range(count)]} if keyed else {}
    load(trial, first, **ids)
    with refused("id_has_other_value" if keyed else "ambiguous_repeat", "continues") as caught:
        load(trial, second, **ids)
    assert keyed or "rounding" in caught.value.facts["finding"]
    assert load(trial, second, "continues", **ids) == 0


@pytest.mark.parametrize("change", [NOISE["single, widened"], "{:.1f}".format], ids=["noise", "rounded"])
@pytest.mark.parametrize(
    ("cut", "added"),
    [(sorted, 0), (lambda rows: rows[8:], 0), (lambda rows: ["99.0", *rows], 1)],
    ids=["sorted", "tail", "inserted"],
)
def test_a_file_both_rearranged_and_saved_again_is_not_added(trial, change, cut, added):
    load(trial, draws(20))
    again = cut([change(float(value)) for value in draws(20)])
    if change is NOISE["single, widened"] and len(again) >= 20:
        assert load(trial, again) == added
    else:
        with refused("ambiguous_repeat", "continues", "new"):
            load(trial, again)
        assert load(trial, again, "continues") == added


@pytest.mark.parametrize("shown", ["{:.1f}", "{:.4g}"])
def test_other_days_files_are_not_taken_for_roundings(trial, shown):
    for day in range(15):
        assert load(trial, [(shown if day % 2 else "{:.3f}").format(float(x)) for x in draws(25, day)]) == 25


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (["007", "008", "009"], ["7", "8", "9"]),
        (["7", "8", "9"], ["7.0", "8.0", "9.0"]),
        (["7", "8", "9"], ["'007", "0008", "9,0"]),
        (["1001", "1002", "1003"], ["1,001", "1,002", "1,003"]),
        (["1.10", "1.20", "1.3"], ["1.1", "1.2", "1.3"]),
        (["1E5", "2E3", "x"], ["1.00E+05", "2000", "x"]),
        (["ab 1", "Straße", "true"], ["AB  1", "STRASSE", "TRUE"]),
        (["01/02/2026", "02/02/2026", "03/02/2026"], ["1/2/2026", "2/2/2026", "3/2/2026"]),
    ],
)
def test_ids_that_are_only_spelled_otherwise_are_known(trial, before, after):
    load(trial, LIVES[:3], id=before)
    assert load(trial, [LIVES[3], *LIVES[2::-1]], id=["new", *after[::-1]]) == 1
    assert trial.verify().values == 4


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (["1234567890123456", "2234567890123456"], ["1.23E+15", "2.23457E+15"]),
        (["1234567890123456", "2234567890123457"], ["1234567890123450", "2234567890123450"]),
        (["1234567890123456789", "x"], ["1234567890123456768", "x"]),
        (["1-2", "3/4"], ["2-Jan", "4-Mar"]),
        (["MAR1", "SEPT2"], ["2026-03-01 00:00:00", "46267"]),
        (["2026-01-02", "2026-01-03"], ["02.01.2026", "1/3/26"]),
        (["é1", "甲2"], ["Ã©1", "?2"]),
        (list("ABCDEF"), list("123456")),
    ],
)
@pytest.mark.parametrize("repeat", ["continues", "new"])
def test_ids_that_lost_something_are_asked_about(trial, before, after, repeat):
    values = LIVES[: len(before)]
    load(trial, values, id=before)
    with refused("ambiguous_repeat", "continues") as caught:
        load(trial, [*values, 5], id=[*after, "new"])
    assert before[0] in caught.value.facts["finding"]
    assert load(trial, [*values, 5], repeat, id=[*after, "new"]) == 1 + len(set(after) - set(before)) * (
        repeat == "new"
    )


def test_ids_that_differ_within_one_file_stay_different(trial):
    assert load(trial, [5, 5], id=["007", "a"]) == 2
    assert load(trial, [5, 5, 5, 5], id=["7", "A", "007", "a"]) == 2
    assert load(trial, [5, 5, 5, 5], id=["7", "A", "007", "a"]) == 0
    with refused("duplicate_id"):
        load(trial, [5, 5], id=["7", "7"])


@pytest.mark.parametrize(
    "ids", [("1-2", "2-1"), ("2026-01-01", "2026-01-02"), (10**18 + 1, 10**18 + 2), ("甲1", "乙1")]
)
def test_a_new_id_with_an_old_value_is_new(trial, ids):
    assert [load(trial, [5], id=[each]) for each in ids] == [1, 1]


def test_a_respelled_id_with_another_value_is_asked_about(trial):
    load(trial, [5], id=["007"])
    with refused("id_has_other_value", "new") as caught:
        load(trial, [9], id=["7"])
    assert "'007'" in caught.value.facts["held"]
    assert load(trial, [9], "new", id=["7"]) == 1


def test_ids_that_start_again_in_each_arm_survive_losing_their_zeros(trial):
    for zeros, added in (("00", 2), ("", 0)):
        Path("w.csv").write_text(f"id,a,b\n{zeros}1,5.5,5.5\n{zeros}2,7.5,8.5\n")
        assert trial.import_file("w.csv").added == {"a": added, "b": added}


def test_the_id_column_may_be_dropped_and_come_back(trial):
    values, ids = draws(9), [f"k{n}" for n in range(9)]
    load(trial, values[:6], id=ids[:6])
    assert load(trial, [NOISE["single, widened"](float(value)) for value in values[:8]]) == 2
    assert load(trial, values, id=ids) == 1


@pytest.mark.parametrize(
    "shown", ["2026-03-01 09:30", "2026-03-01", "2026-01-03 09:30:17", "2026-03-01T09:30:17+05:45"]
)
def test_a_time_in_another_format_does_not_make_a_row_new(trial, shown):
    load(trial, [5], time=["2026-03-01 09:30:17"])
    with refused("ambiguous_repeat", "continues"):
        load(trial, [5], time=[shown])
    assert load(trial, [5], time=["2026-03-01 11:30:00"]) == 1
