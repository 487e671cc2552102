import csv
import subprocess
from decimal import Decimal
from fractions import Fraction
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trialctl
from tests.core.definition import run_arm, summarise, true_d
from tests.core.test_schemes import cents, designs, live
from tests.refusals import refused
from tests.support import COMMAND, ENDLESS, VETERAN_ALL, VETERAN_DESIGN, codes, draws, rechain
from trialctl import Design
from trialctl.core.threshold.summary import summary_of
from trialctl.core.values import read_marked
from trialctl.store.records import Records

lives = st.builds("{}{}".format, st.sampled_from(["", "", ">"]), cents | st.sampled_from(["4", "9"]))
CENSORING = ENDLESS.replace(censoring=True)
_names = count()


@pytest.fixture
def trial(db):
    return db.create("t", arms=("a", "b"), design=CENSORING.replace(unit="hours"))


def summary(values):
    found = summary_of(map(read_marked, values))
    return found.failures, found.at_risk, found.minimum, found.spread


@pytest.mark.slow
@settings(max_examples=400)
@given(designs, st.lists(lives, min_size=40, max_size=90) | st.lists(st.sampled_from(["4", ">4", ">1"]), min_size=40))
def test_every_scheme_equals_a_naive_reading_of_the_definition(design, values):
    expected = run_arm(
        values, design.scheme, design.pilot, design.batch, design.rho, true_d(str(design.delta1), "0.05", "0.1")
    )
    assert live(design.replace(censoring=True), values) == expected


@given(st.lists(lives, max_size=40), st.data())
def test_censored_values_below_the_minimum_change_neither_it_nor_the_spread(values, data):
    values = [*values, "7"]
    expected, more = summarise(values), list(values)
    for gap in data.draw(st.lists(st.integers(1, 900), min_size=1, max_size=8)):
        below = Decimal(int(expected[2] * 100) - gap) / 100
        more.insert(data.draw(st.integers(0, len(more))), f">{below}")
    assert summary(values) == summary(more) == expected


@pytest.mark.slow
@given(st.lists(lives, min_size=4, max_size=12))
def test_the_summary_without_its_lowest_failure_is_exact(values):
    values = [*values, "1", "2"]
    lowest, second = sorted((value for value in values if value[0] != ">"), key=Decimal)[:2]
    found = summary_of(map(read_marked, values)).above(Decimal(second), [Decimal(lowest)])
    values.remove(lowest)
    assert found == summarise(values)[1::2]


@pytest.mark.slow
@settings(max_examples=40)
@given(designs, st.lists(st.lists(lives, min_size=1, max_size=6), min_size=5, max_size=20))
def test_grouping_values_into_calls_changes_nothing(design, calls):
    with trialctl.connect(f"{next(_names)}.db", create=True) as db:
        trial = db.create("t", arms=("a", "b"), design=design.replace(censoring=True))
        for values in calls:
            trial.add("a", values)
        values = [value for call in calls for value in call]
        pieces, whole = trial.add("b", values).arms
        assert pieces._replace(name="", last_entry=None) == whole._replace(name="", last_entry=None)
        assert (pieces.failures, pieces.at_risk) == summarise(values[: pieces.n])[:2]
        assert trial.verify().values == 2 * len(values)


def test_all_the_veterans_give_the_independent_answer(any_db):
    trial = any_db.create("t", arms=tuple(VETERAN_ALL), design=VETERAN_DESIGN.replace(censoring=True))
    for name, values in VETERAN_ALL.items():
        while (arm := trial.status().arms[name]).needed:
            trial.add(name, values[arm.n :][: arm.needed])
    status = trial.status()
    found = [
        (arm.n, arm.operations, arm.at_risk, arm.failures, round(arm.scale * (arm.failures - 1))) for arm in status.arms
    ]
    assert found == [(33, 14, 33, 32, 4262), (30, 17, 30, 27, 3359)]
    assert (status.decision.minima, status.decision.p_value) == (["1", "4"], pytest.approx(0.798923, abs=5e-7))
    with trialctl.connect("copy.db", create=True) as copy:
        trial.export("t.jsonl")
        assert copy.restore("t.jsonl").status() == status


def test_the_pilot_counts_failures_and_warns_when_they_are_few(db):
    trial = db.create("t", arms=("a", "b"), design=CENSORING.replace(pilot=3))
    arm = trial.add("a", ["5+", "7.25", "9+"]).arms[0]
    assert (arm.phase, arm.needed, arm.operations, arm.failures, arm.at_risk, arm.scale) == ("pilot", 2, 1, 1, 2, None)
    assert "few_failures" not in codes(trial.add("a", [">9"] * 5))
    assert "few_failures" in codes(trial.add("a", ">9"))
    assert "few_failures" not in codes(trial.add("a", [8, 8.5]))


