"""A simulated rig, run by someone who comes by at fixed intervals and does as advised."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import count
from math import log
from random import Random
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.service.trial import Trial
from trialctl.wording.status import ArmStatus

DESIGN = Design(delta1=50, beta="0.1", scheme="life-test", clock="meter", wave=20, unit="hours")
# Each arm's true threshold and scale.
TRUTH = {"new": (1050, 300), "old": (1000, 400)}
SEED, INTERVAL = 1, 250


class Visit(NamedTuple):
    """What had ``failed`` since the last visit, and the ``arm`` after its check and before the advice was followed."""

    meter: int
    failed: list[str]
    arm: ArmStatus


def play(trial: Trial) -> Iterator[Visit]:
    """Each arm at each visit, up to the one that finds it stopped."""
    random, status = Random(SEED), trial.status()
    ends: dict[str, dict[str, Decimal]] = {name: {} for name in TRUTH}
    for meter in count(0, INTERVAL):
        failed: dict[str, list[str]] = {arm.name: [] for arm in status.arms if arm.phase != "stopped"}
        if not failed:
            return
        for name, units in failed.items():
            for end, unit in sorted((end, unit) for unit, end in ends[name].items() if end <= meter):
                trial.fail(name, unit, meter=end)
                units.append(unit)
                del ends[name][unit]
        status = trial.check(meter=meter) if meter else status
        for name, units in failed.items():
            arm, (threshold, scale) = status.arm(name), TRUTH[name]
            yield Visit(meter, units, arm)
            if arm.take_off:
                trial.remove(name, arm.take_off, meter=meter)
                ends[name] = {unit: end for unit, end in ends[name].items() if unit not in arm.take_off}
            for unit in trial.start(name, count=arm.start, meter=meter).arm(name).running or () if arm.start else ():
                if unit not in ends[name]:
                    ends[name][unit] = meter + Decimal(f"{threshold - scale * log(1 - random.random()):.1f}")
