"""The log-rank test against figures from an independent program, and against its definition."""

import csv
import shlex
from decimal import Decimal
from fractions import Fraction
from math import comb, inf

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import CensoredData, logrank

from tests.refusals import refused
from tests.support import FIXTURES, outside_data
from trialctl import Design
from trialctl.core.events import Details
from trialctl.core.header import Header
from trialctl.core.log_rank.evidence import Table, factor
from trialctl.core.machine import Machine
from trialctl.core.messages import Option
from trialctl.core.observed.rig_commands import RigCommands
from trialctl.core.observed.value_commands import ValueCommands
from trialctl.core.trail import Stamp
from trialctl.core.values import parse_value
from trialctl.stats.log_rank.inference import infer

NOBODY = Stamp("", "")
RUNS = list(csv.DictReader((FIXTURES / "log_rank.csv").read_text("utf-8").splitlines()))
RIG = {"scheme": "life-test", "clock": "meter"}


def log_rank(**options):
    return Design(test="log-rank", **{"beta": "0.1"} | options)


def rows_of(path):
    return list(csv.DictReader(outside_data(path).read_text("utf-8-sig").splitlines()))


def lives_of(name, arm):
    """Each unit's age, and whether it failed."""
    if name in ("veteran_all.csv", "rain_waits.csv"):
        rows = [list(row.values()) for row in rows_of(name)]
        return [(row[1], "censored" not in row) for row in rows if row[0] == arm]
    how = next(row for row in rows_of("../reference/lifetimes.csv") if row["file"] == name)
    return [
        (row[how["value_column"]], row[how["status_column"]] == how["failed_code"])
        for row in rows_of(f"lifetimes/{name}")
        if row[how["arm_column"]] == arm
        for _ in range(int(row.get(how["count_column"], 1)))
    ]


def on_a_rig(design, units):
    """Each arm's (start, end, failed), all entered and then checked at once."""
    machine = Machine(Header("t", ("a", "b"), design), NOBODY)
    commands = RigCommands(machine, NOBODY)
    for index, arm in enumerate(units):
        for name, (start, end, failed) in enumerate(arm):
            commands.start(index, [str(name)], str(start))
            commands.end(index, [str(name)], str(end), failed=failed)
    # So far on that every stretched end has counted.
    commands.check([0, 1], str(10 * max(Decimal(end) for arm in units for _, end, _ in arm)))
    return machine


@pytest.mark.parametrize(("table", "expected"), [((9, 9, 0, 1), Fraction(10, 7)), ((5, 4, 1, 2), Fraction(35, 24))])
def test_the_worked_factors(table, expected):
    assert abs(Fraction(factor(Table(*table), Decimal("0.4"), Decimal(1))) - expected) < Fraction(1, 10**48)


@given(st.integers(1, 30), st.integers(1, 30), st.data())
def test_a_factor_is_the_ratio_of_the_two_laws(y1, y2, data):
    d1, d2 = data.draw(st.integers(0, y1)), data.draw(st.integers(0, y2))

    def law(theta):
        terms = (comb(y1, j) * comb(y2, d1 + d2 - j) * theta**j for j in range(d1 + d2 + 1))
        return comb(y1, d1) * comb(y2, d2) * theta**d1 / sum(terms)

    found = Fraction(factor(Table(y1, y2, d1, d2), Decimal("0.7"), Decimal("1.3")))
    assert abs(found * law(Fraction("1.3")) / law(Fraction("0.7")) - 1) < Fraction(1, 10**45)


@pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run['file']} {run['options']}")
def test_the_reference_runs(run):
    words, arms = shlex.split(run["options"]), (run["arm1"], run["arm2"])
    options = {key[2:].replace("-", "_"): value for key, value in zip(words[::2], words[1::2], strict=True)}
    if run["run_as"] == "values":
        machine = Machine(Header("t", arms, log_rank(**options)), NOBODY)
        for index, arm in enumerate(arms):
            for age, failed in lives_of(run["file"], arm):
                ValueCommands(machine, NOBODY).add(index, parse_value(age)._replace(censored=not failed), Details())
    elif run["run_as"] == "together":
        units = [[(0, *life) for life in lives_of(run["file"], arm)] for arm in arms]
        machine = on_a_rig(log_rank(**options, **RIG), units)
    else:
        rows = rows_of(f"../reference/{run['file']}")
        units = [[(r["start"], r["end"], r["outcome"] == "failed") for r in rows if r["arm"] == arm] for arm in arms]
        machine = on_a_rig(log_rank(**options, **RIG), units)
    analysis = machine.procedure
    tables = [table for look in analysis.looks() for table in look.tables if table.is_informative]
    _, lower, upper = infer(tables, analysis.rule)
    assert (analysis.rule.outcome or "none") == run["outcome"]
    assert analysis.failures == [int(run["failures1"]), int(run["failures2"])]
    assert analysis.evidence() == pytest.approx(float(run["evidence"]), rel=1e-6)
    assert analysis.rule.p_value() == pytest.approx(float(run["p_value"]), rel=1e-5)
    expected = float(run["hazard_lower"]), float(run["hazard_upper"])
    assert (lower, inf if upper is None else upper) == pytest.approx(expected, rel=1e-4)
    if machine.decision:
        decision = machine.decision.event
        assert (decision.outcome, decision.lower_bound, decision.upper_bound) == (run["outcome"], lower, upper)
        assert float(decision.stopped_at or 0) == pytest.approx(float(run["stopped_at"] or 0), rel=1e-6)


