"""What it costs to enter a value, beside bare imports, a bare commit and Optuna (the ``bench`` extra)."""

import shutil
import sqlite3
import sys
from contextlib import closing
from importlib.util import find_spec
from itertools import cycle

from harness import BIN, ENDLESS, QUICK, TRIALCTL, benchmark, draws, peak, race, ratio, row, run

import trialctl

ADD = (TRIALCTL, "add", "t", "a", "104.5", "--db")


def filled(path: str, count: int, censoring: bool = False) -> trialctl.Trial:
    trial = trialctl.connect(path, create=True).create(
        "t", arms=("a", "b"), design=ENDLESS.replace(censoring=censoring)
    )
    # With censoring, a sixth are taken off below the minimum, and a sixth above it.
    marks = cycle(("{}", "{}", ">{}", "{}", "{}", ">9.{:.3}") if censoring else ("{}",))
    trial.add("a", [mark.format(value) for mark, value in zip(marks, draws(count), strict=False)])
    return trial


def against_the_floor() -> None:
    trial, values = filled("floor.db", 20), iter(draws(1000, 1))
    took = race(
        30, add=lambda: run(*ADD, "floor.db"), bare=lambda: run(sys.executable, "-c", "import sqlalchemy, click")
    )
    ratio("`add` process / `import sqlalchemy, click`", took["add"], took["bare"], most=1.3)
    peak("`add` process, peak memory", *ADD, "floor.db", most=80)
    with closing(sqlite3.connect("bare.db", isolation_level=None)) as bare:
        bare.executescript("PRAGMA synchronous=EXTRA; CREATE TABLE t (x)")
        took = race(
            300, add=lambda: trial.add("a", next(values)), bare=lambda: bare.execute("INSERT INTO t VALUES (1)")
        )
    ratio("library `add` / bare durable SQLite commit", took["add"], took["bare"])


def against_optuna() -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(study_name="s", storage="sqlite:///optuna.db")
    trial, values = filled("rival.db", 20), iter(draws(1000, 1))
    asked = iter([study.ask().number for _ in range(12)])
    tell = (shutil.which("optuna", path=BIN), "tell", "--storage", "sqlite:///optuna.db", "--study-name", "s")
    took = race(
        10, add=lambda: run(*ADD, "rival.db"), tell=lambda: run(*tell, "--trial-number", next(asked), "--values", 1)
    )
    ratio("`add` process / `optuna tell`", took["add"], took["tell"], most=0.5)

    def ask_and_tell() -> None:
        study.tell(study.ask(), 1.0)

    took = race(300, add=lambda: trial.add("a", next(values)), optuna=ask_and_tell)
    ratio(f"Optuna {optuna.__version__} ask and tell / library `add`", took["optuna"], took["add"], least=5)


def against_itself() -> None:
    many = 100 if QUICK else 10_000
    large, values = filled("large.db", many), iter(draws(1000, 1))
    small = filled("small.db", 10)
    # A new trial for each round, so that the small one stays at 10 values.
    smalls = iter([filled(f"small{n}.db", 10) for n in range(2 if QUICK else 101)])
    copies = iter([shutil.copy("small.db", f"copy{n}.db") for n in range(21)])
    pairs = {
        "library `status`": (300, large.status, small.status),
        "library `add`": (100, lambda: large.add("a", next(values)), lambda: next(smalls).add("a", next(values))),
        "`add` process": (20, lambda: run(*ADD, "large.db"), lambda: run(*ADD, next(copies))),
        "`status` process": (
            20,
            *(lambda db=db: run(TRIALCTL, "status", "t", "--db", db) for db in ("large.db", "small.db")),
        ),
    }
    marked = filled("marked.db", many, censoring=True)
    few = iter([filled(f"marked{n}.db", 10, censoring=True) for n in range(2 if QUICK else 101)])
    mixed = (value + "+" * (n % 3 == 0) for n, value in enumerate(draws(1000, 2)))
    pairs["library `add`, with censored values,"] = (
        100,
        lambda: marked.add("a", next(mixed)),
        lambda: next(few).add("a", next(mixed)),
    )
    for label, (rounds, at_many, at_ten) in pairs.items():
        took = race(rounds, many=at_many, ten=at_ten)
        ratio(f"{label} at {many:,} values / at 10", took["many"], took["ten"], most=1.3)


if __name__ == "__main__":
    with benchmark():
        against_the_floor()
        if find_spec("optuna"):
            against_optuna()
        else:
            row("against Optuna", 'not measured: pip install ".[bench]"', "", False)
        against_itself()
