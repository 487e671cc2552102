"""What to do at the rig, and which failure to doubt. Both use all that was entered, whether checked or not."""

from decimal import Decimal
from typing import NamedTuple

from trialctl.core.outliers import outlying_side
from trialctl.core.rig.rig import Failure, Rig
from trialctl.core.values import EXACT, ZERO

_add, _subtract = EXACT.add, EXACT.subtract


class Advice(NamedTuple):
    """``check_at`` is when the arm would stop if the advice were followed and nothing failed. If the stations are too
    few for that, it is when one comes free, and ``would_stop`` is false."""

    start: int
    take_off: list[str]
    check_at: Decimal | None = None
    would_stop: bool = False


def advise(rig: Rig) -> Advice:
    design, running, least = rig.design, rig.running, rig.ended.minimum
    if rig.stop:
        return Advice(0, [span.name for span in running])
    if not rig.pilot or rig.checked is None:
        failures = rig.ended.failures + sum(span.failed for span in rig.open.values())
        start = max((design.wave or design.pilot) - rig.started, max(design.pilot - failures, 1) - len(running))
        return Advice(_within_stations(rig, start, len(running)), [])
    young = [span for span in running if span.age(rig.checked) < least]
    done = [span.name for span in running if span.age(rig.checked) >= least]
    # When each open unit counts: on reaching the minimum, or on failing sooner. One removed sooner never does.
    reaching = [(_add(span.start, least), span) for span in rig.open.values()]
    dues = [due for due, span in reaching if span.end is None or span.end >= due]
    dues += [span.end for due, span in reaching if span.failed and span.end is not None and span.end < due]
    short = rig.pilot.wanted - rig.ended.at_risk
    start = _within_stations(rig, short - len(dues), len(young))
    fresh = _add(latest(rig), least)
    if short <= len(dues) + start:
        return Advice(start, done, max(rig.checked, sorted(dues)[short - 1] if short <= len(dues) else fresh), True)
    return Advice(start, done, min((_add(span.start, least) for span in young), default=fresh))


def latest(rig: Rig) -> Decimal:
    """The last reading that the arm has been told of."""
    readings = [span.start if span.end is None else span.end for span in rig.open.values()]
    return max(readings if rig.checked is None else [*readings, rig.checked], default=ZERO)


def doubtful_minimum(rig: Rig) -> Failure | None:
    """The earliest failure, if the other units make it too rare. On a rig it comes first, so this is asked often."""
    now = rig.stop.at if rig.stop else latest(rig)
    spans = [span._replace(end=None, failed=False) if rig.stop else span for span in rig.open.values()]
    failures = sorted([*rig.lowest, *(Failure(span.age(now), span.name) for span in spans if span.failed)])
    if len(failures) < 2:
        return None
    first, level, ended = failures[0], failures[1].age, rig.ended
    at_risk, spread = 0, ZERO
    if ended.failures:
        at_risk, spread = ended.above(level, [first.age] if first in rig.lowest else [])
    for span in spans:
        if span.name != first.unit and (over := _subtract(span.age(now), level)) >= 0:
            at_risk, spread = at_risk + 1, _add(spread, over)
    others = ended.failures + sum(span.failed for span in spans) - 1
    return first if outlying_side(first.age, at_risk, level, spread, rig.resolution, others) else None


def _within_stations(rig: Rig, start: int, taken: int) -> int:
    return max(0, start if rig.design.stations is None else min(start, rig.design.stations - taken))
