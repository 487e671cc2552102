"""Recorded lives on an imagined rig, against cases worked by hand and the scheme's plain definition."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from tests.core import rig_definition
from tests.refusals import refused
from trialctl import Design
from trialctl.core.header import Header
from trialctl.core.machine import Machine
from trialctl.core.trail import Stamp
from trialctl.core.values import parse_value
from trialctl.stats.threshold.replay import replay
from trialctl.stats.threshold.replayed_rig import run_rig

# d = ln(50) / 20 = 0.1956, and with a pilot of 2 an arm wants ceil(S * d).
SMALL = Design(delta1=20, beta=0.1, pilot=2, rule="published", scheme="life-test", stations=2)


def lives(text):
    return [parse_value(word, censoring=True) for word in text.split()]


def test_a_replay_worked_by_hand():
    # A: a unit is removed at 4 and replaced. Failures at 10 and 34 give S = 20, so 4 are wanted.
    # Two start at 34. One is removed at 37, and its successor fails at 45, aged 8. The other has then outlived M.
    # B: S = 5 wants one unit, so it stops as its pilot ends.
    found = replay(SMALL, {"A": lives("4+ 10 30 3+ 99 8 50"), "B": lives("7 12 1")}).to_dict()
    keys = ("n", "failures", "at_risk", "wanted", "operations", "pilot_ended_at", "stopped_at")
    assert [[arm[key] for key in keys] for arm in found["arms"]] == [[6, 3, 4, 4, 4, 34, 45], [2, 2, 2, 1, 1, 12, 12]]
    assert (found["state"], found["duration"], found["decision"]["statistic"]) == ("decided", 45, 1)


@pytest.mark.parametrize("short", ["10 30 99", "10 30 2+ 2+", "10 50+ 60+", "5 5 5", ""])
def test_lives_that_run_out_give_no_decision(short):
    found = replay(SMALL, {"A": lives(short), "B": lives("7 12")})
    assert (found.ran_out, found.status.decision, found.duration) == (["A"], None, None)
    assert found.status.arms[0].n == len(short.split())


def test_a_negative_life_is_refused_even_if_it_would_not_be_reached():
    with refused("negative_life", "scheme", arm="B", value="-1"):
        replay(SMALL, {"A": lives("7 12"), "B": lives("7 12 -1")})


@pytest.mark.parametrize("seed", range(30))
def test_the_driver_stops_where_the_definition_does_with_ties_removals_and_lives_of_zero(seed):
    rng = np.random.default_rng(seed)
    design = SMALL.replace(delta1=2, pilot=3, wave=1 + seed % 7, stations=1 + seed % 5, clock="meter")
    texts = [" ".join(f"{rng.integers(12)}{'+' * (rng.random() < 0.3)}" for _ in range(150)) for _ in range(2)]
    machine = Machine(Header.checked("t", ["A", "B"], design), Stamp("", ""))
    used = run_rig(machine, [lives(text) for text in texts])
    for rig, units, given in zip(machine.procedure.arms, machine.observed.register().units, used, strict=True):
        log = [(int(unit.start), int(unit.end), unit.outcome == "failed") for unit in units.values()]
        pilot, stop = rig_definition.run_rig(
            log, int(machine.observed.checked[rig.index]), 3, lambda r: Fraction(design.exact_d) / (r - 1)
        )
        assert (tuple(rig.pilot), rig.stop.at, rig.stop.at_risk) == (pilot, stop[0], stop[3])
        for (start, end, failed), life in zip(log, given, strict=True):
            assert failed == (end - start == life.number and not life.censored)
            assert end - start <= life.number
        assert max(sum(start <= at < end for start, end, _ in log) for at, _, _ in log) <= design.stations


def test_the_driver_runs_a_calendar_in_the_designs_unit():
    machine = Machine(Header.checked("t", ["A", "B"], SMALL), Stamp("", ""))
    run_rig(machine, [lives("7.5 12"), lives("7 12")])
    assert (machine.procedure.arms[0].stop.at, machine.decision.event.statistic) == (12 * 3600, 0.5)


def test_the_command_draws_again_and_gives_the_spread_of_the_duration(cli):
    rng = np.random.default_rng(1)
    rows = (f"{first:.1f},{second:.1f}\n" for first, second in np.array([1100, 1000]) + rng.exponential(100, (60, 2)))
    Path("lives.csv").write_text("new,old\n" + "".join(rows))
    words = ("replay", "lives.csv", "--delta1", 50, "--beta", 0.1, "--scheme", "life-test", "--pilot", 6, "--seed", 1)
    found = cli(*words, "--repeats", 10, "--json")
    spread = found["repeats"]["duration"]
    assert 1100 < spread["min"] <= found["duration"] <= spread["max"]
    assert (spread["sd"] > 0, found["repeats"]["rejected"]) == (True, 10)
    assert "The test would have lasted" in cli(*words)
