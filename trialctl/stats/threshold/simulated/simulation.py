"""Simulated operating characteristics, in memory that does not grow with the number of runs."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from trialctl.core.design import Design
from trialctl.core.rules import RULES
from trialctl.core.values import EXACT, Number
from trialctl.progress import Progress, unwatched
from trialctl.stats import inputs
from trialctl.stats.arrays import Floats
from trialctl.stats.threshold.simulated.duration import (
    LEAST_RUNS,
    MOST_RUNS,
    Duration,
    can_be_timed,
    lengths_of,
    time_arm,
    values_to_time,
)
from trialctl.stats.threshold.simulated.lives import Lives
from trialctl.stats.threshold.simulated.trials import generator, needs_raw_draws, run_arm, verdicts
from trialctl.wording.status import to_data

MAX_RUNS = 10**9
_BLOCK = 16_384


class SimulatedArm(NamedTuple):
    """The mean size and mean sampling operations, each with its standard error, beside the best fixed size.

    The mean ``failures`` are fewer than the size only under a cap or on a rig.
    """

    mean_n: float
    se_n: float
    operations: float
    se_operations: float
    optimal_n: float
    failures: float | None = None
    se_failures: float | None = None


class Simulation(NamedTuple):
    """``reject_rate`` is under the design's ``rule``; ``reject_rates`` has both rules, the guarded one from a pilot
    of 5. Each has its standard error. ``draws`` is 'skipping' or 'raw', and ``seed`` makes the same runs again.

    ``duration`` and ``duration_90`` are the mean and the 90th percentile of a trial's length, if its values are
    lifetimes, from ``duration_runs`` runs. They are None if a threshold is negative.
    """

    runs: int
    seed: int
    rule: str
    reject_rate: float
    reject_rate_se: float
    reject_rates: dict[str, float]
    reject_rates_se: dict[str, float]
    arms: list[SimulatedArm]
    d: float
    critical_value: float
    difference: float
    draws: str
    shape: float | None
    method: str = "simulated"
    cap: float | None = None
    duration: float | None = None
    duration_se: float | None = None
    duration_90: float | None = None
    duration_90_se: float | None = None
    duration_runs: int | None = None
    scheme: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return dict(to_data(self))


@dataclass
class Mean:
    """A running mean and its standard error."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0

    def add(self, values: Floats) -> None:
        mean, total = float(values.mean()), self.count + len(values)
        centred, step = values - mean, mean - self.mean
        self.squares += float((centred * centred).sum()) + step * step * self.count * len(values) / total
        self.mean += step * len(values) / total
        self.count = total

    @property
    def se(self) -> float:
        return sqrt(self.squares / max(self.count - 1, 1) / self.count)


def simulate(
    design: Design,
    *,
    sigma: Iterable[Number],
    mu: Iterable[Number],
    runs: int = 10_000,
    seed: int | None = None,
    shape: Number | None = None,
    cap: Number | None = None,
    progress: Progress = unwatched,
) -> Simulation:
    """Run a design many times on arms with thresholds ``mu`` and scales ``sigma``.

    Values are exponential, or Weibull with the given ``shape`` and the same mean. If the design declares a resolution
    they are rounded down to it. A unit still working at the age ``cap`` is censored there. A life test follows its
    advice at every moment, and its sizes count the units started.

    >>> result = simulate(Design(delta1=1, beta=0.1), sigma=(9, 12), mu=(26, 25), runs=2000, seed=1)
    >>> 0.85 < result.reject_rate < 0.93
    True
    """
    design, scales, lives = inputs.checked_design(design), inputs.scales(sigma), Lives.of(mu, cap, shape)
    runs, seed = inputs.count("runs", runs, 1, MAX_RUNS), inputs.seed_or_fresh(seed)
    lives.check(design, scales)
    raw = needs_raw_draws(design, lives)
    block = raw_block(design, scales, lives) if raw else _BLOCK
    streams = generator(seed, 1), generator(seed, 2)
    means = [(Mean(), Mean(), Mean()) for _ in streams]
    timed: list[Floats] = []
    rejected: dict[str, int] = {}
    # NumPy draws without the interpreter's lock, and each arm has its own stream, so the seed still fixes all.
    with ThreadPoolExecutor(1) as beside:
        for done in range(0, runs, block):
            size = min(block, runs - done)
            first, second = (partial(run_arm, design, i, scales[i], lives, size, streams[i]) for i in (0, 1))
            pending = beside.submit(second)
            if not done and not raw and can_be_timed(lives):
                few = _runs_to_time(runs, values_to_time(design, scales, lives))
                timing = partial(time_arm, design, scales, lives, few, seed)
                other = beside.submit(timing, 1)
                own, outcomes = timing(0), (first(), pending.result())
                timed.append(lengths_of(own, other.result()))
            else:
                outcomes = first(), pending.result()
            for (sizes, operations, failures), outcome in zip(means, outcomes, strict=True):
                sizes.add(outcome.arms.n)
                operations.add(outcome.arms.operations)
                failures.add(outcome.failures)
            if raw and done < MOST_RUNS:
                timed.append(lengths_of(*outcomes))
            for rule, verdict in verdicts(design, *outcomes).items():
                rejected[rule] = rejected.get(rule, 0) + int(verdict.sum())
            progress(done + size, runs)
    duration = Duration.of(np.concatenate(timed)) if can_be_timed(lives) else None
    rates = {rule: count / runs for rule, count in rejected.items()}
    errors = {rule: sqrt(rate * (1 - rate) / runs) for rule, rate in rates.items()}
    return Simulation(
        runs=runs,
        seed=seed,
        rule=design.rule,
        reject_rate=rates[RULES[design.rule].test],
        reject_rate_se=errors[RULES[design.rule].test],
        reject_rates=rates,
        reject_rates_se=errors,
        arms=[
            SimulatedArm(
                sizes.mean, sizes.se, operations.mean, operations.se, scale * design.d, failures.mean, failures.se
            )
            for (sizes, operations, failures), scale in zip(means, scales, strict=True)
        ],
        d=design.d,
        critical_value=design.critical_value,
        difference=float(EXACT.subtract(*lives.mu)),
        draws="raw" if raw else "skipping",
        shape=lives.shape,
        cap=None if lives.cap is None else float(lives.cap),
        duration=duration.mean if duration else None,
        duration_se=duration.mean_se if duration else None,
        duration_90=duration.high if duration else None,
        duration_90_se=duration.high_se if duration else None,
        duration_runs=duration.runs if duration else None,
        scheme=design.scheme,
    )


def _runs_to_time(runs: int, values: float) -> int:
    """Timing needs every value drawn, so long trials get few runs, and skipping stays fast."""
    return min(runs, max(LEAST_RUNS, int(min(runs, MOST_RUNS) * min(30 / values, 1) ** 1.5)))


def raw_block(design: Design, scales: tuple[float, float], lives: Lives) -> int:
    """As many runs as take about four million draws, so that progress shows."""
    return max(1, min(_BLOCK, int(4e6 / lives.values_per_trial(design, scales))))
