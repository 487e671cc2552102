"""The true level of both rules in the double-sequential scheme, with batches of 4 and rho 0.6.

    python examples/level.py [RUNS]

The published rule's is exact. The guarded rule's is simulated, by default with 20,000 runs for each design.
"""

import sys
from itertools import product

from trialctl import Design, plan

PILOTS, ALPHAS = (5, 8, 13, 25), (0.05, 0.01)
FIRST, SECOND = (1, 3, 10, 20, 40, 100, 200), (0.01, 1, 8, 30, 100)


def level(pilot: int, alpha: float, sizes: tuple[float, float], rule: str, runs: int, seed: int) -> tuple[float, float]:
    """The type I error over alpha, and its standard error, where the arms' best fixed sizes are as given."""
    design = Design(delta1=1, alpha=alpha, beta=0.1, pilot=pilot, rule=rule)
    result = plan(design, sigma=[size / design.d for size in sizes], runs=runs, seed=seed)
    return result.type1 / alpha, result.standard_errors.get("type1", 0) / alpha


def main(runs: int) -> None:
    print("Type I error as a multiple of alpha, over n*1 from 1 to 200 and n*2 from 0.01 to 100\n")
    print(
        "| Pilot | Alpha | Published, highest | Guarded, highest | Guarded, lowest with n*1 >= 40 |\n"
        + "|---" * 5
        + "|"
    )
    grid = list(product(FIRST, SECOND))
    for row, (pilot, alpha) in enumerate(product(PILOTS, ALPHAS)):
        published = max(level(pilot, alpha, sizes, "published", runs, 0)[0] for sizes in grid)
        guarded = {sizes: level(pilot, alpha, sizes, "guarded", runs, 100 * row + n) for n, sizes in enumerate(grid)}
        extremes = max(guarded.values()), min(found for sizes, found in guarded.items() if sizes[0] >= 40)
        print(
            f"| {pilot} | {alpha} | {published:.2f} | "
            + " | ".join(f"{v:.3f} +/- {se:.3f}" for v, se in extremes)
            + " |"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000)
