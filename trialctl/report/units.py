"""Units on a rig with their checks and corrections, as any test's report lists them. Times are in UTC."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from trialctl.core.events import (
    AtRig,
    Checked,
    Failed,
    Fields,
    Removed,
    Started,
    Undone,
    UnitChanged,
)
from trialctl.core.history import History
from trialctl.core.observed.clock import Clock, Span
from trialctl.core.observed.register import VOID, Unit
from trialctl.core.text import quoted
from trialctl.core.trail import Line
from trialctl.core.values import EXACT, Value, plain
from trialctl.report.document import Block, Paragraph, Section, TableBlock, in_utc
from trialctl.wording.events import in_detail
from trialctl.wording.numbers import DETAIL, figure
from trialctl.wording.rig import listed, logged

_COUNTED = (
    "A unit counts as it was at its arm's stop, or else at the last check. An age after > is censored: the unit was "
    "still working then, whatever became of it later. A unit that started later is surplus, or unchecked."
)


@dataclass(frozen=True)
class ArmUnits:
    """An arm's units, the ``checks`` that stand, and the reading at which its test stopped it."""

    name: str
    clock: Clock
    units: list[Unit]
    checks: list[str]
    stopped_at: str | None

    @cached_property
    def until(self) -> Decimal | None:
        """How far the analysis goes: to the stop, or else the last check."""
        return self.clock.ticks(self.stopped_at or self.checks[-1]) if self.checks else None

    @cached_property
    def spans(self) -> list[Span]:
        """All but the void units, in the order of their starts."""
        spans = (Span.of(unit, self.clock) for unit in self.units if unit.outcome != VOID)
        return sorted(spans, key=lambda span: span.start)

    @cached_property
    def analysed(self) -> dict[str, Span]:
        """Each unit that had started by ``until``, as it was then."""
        if (until := self.until) is None:
            return {}
        return {
            span.name: span if span.end is not None and span.end <= until else span._replace(end=until, failed=False)
            for span in self.spans
            if span.start <= until
        }

    def values(self) -> list[Value]:
        """The analysed ages, censored where the unit had not failed."""
        ages = ((self.clock.age(span.age(span.start)), span.failed) for span in self.analysed.values())
        return [Value(age, plain(age), plain(age), not failed) for age, failed in ages]

    def flags(self) -> dict[str, set[str]]:
        """The units that a test singles out, by the name of the field that marks them in the listing."""
        return {}

    def rows(self) -> Iterator["UnitRow"]:
        for unit in self.units:
            if span := self.analysed.get(unit.name):
                yield UnitRow(*unit, "analysed", plain(self.clock.age(span.age(span.start))), not span.failed)
            elif unit.outcome == VOID:
                yield UnitRow(*unit, VOID)
            else:
                yield UnitRow(*unit, "surplus" if self.stopped_at else "unchecked")

    @property
    def zone(self) -> str:
        """What follows the heading of a column of readings."""
        return " (UTC)" if self.clock.calendar else ""

    def age_text(self, digits: str) -> str:
        """An age to show, which is exact on a meter. On the calendar, a third of an hour has no last digit."""
        return figure(float(digits), digits=DETAIL + 2) if self.clock.calendar else digits


class UnitRow(NamedTuple):
    """A unit as entered, and then as the analysis has it. One that started after that has no ``age``."""

    unit: str
    start: str
    end: str | None
    outcome: str
    use: str
    age: str | None = None
    censored: bool | None = None


