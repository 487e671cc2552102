"""Seeded properties of the log-rank procedures, and their level in simulation."""

import json
from decimal import Decimal
from fractions import Fraction
from math import comb
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.core.test_log_rank import NOBODY, RIG, log_rank
from trialctl.core import cache
from trialctl.core.events import Details, LogRankDecided
from trialctl.core.header import Header
from trialctl.core.machine import Machine
from trialctl.core.observed.register import Unit
from trialctl.core.observed.rig_commands import RigCommands
from trialctl.core.observed.value_commands import ValueCommands
from trialctl.core.values import parse_value

END = 90
# Small whole numbers, so that starts, ends and checks often tie. An end of None is a unit that runs on.
arm = st.lists(
    st.tuples(st.sampled_from([0, 0, 0, 1, 2, 10, 10, 11, 30]), st.integers(1, 25), st.sampled_from("fffr-")).map(
        lambda each: (each[0], None if each[2] == "-" else each[0] + each[1], each[2] == "f")
    ),
    min_size=2,
    max_size=16,
)
rigs = st.tuples(arm, arm)
effects = st.sampled_from(
    [
        {"hazard_ratio": "0.3"},
        {"hazard_ratio": "0.3", "sides": 2},
        {"life_ratio": 1, "null_life_ratio": "0.5", "weibull_shape": 2},
        {"life_ratio": 1, "null_life_ratio": "0.7", "weibull_shape": 3},
    ]
)
limits = st.sampled_from([{}, {}, {"deadline": 20}, {"max_units": 4}, {"deadline": 33, "rule": "anytime"}])
designs = st.builds(
    lambda effect, limit, window, inspected: log_rank(
        **effect, **limit, **RIG, alpha="0.2", beta="0.2", wave=2, window=window, inspected=inspected
    ),
    effects,
    limits,
    st.sampled_from([0, 0, 2]),
    st.booleans(),
)
checks = st.sets(st.integers(0, END), max_size=10).map(lambda some: sorted({*some, END}))
randoms = st.integers().map(Random)


def by_definition(design, units, visits):
    """The outcome, the stop, the failures and the evidence of a one-sided trial with no limit, in fractions."""
    theta0, theta1, stretch, window = map(Fraction, (design.theta0, design.theta1, design.stretch, design.window))
    firsts = []
    for start in sorted(start for arm in units for start, _, _ in arm):
        firsts += [start] if not firsts or start > firsts[-1] + window else []
    counted = []
    for index, arm in enumerate(units):
        for start, end, failed in arm:
            wave = max(first for first in firsts if first <= start)
            if end is None:
                last = 10 * END
            elif design.inspected:
                last = min(visit for visit in visits if visit >= end) if failed else end + window
            else:
                last = wave + (end - wave) / (stretch if index == 0 else 1)
            counted.append((wave, index, last, failed and end is not None))
    evidence, failures = Fraction(1), [0, 0]
    for at in sorted({last for _, _, last, failed in counted if failed and last <= END}):
        for wave in firsts:
            y1, y2 = (sum(w == wave and i == arm and last >= at for w, i, last, _ in counted) for arm in (0, 1))
            d1, d2 = (sum((w, i, last, f) == (wave, arm, at, True) for w, i, last, f in counted) for arm in (0, 1))
            null, other = (
                theta**d1 / sum(comb(y1, j) * comb(y2, d1 + d2 - j) * theta**j for j in range(d1 + d2 + 1))
                for theta in (theta0, theta1)
            )
            evidence, failures = evidence * other / null, [failures[0] + d1, failures[1] + d2]
        if not Fraction(1, 5) < evidence < 5:
            return "longer" if evidence > 1 else "futile", pytest.approx(at), failures, pytest.approx(evidence)
    return None, None, failures, pytest.approx(evidence)


def without_bounds(analysis):
    return LogRankDecided._make([None] * len(LogRankDecided._fields))._replace(
        rule="",
        outcome="",
        reject=False,
        evidence=1.0,
        p_value=1.0,
        failures=[],
        sizes=[],
        lower_bound=0.0,
        at_limit=False,
    )


