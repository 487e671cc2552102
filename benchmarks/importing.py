"""How an import grows with the file and the trial, its hold on the lock, and the cost of refusing a huge workbook."""

import shutil
import time
import zipfile
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from statistics import median

from harness import ENDLESS, QUICK, TRIALCTL, benchmark, draws, peak, race, ratio, tenfold
from sqlalchemy import event

import trialctl
from trialctl.core.events import Details
from trialctl.core.observed.value_commands import ValueCommands
from trialctl.core.values import parse_value
from trialctl.service.trial import record_of

SMALL, LARGE = (100, 1_000) if QUICK else (10_000, 100_000)
FEW, MANY, ROWS = (2, 20, 10) if QUICK else (30, 300, 100)
ROUNDS = 7
_fresh = count()


def new_trial(path: str) -> trialctl.Trial:
    return trialctl.connect(path, create=True).create("t", arms=("a", "b"), design=ENDLESS)


def import_rows(size: int) -> None:
    new_trial(f"{next(_fresh)}.db").import_file(f"{size}.csv")


def write_rows(path: str, values: list[str]) -> None:
    Path(path).write_text(
        "arm,value\n" + "".join(f"{'ab'[n % 2]},{value}\n" for n, value in enumerate(values)), "utf-8"
    )


def nth_import(number: int, *, growing: bool) -> Callable[[], None]:
    """That import, each time into a new copy of the trial. The earlier ones are written directly, to save minutes."""
    path, values, half = f"{next(_fresh)}.db", draws(number * ROWS), ROWS // 2
    with record_of(new_trial(path)).ledger() as ledger:
        commands = ValueCommands(ledger.machine, ledger.stamp)
        for day in range(number - 1):
            spans = [[1 if growing else day * half + 1, (day + 1) * half]]
            reading = {"notes": [], "ids": False, "added": ROWS, "positions": {"a": spans, "b": spans}}
            ledger.record(ledger.machine.imported(f"{day}.csv", f"{day:064x}", reading, ledger.stamp))
            for n, value in enumerate(values[day * ROWS : (day + 1) * ROWS]):
                ledger.record(commands.add(n % 2, parse_value(value), Details(row=n + 2)))
        ledger.finish()
    write_rows(f"{path}.csv", values if growing else values[-ROWS:])
    copies = [shutil.copy(path, f"{next(_fresh)}.db") for _ in range(ROUNDS + 1)]

    def run() -> None:
        with trialctl.connect(copies.pop()) as db:
            added = db.trial("t").import_file(f"{path}.csv").added
        assert added == {"a": half, "b": half}, added

    return run


def time_under_lock(path: str) -> tuple[float, float]:
    """For an import of five new rows: from asking for the write lock until the connection is free, and in all."""
    trial, locked, whole = trialctl.connect(path).trial("t"), [], []
    engine = record_of(trial).store.engine
    asked: list[float] = []
    held: list[float] = []

    @event.listens_for(engine, "before_cursor_execute")
    def begun(_connection: object, _cursor: object, statement: str, *_: object) -> None:
        if statement == "BEGIN IMMEDIATE":
            asked.append(time.perf_counter())

    @event.listens_for(engine, "checkin")
    def ended(*_: object) -> None:
        if asked:
            held.append(time.perf_counter() - asked.pop())

    for seed in (1, 2, 3):
        write_rows("few.csv", draws(5, seed))
        held.clear()
        start = time.perf_counter()
        added = trial.import_file("few.csv").added
        whole.append(time.perf_counter() - start)
        assert held, "the lock was never seen"
        assert added == {"a": 3, "b": 2}, added
        locked.append(sum(held))
    return median(locked), median(whole)


if __name__ == "__main__":
    with benchmark():
        for size in (SMALL, LARGE):
            write_rows(f"{size}.csv", draws(size))
        took = race(5, large=partial(import_rows, LARGE), small=tenfold(partial(import_rows, SMALL)))
        ratio(f"import of {LARGE:,} rows / of {SMALL:,}", took["large"], took["small"] / 10, most=12)
        new_trial("trials.db")
        for label in (f"import of {LARGE:,} rows", "the same file again"):
            peak(f"{label}, peak memory", TRIALCTL, "import", "t", f"{LARGE}.csv", "--db", "trials.db", most=300)
        ratio(f"5 new rows into {LARGE:,} values: write lock held / in all", *time_under_lock("trials.db"), most=0.1)
        for label, growing in (("a new file each time", False), ("one growing file", True)):
            took = race(ROUNDS, late=nth_import(MANY, growing=growing), early=nth_import(FEW, growing=growing))
            sizes = f"import {MANY} ({MANY * ROWS:,} values) / import {FEW} ({FEW * ROWS:,})"
            ratio(f"{sizes}, {label}", took["late"], took["early"], most=12)
        with (
            zipfile.ZipFile("huge.xlsx", "w", zipfile.ZIP_DEFLATED) as archive,
            archive.open("sheet.xml", "w") as sheet,
        ):
            for _ in range(101 if QUICK else 1000):
                sheet.write(bytes(1_000_000))
        peak("refusing a workbook that unpacks hugely, peak memory", TRIALCTL, "fit", "huge.xlsx", most=300, code=1)