class UnitListing:
    """The ``Listing`` of a life test, whose ages are in ``unit``."""

    kind_of_trial = "life test"
    entries_heading = "Entries"

    def __init__(self, history: History, arms: Sequence[ArmUnits], unit: str | None) -> None:
        self._history, self._arms = history, arms
        self._in_unit = f" ({unit})" if unit else ""

    def entries(self) -> Iterator[Line]:
        return (line for line in self._history.lines if isinstance(line.event, AtRig))

    def sections(self) -> list[Section]:
        return [Section("Checks", list(self._checks())), Section("Corrections", [_corrections(self._history)])]

    def appendix(self) -> Section:
        blocks: list[Block] = [self._units(arm) for arm in self._arms if arm.units]
        if blocks:
            blocks.append(Paragraph(_COUNTED, "aside"))
        return Section("Appendix: every unit", blocks)

    def arm_fields(self, index: int) -> Fields:
        """An arm's checks and units. Readings and ages are the trail's own digits, as text."""
        arm = self._arms[index]
        flags = arm.flags()
        rows = (row._asdict() | {key: row.unit in units for key, units in flags.items()} for row in arm.rows())
        return {"checks": arm.checks, "register": rows}

    def changes(self) -> object:
        return (line.fields() for line in self._history.lines if _is_correction(line))

    def _checks(self) -> Iterator[Block]:
        arms = [arm for arm in self._arms if arm.checks]
        if not arms:
            yield Paragraph("No check stands, so no unit counts yet.")
            return
        header = ("Arm", "Checks", f"First{arms[0].zone}", f"Last{arms[0].zone}", f"Longest gap{self._in_unit}")
        rows = [
            (
                arm.name,
                f"{len(arm.checks):,}",
                reading_text(arm.checks[0]),
                reading_text(arm.checks[-1]),
                _longest_gap(arm),
            )
            for arm in arms
        ]
        yield TableBlock(header, rows, "lrrrr", "The checks that stand")
        yield Paragraph(
            "A check states that every failure up to its reading has been entered. The stop is found exactly, even "
            "between two checks.",
            "aside",
        )

    def _units(self, arm: ArmUnits) -> TableBlock:
        rows, side = list(arm.rows()), "n" if arm.clock.calendar else "r"
        columns = [
            ("Unit", "l", [row.unit for row in rows]),
            (f"Start{arm.zone}", side, [reading_text(row.start) for row in rows]),
            (f"End{arm.zone}", side, [reading_text(row.end or "") for row in rows]),
            ("Outcome", "l", [row.outcome for row in rows]),
            (f"Age counted{self._in_unit}", "r", [_age_counted(row, arm) for row in rows]),
        ]
        for key, units in arm.flags().items():
            columns.append(
                (key.replace("_", " ").capitalize(), "l", ["yes" if row.unit in units else "" for row in rows])
            )
        if remarks := _remarks(self._history, arm.name):
            columns.append(("Remarks", "l", ["; ".join(remarks.get(row.unit, ())) for row in rows]))
        return TableBlock.of_columns(columns, f"The units of arm {quoted(arm.name)}")


def standing_checks(history: History, index: int, clock: Clock) -> list[str]:
    """The readings of an arm's checks, without those that were undone."""
    checks: list[str] = []

    def checked_to(reading: str | None) -> None:
        while checks and (reading is None or clock.ticks(checks[-1]) >= clock.ticks(reading)):
            checks.pop()
        checks.extend([reading] if reading else [])

    for line in history.lines:
        match event := line.event:
            case Checked() if history.arms[index].name in event.arms:
                checked_to(event.reading)
            case Undone() if event.checked:
                checked_to(event.checked[index])
    return checks


def reading_text(reading: str) -> str:
    """A reading, for a column whose heading gives the zone."""
    return logged(reading).removesuffix(" UTC")


def _longest_gap(arm: ArmUnits) -> str:
    gaps = [EXACT.subtract(after, before) for before, after in pairwise(map(arm.clock.ticks, arm.checks))]
    return arm.age_text(plain(arm.clock.age(max(gaps)))) if gaps else "-"


def _age_counted(row: UnitRow, arm: ArmUnits) -> str:
    if row.age is None:
        return row.use
    return f">{arm.age_text(row.age)}" if row.censored else arm.age_text(row.age)


def _is_correction(line: Line) -> bool:
    """Whether an event corrects a unit or a check. A pause has a reason too, but changes neither."""
    event = line.event
    return isinstance(event, Undone | UnitChanged) or (isinstance(event, AtRig) and event.reason is not None)


def _corrections(history: History) -> Block:
    rows = []
    for _, alike in groupby(filter(_is_correction, history.lines), _but_for_the_unit):
        lines = list(alike)
        _, *others = [line.event.unit for line in lines if isinstance(line.event, UnitChanged)] or [""]
        also = f" (Likewise {listed(others, len(others))}.)" if others else ""
        events = f"{lines[0].seq} to {lines[-1].seq}" if others else str(lines[0].seq)
        rows.append((events, in_utc(lines[0].at), lines[0].operator, in_detail(lines[0].event) + also))
    header = ("Event", "When (UTC)", "By", "What")
    return TableBlock(header, rows, "nnll", "Corrected entries") if rows else Paragraph("Nothing was corrected.")


def _but_for_the_unit(line: Line) -> object:
    """A key that groups the events of one undo, which changes many units alike, into one row."""
    return (line.at, line.operator, line.event._replace(unit="")) if isinstance(line.event, UnitChanged) else line.seq


def _remarks(history: History, arm: str) -> dict[str, list[str]]:
    remarks: dict[str, list[str]] = {}
    for line in history.lines:
        if isinstance(event := line.event, Started | Failed | Removed | UnitChanged) and event.arm == arm:
            said = [f"corrected in event {line.seq}"] if _is_correction(line) else []
            said += filter(None, [getattr(event, "note", None)])
            if said:
                for name in [event.unit] if isinstance(event, UnitChanged) else event.units:
                    remarks.setdefault(name, []).extend(said)
    return remarks