def test_the_final_look_is_the_ordinary_log_rank_test_ties_and_all():
    first, second = [3, 5, 5, 8, 9, 12, 12, 14, 30, 30], [2, 3, 5, 5, 7, 9, 10, 12, 13, 30]
    units = [[(0, age, age < 30) for age in arm] for arm in (first, second)]
    decision = on_a_rig(log_rank(hazard_ratio="0.5", sides=2, deadline=20, **RIG), units).decision.event
    expected = logrank(*(CensoredData.right_censored(arm, [age == 30 for age in arm]) for arm in (first, second)))
    assert (decision.outcome, decision.at_limit, decision.stopped_at) == ("inconclusive", True, "20")
    assert (decision.z, decision.p_value) == pytest.approx((-expected.statistic, expected.pvalue / 0.8))


def test_the_bearings_design():
    design = log_rank(life_ratio="1.5", weibull_shape="2.5")
    assert (design.theta0, float(design.theta1)) == (1, pytest.approx(1.5**-2.5, rel=1e-11))
    assert (design.wave, design.rule, design.scheme, design.censoring) == (9, "anytime", "group", True)
    assert Design(**design.options()) == design
    assert (design.replace(max_units=5, wave=None, rule="final-look").wave, design.pilot) == (5, None)


@pytest.mark.parametrize(
    ("inspected", "thetas", "stretch"), [(False, (1, 0.8**3), Decimal("0.8")), (True, (0.8**-3, 1), 1)]
)
def test_a_margin_stretches_ages_unless_the_rig_is_inspected(inspected, thetas, stretch):
    design = log_rank(life_ratio=1, null_life_ratio="0.8", weibull_shape=3, inspected=inspected, **RIG)
    assert ((float(design.theta0), float(design.theta1)), design.stretch) == (pytest.approx(thetas), stretch)


@pytest.mark.parametrize(("unit", "seconds"), [("hours", 3600), ("days", 3600), ("minutes", 0)])
def test_the_default_window(unit, seconds):
    per_unit = {"hours": 3600, "days": 86_400, "minutes": 60}[unit]
    assert float(log_rank(hazard_ratio="0.5", scheme="life-test", unit=unit).window) * per_unit == pytest.approx(
        seconds
    )


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({}, "missing_effect"),
        ({"null_hazard_ratio": 2}, "missing_effect"),
        ({"life_ratio": 2}, "missing_shape"),
        ({"hazard_ratio": "0.5", "beta": None}, "missing_loss"),
        ({"hazard_ratio": 2}, "effect_on_wrong_side"),
        ({"hazard_ratio": 1}, "effect_on_wrong_side"),
        ({"hazard_ratio": "0.5", "null_hazard_ratio": "0.8"}, "effect_on_wrong_side"),
        ({"life_ratio": "0.8", "weibull_shape": 2}, "effect_on_wrong_side"),
        (
            {"life_ratio": 2, "null_life_ratio": "1.2", "weibull_shape": 2, "inspected": True, **RIG},
            "effect_on_wrong_side",
        ),
        ({"hazard_ratio": "0.5", "null_life_ratio": "0.8"}, "effect_given_twice"),
        ({"life_ratio": "1e50", "weibull_shape": 100}, "effect_out_of_range"),
        ({"hazard_ratio": 1, "null_hazard_ratio": 2, "sides": 2}, "two_sides_with_margin"),
        ({"hazard_ratio": "0.5", "scheme": "life-test", "deadline": "1e30"}, "bad_option"),
        ({"hazard_ratio": "0.5", "sides": 3}, "bad_option"),
        ({"hazard_ratio": "0.5", "scheme": "double"}, "bad_option"),
        ({"hazard_ratio": "0.5", "rule": "published"}, "bad_option"),
        ({"hazard_ratio": "0.5", "rule": "final-look"}, "final_look_needs_a_limit"),
        ({"hazard_ratio": "0.5", "deadline": 5}, "only_on_a_rig"),
        ({"hazard_ratio": "0.5", "wave": 9, "max_units": 8}, "wave_too_large"),
    ],
)
def test_a_design_that_makes_no_sense_is_refused(options, code):
    with refused(code):
        log_rank(**options)


@pytest.mark.parametrize(
    ("options", "stray"),
    [
        ({"test": "log-rank", "hazard_ratio": "0.5", "pilot": 13}, "pilot"),
        ({"test": "log-rank", "hazard_ratio": "0.5", "delta0": 0}, "delta0"),
        ({"delta1": 5, "hazard_ratio": "0.5"}, "hazard_ratio"),
        ({"delta1": 5, "inspected": True, **RIG}, "inspected"),
    ],
)
def test_an_option_of_the_other_test_is_refused_by_name(options, stray):
    with pytest.raises(Exception, match="is not an option") as caught:
        Design(beta="0.1", **options)
    assert (caught.value.code, caught.value.remedies[0]) == ("option_of_another_test", Option(stray))
