"""A trial's values as the rows of a table."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import Any

from trialctl.core.design import Design
from trialctl.core.events import Failed, LogRankDecided, Removed, Reopened, Started, UnitChanged
from trialctl.core.history import History
from trialctl.core.log_rank.on_a_rig import LogRankOnARig
from trialctl.core.observed.clock import Clock
from trialctl.core.observed.register import FAILED, RUNNING, VOID, Unit
from trialctl.core.observed.rig import Rig
from trialctl.core.options import METER
from trialctl.core.procedures import LOG_RANK
from trialctl.core.trail import Line
from trialctl.core.values import EXACT, ZERO, plain

COLUMNS = (
    *("arm", "position", "value", "use", "entered_as", "observed_at", "entered_at", "operator", "note", "id"),
    *("old_value", "reason", "changed_by", "changed_at"),
)


RIG_COLUMNS = ("arm", "unit", "start", "end", "outcome", "age", "checked", "entered_at", "operator", "note", "reason")
LOG_RANK_COLUMNS = (*RIG_COLUMNS, "use")
INSPECTED_COLUMNS = (*LOG_RANK_COLUMNS, "counted_at", "last_look")
_READINGS = ("start", "end", "checked", "counted_at", "last_look")


def columns_of(history: History) -> tuple[str, ...]:
    if "clock" in (design := history.created.design):
        if design.get("test") != LOG_RANK:
            return RIG_COLUMNS
        return INSPECTED_COLUMNS if design.get("inspected") else LOG_RANK_COLUMNS
    return (*COLUMNS, "status") if history.created.design.get("censoring") else COLUMNS


def value_rows(history: History) -> Iterator[Sequence[Any]]:
    if "clock" in history.created.design:
        yield from _unit_rows(history)
        return
    width = len(columns_of(history))
    for arm in history.arms:
        for each, use in zip(arm.observations, arm.uses(), strict=True):
            changes = [(change.old or "void", change.reason, change.operator, change.at) for change in each.changes]
            changed: list[Any] = [" | ".join(column) for column in zip(*changes, strict=True)] or [None] * 4
            entry = (each.entered, each.observed_at, each.at, each.operator, each.note, each.id)
            yield (
                arm.name,
                each.position,
                each.value,
                use,
                *entry,
                *changed,
                "censored" if each.censored else "failed",
            )[:width]


def value_records(history: History) -> Iterator[dict[str, Any]]:
    """The exported rows as dictionaries, with values, ages and a meter's readings as floats to calculate with."""
    columns, metered = columns_of(history), history.created.design.get("clock") == METER
    numeric = ("value", "age", *_READINGS) if metered else ("value", "age")
    numbers = [key for key in numeric if key in columns]
    for row in value_rows(history):
        record = dict(zip(columns, row, strict=True))
        yield record | {key: record[key] and float(record[key]) for key in numbers}


def _unit_rows(history: History) -> Iterator[Sequence[Any]]:
    """A rig log. A running unit ends at its arm's last check, if it had started by then."""
    register, design = history.register(), Design(**history.created.design)
    clock, uses = Clock.of(design), _Uses(history, design) if design.test == LOG_RANK else None
    lines: dict[tuple[str, str], list[Line]] = {}
    for line in history.lines:
        if isinstance(event := line.event, Started | Failed | Removed | UnitChanged):
            for name in [event.unit] if isinstance(event, UnitChanged) else event.units:
                lines.setdefault((event.arm, name), []).append(line)
    for arm, units, checked in zip(register.arms, register.units, register.checked, strict=True):
        for unit in units.values():
            name, start, end, outcome = unit
            if outcome == RUNNING and checked is not None and clock.ticks(checked) >= clock.ticks(start):
                end = checked
            age = end and plain(clock.age(EXACT.subtract(clock.ticks(end), clock.ticks(start))))
            own = lines[arm, name]
            remarks = (
                " | ".join(filter(None, (getattr(line.event, key, None) for line in own))) or None
                for key in ("note", "reason")
            )
            use = uses.of(register.arms.index(arm), unit) if uses else ()
            yield (arm, name, start, end, outcome, age, checked, own[-1].at, own[-1].operator, *remarks, *use)


class _Uses:
    """What the log-rank test made of each unit. One that started or failed after the stop is surplus."""

    def __init__(self, history: History, design: Design) -> None:
        self._design, self._clock = design, Clock.of(design)
        rig = Rig((history.arms[0].name, history.arms[1].name), self._clock)
        rig.recall = lambda: history
        for index in (0, 1):
            rig.reload(index)
            rig.entered[index] = len(rig.spans(index))
        analysis = LogRankOnARig(design, rig)
        course = [line.event for line in history.lines if isinstance(line.event, LogRankDecided | Reopened)]
        if course and isinstance(last := course[-1], LogRankDecided) and last.concluded:
            analysis.cut = last.concluded, self._clock.ticks(last.stopped_at) if last.stopped_at else None
        analysis.rerun([])
        self._stopped = analysis.stopped(0)
        self._stop, self._window, self._visits = analysis.stop, analysis.window, rig.visits()
        self._counted = analysis.as_counted(analysis.stop)

    def of(self, index: int, unit: Unit) -> list[str | None]:
        """Its cells in the columns that this test adds."""
        counted, use = self._counted[index].get(unit.name), "analysed"
        if unit.outcome == VOID:
            use = VOID
        elif self._stopped and (counted is None or counted.failed != (unit.outcome == FAILED)):
            use = "surplus"
        if not self._design.inspected:
            return [use]
        visit = None
        if unit.end and unit.outcome != VOID:
            at = EXACT.add(self._clock.ticks(unit.end), ZERO if unit.outcome == FAILED else self._window)
            place = bisect_left(self._visits, at)
            visit = self._visits[place] if place < len(self._visits) else None
        return [use, *(None if each is None else self._clock.reading(each) for each in (visit, self._stop))]
