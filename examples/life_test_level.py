"""The true level of a life test whose user ignores the advice, simulated.

    python examples/life_test_level.py [RUNS]

The rule is the assured one, with alpha 0.05 and beta 0.1, and both thresholds are 1,000 hours. Each user's rig logs are
made and read as arrays. One in 50 is also entered into the state machine of a live test, which must stop and decide
alike. By default there are 40,000 runs for each user and design, which take a minute or two in all.
"""

import sys
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from math import sqrt
from typing import NamedTuple

import numpy as np

from trialctl import Design
from trialctl.core.header import Header
from trialctl.core.machine import Machine
from trialctl.core.observed.rig_commands import RigCommands
from trialctl.core.trail import Stamp
from trialctl.core.values import parse_value
from trialctl.stats.monte_carlo import generator
from trialctl.stats.threshold.replayed_rig import run_rig
from trialctl.stats.threshold.simulated.jumps import ArmRuns
from trialctl.stats.threshold.simulated.rigs import run_rigs
from trialctl.stats.threshold.simulated.trials import ArmOutcomes, verdicts

# Readings are whole millionths of an hour, which floats and the machine both hold exactly.
HOUR = 10**6
# A pilot, and the scales in hours: the bulbs, and a small test of very unequal arms.
CASES = ((13, (400, 500)), (5, (120, 40)))
UNITS, BLOCK, ONE_IN = 320, 500, 50
PLACE = np.arange(UNITS)
NOBODY = Stamp("", "")


class Log(NamedTuple):
    """A row for each run. A unit that is never started has an infinite start."""

    start: np.ndarray
    age: np.ndarray
    failed: np.ndarray


class Stop(NamedTuple):
    at: np.ndarray
    at_risk: np.ndarray
    minimum: np.ndarray
    spread: np.ndarray


def pilot_of(design: Design, log: Log) -> tuple[np.ndarray, ...]:
    """Its end, M and S there, and the number wanted, each as a column."""
    m, ends = design.pilot, np.where(log.failed, log.start + log.age, np.inf)
    at = np.partition(ends, m - 1, axis=1)[:, m - 1, None]
    least = np.where(ends <= at, log.age, np.inf).min(axis=1, keepdims=True)
    spread = np.maximum(np.minimum(log.age, at - log.start) - least, 0).sum(axis=1, keepdims=True)
    factor = (0.1 ** (-1 / (m - 2)) + 0.2 ** (-1 / (m - 2)) - 2) / float(design.gap)
    return at, least, spread, np.ceil(spread * factor).astype(int)


def stop_of(design: Design, log: Log) -> Stop:
    """Goes from one failure that lowers M to the next, until enough units outlive M before another comes."""
    now, least, spread, wanted = pilot_of(design, log)
    while True:
        counts_at = np.where(log.age >= least, log.start + least, np.inf)
        due = np.maximum(np.take_along_axis(np.sort(counts_at, axis=1), wanted - 1, axis=1), now)
        ends = np.where(log.failed & (log.age < least), log.start + log.age, np.inf)
        lower_at = ends.min(axis=1, keepdims=True)
        if not (sooner := (lower_at <= due) & (lower_at < np.inf)).any():
            return Stop(due[:, 0], (counts_at <= due).sum(axis=1), least[:, 0], spread[:, 0])
        lower = np.take_along_axis(log.age, ends.argmin(axis=1, keepdims=True), axis=1)
        now, least = np.where(sooner, lower_at, now), np.where(sooner, lower, least)


def waits(rng: np.random.Generator, hours: float, runs: int) -> np.ndarray:
    return np.ceil(rng.exponential(hours * HOUR, (runs, UNITS)))


def in_two_waves(design: Design, lives: np.ndarray, wave: int, times: int, delays: np.ndarray) -> Log:
    log = Log(np.where(wave > PLACE, delays, np.inf), lives, np.ones(lives.shape, dtype=bool))
    at, _, _, wanted = pilot_of(design, log)
    second = (wave <= PLACE) & (wave + times * (wanted - wave) > PLACE)
    return log._replace(start=np.where(second, at + delays, log.start))


def too_many(design: Design, lives: np.ndarray, rng: np.random.Generator) -> Log:
    """Twice the wave, and then twice what is advised."""
    return in_two_waves(design, lives, 2 * design.pilot, 2, np.zeros(lives.shape))


def late(design: Design, lives: np.ndarray, rng: np.random.Generator) -> Log:
    """What is advised, but each unit after its own delay, of 500 hours on average."""
    return in_two_waves(design, lives, design.pilot, 1, waits(rng, 500, len(lives)))


