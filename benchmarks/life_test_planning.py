"""Plans of a life test, beside a plain Python loop that gives the same figures for the same rigs."""

import random
from functools import partial
from math import ceil, inf

from harness import QUICK, benchmark, race, ratio, row, tenfold

import trialctl
from trialctl.stats.threshold.inference import p_value

PILOT, ALPHA, BETA, GAP, SIGMA, MU = 13, 0.05, 0.1, 50, (400, 500), 1000
FACTOR = ((2 * ALPHA) ** (-1 / (PILOT - 2)) + (2 * BETA) ** (-1 / (PILOT - 2)) - 2) / GAP
RIGS = {"a wave of 25": (25, None), "20 stations": (20, 20), "10 stations": (13, 10)}
RUNS = 100 if QUICK else 10_000


def one_arm(rng: random.Random, mu: float, sigma: float, wave: int, stations: float) -> tuple[int, float, float, float]:
    """From event to event, as one would first write it. Gives the count at risk, M, S and the stop."""
    now, started, least, spread, wanted = 0.0, 0, inf, 0.0, inf
    running: list[tuple[float, float]] = []
    ages: list[float] = []
    while True:
        if wanted == inf:
            more = max(wave - started, max(PILOT - len(ages), 1) - len(running))
        else:
            ages += [now - start for start, _ in running if start + least <= now]
            running = [(start, life) for start, life in running if start + least > now]
            if len(ages) >= wanted:
                return len(ages), least, spread, now
            more = int(wanted) - len(ages) - len(running)
        for _ in range(int(min(more, stations - len(running)))):
            running.append((now, mu + rng.expovariate(1 / sigma)))
            started += 1
        now = min(start + (life if wanted == inf else min(life, least)) for start, life in running)
        for start, life in running:
            if start + life <= now:
                ages.append(life)
                least = min(least, life)
        running = [(start, life) for start, life in running if start + life > now]
        if wanted == inf and len(ages) >= PILOT:
            spread = sum(max(age - least, 0) for age in ages + [now - start for start, _ in running])
            wanted = ceil(spread * FACTOR)


def plain_loop(wave: int, stations: int | None) -> tuple[float, float, float]:
    """The type I error, the type II error and the mean duration."""
    rng, rejected, total = random.Random(1), [0, 0], 0.0
    for _ in range(RUNS):
        second = one_arm(rng, MU, SIGMA[1], wave, stations or inf)
        for case, difference in enumerate((0, GAP)):
            first = one_arm(rng, MU + difference, SIGMA[0], wave, stations or inf)
            p = p_value((first[0], second[0]), (first[2], second[2]), first[1] - second[1], (PILOT, PILOT), 1)
            rejected[case] += p <= ALPHA
            total += 0 if case else max(first[3], second[3])
    return rejected[0] / RUNS, 1 - rejected[1] / RUNS, total / RUNS


def compare(name: str, wave: int, stations: int | None) -> None:
    design = trialctl.Design(delta1=GAP, beta=BETA, scheme="life-test", wave=wave, stations=stations)
    plan, looped = partial(trialctl.plan, design, sigma=SIGMA, mu=(MU, MU), runs=RUNS), []
    took = race(3, loop=lambda: looped.append(plain_loop(wave, stations)), plan=tenfold(plan))
    ratio(f"plain Python loop / plan, {name}", took["loop"], took["plan"] / 10, least=20)
    planned, (type1, type2, duration) = plan(), looped[0]
    found = f"{type1:.3f} / {planned.type1:.3f}, {type2:.3f} / {planned.type2:.3f}"
    row("their type I, type II and hours", f"{found}, {duration:,.0f} / {planned.duration:,.0f}", "", True)


if __name__ == "__main__":
    with benchmark():
        for name, rig in RIGS.items():
            compare(name, *rig)
