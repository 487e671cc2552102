"""The log-rank simulator, beside a plain Python loop over the same rigs, and the time of a plan."""

import random
from functools import partial
from heapq import heappop, heappush
from itertools import count

from harness import QUICK, TRIALCTL, benchmark, peak, race, ratio, row, run, tenfold

import trialctl

RATIO, SHAPE, LIFE, ALPHA, BETA, WAVE = 1.5, 2.5, 1000, 0.05, 0.1, 9
THETA = RATIO**-SHAPE
BEARINGS = trialctl.Design(test="log-rank", life_ratio=RATIO, weibull_shape=SHAPE, beta=BETA, scheme="life-test")
TYPED = (
    "--test",
    "log-rank",
    "--life-ratio",
    RATIO,
    "--weibull-shape",
    SHAPE,
    "--beta",
    BETA,
    "--life",
    LIFE,
    "--scheme",
    "life-test",
)
RUNS = 100 if QUICK else 10_000
simulate = partial(trialctl.simulate, true_life_ratio=RATIO, life=LIFE, seed=1)


def one_trial(rng: random.Random, stations: int) -> tuple[bool, int, float]:
    """From failure to failure. Gives whether it rejected, its units and its duration."""
    now, evidence, units, numbers = 0.0, 1.0, 0, count()
    at_risk: dict[int, list[int]] = {}
    due: list[tuple[float, int, int]] = []
    while BETA < evidence < 1 / ALPHA:
        free = stations - max(sum(wave[arm] for wave in at_risk.values()) for arm in (0, 1))
        if free >= WAVE:
            number, units = next(numbers), units + 2 * free
            at_risk[number] = [free, free]
            for arm, life in enumerate((RATIO * LIFE, LIFE)):
                for _ in range(free):
                    heappush(due, (now + rng.weibullvariate(life, SHAPE), number, arm))
        while due[0][1] not in at_risk:
            heappop(due)
        now, number, arm = heappop(due)
        y1, y2 = at_risk[number]
        evidence *= (1 if arm else THETA) * (y1 + y2) / (THETA * y1 + y2)
        at_risk[number][arm] -= 1
        if not at_risk[number][arm]:
            del at_risk[number]
    return evidence > 1, units, now


def plain_loop(stations: int) -> list[float]:
    rng = random.Random(1)
    return [sum(column) / RUNS for column in zip(*(one_trial(rng, stations) for _ in range(RUNS)), strict=True)]


def compare(name: str, stations: int) -> None:
    job, looped = partial(simulate, BEARINGS.replace(stations=stations), runs=RUNS), []
    took = race(3, loop=lambda: looped.append(plain_loop(stations)), simulator=tenfold(job))
    ratio(f"plain Python loop / simulator, {name}", took["loop"], took["simulator"] / 10, least=20)
    found, (power, units, hours) = job().scenario, looped[0]
    both = f"{power:.3f} / {found.reject:.3f}, {units:.1f} / {found.units:.1f}, {hours:,.0f} / {found.duration:,.0f}"
    row("their power, units and hours", both, "", True)


if __name__ == "__main__":
    with benchmark():
        compare("one wave at a time", WAVE)
        compare("overlapping waves on 14 stations", 14)
        few, many = (partial(simulate, BEARINGS, runs=runs) for runs in (2 * RUNS, 20 * RUNS))
        took = race(3, few=tenfold(few), many=many)
        ratio(f"{20 * RUNS:,} trials / {2 * RUNS:,}", took["many"], took["few"] / 10, most=12)
        million = (TRIALCTL, "simulate", *TYPED, "--true-life-ratio", RATIO, "--runs", 100 * RUNS)
        peak(f"{100 * RUNS:,} trials, peak memory", *million, most=300)
        plans = {
            "the bearings' plan, in Python": partial(trialctl.plan, BEARINGS, life=LIFE),
            "the same as a command": partial(run, TRIALCTL, "plan", *TYPED),
        }
        if not QUICK:
            plans["the command with too small a budget"] = partial(run, TRIALCTL, "plan", *TYPED, "--max-units", 18)
        for name, seconds in race(3, **plans).items():
            row(name, f"{seconds:.2f} s", "", True)