@pytest.mark.parametrize(
    "typed", [">120", "120+", "> 120", "≥120", ">=120", "120 +", ">120 h", "120 h+", "120+ h", ">5 d"]
)
def test_each_way_to_write_a_censored_value_is_read_or_names_the_option(db, cli, trial, typed):
    cli("add", "t", "a", *typed.split())
    cli("enter", "t", input=typed)
    assert [(each["value"], each["status"]) for each in trial.values()] == [(120, "censored")] * 2
    db.create("plain", arms=("a", "b"), design=ENDLESS.replace(unit="hours"))
    assert "--censoring" in cli("add", "plain", "a", typed, code=1)


def test_flags_mark_values_in_python(db, trial):
    trial.add("a", [1, 2, "3+"], censored=np.array([False, True, True]), id="k")
    assert [each["status"] for each in trial.values()] == ["failed", "censored", "censored"]
    assert trial.add("a", [1, ">2", ">3.0"], id="k").repeated
    for values, flags, code in [
        ([1, 2], [True], "flag_count_differs"),
        ([1], ["no"], "bad_flags"),
        ([1], [float("nan")], "bad_flags"),
        (["1+"], [False], "flag_contradicts_value"),
        (["<1"], None, "left_censored"),
    ]:
        with refused(code):
            trial.add("a", values, censored=flags)
    with refused("id_in_use"):
        trial.add("a", [1, 2, 3], id="k")
    plain = db.create("plain", arms=("a", "b"), design=ENDLESS)
    assert plain.add("a", [1], censored=[False]).arms[0].n == 1
    for attempt in (lambda: plain.add("a", 1, censored=True), lambda: plain.correct("a", 1, "1+", reason="r")):
        with refused("needs_censoring", "censoring"):
            attempt()


def test_a_value_that_the_shell_takes_for_a_file_is_not_lost_in_silence(trial):
    with Path("120").open("w") as swallowed:
        done = subprocess.run([COMMAND, "add", "t", "a", "100"], stdout=swallowed, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, "Write 120+" in done.stderr, trial.status().arms[0].n) == (1, True, 0)


def test_a_correction_turns_a_failure_into_a_censored_value_and_back_in_every_view(cli, trial):
    trial.add("a", [10, 20, 30])
    assert trial.correct("a", 1, "10+", reason="still lit").arms[0].at_risk == 2
    assert trial.move("a", 1, reason="r").arms[1].last_entry.value == ">10"
    assert trial.correct("b", 1, 10, reason="r").arms[1].failures == 1
    assert "from 10 to >10, still working" in cli("log", "t")
    trial.add("b", "40+")
    trial.export("t.csv")
    rows = list(csv.DictReader(Path("t.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["value"], row["status"], row["old_value"]) for row in rows[-2:]] == [
        ("10", "failed", ">10"),
        ("40", "censored", ""),
    ]
    assert (">40" in cli("values", "t"), trial.verify().ok, trial.export("t.csv")) == (
        True,
        True,
        trial.status().receipt,
    )


def test_dropping_a_mark_from_the_trail_is_caught(trial):
    trial.add("a", [*draws(12), "150+"])
    events = list(trial.log())
    assert (events[0]["format"], events[13].pop("censored")) == (2, True)
    Path("forged.jsonl").write_text("\n".join(rechain(events)))
    with refused("wrong_event", event=15):
        trialctl.verify_file("forged.jsonl")


def test_a_censored_value_can_only_be_too_large_and_the_chance_counts_failures(trial):
    values = ["100", "101.5", "103", "104", "108", ">102", ">109", ">110", ">3"]
    trial.add("a", values)
    r, a, least, spread = summarise(values)
    for number in range(40, 520, 7):
        gap = Fraction(abs(number - least)) / spread
        chance = (1 + a * gap) ** (1 - r) / (a + 1) if number < least else (1 + gap) ** (1 - r) * a / (a + 1)
        assert bool(trial.screen("a", number)) == (chance < Fraction(1, 10_000))
        assert bool(trial.screen("a", f"{number}+")) == (chance < Fraction(1, 10_000) and number > least)


def test_only_a_new_minimum_below_a_censored_value_reads_earlier_values(trial, monkeypatch):
    trial.add("a", ["100", ">50", ">70", "130"])
    reads, lines = [], Records.lines
    monkeypatch.setattr(Records, "lines", lambda *args: (reads.append(1), lines(*args))[1])
    assert (trial.add("a", ["120", ">60", ">200", "80"]).arms[0].at_risk, reads) == (5, [])
    assert (trial.add("a", [">65", "55"]).arms[0].at_risk, reads) == (9, [1])
    assert trial.verify().ok


@pytest.mark.parametrize(("given", "expected"), [("true", True), (np.True_, True), ("no", False), (None, False)])
def test_the_option_is_a_keyword_and_a_key_of_the_design_file(cli, given, expected):
    assert Design(delta1=1, beta=0.1, censoring=given).censoring is expected
    Path("d.toml").write_text(f"delta1 = 1\nbeta = 0.1\ncensoring = {str(expected).lower()}\n")
    assert cli("new", "t", "--arms", "a", "b", "--design", "d.toml", "--json")["design"]["censoring"] is expected
