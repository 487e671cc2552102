"""Side-by-side timing. Rivals take turns, so that a busy moment slows them all, and medians are compared."""

import os
import platform
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from statistics import median

from trialctl import Design

# A tiny run, to show that a benchmark works. Its figures mean nothing.
QUICK = "--quick" in sys.argv
BIN = Path(sys.executable).parent
TRIALCTL = shutil.which("trialctl", path=BIN) or "trialctl"
# Neither arm ever stops, and every value after the pilot is a look: the most work that a value can cause.
ENDLESS = Design(delta1="1e-6", beta=0.1, scheme="sequential")

# A child starts with its parent's peak, so the parent here is a bare interpreter.
_PEAK = (
    "import resource, subprocess, sys; code = subprocess.call(sys.argv[1:], stdout=-3, stderr=-3);"
    "print(code, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
_missed: list[str] = []


def draws(count: int, seed: int = 0) -> list[str]:
    rng = random.Random(seed)
    return [f"{100 + rng.expovariate(0.1):.6f}" for _ in range(count)]


def run(*command: object) -> None:
    subprocess.run([str(part) for part in command], check=True, capture_output=True)


def race(rounds: int, **rivals: Callable[[], object]) -> dict[str, float]:
    """Each rival's median time in seconds, after a round to warm up."""
    times: dict[str, list[float]] = {name: [] for name in rivals}
    for _ in range(1 if QUICK else rounds + 1):
        for name, rival in rivals.items():
            start = time.perf_counter()
            rival()
            times[name].append(time.perf_counter() - start)
    return {name: median(taken[1:] or taken) for name, taken in times.items()}


def tenfold(job: Callable[[], object]) -> Callable[[], None]:
    """A short job timed once can catch a quiet moment, which a long one never does. Ten in a row cannot."""

    def repeated() -> None:
        for _ in range(10):
            job()

    return repeated


def ratio(label: str, first: float, second: float, *, most: float | None = None, least: float | None = None) -> None:
    detail = f"{first / second:.2f}x ({first * 1000:,.2f} ms / {second * 1000:,.2f} ms)"
    target = f"at most {most}x" if most else f"at least {least}x" if least else ""
    row(label, detail, target, (least or 0) <= first / second <= (most or float("inf")))


def peak(label: str, *command: object, most: float, code: int = 0) -> None:
    if os.name == "nt":
        row(label, "not measured on Windows", "", True)
        return
    printed = subprocess.check_output([sys.executable, "-S", "-c", _PEAK, *map(str, command)])
    exited, usage = map(int, printed.split())
    if exited != code:
        sys.exit(f"{label}: the command exited {exited}, not {code}")
    megabytes = usage * (1 if sys.platform == "darwin" else 1024) / 1e6
    row(label, f"{megabytes:.0f} MB", f"at most {most} MB", megabytes <= most)


def row(label: str, measured: str, target: str, met: bool) -> None:
    print(f"| {label} | {measured} | {target}{'' if met else ' MISSED'} |", flush=True)
    if not met:
        _missed.append(label)


@contextmanager
def benchmark() -> Iterator[None]:
    """Work in a scratch folder, print a Markdown table, and exit 1 if a target is missed."""
    print(f"Python {platform.python_version()}, {platform.system()} {platform.machine()}, {os.cpu_count()} cores\n")
    print("| What | Measured | Target |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        yield
    sys.exit(1 if _missed and not QUICK else 0)
