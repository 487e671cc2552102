"""Which stored unit a row of a log is, after what programs do to names and readings on the way."""

from collections.abc import Iterable
from datetime import datetime, time, timedelta
from decimal import Decimal

from trialctl.core.errors import StateError
from trialctl.core.messages import Command, Option, message
from trialctl.core.observed.clock import Clock
from trialctl.core.observed.register import FAILED, VOID, Register, Unit
from trialctl.core.text import name_key, quoted
from trialctl.core.times import to_local
from trialctl.imports.ids import may_be_damaged, may_be_one, plain_id
from trialctl.imports.likeness import Likeness, compare_numbers
from trialctl.imports.rig.log import Log, Logged

_APART = message("If it is a unit of its own, {new:add}.", new=Option("new"))


class Likener:
    def __init__(self, clock: Clock, rows: Iterable[Logged]) -> None:
        self.clock = clock
        ticks = [] if clock.calendar else [clock.ticks(each) for row in rows for each in row.unit[1:3] if each]
        self._spread = float(max(ticks) - min(ticks)) if ticks else 0.0

    def compare(self, logged: str, stored: str) -> Likeness:
        """A time cut or rounded to the second or the minute is the same. One cut to its day is ``ROUNDED``."""
        if logged == stored:
            return Likeness.SAME
        if not self.clock.calendar:
            return compare_numbers(Decimal(logged), Decimal(stored), self._spread)
        shown, kept = datetime.fromisoformat(logged), datetime.fromisoformat(stored)
        if _shows(shown, kept) or _shows(kept, shown):
            return Likeness.SAME
        shown, kept = to_local(shown), to_local(kept)
        return Likeness.ROUNDED if (shown.date(), shown.time()) == (kept.date(), time()) else Likeness.DIFFERENT


def _shows(shown: datetime, moment: datetime) -> bool:
    step = timedelta(milliseconds=1 if shown.microsecond else 1000 if shown.second else 60_000)
    return -step / 2 <= moment - shown < step


def pair_up(log: Log, register: Register, likener: Likener, repeat: str | None) -> dict[int, Unit]:
    """The stored unit of each row that has one, by row. With ``repeat`` 'new', only the very name will do."""
    rows, absent = log.rows, [dict(units) for units in register.units]
    for arm, key in log.aside:
        del absent[arm][key]
    pairs = {row.row: unit for row in rows if (unit := absent[row.arm].pop(name_key(row.unit.name), None))}
    if repeat == "new" or not any(absent):
        return pairs
    spelled: dict[tuple[int, str], list[Unit]] = {}
    for arm, units in enumerate(absent):
        for unit in units.values():
            spelled.setdefault((arm, plain_id(unit.name)), []).append(unit)
    for row in rows:
        if row.row not in pairs and (alike := spelled.pop((row.arm, plain_id(row.unit.name)), None)):
            if len(alike) > 1:
                raise _doubt(row, alike, "Write its name as it is stored.")
            pairs[row.row] = absent[row.arm].pop(name_key(alike[0].name))
    standing = [[unit for unit in units.values() if unit.outcome != VOID] for units in absent]
    damaged = [[unit for unit in units if may_be_damaged(unit.name)] for units in standing]
    failed = [[unit for unit in units if unit.outcome == FAILED] for units in standing]
    logged_arms = {row.arm for row in rows}

    def like(logged: str | None, stored: str | None) -> bool:
        return bool(logged and stored and likener.compare(logged, stored))

    for row in rows:
        if row.row in pairs or row.unit.outcome == VOID:
            continue
        name, start, end, outcome = row.unit
        among = (standing if may_be_damaged(name) else damaged)[row.arm]
        twins = [unit for unit in among if like(start, unit.start) and may_be_one(name, unit.name)]
        if outcome == FAILED and not twins:
            twins = [unit for unit in failed[row.arm] if like(end, unit.end) and like(start, unit.start)]
        twins = [unit for unit in twins if name_key(unit.name) in absent[row.arm]]
        other = absent[1 - row.arm].get(name_key(name)) if 1 - row.arm in logged_arms else None
        if len(twins) == 1 and repeat == "continues":
            pairs[row.row] = absent[row.arm].pop(name_key(twins[0].name))
        elif twins:
            or_continue = "" if twins[1:] else message(", or {continues:add}", continues=Option("continues"))
            raise _doubt(row, twins, "If so, write its name as it is stored" + or_continue + ".")
        elif other and other.outcome != VOID and like(start, other.start):
            raise StateError(
                "Row {row} has unit {unit!r} in {arm!r}, but it is stored in {stored_arm!r}. If the log is right, "
                "take the stored one out with {void}. {apart}",
                code="unit_in_other_arm",
                row=row.row,
                unit=name,
                arm=register.arms[row.arm],
                stored_arm=register.arms[1 - row.arm],
                apart=_APART,
                void=Command("void"),
            )
    return pairs


def _doubt(row: Logged, units: list[Unit], way_out: str) -> StateError:
    return StateError(
        "Row {row} has a unit {unit!r}, which may be the stored {stored} under another name. {way_out} {apart}",
        code="unit_may_be_renamed",
        row=row.row,
        unit=row.unit.name,
        stored=" or ".join(quoted(unit.name) for unit in units[:3]),
        way_out=way_out,
        apart=_APART,
    )
