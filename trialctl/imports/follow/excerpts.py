"""A long file that has only grown, cut down to what reading its new rows needs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from trialctl.imports.follow.headers import Headed
from trialctl.tables.delimited import row_ends
from trialctl.tables.growing import lines_of
from trialctl.tables.headers import LOOKED_AT

_RECENT = 30
# Once it has grown by a tenth, a file is read whole again, which renews what is said of all its rows together.
_GROWTH = 1.1


class ReadWhole(Exception):
    """The excerpt may not be read as the whole file would be, so the whole file must be."""


class Excerpt(NamedTuple):
    """``data`` has the first ``top`` lines of ``table``, which settle its layout, and the last few. Between those,
    ``dropped`` of its ``lines`` are left out. ``notes`` and ``settled`` are from reading it whole, at ``size`` bytes.
    """

    table: Headed
    data: bytes
    top: int
    dropped: int
    lines: int
    size: int
    notes: Sequence[str]
    settled: Mapping[str, Any]

    @classmethod
    def of(cls, table: Headed, rows: set[int], notes: Sequence[str], settled: Mapping[str, str]) -> "Excerpt | None":
        """``rows`` are those that gave something. A file with few, or with a row of several lines, has no excerpt."""
        if len(rows) < LOOKED_AT:
            return None
        data = table.source.data
        try:
            return cls(table, b"", sorted(rows)[LOOKED_AT - 1], 0, 0, len(data), notes, settled).trimmed(data)
        except ReadWhole:
            return None

    def begins(self, whole: bytes) -> bool:
        return len(whole) <= _GROWTH * self.size and whole.startswith(self.table.source.data)

    def with_rest(self, whole: bytes) -> Headed:
        """The excerpt and the file's new bytes, to be read with the settings that the whole file decided."""
        source, reading = self.table.source, self.table.reading
        source = source._replace(data=self.data + whole[len(source.data) :])
        return self.table._replace(source=source, reading=replace(reading, **self.settled))

    def require_alike(self, notes: Sequence[str], settled: Mapping[str, str]) -> None:
        """The notes tell every choice that a reading made, and all that it left out."""
        if list(notes) != list(self.notes) or not settled.items() <= self.settled.items():
            raise ReadWhole

    def row_in_file(self, row: int) -> int:
        return row if row <= self.top else row + self.dropped

    def after(self, table: Headed) -> "Excerpt":
        """That of the grown file."""
        return self._replace(table=table).trimmed(self.with_rest(table.source.data).source.data)

    def trimmed(self, data: bytes) -> "Excerpt":
        lines = list(lines_of(data, self.table.reading))
        if len(row_ends([each.text + "\n" for each in lines], self.table.reading)) != len(lines):
            raise ReadWhole
        spare = max(len(lines) - self.top - _RECENT, 0)
        if spare:
            data = data[: lines[self.top].start] + data[lines[self.top + spare].start :]
        return self._replace(data=data, dropped=self.dropped + spare, lines=self.dropped + len(lines))
