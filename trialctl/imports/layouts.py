"""Which columns hold the arms, the values, and the time, note and id of each."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.text import name_key, quoted, suggestion
from trialctl.imports.settings import Reading
from trialctl.tables.cells import Cell, at, column_name, heading_key, is_missing, is_numeric, key_of, text_of
from trialctl.tables.dates import looks_like_date
from trialctl.tables.headers import Body

_WORDS = {
    "arm": {"arm", "group", "treatment", "population", "condition", "station", "cohort", "variant"},
    "value": {"value", "values", "measurement", "result", "reading", "observed value"},
    "time": {"observed at", "observed", "at", "timestamp", "datetime", "date time", "when", "date", "datum", "time"},
    "note": {"note", "notes", "comment", "comments", "remark", "remarks"},
    "id": {"id", "key", "entry id", "sample id", "unit id", "specimen id", "observation id", "row id", "uuid"},
    "index": {"no", "nr", "n", "row", "index", "number", "position", "seq", "order", "replicate", "unnamed: 0"},
}
# Headings under which 1, 2, 3 is a row's number, however few rows there are.
_COUNTED = ("", "sample", "unit", "run", "trial", "obs", "observation", "subject", "specimen", "item")


class Layout(NamedTuple):
    """``values`` maps each value column to its arm, or to None where the ``arm`` column says."""

    values: dict[int, str | None]
    arm: int | None
    time: int | None
    clock: int | None
    note: int | None
    id: int | None

    def describe(self, header: list[Cell]) -> str:
        parts = [] if self.arm is None else [f"arms from {column_name(header, self.arm)}"]
        for column, arm in self.values.items():
            parts.append(f"values{'' if arm is None else f' of {quoted(arm)}'} from {column_name(header, column)}")
        optional = {"times": self.time, "times of day": self.clock, "notes": self.note, "ids": self.id}
        parts += [
            f"{what} from {column_name(header, column)}" for what, column in optional.items() if column is not None
        ]
        unused = [
            column_name(header, i) for i, cell in enumerate(header) if cell != "" and i not in (*self.values, *self[1:])
        ]
        return f"Columns: {', '.join(parts)}{'; not read: ' + ', '.join(unused[:8]) if unused else ''}."


class Arms:
    """The arms that a file should hold, and the labels that stand for them. With none given, any label is an arm."""

    def __init__(self, names: Sequence[str], reading: Reading) -> None:
        self.names = list(names)
        self._by_key = {name_key(name): name for name in names}
        for label, arm in (reading.rename or {}).items():
            self._by_key[name_key(label)] = self.require(arm) if names else arm

    def find(self, label: Cell) -> str | None:
        return self._by_key.get(key_of(label))

    def heading(self, cell: Cell) -> str | None:
        """The arm that heads a column, with or without a unit after it."""
        loosely = {heading_key(key): name for key, name in self._by_key.items()}
        return self.find(cell) or (loosely.get(heading_key(cell)) if len(loosely) == len(self._by_key) else None)

    def require(self, label: Cell) -> str:
        if found := self.find(label):
            return found
        if not self.names:
            return self._by_key.setdefault(key_of(label), text_of(label))
        raise InputError(
            f"{quoted(text_of(label))} is not an arm: the arms are {' and '.join(map(quoted, self.names))}."
            f"{suggestion(text_of(label), self.names) or ' To make it stand for one, use --rename LABEL ARM.'}"
        )


def heading_counter(arms: Arms, reading: Reading) -> Callable[[list[Cell]], int]:
    given = (reading.arm_column, reading.value_column, reading.time_column, reading.note_column, reading.id_column)
    words = {heading_key(name) for name in given if name and not name.isdigit()}.union(*_WORDS.values())

    def count(cells: list[Cell]) -> int:
        named = {arm for cell in cells if (arm := arms.heading(cell))}
        plain = sum(isinstance(cell, str) and heading_key(cell) in words for cell in cells)
        # One arm's name beside a number is a row of data, and both arms' names make a header.
        return 2 + plain if len(named) > 1 else 0 if any(map(is_numeric, cells)) else plain

    return count


def find_layout(body: Body, arms: Arms, reading: Reading) -> Layout:
    header, taken = body.header, set[int]()
    keys = [heading_key(at(header, column)) for column in range(body.width)]

    def pick(role: str, fits: Callable[[int], bool] = lambda column: True) -> int | None:
        wanted = getattr(reading, f"{role}_column")
        if wanted is None:
            named = [c for c, key in enumerate(keys) if key in _WORDS[role] and c not in taken | reserved and fits(c)]
            found = named[0] if named else None
        else:
            found = None if wanted.lower() == "none" else body.column(wanted, f"--{role}-column")
        if found is not None:
            taken.add(found)
        return found

    def dated(column: int) -> bool:
        return body.share(column, looks_like_date) > 0.5 or (
            keys[column] in ("date", "datum") and _filled(body, column)
        )

    by_arm = {column: name for column, cell in enumerate(header) if (name := arms.heading(cell))}
    reserved = set(by_arm) | ({body.column(reading.value_column, "--value-column")} if reading.value_column else set())
    time, note = pick("time", dated), pick("note")
    # The ids in trialctl's own CSV belong to whole entries, not to rows.
    entry_id = pick("id", lambda column: _filled(body, column) and "entered as" not in keys)
    if entry_id is None:
        # Ids that are not read are still no values.
        taken.update(c for c, key in enumerate(keys) if key in _WORDS["id"])
    clock = next(
        (c for c, key in enumerate(keys) if key == "time" and c != time and body.share(c, _is_clock) > 0.5), None
    )
    arm = (
        None
        if len(set(by_arm.values())) > 1 and not reading.arm_column
        else _arm_column(body, arms, reading, keys, taken)
    )
    numeric = [c for c in range(body.width) if c not in taken and c != arm and _holds_values(body, c, keys)]
    named = [c for c, key in enumerate(keys) if key in _WORDS["value"] and c not in taken and c != arm]
    values: dict[int, str | None]
    if arm is None and not reading.value_column and (by_arm or (not arms.names and not reading.arm and not named)):
        values = _wide(body, arms, reading, by_arm, numeric)
    else:
        value = pick("value") if reading.value_column or len(named) == 1 else None
        value = _only_value_column(body, numeric, {*taken, arm}) if value is None else value
        values = {value: None if arm is not None else _arm_of_column(body, arms, reading, value, by_arm)}
    if reading.time_column is None and time is None:
        dates = [
            c for c in range(body.width) if c not in {*taken, *values, arm} and body.share(c, looks_like_date) > 0.8
        ]
        time = dates[0] if len(dates) == 1 else None
    return Layout(values, arm, time, None if time is None else clock, note, entry_id)


def _arm_column(body: Body, arms: Arms, reading: Reading, keys: list[str], taken: set[int]) -> int | None:
    if reading.arm_column:
        return None if reading.arm_column.lower() == "none" else body.column(reading.arm_column, "--arm-column")
    free = [column for column in range(body.width) if column not in taken and _filled(body, column)]
    named = [column for column in free if keys[column] in _WORDS["arm"] and not arms.heading(body.header[column])]
    if len(free) < 2 and not named:
        return None
    if arms.names:
        found = [column for column in free if body.share(column, lambda cell: bool(arms.find(cell))) > 0.5]
        if not found:
            found = [c for c in free if body.share(c, lambda cell: bool(arms.find(cell)) and not is_numeric(cell))]
        # With --arm, a column that names no arm is about something else.
        found = found or ([] if reading.arm and "arm" not in keys else named)
    else:
        labels = [c for c in free if sum(_is_label(at(row, c)) for _, row in body.sample) > len(body.sample) / 2]
        found = named or [
            c for c in labels if 1 < len({key_of(at(row, c)) for _, row in body.sample}) < len(body.sample) / 2 + 1
        ]
    found = [column for column in found if keys[column] == "arm"] or [c for c in found if c in named] or found
    if len(found) > 1:
        raise InputError(f"The arms could be in column {_either(body, found)}. Say which with --arm-column.")
    return found[0] if found else None


def _wide(
    body: Body, arms: Arms, reading: Reading, by_arm: dict[int, str], numeric: list[int]
) -> dict[int, str | None]:
    if not arms.names:
        named = [column for column in numeric if at(body.header, column) != ""] or numeric
        by_arm = {
            c: arms.require(at(body.header, c) or f"column {c + 1}")
            for c in named or [_only_value_column(body, [], set())]
        }
    if len(set(by_arm.values())) < len(by_arm):
        raise InputError("Two columns are headed by the same arm. Choose one with --value-column and --arm.")
    if reading.arm:
        wanted = arms.require(reading.arm)
        if wanted not in by_arm.values():
            raise InputError(f"No column is headed {quoted(wanted)}. To use another for it, add --value-column.")
        return {column: arm for column, arm in by_arm.items() if arm == wanted}
    others = [column for column in numeric if column not in by_arm]
    if len(by_arm) < len(arms.names) and others:
        heading = text_of(at(body.header, others[0]))
        raise InputError(
            f"Column {column_name(body.header, others[0])} holds numbers but is not headed by an arm."
            f"{suggestion(heading, arms.names)} Use --rename LABEL ARM if it is one, or --arm to read one arm alone."
        )
    return dict(by_arm)


def _only_value_column(body: Body, numeric: list[int], taken: set[int | None]) -> int:
    left = [column for column in range(body.width) if column not in taken and _filled(body, column)]
    found = (
        [column for column in numeric if at(body.header, column) != ""] or numeric or (left if len(left) == 1 else [])
    )
    if len(found) > 1:
        raise InputError(
            f"The values could be in column {_either(body, found)}. Say which with --value-column, "
            "or, if each column is an arm, match its heading to the arm with --rename LABEL ARM."
        )
    if not found:
        raise InputError("No column of numbers was found. Check the file, or name the column with --value-column.")
    return found[0]


def _arm_of_column(body: Body, arms: Arms, reading: Reading, column: int, by_arm: dict[int, str]) -> str:
    if reading.arm or column in by_arm:
        return arms.require(reading.arm or by_arm[column])
    if arms.names:
        raise InputError("The file does not say which arm its values belong to. Add --arm ARM, or --arm-column.")
    return arms.require(at(body.header, column) or "values")


def _holds_values(body: Body, column: int, keys: list[str]) -> bool:
    if keys[column] in _WORDS["index"] or body.share(column, is_numeric) < 0.5:
        return False
    cells = [text_of(at(row, column)) for _, row in body.sample]
    counting = any(cells == [str(n) for n in range(start, start + len(cells))] for start in (0, 1))
    others = any(body.share(c, is_numeric) >= 0.5 for c in range(body.width) if c != column)
    return not (counting and others and (len(cells) > 5 or keys[column] in _COUNTED))


def _filled(body: Body, column: int) -> bool:
    return any(at(row, column) != "" for _, row in body.sample)


def _is_label(cell: Cell) -> bool:
    return not (is_missing(cell) or is_numeric(cell) or looks_like_date(cell))


def _is_clock(cell: Cell) -> bool:
    return ":" in text_of(cell)[:3]


def _either(body: Body, columns: list[int]) -> str:
    return " or ".join(column_name(body.header, column) for column in columns[:6])
