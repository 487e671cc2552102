"""The true level of each rule when values are censored, simulated on raw draws.

    python examples/censored_level.py [RUNS]

The scheme is double-sequential, with a pilot of 13, batches of 4, rho 0.6, alpha 0.05 and beta 0.1. By default there
are 40,000 runs for each design, which take about a minute in all.
"""

import sys
from fractions import Fraction
from math import exp, inf, log, sqrt

import numpy as np
from scipy.optimize import brentq

from trialctl import Design
from trialctl.stats.monte_carlo import generator
from trialctl.stats.threshold.exact.laws import Sampling
from trialctl.stats.threshold.simulated.draws import draw_through
from trialctl.stats.threshold.simulated.jumps import ArmRuns
from trialctl.stats.threshold.simulated.trials import ArmOutcomes, verdicts

DESIGN = Design(delta1=1, beta=0.1, censoring=True)
# Each arm's best fixed size. Values are in units of 1/d, so these are the scales too.
SIZES = ((30, 8), (45, 60), (120, 60))
THRESHOLD = 20
# The share of units that a cap takes off in the arm with the larger scale, and the share lost at random in each.
CENSORING = {
    "None": (0, 0),
    "A cap, 25%": (0.25, 0),
    "A cap, 50%": (0.5, 0),
    "Random loss, 25%": (0, 0.25),
    "Random loss, 50%": (0, 0.5),
}


def mean_stay(scale: float, lost: float) -> float:
    """The mean of an exponential age of loss that takes this share of the units, some of them before the threshold."""
    return 1 / float(brentq(lambda rate: exp(-rate * THRESHOLD) / (1 + rate * scale) - (1 - lost), 0, 1))


def run(arm: Sampling, cap: float, lost: float, runs: int, rng: np.random.Generator) -> ArmOutcomes:
    stay = mean_stay(arm.size, lost) if lost else inf

    def draw(shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        lives = THRESHOLD + rng.exponential(arm.size, shape)
        last_seen = rng.exponential(stay, shape) if lost else cap
        return np.minimum(lives, last_seen), lives > last_seen

    found = draw_through(arm, 1, runs, draw, (1 - lost) * (1 - exp((THRESHOLD - cap) / arm.size)))
    return ArmOutcomes(ArmRuns(*found[:4]), found.minimum, Fraction(0), found.failures, found.at_risk, found.waited)


def levels(sizes: tuple[int, int], capped: float, lost: float, runs: int, seed: int) -> dict[str, float]:
    """How often each rule rejects when the thresholds are equal."""
    cap, rng = THRESHOLD - max(sizes) * log(capped) if capped else inf, generator(seed)

    def rates(design: Design) -> dict[str, float]:
        arms = (run(Sampling.of(design, i, size / design.d), cap, lost, runs, rng) for i, size in enumerate(sizes))
        return {test: float(rejected.mean()) for test, rejected in verdicts(design, *arms).items()}

    return rates(DESIGN) | {"assured": rates(DESIGN.replace(rule="assured"))["guarded"]}


def main(runs: int) -> None:
    pairs = "; ".join(f"{first}, {second}" for first, second in SIZES)
    print(f"Simulated type I error at n* = {pairs}. One standard error is about {sqrt(0.05 * 0.95 / runs):.4f}.\n")
    print("| Censoring | Published | Guarded | Assured |\n|---|---|---|---|")
    for row, (name, shares) in enumerate(CENSORING.items()):
        found = [levels(sizes, *shares, runs, 10 * row + column) for column, sizes in enumerate(SIZES)]
        cells = ("; ".join(f"{each[rule]:.3f}" for each in found) for rule in found[0])
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40_000)