def play(design, units, checks, random, scale=1):
    """Between two checks events come in any order, the arms are checked apart, and only the cache is kept."""
    machine = Machine(Header("t", ("a", "b"), design), NOBODY, without_bounds)
    waiting = [(start, 0, i, name) for i, arm in enumerate(units) for name, (start, _, _) in enumerate(arm)]
    waiting += [(end, 1, i, name) for i, arm in enumerate(units) for name, (_, end, _) in enumerate(arm) if end]
    for check in checks:
        # A start or a removal at the very reading of a check may also be entered after it.
        due = [
            (at, ends, i, name)
            for at, ends, i, name in waiting
            if at < check or (at == check and (check == END or (ends and units[i][name][2]) or random.random() < 0.5))
        ]
        waiting = [each for each in waiting if each not in due]
        random.shuffle(due)
        commands = RigCommands(machine, NOBODY)
        for at, ends, i, name in sorted(due, key=lambda each: each[1]):
            if ends:
                commands.end(i, [f"u{name}"], str(at * scale), failed=units[i][name][2])
            else:
                commands.start(i, [f"u{name}"], str(at * scale))
        for indices in random.choice([[[0, 1]], [[0], [1]], [[1], [0]]] + [[[0]], [[1]]] * (check < END)):
            commands.check(indices, str(check * scale))
        again = cache.load(machine.header, json.loads(cache.text(machine)))
        again.observed.recall = lambda kept=machine.observed: SimpleNamespace(register=kept.register)
        machine, again.judge = again, without_bounds
    return machine


def result(machine):
    analysis = machine.procedure
    stop = analysis.stop and float(analysis.stop)
    return analysis.rule.outcome, stop, analysis.failures, analysis.evidence()


def decided_inside_a_window(machine, units):
    """A stop is not taken back for a unit that joins its wave afterwards."""
    stop, window = machine.procedure.stop, machine.header.design.window
    return stop is not None and any(start - window <= stop <= start for arm in units for start, _, _ in arm) and window


@settings(max_examples=250)
@given(designs, rigs, checks, randoms)
def test_a_rig_follows_the_definition_however_it_is_entered_and_checked(design, units, checks, random):
    design = design.replace(sides=1, deadline=None, max_units=None, rule="anytime")
    machine = play(design, units, checks, random)
    if not decided_inside_a_window(machine, units):
        assert result(machine) == by_definition(design, units, checks)


@settings(max_examples=250)
@given(designs, rigs, checks, randoms)
def test_the_cached_state_equals_a_rerun_and_a_corrected_trial_one_that_was_entered_rightly(
    design, units, checks, random
):
    right = play(design, units, checks, random)
    (start, end, failed), *rest = units[0]
    wrong = play(design, ([(start, start + 26, True), *rest], units[1]), checks, random)
    outcome = "running" if end is None else "failed" if failed else "removed"
    RigCommands(wrong, NOBODY, "a slip", reopen=True).change(0, Unit("u0", str(start), end and str(end), outcome))
    if not decided_inside_a_window(right, units):
        assert result(wrong) == result(right)
        assert wrong.procedure.sizes() == right.procedure.sizes()
        assert (
            wrong.procedure.advice(wrong.procedure.waves()).start
            == right.procedure.advice(right.procedure.waves()).start
        )


@settings(max_examples=60)
@given(designs, rigs, checks, st.integers())
def test_the_unit_of_time_changes_nothing(design, units, checks, seed):
    in_minutes = design.replace(window=design.window * 60, deadline=design.deadline and design.deadline * 60)
    outcome, stop, *rest = result(play(design, units, checks, Random(seed)))
    assert result(play(in_minutes, units, checks, Random(seed), 60)) == (
        outcome,
        stop and pytest.approx(stop * 60),
        *rest,
    )


@settings(max_examples=60)
@given(limits, st.booleans(), rigs, checks, randoms)
def test_swapping_the_arms_mirrors_a_two_sided_trial(limit, inspected, units, checks, random):
    design = log_rank(hazard_ratio="0.3", sides=2, alpha="0.3", wave=2, inspected=inspected, **limit, **RIG)
    outcome, stop, failures, evidence = result(play(design, units, checks, random))
    mirrored = {"longer": "shorter", "shorter": "longer"}.get(outcome, outcome)
    assert result(play(design, units[::-1], checks, random)) == (
        mirrored,
        stop,
        failures[::-1],
        pytest.approx(evidence),
    )


