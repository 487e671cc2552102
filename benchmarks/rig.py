"""What a life test's commands cost beside ``add``, and whether a check grows with the units that have ended."""

from itertools import count

from harness import ENDLESS, QUICK, TRIALCTL, benchmark, draws, race, ratio, run

import trialctl

RIG = ENDLESS.replace(scheme="life-test", clock="meter")
RUNNING = 100


def filled(path: str, units: int) -> trialctl.Trial:
    """Waves of 100, in each of which 20 fail and the rest are taken off; the last is still running."""
    trial = trialctl.connect(path, create=True).create("t", arms=("a", "b"), design=RIG)
    for wave in range(units // RUNNING):
        names, at = [f"u{wave}-{n}" for n in range(RUNNING)], 1000 * wave
        trial.start("a", names, meter=at)
        for first, life in zip(range(0, 20, 5), draws(4, wave), strict=True):
            trial.fail("a", names[first : first + 5], meter=at + float(life))
        trial.remove("a", names[20:], meter=at + 900)
        trial.check(meter=at + 900)
    trial.start("a", [f"r{n}" for n in range(RUNNING)], meter=10 * units)
    return trial


if __name__ == "__main__":
    with benchmark():
        many = 200 if QUICK else 10_000
        large, small = filled("large.db", many), filled("small.db", RUNNING)
        meter, unit = count(10 * many + 200), count()
        took = race(
            200, many=lambda: large.check("a", meter=next(meter)), few=lambda: small.check("a", meter=next(meter))
        )
        ratio(f"library `check` after {many:,} units / after {RUNNING}", took["many"], took["few"], most=1.5)
        trialctl.connect("values.db", create=True).create("t", arms=("a", "b"), design=ENDLESS).add("a", draws(20))
        took = race(
            20,
            add=lambda: run(TRIALCTL, "add", "t", "a", "104.5", "--db", "values.db"),
            fail=lambda: run(TRIALCTL, "fail", "t", "a", f"r{next(unit)}", "--meter", next(meter), "--db", "large.db"),
            check=lambda: run(TRIALCTL, "check", "t", "--meter", next(meter), "--db", "large.db"),
        )
        for command in ("fail", "check"):
            ratio(f"`{command}` process / `add` process", took[command], took["add"], most=1.3)
