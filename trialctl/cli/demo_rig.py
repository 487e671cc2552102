"""Simulated rigs, each run by someone who comes by at fixed intervals and does as advised."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import count
from math import log
from random import Random
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.service.trial import Trial
from trialctl.wording.status import ArmStatus, Status

DESIGN = Design(delta1=50, beta="0.1", scheme="life-test", clock="meter", wave=20, unit="hours")
# Each arm's true threshold and scale.
TRUTH = {"new": (1050, 300), "old": (1000, 400)}
SEED, INTERVAL = 1, 250
BEARINGS = Design(
    test="log-rank", life_ratio="1.5", weibull_shape="2.5", beta="0.1", scheme="life-test", clock="meter", unit="hours"
)
# Each arm's true characteristic life, at the design's shape.
BEARING_LIVES = {"new": 1500, "old": 1000}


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
            units += _enter_failures(trial, name, ends[name], meter)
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


def play_waves(trial: Trial) -> Iterator[tuple[int, list[int], Status]]:
    """The meter at each visit, each arm's failures since the last, and the status before the advice was followed."""
    random, status = Random(SEED), trial.status()
    ends: dict[str, dict[str, Decimal]] = {name: {} for name in BEARING_LIVES}
    for meter in count(0, INTERVAL):
        failed = [len(_enter_failures(trial, name, ends[name], meter)) for name in ends]
        status = trial.check(meter=meter) if meter else status
        yield meter, failed, status
        for arm in (arm for arm in status.arms if arm.take_off):
            trial.remove(arm.name, arm.take_off or (), meter=meter)
            ends[arm.name].clear()
        if status.decision:
            return
        for name, unit in sorted(trial.start(meter=meter).loading_order or ()) if status.arms[0].start else ():
            life = random.weibullvariate(BEARING_LIVES[name], status.design.weibull_shape)
            ends[name][unit] = meter + Decimal(f"{life:.1f}")


def _enter_failures(trial: Trial, arm: str, ends: dict[str, Decimal], meter: int) -> list[str]:
    """Enter those of the ``ends`` that have come, each at its own reading."""
    due = sorted((end, unit) for unit, end in ends.items() if end <= meter)
    for end, unit in due:
        trial.fail(arm, unit, meter=end)
        del ends[unit]
    return [unit for _, unit in due]
