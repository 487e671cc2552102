"""The leap scheme beside the paper's, and the assured rule's error rates over a grid and under Weibull lives.

    python examples/assured.py [RUNS]

Each design of the grid is simulated with a tenth of RUNS, by default 40,000, and the worst of each row again with all.
"""

import csv
import sys
from itertools import product
from pathlib import Path

from trialctl import Design, plan, simulate

SCHEMES = ("double", "leap", "group", "two-stage", "accelerated")
PILOTS, AIMS = (5, 8, 13, 25), ((0.05, 0.1), (0.01, 0.05), (0.1, 0.2), (0.025, 0.01))
SIZES = ((5, 5), (5, 60), (30, 8), (45, 60), (200, 10), (10, 200), (500, 400))
BULBS = Design(delta1=50, beta=0.1, scheme="leap")


def table(*header: str) -> None:
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def leap_beside_the_paper(runs: int) -> None:
    with Path(__file__).with_name("paper_tables.csv").open(encoding="utf-8") as file:
        published = list(csv.DictReader(file))
    table("n*", "Size 1", "Size 2", "Type I error", "Leap's operations", "The paper's fewest")
    for sizes in ((45, 60), (150, 200), (240, 320), (450, 600)):
        leap = plan(BULBS, sigma=[size / BULBS.d for size in sizes], runs=runs)
        rows = [each for each in published if round(float(each["n_star1"])) == sizes[0]]
        fewest = [min(float(each[f"operations{arm}"]) for each in rows) for arm in (1, 2)]
        operations = (
            ", ".join(f"{each:.1f}" for each in pair) for pair in ([arm.operations for arm in leap.arms], fewest)
        )
        row(f"{sizes[0]}, {sizes[1]}", *(f"{arm.mean_n:.2f}" for arm in leap.arms), f"{leap.type1:.4f}", *operations)


def ratios(scheme: str, case: tuple, runs: int, seed: int) -> list[tuple[float, float]]:
    """Each error rate over its aim, with its standard error."""
    pilot, aims, sizes = case
    design = Design(delta1=1, alpha=aims[0], beta=aims[1], pilot=pilot, scheme=scheme, rule="assured")
    found = plan(design, sigma=[size / design.d for size in sizes], runs=runs, seed=seed)
    return [
        (getattr(found, key) / aim, found.standard_errors[key] / aim)
        for key, aim in zip(("type1", "type2"), aims, strict=True)
    ]


def assured_grid(runs: int) -> None:
    table(
        "Scheme", "Type I / alpha, highest", "Type II / beta, highest", "At m; n*; alpha, beta", "The same, with m >= 8"
    )
    cases = list(product(PILOTS, AIMS, SIZES))[:: 1 if runs > 2000 else 40]
    for scheme in SCHEMES:
        rough = {case: ratios(scheme, case, max(runs // 10, 100), seed) for seed, case in enumerate(cases)}
        cells = []
        for kind, least in ((0, 5), (1, 5), (1, 8)):
            # Simulated afresh, since the highest of many noisy figures is too high.
            worst = sorted((case for case in cases if case[0] >= least), key=lambda case: rough[case][kind])[-4:]
            (value, se), (pilot, aims, sizes) = max((ratios(scheme, case, runs, 1000)[kind], case) for case in worst)
            cells.append(f"{value:.3f} +/- {se:.3f}")
            cells += [f"{pilot}; {sizes[0]}, {sizes[1]}; {aims[0]}, {aims[1]}"] * ((kind, least) == (1, 5))
        row(f"`{scheme}`", *cells)


def weibull(runs: int) -> None:
    table("Shape", "Scales", "Published: type I, II", "Assured: type I, II")
    for shape, sigma in product((0.8, 1, 1.5, 3), ((400, 400), (400, 500), (500, 400))):
        cells = []
        for rule in ("published", "assured"):
            null, real = (
                simulate(
                    BULBS.replace(rule=rule), sigma=sigma, mu=(mu, 1000), shape=shape, runs=runs // 2, seed=1
                ).reject_rate
                for mu in (1000, 1050)
            )
            cells.append(f"{null:.3f}, {1 - real:.3f}")
        row(shape, f"{sigma[0]}, {sigma[1]}", *cells)


if __name__ == "__main__":
    for part in (leap_beside_the_paper, assured_grid, weibull):
        part(int(sys.argv[1]) if len(sys.argv) > 1 else 40_000)
