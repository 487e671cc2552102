"""How the PDF report grows with the trial."""

from functools import partial

from harness import ENDLESS, QUICK, TRIALCTL, benchmark, draws, peak, race, ratio, run

import trialctl

SMALL, LARGE = (40, 400) if QUICK else (1_000, 10_000)


def fill(size: int) -> None:
    trial = trialctl.connect(f"{size}.db", create=True).create("t", arms=("a", "b"), design=ENDLESS)
    for seed, arm in enumerate("ab"):
        trial.add(arm, draws(size // 2, seed))


def command(size: int) -> tuple[str, ...]:
    """Typst remembers what it has set, so each report is made by a process of its own."""
    return TRIALCTL, "report", "t", "-o", "r.pdf", "--db", f"{size}.db"


if __name__ == "__main__":
    with benchmark():
        fill(SMALL)
        fill(LARGE)
        took = race(3, large=partial(run, *command(LARGE)), small=partial(run, *command(SMALL)))
        ratio(f"PDF report at {LARGE:,} values / at {SMALL:,}", took["large"], took["small"], most=12)
        peak(f"PDF report at {LARGE:,} values, peak memory", *command(LARGE), most=500)
