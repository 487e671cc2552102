"""A trial's values as the rows of a table."""

from collections.abc import Iterator, Sequence
from typing import Any

from trialctl.core.design import Design
from trialctl.core.events import Failed, Removed, Started, UnitChanged
from trialctl.core.history import History
from trialctl.core.observed.clock import Clock
from trialctl.core.observed.register import RUNNING
from trialctl.core.options import METER
from trialctl.core.trail import Line
from trialctl.core.values import EXACT, plain

COLUMNS = (
    *("arm", "position", "value", "use", "entered_as", "observed_at", "entered_at", "operator", "note", "id"),
    *("old_value", "reason", "changed_by", "changed_at"),
)


RIG_COLUMNS = ("arm", "unit", "start", "end", "outcome", "age", "checked", "entered_at", "operator", "note", "reason")


def columns_of(history: History) -> tuple[str, ...]:
    if "clock" in history.created.design:
        return RIG_COLUMNS
    return (*COLUMNS, "status") if history.created.design.get("censoring") else COLUMNS


def value_rows(history: History) -> Iterator[Sequence[Any]]:
    if columns_of(history) is RIG_COLUMNS:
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
    numeric = ("value", "age", "start", "end", "checked") if metered else ("value", "age")
    numbers = [key for key in numeric if key in columns]
    for row in value_rows(history):
        record = dict(zip(columns, row, strict=True))
        yield record | {key: record[key] and float(record[key]) for key in numbers}


def _unit_rows(history: History) -> Iterator[Sequence[Any]]:
    """A rig log. A running unit ends at its arm's last check, if it had started by then."""
    register, clock = history.register(), Clock.of(Design(**history.created.design))
    lines: dict[tuple[str, str], list[Line]] = {}
    for line in history.lines:
        if isinstance(event := line.event, Started | Failed | Removed | UnitChanged):
            for name in [event.unit] if isinstance(event, UnitChanged) else event.units:
                lines.setdefault((event.arm, name), []).append(line)
    for arm, units, checked in zip(register.arms, register.units, register.checked, strict=True):
        for name, start, end, outcome in units.values():
            if outcome == RUNNING and checked is not None and clock.ticks(checked) >= clock.ticks(start):
                end = checked
            age = end and plain(clock.age(EXACT.subtract(clock.ticks(end), clock.ticks(start))))
            own = lines[arm, name]
            remarks = (
                " | ".join(filter(None, (getattr(line.event, key, None) for line in own))) or None
                for key in ("note", "reason")
            )
            yield (arm, name, start, end, outcome, age, checked, own[-1].at, own[-1].operator, *remarks)