def simulated(lives_of, seed, *, visit=None):
    """Whether one trial of equal arms rejects, with the advice followed. ``visit`` is the time between inspections."""
    rng = np.random.default_rng(seed)
    design = log_rank(hazard_ratio="0.3", wave=6, inspected=bool(visit), **RIG)
    machine = Machine(Header("t", ("a", "b"), design), NOBODY, without_bounds)
    commands, analysis, now, wave = RigCommands(machine, NOBODY), machine.procedure, Decimal(0), 0
    while not machine.decision:
        wave += 1
        names = [f"{wave}-{unit}" for unit in range(6)]
        ends = []
        for index in (0, 1):
            commands.start(index, names, str(now))
            ends += [
                (now + Decimal(f"{life:.4f}") + 1, index, name)
                for life, name in zip(lives_of(rng, wave), names, strict=True)
            ]
        ends = sorted(((-(-end // visit) + 1) * visit if visit else end, index, name) for end, index, name in ends)
        now = min(max(end for end, index, _ in ends if index == arm) for arm in (0, 1))
        # The first arm's failures are always tapped in first, which would sway a test that took them in that order.
        for end, index, name in ends:
            if end <= now:
                commands.end(index, [name], str(end), failed=True)
                if not any(later == end for later, i, other in ends if (i, other) > (index, name)):
                    commands.check([0, 1], str(end))
        for index, off in enumerate(analysis.advice(analysis.waves()).take_off):
            if off:
                commands.end(index, off, str(now), failed=False)
    return analysis.rule.outcome == "longer"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lives_of", "visit"),
    [
        pytest.param(lambda rng, wave: 1000 * rng.weibull(0.7, 6), None, id="weibull-0.7"),
        pytest.param(lambda rng, wave: 1000 * rng.weibull(1, 6), None, id="weibull-1"),
        pytest.param(lambda rng, wave: 1000 * rng.weibull(3, 6), None, id="weibull-3"),
        pytest.param(lambda rng, wave: rng.lognormal(7, 1, 6), None, id="log-normal"),
        pytest.param(lambda rng, wave: 1000 * 1.5**wave * rng.weibull(2, 6), None, id="drift"),
        pytest.param(lambda rng, wave: 500 * rng.weibull(2.5, 6), 168, id="weekly"),
    ],
)
def test_the_level_holds_in_simulation(lives_of, visit, request):
    runs = 500
    level = np.mean([simulated(lives_of, [run, len(request.node.name)], visit=visit) for run in range(runs)])
    assert 0.005 < level <= 0.05 + 2 * (0.05 * 0.95 / runs) ** 0.5


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 1), st.integers(0, 9), st.booleans()), max_size=60), limits)
def test_values_are_analysed_as_waves_that_ran_one_after_another(entries, limit):
    options = {"hazard_ratio": "0.3", "alpha": "0.2", "wave": 3, "max_units": limit.get("max_units")}
    machine = Machine(Header("t", ("a", "b"), log_rank(**options)), NOBODY, without_bounds)
    for index, age, failed in entries:
        ValueCommands(machine, NOBODY).add(index, parse_value(age + 1)._replace(censored=not failed), Details())
    arms = [[(age + 1, failed) for index, age, failed in entries if index == arm] for arm in (0, 1)]
    whole = min(map(len, arms))
    whole = 4 if whole >= 4 == options["max_units"] else whole - whole % 3
    # Each wave ends within 10 of its start, so on a rig they do not overlap.
    units = [
        [(at // 3 * 10, at // 3 * 10 + age, failed) for at, (age, failed) in enumerate(arm[:whole])] for arm in arms
    ]
    if whole <= 24 and not options["max_units"]:
        outcome, _, failures, evidence = result(play(log_rank(**options, **RIG), units, [END], Random(0)))
        assert (machine.procedure.rule.outcome, machine.procedure.failures) == (outcome, failures)
        assert machine.procedure.evidence() == evidence
    elif options["max_units"]:
        assert (machine.state == "decided") >= (whole == 4)
        assert machine.procedure.n <= 4
