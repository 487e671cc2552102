"""What to do at the rig. It uses all that was entered, whether checked or not."""

from decimal import Decimal
from typing import NamedTuple

from trialctl.core.rig.rig import Rig
from trialctl.core.values import EXACT, ZERO

_add = EXACT.add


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


def _within_stations(rig: Rig, start: int, taken: int) -> int:
    return max(0, start if rig.design.stations is None else min(start, rig.design.stations - taken))
