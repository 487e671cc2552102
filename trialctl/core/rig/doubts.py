"""Readings that look like slips. They rest on all that was entered, whether checked or not, and change no stop."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from math import log, log1p
from typing import NamedTuple

from trialctl.core.outliers import outlying_side
from trialctl.core.rig.advice import latest
from trialctl.core.rig.rig import Failure, Rig
from trialctl.core.values import EXACT, ZERO

_add, _subtract, _multiply = EXACT.add, EXACT.subtract, EXACT.multiply
# A slipped digit is a factor of about ten, and this leaves room for the readings to differ besides.
_SLIP = 5
_GROSS = 100
_LOG_UNUSUAL = log(0.05)


class Leap(NamedTuple):
    """From one reading to the next."""

    before: Decimal
    to: Decimal


def doubtful_minimum(rig: Rig) -> Failure | None:
    """The earliest failure, if the other units make it too rare, or it is a small part of the age that they reach."""
    now, ended = rig.stop.at if rig.stop else latest(rig), rig.ended
    spans = [span._replace(end=None, failed=False) if rig.stop else span for span in rig.open.values()]
    failures = sorted([*rig.lowest, *(Failure(span.age(now), span.name) for span in spans if span.failed)])
    if not failures:
        return None
    first = failures[0]
    ages = [span.age(now) for span in spans if span.name != first.unit]

    def dwarfed(age: Decimal, by: Decimal, times: int) -> bool:
        return _multiply(_add(age, rig.resolution), times) < by

    if len(failures) == 1:
        return first if dwarfed(first.age, max([*ages, *ended.early, ended.below.highest or ZERO]), _SLIP) else None
    # Several slips can hide each other. Past the two lowest that are checked, the next failure is not known.
    known = [each.age for each in failures if ended.failures <= 2 or each <= rig.lowest[-1]]
    if any(dwarfed(low, high, _GROSS) for low, high in pairwise(known)):
        return first
    level, at_risk, spread = failures[1].age, 0, ZERO
    if ended.failures:
        at_risk, spread = ended.above(level, [first.age] if first in rig.lowest else [])
    for age in ages:
        if age >= level:
            at_risk, spread = at_risk + 1, _add(spread, _subtract(age, level))
    others = ended.failures + sum(span.failed for span in spans) - 1
    if dwarfed(first.age, level, _SLIP):
        # With a threshold near zero such a ratio is common, and the other failures then show the gap to be ordinary.
        gap = float(_subtract(level, first.age))
        if others < 3 or spread <= 0 or -(others - 1) * log1p(at_risk * gap / float(spread)) < _LOG_UNUSUAL:
            return first
    return first if outlying_side(first.age, at_risk, level, spread, rig.resolution, others) else None


def leap(rigs: Sequence[Rig], to: Decimal | None = None) -> Leap | None:
    """A step of one meter, up ``to`` a reading or else between unchecked ones, that no unit's age comes near.

    Until a unit has failed there is nothing to go by. The calendar needs none of this, since it refuses the future.
    """
    spans = [span for rig in rigs for span in rig.open.values()]
    least = [rig.ended.minimum for rig in rigs if rig.ended.failures]
    failed = [span.end for span in spans if span.failed and span.end is not None]
    if rigs[0].clock.calendar or not spans or not (least or failed):
        return None
    checks = [rig.checked for rig in rigs if rig.checked is not None]
    readings = sorted({*checks, *(each for span in spans for each in (span.start, span.end) if each is not None)})
    steps = pairwise(readings) if to is None else [(each, to) for each in readings if each < to][-1:]
    origin, since = (
        min(span.start for span in spans),
        max([*checks, *[min(failed)] * (not least)] if failed else checks),
    )
    for before, after in steps:
        oldest = max([_subtract(before, origin), *least])
        if before >= since and 0 < _multiply(oldest, _SLIP - 1) < _subtract(after, before):
            return Leap(before, after)
    return None


def comes_of(rig: Rig, step: Leap, early: Failure) -> bool:
    """Whether a step only seems long beside an early failure. With one failure on either side, either may be wrong."""
    failed = [span.failed for span in rig.open.values() if span.end is not None and span.end >= step.to]
    return failed != [True] and any(span.name == early.unit and span.end == step.before for span in rig.open.values())
