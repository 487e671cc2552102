"""How a table is read: what each of its columns holds. It is found once, shown to the user, and remembered."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any, Self

from trialctl.core.text import quoted, shorten
from trialctl.tables.cells import Cell, key_of, letter, listed

_MOST_CODES_SHOWN = 8


class Part(StrEnum):
    """What a column holds. Most are named by the setting ``<part>_column``."""

    ARM = "arm"
    VALUE = "value"
    SURVIVOR_AGE = "survivor_age"
    STATUS = "status"
    ARM_STATUS = "arm_status"  # A status that also gives the arm, by the column that it stands in.
    COUNT = "count"
    FAILED_COUNT = "failed_count"
    CENSORED_COUNT = "censored_count"
    LOWER = "lower"
    UPPER = "upper"
    TIME = "time"
    TIME_OF_DAY = "time_of_day"
    NOTE = "note"
    ID = "id"
    UNIT = "unit"
    START = "start"
    END = "end"
    FAILED_AT = "failed_at"
    REMOVED_AT = "removed_at"
    OUTCOME = "outcome"
    CHECKED = "checked"
    COUNTED_AT = "counted_at"
    LAST_LOOK = "last_look"
    LEFT_OUT = "left_out"


_SAID = {
    Part.SURVIVOR_AGE: "survivors' ages",
    Part.STATUS: "status",
    Part.ARM_STATUS: "status",
    Part.FAILED_COUNT: "counts of failed",
    Part.CENSORED_COUNT: "counts of censored",
    Part.LOWER: "lower bounds",
    Part.UPPER: "upper bounds",
    Part.TIME_OF_DAY: "times of day",
    Part.FAILED_AT: "failures",
    Part.REMOVED_AT: "removals",
    Part.CHECKED: "checks",
    Part.COUNTED_AT: "visits",
    Part.LAST_LOOK: "visits",
}


@dataclass(frozen=True)
class Column:
    """``index`` counts from 0. ``arm`` is set where the whole column is of one arm.

    ``of`` is the index of the one column that it qualifies, such as the values of a status or the dates of a time of
    day; without it, it goes with every value in its row. ``codes`` gives the meaning of each status or outcome.
    ``waived`` has the codes or the units that it had when the user said to take no notice of them.
    """

    index: int
    heading: str
    part: Part = Part.LEFT_OUT
    arm: str | None = None
    of: int | None = None
    codes: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    zone: str | None = None
    unit: str | None = None
    waived: Sequence[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return quoted(self.heading) if self.heading else letter(self.index)


@dataclass(frozen=True, kw_only=True)
class ColumnMapping:
    """``header`` is empty, and ``header_row`` 0, for a table that has none. ``groups`` is a header's upper row.

    What the file has yet to settle, such as the ``decimal`` mark among whole numbers, is None. ``answers`` has the
    settings that the user gave, by their names in ``Reading``, and ``file`` is the name of the file. ``top`` is a
    fingerprint of its first rows, with which that of the grown file begins; every file continues an empty one.
    """

    header: tuple[str, ...]
    columns: tuple[Column, ...]
    header_row: int = 0
    groups: tuple[str, ...] = ()
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    file: str = ""
    top: str = ""
    answers: Mapping[str, Any] = field(default_factory=dict)

    def having(self, *parts: Part) -> list[Column]:
        return [column for column in self.columns if column.part in parts]

    def beside(self, column: Column, *parts: Part) -> list[Column]:
        """Those with one of these parts that go with a column."""
        return [other for other in self.having(*parts) if other.of in (None, column.index)]

    def waived(self, index: int) -> set[str]:
        return {code for column in self.columns if column.index == index for code in column.waived}

    def lanes(self) -> list[Column]:
        """The columns that each give a row's unit: those of ages, or each arm's statuses where the arms share one."""
        return self.having(Part.ARM_STATUS) or self.having(Part.VALUE, Part.UPPER)

    def has_header(self, header: Sequence[Cell], groups: Sequence[Cell] = ()) -> bool:
        """Tables with no header are never the same, since nothing shows that their columns are."""
        return bool(self.header) and (_keys(self.header), _keys(self.groups)) == (_keys(header), _keys(groups))

    def describe(self) -> list[str]:
        """A line for the columns, with those that are left out, and one for each column of codes."""
        names: dict[str, list[str]] = {}
        for part in Part:
            for column in self.having(part) if part is not Part.LEFT_OUT else ():
                of_arm = f" of {quoted(column.arm)}" if column.arm else ""
                names.setdefault(_SAID.get(part, f"{part}s") + of_arm, []).append(self._name(column))
        read = ", ".join(f"{what} from {' and '.join(columns)}" for what, columns in names.items())
        unread = [column for column in self.having(Part.LEFT_OUT) if column.heading]
        # Only the first few are shown, and naming one searches the header.
        shown = [self._name(column) if place < 8 else "" for place, column in enumerate(unread)]
        rest = f"; not read: {listed(shown)}" if unread else ""
        keys = [f"In column {self._name(each)}, {_key(each.codes)}." for each in self.columns if each.codes]
        return [f"Columns: {read}{rest}.", *keys]

    def to_dict(self) -> dict[str, Any]:
        columns = [
            {name: value for name, value in asdict(column).items() if value not in (None, {}, [])}
            | {"part": column.part.value}
            for column in self.columns
        ]
        return asdict(self) | {"header": list(self.header), "groups": list(self.groups), "columns": columns}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        columns = tuple(Column(**{**column, "part": Part(column["part"])}) for column in stored["columns"])
        tuples = {"header": tuple(stored["header"]), "groups": tuple(stored["groups"]), "columns": columns}
        return cls(**{**stored, **tuples})

    def _name(self, column: Column) -> str:
        twice = column.heading and self.header.count(column.heading) > 1
        return f"{column.name} ({letter(column.index)})" if twice else column.name


def _keys(cells: Iterable[Cell]) -> list[str]:
    keys = [key_of(cell) for cell in cells]
    while keys and not keys[-1]:
        keys.pop()
    return keys


def _key(codes: Mapping[str, str]) -> str:
    sides: dict[str, list[str]] = {"failed": []}
    for code, meaning in codes.items():
        sides.setdefault(meaning, []).append(code if code == "blank" else quoted(shorten(code, 40)))
    said = []
    for meaning, each in sides.items():
        shown = each if len(each) <= _MOST_CODES_SHOWN else [*each[:3], f"any of {len(each) - 3:,} more"]
        if shown:
            said.append(f"{' or '.join(shown)} is {'a failure' if meaning == 'failed' else meaning}")
    return "; ".join(said)
