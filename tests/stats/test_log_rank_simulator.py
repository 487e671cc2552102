"""The log-rank simulator against the live procedure, on the same lives, trial by trial."""

from decimal import Decimal

import numpy as np
import pytest

from tests.core.test_log_rank import NOBODY, RIG, log_rank
from trialctl.core.events import Details
from trialctl.core.header import Header
from trialctl.core.machine import Machine
from trialctl.core.observed.rig_commands import RigCommands
from trialctl.core.observed.value_commands import ValueCommands
from trialctl.core.values import parse_value
from trialctl.stats.log_rank.simulator import OUTCOMES, Simulator, Truth

RUNS, UNITS = 30, 400
LIVES = {"life_ratio": 2, "weibull_shape": 2, "wave": 3}
MARGIN = {"null_life_ratio": "0.8", "life_ratio": "1.5", "weibull_shape": 2, "wave": 3}
CASES = {
    "values": (LIVES, None),
    "values, a short last wave": (LIVES | {"max_units": 7}, None),
    "values, stretched": (MARGIN | {"max_units": 8, "rule": "anytime"}, None),
    "values, two sides": (LIVES | {"sides": 2, "alpha": "0.2"}, None),
    "values, evidence that meets its limits exactly": (
        {"hazard_ratio": "0.25", "alpha": "0.390625", "beta": "0.4", "wave": 1},
        None,
    ),
    "rig": (LIVES | RIG, None),
    "overlapping waves": (LIVES | RIG | {"wave": 2, "stations": 5}, None),
    "a short last wave that overlaps": (LIVES | RIG | {"wave": 4, "max_units": 9}, None),
    "too many stations to tabulate": (LIVES | RIG | {"stations": 101, "max_units": 8}, None),
    "more stations than units": (LIVES | RIG | {"stations": 12, "max_units": 8}, None),
    "arm 1 stretched": (MARGIN | RIG | {"stations": 5, "deadline": 2500}, None),
    "arm 2 stretched": (MARGIN | RIG | {"null_life_ratio": "1.25", "life_ratio": "2.5", "stations": 4}, None),
    "a hazard margin": (RIG | {"null_hazard_ratio": 2, "hazard_ratio": "0.6", "wave": 4, "max_units": 12}, None),
    "two sides, both limits": (LIVES | RIG | {"sides": 2, "stations": 6, "max_units": 14, "deadline": 2600}, None),
    "an anytime deadline": (LIVES | RIG | {"deadline": 3000, "rule": "anytime"}, None),
    "inspected": (LIVES | RIG | {"stations": 7}, 300),
    "inspected, a margin, a deadline between visits": (MARGIN | RIG | {"stations": 6, "deadline": 2100}, 400),
    "inspected, two sides": (LIVES | RIG | {"sides": 2, "stations": 5, "max_units": 13}, 500),
}


def on_values(machine, lives, every):
    commands, procedure = ValueCommands(machine, NOBODY), machine.procedure
    while not procedure.rule.outcome:
        for index, count in enumerate([procedure.needed(0), procedure.needed(1)]):
            for _ in range(count):
                commands.add(index, parse_value(next(lives[index])), Details())
    return procedure.waves, None


def on_a_rig(machine, lives, every):
    """Do as advised, and check at each visit, or else at each failure and whenever a check is asked for."""
    commands, procedure = RigCommands(machine, NOBODY), machine.procedure
    now, started, due = Decimal(0), 0, {}
    while not procedure.rule.outcome:
        advice = procedure.advice(procedure.waves())
        for index in (0, 1):
            for name in advice.take_off[index]:
                commands.end(index, [name], str(now), failed=False)
                del due[index, name]
            for started in range(started + 1, started + 1 + advice.start[index]):  # noqa: B020
                commands.start(index, [str(started)], str(now))
                due[index, str(started)] = now + Decimal(next(lives[index]))
        asked = procedure.advice(procedure.waves()).check_at
        now = now + every if every else min(filter(None, [*due.values(), asked]))
        for index, name in [unit for unit, end in due.items() if end <= now]:
            commands.end(index, [name], str(due.pop((index, name))), failed=True)
        commands.check([0, 1], str(now))
    return procedure.wave_count(), float(procedure.stop)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_it_follows_the_live_procedure(case):
    options, every = CASES[case]
    design, rng = log_rank(**options, inspected=bool(every)), np.random.default_rng(1)
    lives = 1000 * rng.weibull(2, (RUNS, 2, UNITS))
    # Truths from well short of the null to past the alternative, so that every outcome occurs.
    lives[:, 0] *= np.geomspace(0.4, 3, RUNS)[:, None]
    lives = lives.round(6)

    def draw(trials, started, count):
        return np.array([lives[i % RUNS, :, first : first + count] for i, first in zip(trials, started, strict=True)])

    # Each trial ten times over, since many trials are summed in another way than few.
    found = Simulator(design, Truth(1, 2, 1000, every)).run(10 * RUNS, draw)
    assert len(set(found.outcome)) > design.sides
    for trial in range(RUNS):
        machine = Machine(Header("t", ("a", "b"), design), NOBODY)
        typed = [(f"{life:.6f}" for life in arm) for arm in lives[trial]]
        waves, stop = (on_a_rig if design.on_a_rig else on_values)(machine, typed, every)
        live = machine.procedure
        failures = sum(table.d1 + table.d2 for look in live.looks() for table in look.tables if table.y1 and table.y2)
        assert (live.rule.outcome, failures, sum(live.sizes()), waves) == (
            OUTCOMES[found.outcome[trial]],
            found.failures[trial],
            found.units[trial],
            found.waves[trial],
        ), trial
        if stop is None:
            by_wave = np.split(lives[trial, :, : live.n], range(design.wave, live.n, design.wave), axis=1)
            stop = sum(min(first.max() / float(design.stretch), second.max()) for first, second in by_wave)
        assert found.duration[trial] == pytest.approx(stop, rel=1e-9), trial
