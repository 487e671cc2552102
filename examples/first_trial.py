"""A whole trial from Python: ask what to take, tell what was seen, and stop when told.

python examples/first_trial.py [FOLDER]
"""

import random
import sys
import tempfile
from pathlib import Path

import trialctl

folder = Path(sys.argv[1] if len(sys.argv) > 1 else tempfile.mkdtemp())
rng = random.Random(1)


def measure(arm: str) -> float:
    """Stands in for the bench: the new bulb is guaranteed 80 hours more than the old."""
    return round({"new": 1080, "old": 1000}[arm] + rng.expovariate(1 / 400), 1)


design = trialctl.Design(delta1=50, beta=0.1, unit="hours")
expected = trialctl.plan(design, sigma=(400, 400))
print(f"Expect about {expected.arms[0].mean_n:.0f} values an arm, and a type I error of {expected.type1:.3f}.")

with trialctl.connect(folder / "bulbs.db", create=True, operator="example") as db:
    trial = db.create("bulbs", arms=("new", "old"), design=design)
    status = trial.status()
    while status.decision is None:
        arm = next(arm for arm in status.arms if arm.needed)
        status = trial.add(arm.name, [measure(arm.name) for _ in range(arm.needed)])
    trialctl.write_report(trial, folder / "bulbs.html")

print(f"Sizes {[arm.n for arm in status.arms]}; reject: {status.decision.reject}; p = {status.decision.p_value:.2g}.")
print(f"The report is {folder / 'bulbs.html'}.")
