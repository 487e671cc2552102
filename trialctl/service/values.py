"""A trial's values as the rows of a table."""

from collections.abc import Iterator, Sequence
from typing import Any

from trialctl.core.history import History

COLUMNS = (
    *("arm", "position", "value", "use", "entered_as", "observed_at", "entered_at", "operator", "note", "id"),
    *("old_value", "reason", "changed_by", "changed_at"),
)


def columns_of(history: History) -> tuple[str, ...]:
    return (*COLUMNS, "status") if history.created.design.get("censoring") else COLUMNS


def value_rows(history: History) -> Iterator[Sequence[Any]]:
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
    """``value`` is a float here, to calculate with."""
    columns = columns_of(history)
    for row in value_rows(history):
        record = dict(zip(columns, row, strict=True))
        yield record | {"value": record["value"] and float(record["value"])}
