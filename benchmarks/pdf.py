"""How the PDF report grows with the trial."""

from functools import partial

from harness import ENDLESS, QUICK, TRIALCTL, benchmark, draws, peak, race, ratio, run

import trialctl

SMALL, LARGE = (40, 400) if QUICK else (1_000, 10_000)


def fill(size: int) -> None:
    trial = trialctl.connect(f"{size}.db", create=True).create("t", arms=("a", "b"), design=ENDLESS)
    for seed, arm in enumerate("ab"):
        trial.add(arm, draws(size // 2, seed))


if __name__ == "__main__":
    with benchmark():
        # Typst remembers what it has set, so each report is made by a process of its own.
        commands = {size: (TRIALCTL, "report", "t", "-o", "r.pdf", "--db", f"{size}.db") for size in (SMALL, LARGE)}
        for size in commands:
            fill(size)
        took = race(3, large=partial(run, *commands[LARGE]), small=partial(run, *commands[SMALL]))
        ratio(f"PDF report at {LARGE:,} values / at {SMALL:,}", took["large"], took["small"], most=12)
        for size, command in commands.items():
            peak(f"PDF report at {size:,} values, peak memory", *command, most=500)
