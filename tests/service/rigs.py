"""A simulated rig log, and ways to enter it."""

import csv
from decimal import Decimal

from tests.support import outside_data
from trialctl import Design

RIG = Design(delta1=50, beta=0.1, scheme="life-test", clock="meter", wave=20, unit="hours")


def reference_log():
    return list(csv.DictReader(outside_data("../reference/life_test.csv").read_text("utf-8").splitlines()))


def enter_log(trial, rows, every=250, when=lambda reading: {"meter": reading}):
    """Event by event, with a check of each arm at every so many hours."""
    events = [(Decimal(row["start"]), 2, trial.start, row) for row in rows]
    ends = {"failed": trial.fail, "removed": trial.remove}
    events += [(Decimal(row["end"]), 0, ends[row["outcome"]], row) for row in rows if row["outcome"] in ends]
    for arm in dict.fromkeys(row["arm"] for row in rows):
        last = max(Decimal(row["end"]) for row in rows if row["arm"] == arm)
        events += [(Decimal(at), 1, trial.check, {"arm": arm}) for at in range(every, int(last) + 1, every)]
    for reading, _, act, row in sorted(events, key=lambda event: event[:2]):
        act(*(row[key] for key in ("arm", "unit") if key in row), **when(reading))
    return trial.status()


def small_rig(db, name="rig", **options):
    """A pilot of 5 in arm a that ends at 1400 with S = 1400, so that 53 are wanted. Unit A06 is still running."""
    trial = db.create(name, arms=("a", "b"), design=RIG.replace(pilot=5, wave=6, **options))
    trial.start("a", count=6, meter=0)
    for number in range(1, 6):
        trial.fail("a", f"A0{number}", meter=900 + 100 * number)
    trial.check(meter=1500)
    return trial
