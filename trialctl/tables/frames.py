"""A pandas DataFrame as CSV, so that it is read, hashed and recognised like a file. pandas is never imported."""

import csv
import io
from collections.abc import Iterator
from datetime import date
from typing import Any, Protocol, runtime_checkable

from trialctl.core.values import at_own_width
from trialctl.tables.escapes import escape


@runtime_checkable
class Frame(Protocol):
    """What is used of a pandas DataFrame."""

    @property
    def columns(self) -> Any: ...

    @property
    def index(self) -> Any: ...

    def items(self) -> Any: ...


def has_headings(frame: Frame) -> bool:
    """pandas numbers the columns that were given no names."""
    return list(frame.columns) != list(range(len(frame.columns)))


def as_csv(frame: Frame) -> bytes:
    """Each named level of the index is a column, before the others. Each level of the headings is a row."""
    named = [frame.index.get_level_values(level) for level, name in enumerate(frame.index.names) if name is not None]
    # An index that was set without dropping its column is there already.
    index = [level for level in named if level.name not in frame.columns]
    text = io.StringIO()
    writer = csv.writer(text)
    for level in range(frame.columns.nlevels) if has_headings(frame) else ():
        writer.writerow([*(_text(each.name) for each in index), *_cells(frame.columns.get_level_values(level))])
    writer.writerows(zip(*map(_cells, [*index, *(column for _, column in frame.items())]), strict=True))
    return text.getvalue().encode(errors="backslashreplace")


def _cells(column: Any) -> Iterator[str]:
    for item, missing in zip(at_own_width(column), column.isna(), strict=True):
        yield "" if missing else _text(item)


def _text(item: object) -> str:
    if isinstance(item, date):
        return item.isoformat()
    # One missing cell makes floats of a column of whole numbers, such as codes or ids.
    return escape(item.strip()) if isinstance(item, str) else str(item).removesuffix(".0")
