"""What a log adds to the units that are stored. A row that says otherwise than they do is refused."""

from collections.abc import Iterable
from typing import NamedTuple

from trialctl.core.errors import InputError, StateError
from trialctl.core.machine import Machine
from trialctl.core.messages import Command, Option, message
from trialctl.core.observed.register import FAILED, REMOVED, RUNNING, VOID, Unit
from trialctl.core.observed.rig_commands import correction_command, rig_of
from trialctl.core.text import counted, name_key, quoted
from trialctl.core.times import local
from trialctl.imports.likeness import Likeness
from trialctl.imports.mapping import Part
from trialctl.imports.rig.checks import Vouched, by_column, by_ends
from trialctl.imports.rig.log import Log, Logged
from trialctl.imports.rig.matching import Likener, pair_up
from trialctl.imports.rig.visits import Visits
from trialctl.tables.cells import listed

STARTED, REINSTATED = "started", "reinstated"


class Change(NamedTuple):
    """``what`` is STARTED, REINSTATED, FAILED or REMOVED. One that is ``late`` goes back on the arm's last check,
    and an end that comes ``again`` on a correction."""

    row: int
    arm: int
    unit: str
    what: str
    reading: str
    note: str | None
    late: bool
    again: bool


class Changes:
    def __init__(self, log: Log, machine: Machine, repeat: str | None) -> None:
        self.machine, self.repeat, self.rig = machine, repeat, rig_of(machine)[0]
        self.clock = self.rig.clock
        self.new: list[Change] = []
        self.known, self.void = len(log.aside), 0
        self._likener = Likener(self.clock, log.rows)
        self._remarks: dict[str, list[str]] = {}
        register, design = self.rig.register(), machine.header.design
        pairs = pair_up(log, register, self._likener, repeat)
        merged = [(row, unit) for row in log.rows if (unit := self._merge(row, pairs.get(row.row)))]
        self.vouched: dict[int, Vouched] = {}
        for arm in sorted({row.arm for row in log.rows}):
            units = [unit for row, unit in merged if row.arm == arm]
            logged = {unit.name for unit in units}
            unlogged = [u for u in register.units[arm].values() if u.outcome == RUNNING and u.name not in logged]
            self.vouched[arm] = (
                by_column(units, [row.checked for row, _ in merged if row.arm == arm], self.clock)
                if log.mapping.having(Part.CHECKED)
                else by_ends(units, unlogged, design, [unit for _, unit in merged])
            )
        self.visits = self._visits(merged) if design.inspected else None
        if self.visits:
            for row, _ in merged:
                self._require_seen(row, self.visits)
            self.vouched = dict.fromkeys((0, 1), self.visits.vouched(self.vouched))
            # The rest of a visit that was checked too soon must be tied with its beginning.
            for place, each in enumerate(self.new):
                if each.what == FAILED and (last := register.checked[0]) and self.visits.goes_on(last, each.reading):
                    self.new[place] = each._replace(late=True)
        self.stored_checks = list(register.checked)
        self.checks = {
            arm: reading
            for arm, (reading, _) in self.vouched.items()
            if reading and ((last := register.checked[arm]) is None or self.is_after(reading, last))
        }
        # A reading that was checked once, and is beyond the check that stands, was taken back.
        self.restored = [arm for arm, reading in self.checks.items() if self._is_among(reading, register.checks[arm])]

    def notes(self) -> list[str]:
        return [what + f": {counted(len(rows), 'row')} ({listed(rows, 5)})." for what, rows in self._remarks.items()]

    def earlier_visits(self) -> list[str]:
        """On an inspected rig, the new checks that come before the one in ``checks``."""
        if not (self.visits and self.checks):
            return []
        stored = self.stored_checks[0]
        return [each for each in self.visits.before(self.checks[0]) if stored is None or self.is_after(each, stored)]

    def _visits(self, merged: list[tuple[Logged, Unit]]) -> Visits:
        """Stored failures count too, since a follower does not read their rows again."""
        units = [dict(arm) for arm in self.rig.register().units]
        for row, unit in merged:
            units[row.arm][name_key(unit.name)] = unit
            if row.counted_at:
                del units[row.arm][name_key(unit.name)]
        failures = [unit.end for arm in units for unit in arm.values() if unit.end and unit.outcome == FAILED]
        named = [each for row, _ in merged for each in (row.counted_at, row.last_look) if each]
        return Visits(failures, named, self.machine.header.design)

    def _require_seen(self, row: Logged, visits: Visits) -> None:
        """The test counts a failed unit as working at every visit from its start to the one that found it."""
        unit = row.unit
        if not (row.seen and unit.end and unit.outcome == FAILED):
            return
        if visit := visits.missed(max(row.seen, unit.start, key=self.clock.ticks), unit.end):
            raise InputError(
                "Row {row} has unit {unit!r} as last seen working at {seen} and found failed at {found}, so the log "
                "does not say how it was at the visit at {visit}. Nothing was stored. Give the last visit that saw it "
                "working, and the first that found it failed. If a visit passed over some units, log all of those, "
                "failed or not, as removed when they were last seen before it.",
                code="missed_visit",
                row=row.row,
                unit=unit.name,
                seen=local(row.seen, exact=True),
                found=local(unit.end, exact=True),
                visit=local(visit, exact=True),
            )

    def _merge(self, row: Logged, stored: Unit | None) -> Unit | None:
        """The unit as the log and the trial have it together, or None if it is void."""
        unit, before = row.unit, len(self.new)
        if unit.outcome == VOID:
            if stored and stored.outcome != VOID:
                raise self._contradiction(row, stored, "void", [])
            self._remark("Left out, as void in the log", row)
            return None
        if stored and name_key(stored.name) != name_key(unit.name):
            self._remark("Matched to a stored unit whose name is written otherwise", row, f" is {quoted(stored.name)}")
        if stored is None:
            self._add(row, unit.name, STARTED, unit.start)
            stored = Unit(unit.name, unit.start)
        elif stored.outcome == VOID:
            if (row.arm, name_key(stored.name)) not in self.rig.register().undone:
                self.known, self.void = self.known + 1, self.void + 1
                return None
            self._add(row, stored.name, REINSTATED, unit.start)
            stored = Unit(stored.name, unit.start)
        self._require_agreement(row, stored)
        if stored.outcome == RUNNING:
            # A start that was cut to the minute can leave an end in that minute before the stored start.
            end = unit.end and max(unit.end, stored.start, key=self.clock.ticks)
            stored = stored._replace(end=end, outcome=unit.outcome)
            if end and unit.outcome != RUNNING:
                self._add(row, stored.name, unit.outcome, end)
        elif unit.outcome == RUNNING:
            self._remark("Running in the log, but with a later end stored, which stands", row)
        self.known += len(self.new) == before
        kept = self.rig.register().notes.get((row.arm, name_key(stored.name)), [])
        new = [each.note for each in self.new[before:] if each.what != REINSTATED]
        if row.note and row.note not in (" | ".join(kept), *kept, *new):
            lost = message("With a note that is NOT stored, for want of a new event ({note:use})", note=Command("note"))
            self._remark(lost, row)
        return stored

    def _require_agreement(self, row: Logged, stored: Unit) -> None:
        unit, likeness = row.unit, {"start": self._likener.compare(row.unit.start, stored.start)}
        if stored.end and unit.end and (unit.outcome != RUNNING or self.is_after(unit.end, stored.end)):
            same_kind = unit.outcome == stored.outcome
            likeness["end"] = self._likener.compare(unit.end, stored.end) if same_kind else Likeness.DIFFERENT
        enough = Likeness.ROUNDED if self.repeat == "continues" else Likeness.SAME
        if min(likeness.values()) < enough:
            words = [Option("start", unit.start)] if likeness["start"] < enough else []
            if likeness.get("end", enough) < enough:
                words += [] if unit.outcome == RUNNING else [self.clock.option(unit.end or "")]
                words += [] if unit.outcome == stored.outcome else [Option("outcome", unit.outcome)]
            raise self._contradiction(row, stored, "correct", words, min(likeness.values()) == Likeness.ROUNDED)
        pairs: list[tuple[str | None, str | None]] = [(unit.start, stored.start)]
        if "end" in likeness:
            pairs.append((unit.end, stored.end))
        if any(a and b and a != b and self.clock.ticks(a) != self.clock.ticks(b) for a, b in pairs):
            self._remark("With a reading that differs from the stored one only in its precision", row)

    def is_after(self, logged: str, stored: str) -> bool:
        later = self.clock.ticks(logged) > self.clock.ticks(stored)
        return later and self._likener.compare(logged, stored) != Likeness.SAME

    def _is_among(self, logged: str, stored: Iterable[str]) -> bool:
        return any(self._likener.compare(logged, each) == Likeness.SAME for each in stored)

    def _add(self, row: Logged, name: str, what: str, reading: str) -> None:
        checked, at = self.rig.checked[row.arm], self.clock.ticks(reading)
        late = checked is not None and (at <= checked if what == FAILED else at < checked)
        note = row.note if what in (FAILED, REMOVED) or row.unit.outcome == RUNNING else None
        retracted = self.rig.register().retracted.get((row.arm, name_key(name)), [])
        again = what in (FAILED, REMOVED) and self._is_among(reading, retracted)
        self.new.append(Change(row.row, row.arm, name, what, reading, note, late, again))

    def _remark(self, what: str, row: Logged, more: str = "") -> None:
        self._remarks.setdefault(what, []).append(f"{row.row}{more}")

    def _contradiction(
        self, row: Logged, stored: Unit, verb: str, words: list[Option], rounded: bool = False
    ) -> StateError:
        arm = self.machine.header.arms[row.arm]
        hint = ""
        if rounded:
            hint += message(" If the log only shows the stored reading rounded, {it:add}.", it=Option("continues"))
        if name_key(stored.name) != name_key(row.unit.name):
            hint += message(" If it is a unit of its own, {it:add}.", it=Option("new"))
        return StateError(
            "Row {row} has unit {unit!r} of {arm!r} as {logged}, but it is stored as {stored}. Nothing was stored."
            "{hint} Mend the log; or, if it is right, make the correction and import again: {correct}.",
            code="log_contradicts",
            row=row.row,
            unit=row.unit.name,
            arm=arm,
            logged=_story(row.unit),
            stored=_story(stored),
            hint=hint,
            correct=correction_command(self.machine, verb, [arm, stored.name], *words),
        )


def _story(unit: Unit) -> str:
    if unit.outcome == VOID:
        return VOID
    end = f" at {local(unit.end, exact=True)}" if unit.end else ""
    return f"started at {local(unit.start, exact=True)} and {unit.outcome}{end}"
