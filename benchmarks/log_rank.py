"""Whether a log-rank trial's entries grow with the units behind them, their cost beside ``add``, and ``verify``."""

from collections.abc import Callable
from functools import partial
from itertools import count

from harness import ENDLESS, QUICK, TRIALCTL, benchmark, draws, peak, race, ratio, run, tenfold

import trialctl

WAVE = 25
# The evidence hardly moves, so the trial never ends.
VALUES = trialctl.Design(test="log-rank", hazard_ratio="0.9999", beta=0.1, wave=WAVE)
RIG = VALUES.replace(scheme="life-test", clock="meter")
FEW, MANY = 100, 500 if QUICK else 10_000
ROUNDS = 40

Jobs = dict[str, Callable[[], object]]


def created(path: str, design: trialctl.Design) -> trialctl.Trial:
    return trialctl.connect(path, create=True).create("t", arms=("a", "b"), design=design)


def with_values(path: str, size: int, ahead: int = 0) -> trialctl.Trial:
    """So many values in all, and then some more in the first arm."""
    trial = created(path, VALUES)
    trial.add("a", draws(size // 2 + ahead, 1))
    trial.add("b", draws(size // 2, 2))
    return trial


def rig_jobs(trial: trialctl.Trial, reading: int) -> Jobs:
    """Done in this order, they are a whole wave, of which a fifth fail and the rest are taken off."""
    meter, running = count(reading), dict[str, list[str]]()

    def start() -> None:
        running.update({arm.name: arm.running for arm in trial.start(meter=next(meter)).arms})

    def fail() -> None:
        for size in (2, 3):
            for arm, units in running.items():
                trial.fail(arm, [units.pop() for _ in range(size)], meter=next(meter))

    def remove() -> None:
        for arm, units in running.items():
            trial.remove(arm, units, meter=next(meter))

    return {
        "a wave's `start`": start,
        "`fail`": fail,
        "`remove`": remove,
        "a `check` that ends a wave": lambda: trial.check(meter=next(meter)),
    }


def with_units(path: str, size: int) -> trialctl.Trial:
    trial = created(path, RIG)
    jobs = rig_jobs(trial, 0)
    for _ in range(size // (2 * WAVE)):
        for job in jobs.values():
            job()
    return trial


def value_jobs(trial: trialctl.Trial) -> Jobs:
    """Done in this order, they are a whole wave of each arm, so the first stays as far ahead as it was."""
    first, second = (iter(draws(WAVE * (ROUNDS + 1), seed)) for seed in (3, 4))

    def all_but_the_last() -> None:
        trial.add("b", [next(second) for _ in range(WAVE - 2)])
        trial.add("a", [next(first) for _ in range(WAVE)])

    return {
        "`add`": lambda: trial.add("b", next(second)),
        "`add` of a column": all_but_the_last,
        "an `add` that completes a wave": lambda: trial.add("b", next(second)),
    }


def compare(when: str, large: Jobs, small: Jobs) -> None:
    rivals = {f"{size} {label}": jobs[label] for label in large for size, jobs in (("many", large), ("few", small))}
    took = race(ROUNDS, **rivals)
    for label in large:
        ratio(f"{label} {when}", took[f"many {label}"], took[f"few {label}"], most=1.5)


def verify(what: str, fill: Callable[[str, int], trialctl.Trial], size: int) -> trialctl.Trial:
    large, small = fill(f"{what}.db", size), fill(f"tenth of {what}.db", size // 10)
    took = race(3, large=large.verify, small=tenfold(small.verify))
    ratio(f"`verify` at {size:,} {what} / at {size // 10:,}", took["large"], took["small"] / 10, most=12)
    peak(f"`verify` at {size:,} {what}, peak memory", TRIALCTL, "verify", "t", "--db", f"{what}.db", most=300)
    return large


def as_processes(rig: trialctl.Trial) -> None:
    created("threshold.db", ENDLESS).add("a", draws(20))
    meter = count(10 * MANY)
    units = iter(rig.start(meter=next(meter)).arm("a").running)
    command = partial(run, TRIALCTL)
    took = race(
        12,
        threshold=lambda: command("add", "t", "a", "104.5", "--db", "threshold.db"),
        add=lambda: command("add", "t", "a", "104.5", "--db", "many.db"),
        fail=lambda: command("fail", "t", "a", next(units), "--meter", next(meter), "--yes", "--db", "units.db"),
        check=lambda: command("check", "t", "--meter", next(meter), "--db", "units.db"),
        start=lambda: command("start", "t", "--count", 1, "--meter", next(meter), "--db", "units.db"),
    )
    for name in ("add", "start", "fail", "check"):
        ratio(f"log-rank `{name}` process / threshold `add` process", took[name], took["threshold"], most=1.3)


if __name__ == "__main__":
    with benchmark():
        rig = verify("units", with_units, MANY)
        compare(f"after {MANY:,} units / after {FEW}", rig_jobs(rig, MANY), rig_jobs(with_units("rig.db", FEW), MANY))
        compare(
            f"after {MANY:,} values / after {FEW}",
            value_jobs(with_values("many.db", MANY)),
            value_jobs(with_values("few.db", FEW)),
        )
        compare(
            f"with the other arm {MANY:,} ahead / level",
            value_jobs(with_values("ahead.db", FEW, ahead=MANY)),
            value_jobs(with_values("level.db", FEW)),
        )
        as_processes(rig)
        verify("values", with_values, 10 * MANY)
