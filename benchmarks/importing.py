"""How an import and a followed row grow with the file and the trial, the lock's share, and what refusals cost."""

import gzip
import shutil
import time
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from statistics import median
from threading import Event

from harness import ENDLESS, QUICK, TRIALCTL, benchmark, draws, peak, race, ratio, tenfold
from sqlalchemy import event

import trialctl
from trialctl.core.errors import InputError
from trialctl.core.events import Details
from trialctl.core.observed.value_commands import ValueCommands
from trialctl.core.values import parse_value
from trialctl.imports.observations import read_observations
from trialctl.service.trial import record_of
from trialctl.tables.sources import Source

SMALL, LARGE = (100, 1_000) if QUICK else (10_000, 100_000)
FEW, MANY, ROWS = (2, 20, 10) if QUICK else (30, 300, 100)
ROUNDS = 7
RIG = trialctl.Design(scheme="life-test", clock="meter", unit="hours", delta1=0.01, beta=0.1, wave=25)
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


class Impatient(Event):
    def wait(self, timeout: float | None = None) -> bool:
        return False


def one_more_row(size: int, *, on_a_rig: bool) -> Callable[[], None]:
    """Appends a row to a followed file of that many, and returns once it is stored."""
    path, values = Path(f"{next(_fresh)}.csv"), draws(size + 2 * ROUNDS)
    trial = trialctl.connect(f"{path}.db", create=True).create(
        "t", arms=("a", "b"), design=RIG if on_a_rig else ENDLESS
    )
    if on_a_rig:
        head = "arm,unit,start,end,outcome\n"
        rows = [f"{'ab'[n % 2]},u{n},{n * 200},{n * 200 + float(each):.3f},failed\n" for n, each in enumerate(values)]
    else:
        head, rows = "arm,value\n", [f"{'ab'[n % 2]},{each}\n" for n, each in enumerate(values)]
    path.write_text(head + "".join(rows[:size]), "utf-8")
    stored = (each.imported for each in trial.follow(path, interval=3600, stop=Impatient()) if each.imported)
    later = iter(rows[size:])
    next(stored)
    if on_a_rig:
        # Until a check covers them, ended units are part of the state that every command loads.
        trial.check(meter=size * 200 - 1)

    def run() -> None:
        with path.open("a", encoding="utf-8") as file:
            file.write(next(later))
        added = next(stored).added
        assert sum(added.values()) == 1, added

    return run


def read_long_cells(length: int) -> None:
    """As a heading, a value and a time. Some are refused."""
    for filler in (" ", "(", "1", "a", "\u0301\u0316"):
        cell = f"1:11{filler * (length // len(filler))}x"
        for text in (
            f"arm,value,{cell}\na,5,1\n",
            f"arm,value\na,{cell}\n",
            f"arm,value,time\na,5,2026-01-01 {cell}\n",
        ):
            with suppress(InputError):
                read_observations(Source("long.csv", text.encode()), trialctl.Reading(), ("a", "b"))


def refuse(path: str) -> None:
    with suppress(InputError):
        read_observations(Source.of(Path(path)), trialctl.Reading(), ("a", "b"))
        raise AssertionError(f"{path} was not refused")


def limits() -> None:
    short, long = (400, 500) if QUICK else (400, 4_000)
    for label, on_a_rig in (("values", False), ("a rig log", True)):
        late, early = (one_more_row(size, on_a_rig=on_a_rig) for size in (long, short))
        took = race(2 * ROUNDS - 1, late=late, early=early)
        ratio(f"one more followed row after {long:,} / after {short}, {label}", took["late"], took["early"], most=1.5)
    took = race(3, long=partial(read_long_cells, 90_000), short=partial(read_long_cells, 9_000))
    ratio("cells of 90,000 characters / of 9,000", took["long"], took["short"], most=12)
    tall = b"arm,value\n" + b"a,15\n" * (1_200_000 if QUICK else 14_000_000)
    write_rows("usual.csv", draws(SMALL))
    usual = partial(read_observations, Source.of(Path("usual.csv")), trialctl.Reading(), ("a", "b"))
    for label, path, data in (
        ("too many rows", "tall.csv", tall),
        ("too many rows, gzipped", "tall.csv.gz", gzip.compress(tall, 1)),
        ("100,000 columns", "wide.csv", (b"15," * 100_000 + b"\n") * (3 if QUICK else 300)),
    ):
        Path(path).write_bytes(data)
        took = race(1, refusal=partial(refuse, path), usual=usual)
        ratio(f"refusing {label} / reading {SMALL:,} rows", took["refusal"], took["usual"], most=2)
        peak(f"refusing {label}, peak memory", TRIALCTL, "fit", path, most=300, code=1)


if __name__ == "__main__":
    with benchmark():
        limits()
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
