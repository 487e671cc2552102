"""How often the test of fit rejects the model when it is true, on simulated data of which about half are censored.

Usage: python examples/fit_level.py [RUNS]
"""

import sys

import numpy as np

import trialctl

runs = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
rng = np.random.default_rng(1)


def level(n, capped, rounded):
    fits = []
    for _ in range(runs):
        lives = rng.exponential(10, n)
        taken_off = 7 if capped else rng.exponential(10, n)
        ages = 5 + np.minimum(lives, taken_off)
        fits.append(trialctl.fit(np.floor(ages) if rounded else ages, censored=lives > taken_off))
    return f"{np.mean([fit.poor for fit in fits if fit.bootstrap_p]):.3f}"


print("| Units | Cap | Cap, rounded | Random loss | Random loss, rounded |\n|---|---|---|---|---|")
for n in (15, 60):
    print(
        f"| {n} |", " | ".join(level(n, capped, rounded) for capped in (True, False) for rounded in (False, True)), "|"
    )
