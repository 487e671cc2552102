"""Simulated operating characteristics, in memory that does not grow with the number of runs."""

from collections.abc import Iterable
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from trialctl.core.design import Design
from trialctl.core.threshold.rules import RULES
from trialctl.core.values import EXACT, Number
from trialctl.progress import Progress, unwatched
from trialctl.stats import inputs
from trialctl.stats.arrays import Floats
from trialctl.stats.monte_carlo import Duration, RunningMean, generator
from trialctl.stats.threshold.simulated.lives import Lives
from trialctl.stats.threshold.simulated.trials import LEAST_TIMED, MOST_TIMED, lengths_of, simulator_for, verdicts
from trialctl.stats.work import MAX_SECONDS, require_affordable
from trialctl.wording.notebook import shown_by
from trialctl.wording.status import to_data

MAX_RUNS = 10**9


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


@shown_by("threshold.plans:simulation_section")
class Simulation(NamedTuple):
    """How often a design's simulated trials rejected, and what they took.

    ``reject_rate`` is under the design's ``rule``; ``reject_rates`` has both rules, the guarded one from a pilot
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
        """The fields as the dictionaries and lists of JSON."""
        return dict(to_data(self))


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
    max_seconds: float = MAX_SECONDS,
) -> Simulation:
    """Run a threshold design many times on arms with thresholds ``mu`` and scales ``sigma``."""
    design, scales, lives = inputs.checked_design(design), inputs.scales(sigma), Lives.of(mu, cap, shape)
    runs, seed = inputs.count("runs", runs, 1, MAX_RUNS), inputs.seed_or_fresh(seed)
    simulator = simulator_for(design, scales, lives)
    simulator.check()
    require_affordable(simulator.seconds(runs), max_seconds, design.stations)
    raw, block = simulator.raw, simulator.block()
    streams = generator(seed, 1), generator(seed, 2)
    means = [(RunningMean(), RunningMean(), RunningMean()) for _ in streams]
    timed: list[Floats] = []
    rejected: dict[str, int] = {}
    if not raw and lives.can_be_timed:
        timed.append(simulator.durations(_runs_to_time(runs, simulator.values_to_time()), seed))
    for done in range(0, runs, block):
        size = min(block, runs - done)
        outcomes = [simulator.run_arm(index, size, stream) for index, stream in enumerate(streams)]
        for (sizes, operations, failures), outcome in zip(means, outcomes, strict=True):
            sizes.add(outcome.arms.n)
            operations.add(outcome.arms.operations)
            failures.add(outcome.failures)
        if raw and done < MOST_TIMED:
            timed.append(lengths_of(*outcomes))
        for rule, verdict in verdicts(design, *outcomes).items():
            rejected[rule] = rejected.get(rule, 0) + int(verdict.sum())
        progress(done + size, runs)
    duration = Duration.of(np.concatenate(timed)) if lives.can_be_timed else None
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
    return min(runs, max(LEAST_TIMED, int(min(runs, MOST_TIMED) * min(30 / values, 1) ** 1.5)))
