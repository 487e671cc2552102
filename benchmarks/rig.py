"""What a life test's commands cost beside ``add``, and whether they or the rack page grow with the units ended."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count

from harness import ENDLESS, QUICK, TRIALCTL, benchmark, draws, race, ratio, run

import trialctl
from trialctl.core.errors import NotFoundError
from trialctl.web.app import create_app
from trialctl.web.exposure import Exposure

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


def jobs(path: str, reading: int) -> dict[str, Callable[[], object]]:
    """What is done at a rack. Each refresh follows a check, so that it has something new to show."""
    db, meter, fresh = trialctl.connect(path), count(reading), count()
    trial, client = db.trial("t"), create_app(db, Exposure(), "k" * 32).test_client()
    token = re.search(r'name="csrf_token" value="([^"]+)"', client.get("/trial?name=t").text)[1]

    def shown(path: str, form: dict[str, object] | None = None) -> None:
        page = client.open(f"{path}?name=t", method="POST" if form else "GET", data=form, headers={"X-Fragment": "1"})
        if page.status_code != 200 or "<svg" not in page.text:
            raise SystemExit(f"{path} did not show the rack.")

    def mistype() -> None:
        with suppress(NotFoundError):
            trial.fail("a", "r1x", meter=next(meter))

    def tap() -> None:
        form = {"csrf_token": token, "id": next(fresh), "receipt": trial.status().receipt, "meter": next(meter)}
        shown("/trial/tap", form | {"tap": '["check", "a"]'})

    return {
        "the rack page": partial(shown, "/trial"),
        "a check and the page's refresh": lambda: (trial.check(meter=next(meter)), shown("/trial/live")),
        "a tap and its answer": tap,
        "a mistyped unit": mistype,
        "library `start`": lambda: trial.start("a", count=1, meter=next(meter)),
    }


if __name__ == "__main__":
    with benchmark():
        many = 200 if QUICK else 10_000
        large, small = filled("large.db", many), filled("small.db", RUNNING)
        meter, unit = count(10 * many + 200), count()
        took = race(
            200, many=lambda: large.check("a", meter=next(meter)), few=lambda: small.check("a", meter=next(meter))
        )
        ratio(f"library `check` after {many:,} units / after {RUNNING}", took["many"], took["few"], most=1.5)
        reading = next(meter)
        on_large, on_small = jobs("large.db", reading), jobs("small.db", reading)
        for label in on_large:
            took = race(40, many=on_large[label], few=on_small[label])
            ratio(f"{label} after {many:,} units / after {RUNNING}", took["many"], took["few"], most=1.5)
        meter = count(reading + 500)
        trialctl.connect("values.db", create=True).create("t", arms=("a", "b"), design=ENDLESS).add("a", draws(20))
        took = race(
            20,
            add=lambda: run(TRIALCTL, "add", "t", "a", "104.5", "--db", "values.db"),
            fail=lambda: run(TRIALCTL, "fail", "t", "a", f"r{next(unit)}", "--meter", next(meter), "--db", "large.db"),
            check=lambda: run(TRIALCTL, "check", "t", "--meter", next(meter), "--db", "large.db"),
        )
        for command in ("fail", "check"):
            ratio(f"`{command}` process / `add` process", took[command], took["add"], most=1.3)
