"""How far a log vouches that every failure of an arm is in it."""

from collections.abc import Sequence
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.messages import Option, message
from trialctl.core.observed.clock import Clock
from trialctl.core.observed.register import RUNNING, Unit
from trialctl.core.procedures import LOG_RANK
from trialctl.core.text import quoted
from trialctl.tables.cells import listed

LAST_END, LOGS_END = "its last end", "the log's last end"
EARLIEST_SIGHT, LAST_VISIT = "the earliest end among its running units", "the log's last visit"


class Vouched(NamedTuple):
    """``why`` explains the reading, or that there is none."""

    reading: str | None
    why: str


def by_column(units: Sequence[Unit], checks: Sequence[str | None], clock: Clock) -> Vouched:
    """Where the rows differ, the running units' earliest counts."""
    given = [(unit, check) for unit, check in zip(units, checks, strict=True) if check]
    if not given:
        return Vouched(None, "the log's column of checks is empty for it")
    running = [check for unit, check in given if unit.outcome == RUNNING]
    reading = min(running, key=clock.ticks) if running else max((check for _, check in given), key=clock.ticks)
    beyond = any(unit.end and clock.ticks(unit.end) > clock.ticks(reading) for unit in units)
    hint = (
        message(
            " (it has later ends, and {checked_column} goes by those)", checked_column=Option("checked_column", "none")
        )
        if beyond
        else ""
    )
    return Vouched(reading, "as the log's column of checks says" + hint)


def by_ends(units: Sequence[Unit], unlogged: Sequence[Unit], design: Design, logged: Sequence[Unit]) -> Vouched:
    """``unlogged`` are running in the trial, and have no row. Any unit that nobody has seen may have failed.

    The log-rank test counts nothing past the arm that is checked less far. So there, an arm with no running unit is
    checked up to the last end of all the ``logged`` units. A visit to an inspected rig sees every unit.
    """
    clock, jointly = Clock.of(design), design.test == LOG_RANK
    seen = [unit.end for unit in units if unit.end and unit.outcome == RUNNING]
    ends = [unit.end for unit in (logged if jointly else units) if unit.end]
    if not ends:
        return Vouched(None, "none of its units has an end in the log")
    reading = min(seen, key=clock.ticks) if seen else max(ends, key=clock.ticks)
    endless = [unit for unit in units if unit.end is None]
    for unseen, lack in (([] if design.inspected else endless, "gives no end"), (unlogged, "has no row")):
        if names := [quoted(unit.name) for unit in unseen if clock.ticks(unit.start) < clock.ticks(reading)]:
            return Vouched(None, f"the log {lack} for the running {listed(names, 3)}, which may have failed since")
    if seen:
        return Vouched(reading, EARLIEST_SIGHT)
    if endless and design.inspected:
        return Vouched(reading, LAST_VISIT)
    return Vouched(reading, LOGS_END if jointly else LAST_END)