def removing(design: Design, lives: np.ndarray, rng: np.random.Generator) -> Log:
    """Ten units every 500 hours whatever the advice, each removed at a random age, of 2,500 hours on average."""
    stays = waits(rng, 2500, len(lives))
    return Log(np.broadcast_to(PLACE // 10 * 500.0 * HOUR, lives.shape), np.minimum(lives, stays), lives <= stays)


User = Callable[[Design, np.ndarray, np.random.Generator], Log]
USERS: dict[str, User | None] = {
    "Follows the advice": None,
    "Starts too many": too_many,
    "Starts late": late,
    "Removes at random": removing,
}


def enter(commands: RigCommands, index: int, log: Log) -> None:
    """One run's log, with a check every 1,000 hours, until the arm stops."""
    units = [unit for unit in zip(PLACE.tolist(), *(each.tolist() for each in log), strict=True) if unit[1] < np.inf]
    events = [(start, None, name) for name, start, _, _ in units]
    events += [(start + age, failed, name) for name, start, age, failed in units]
    events.sort(key=lambda event: event[0], reverse=True)
    checked = 0
    while not commands.procedure.stopped(index) and events:
        checked += 1000 * HOUR
        while events and events[-1][0] <= checked:
            at, failed, name = events.pop()
            if failed is None:
                commands.start(index, [str(name)], f"{at:.0f}")
            else:
                commands.end(index, [str(name)], f"{at:.0f}", failed=failed)
        commands.check([index], str(checked))


def block(design: Design, scales: tuple[int, int], user: User | None, runs: int, seed: int) -> np.ndarray:
    """The rejections; then the runs entered live, the rejections among those, and how many of them differed."""
    rng = generator(seed)
    lives = [1000 * HOUR + waits(rng, scale, runs) for scale in scales]
    logs = [user(design, each, rng) for each in lives] if user else []
    stops = [stop_of(design, log) for log in logs] or [as_advised(design, each) for each in lives]
    assert all(np.isfinite(stop.at).all() for stop in stops), "a log has too few units"
    rejects = verdicts(design, *(outcomes(design, stop) for stop in stops))["guarded"]
    found = np.array([rejects.sum(), 0, 0, 0])
    for run in range(0, runs, ONE_IN):
        machine = Machine(Header.checked("level", ["A", "B"], design), NOBODY)
        for index, log in enumerate(logs):
            enter(RigCommands(machine, NOBODY), index, Log(*(each[run] for each in log)))
        if not logs:
            run_rig(machine, [(parse_value(f"{life:.0f}") for life in each[run]) for each in lives])
        live = [(rig.stop.at, rig.stop.at_risk) for rig in machine.procedure.arms if rig.stop]
        alike = live == [(Decimal(stop.at[run]), stop.at_risk[run]) for stop in stops]
        rejected = machine.decision is not None and machine.decision.event.reject
        found += 0, 1, rejected, not alike or rejected != rejects[run]
    return found


def as_advised(design: Design, lives: np.ndarray) -> Stop:
    found = run_rigs(design, lambda width: lives[:, :width])
    return Stop(found.stopped_at, found.at_risk, found.minimum, found.spread)


def outcomes(design: Design, stop: Stop) -> ArmOutcomes:
    """In units of 1/d."""
    failures = np.full(len(stop.at), float(design.pilot))
    arms = ArmRuns(stop.at_risk, stop.at_risk, failures, stop.spread * design.d)
    return ArmOutcomes(arms, stop.minimum * design.d, Fraction(0), failures, stop.at_risk, stop.at, spent=1)


def main(runs: int) -> None:
    print(f"Simulated type I error. One standard error is about {sqrt(0.05 * 0.95 / runs):.4f}.\n")
    heads = (f"Pilot {pilot}, scales {first} and {second}" for pilot, (first, second) in CASES)
    print(f"| The user | {' | '.join(heads)} |\n|---|---|---|")
    total, seeds = np.zeros(4, dtype=int), iter(range(10**9))
    for name, user in USERS.items():
        cells = []
        for pilot, scales in CASES:
            design = Design(delta1=50 * HOUR, beta=0.1, pilot=pilot, scheme="life-test", clock="meter")
            sizes = (min(BLOCK, runs - done) for done in range(0, runs, BLOCK))
            found = np.sum([block(design, scales, user, size, next(seeds)) for size in sizes], axis=0)
            cells.append(f"{found[0] / runs:.3f}")
            total += found
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    _, entered, rejected, differed = total.tolist()
    print(
        f"\nThe state machine's stops or decision differed in {differed} of {entered:,} runs entered into it, and it "
        f"rejected in {rejected / entered:.3f} of them."
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40_000)
