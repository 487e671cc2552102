"""Simulation and exact plans at n* = (450, 600), beside NumPy's bare draws and a plain Python loop. Searches too."""

import random

import numpy as np
from harness import QUICK, TRIALCTL, benchmark, peak, race, ratio, tenfold

import trialctl

OPTIONS = {"delta0": 5, "delta1": 6, "penalty": 1000, "cost": "9.64374923981959e-19", "rho": 0.5, "rho2": 0.7}
DESIGN = trialctl.Design(**OPTIONS)
LEAP = DESIGN.replace(scheme="leap")
RUNS = 100 if QUICK else 10_000
BULBS = trialctl.Design(delta1=50, beta=0.1, unit="hours")
COSTS = {"observation_cost": 1, "operation_cost": 5}


def plain_loop(runs: int) -> float:
    """The simulation as one would first write it."""
    draw, d, critical, rejected = random.Random(1).expovariate, DESIGN.d, DESIGN.critical_value, 0
    for _ in range(runs):
        minima = []
        for threshold, scale, rho in ((25, 9, 0.5), (20, 12, 0.7)):
            n, total, least, wanted, batching = 0, 0.0, float("inf"), 13, True
            while n < wanted:
                value = threshold + scale * draw(1)
                n, total = n + 1, total + value
                if value < least:
                    least = value
                if n == wanted:
                    boundary = (total - n * least) / (n - 1) * d
                    batching = batching and n < rho * boundary
                    wanted += 4 if batching else n < boundary
            minima.append(least)
        rejected += minima[0] - minima[1] > critical
    return rejected / runs


def searches() -> None:
    """The bulbs, with n* = (47, 53) and ten times that. Advice is timed at its widest too: with caps and life tests."""
    near, far = ((6, 7), (60, 70)) if QUICK else ((600, 680), (6000, 6800))
    costs = COSTS | ({"runs": 100, "scale_range": 1, "max_pilot": 5} if QUICK else {})
    took = race(
        7,
        recommend=lambda: trialctl.recommend(BULBS, sigma=near, **costs),
        larger=lambda: trialctl.recommend(BULBS, sigma=far, **costs),
        advise=lambda: trialctl.advise(BULBS, sigma=near, **costs),
        timed=lambda: trialctl.advise(BULBS, sigma=near, mu=(1000, 1000), time_cost=0.1, **costs),
    )
    ratio("recommending at n* near 500 / near 50", took["larger"], took["recommend"], most=3)
    ratio("advising / recommending", took["advise"], took["recommend"], most=10)
    ratio("advising with a cost of time / recommending", took["timed"], took["recommend"], most=10)


if __name__ == "__main__":
    with benchmark():
        # Into an array that is already there, so that NumPy is not charged for fresh memory.
        values = np.empty(1050 * RUNS)
        # Many short turns: a shared machine changes pace within the seconds that the whole loop takes.
        took = race(
            40,
            loop=lambda: plain_loop(RUNS // 10),
            numpy=tenfold(lambda: np.random.default_rng(1).standard_exponential(out=values)),
            simulate=tenfold(lambda: trialctl.simulate(DESIGN, sigma=(9, 12), mu=(25, 20), runs=RUNS, seed=1)),
            plan=tenfold(lambda: trialctl.plan(DESIGN, sigma=(9, 12))),
            leap_simulate=tenfold(lambda: trialctl.simulate(LEAP, sigma=(9, 12), mu=(25, 20), runs=RUNS, seed=1)),
            leap_plan=tenfold(lambda: trialctl.plan(LEAP, sigma=(9, 12))),
            large=tenfold(lambda: trialctl.plan(DESIGN, sigma=(90, 120))),
        )
        took = {name: seconds * 10 if name == "loop" else seconds / 10 for name, seconds in took.items()}
        ratio(
            f"NumPy drawing {1050 * RUNS:,} values / simulating {RUNS:,} trials",
            took["numpy"],
            took["simulate"],
            least=2.5,
        )
        ratio("plain Python loop / simulating", took["loop"], took["simulate"], least=200)
        ratio("plain Python loop / exact plan", took["loop"], took["plan"], least=200)
        ratio("plan at ten times the sizes / plan", took["large"], took["plan"], most=40)
        ratio("leap plan / double plan", took["leap_plan"], took["plan"], most=2)
        ratio("leap simulation / double simulation", took["leap_simulate"], took["simulate"], most=2)
        searches()
        options = [part for key, value in OPTIONS.items() for part in (f"--{key}", value)]
        many = ("--sigma", 9, 12, "--mu", 25, 20, "--runs", 1000 * RUNS)
        peak(f"simulating {1000 * RUNS:,} trials, peak memory", TRIALCTL, "simulate", *options, *many, most=300)
