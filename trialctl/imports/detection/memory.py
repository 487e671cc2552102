"""Opening a file as the trial's last import of the same header did, with the answers that were given then."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any, NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.messages import Option, message
from trialctl.imports.arms import Arms
from trialctl.imports.detection.finder import heading_counter
from trialctl.imports.mapping import Column, ColumnMapping, Part
from trialctl.imports.settings import Reading
from trialctl.imports.vocabulary import literal_code
from trialctl.tables.cells import Cell, Row, text_of
from trialctl.tables.headers import Body, find_body
from trialctl.tables.sources import Source
from trialctl.tables.table import Table, open_table

# The mapping itself holds the first five, and the others are answers about one reading.
_NOT_KEPT = ("delimiter", "sheet", "header_row", "decimal", "date_order", "last_line", "forget_columns")
_FOR_THE_SAME_FILE = ("arm", "uneven_rows", "multiline_cells")
_SIDES = ("failed", "censored", "removed", "running")
REMEMBERED = message(
    "It is read as the last file with this header was. To find its columns afresh, {forget_columns:add}.",
    forget_columns=Option("forget_columns"),
)


class Opened(NamedTuple):
    """``reading`` has the remembered answers under those given now. ``gaps`` are the rows below two empty ones."""

    table: Table
    body: Body
    gaps: set[int]
    reading: Reading
    memory: ColumnMapping | None = None

    def mapping(self, source: Source, columns: Iterable[Column]) -> ColumnMapping:
        return ColumnMapping(
            header=tuple(map(text_of, self.body.header)),
            groups=tuple(map(text_of, self.body.groups)),
            header_row=self.body.header_row,
            delimiter=self.table.delimiter,
            sheet=self.table.sheet,
            file=source.name,
            answers=answers_of(self.reading),
            columns=tuple(columns),
        )


def open_as_remembered(
    source: Source,
    reading: Reading,
    arm_names: Sequence[str],
    remembered: Sequence[ColumnMapping],
    known: Callable[[list[Cell]], int] | None = None,
) -> Opened:
    """``known`` counts the headings in a row, for a table that is not one of values."""
    tried: dict[str, Opened] = {}

    def opened(settings: Reading) -> Opened:
        if repr(settings) not in tried:
            tried[repr(settings)] = _open(source, settings, arm_names, known)
        return tried[repr(settings)]

    latest: dict[tuple[str, ...], ColumnMapping] = {}
    for mapping in () if reading.forget_columns else reversed(remembered):
        if mapping.header:
            latest.setdefault(mapping.header + mapping.groups, mapping)
    for mapping in latest.values():
        answered, memory = _recalled(reading, mapping, source.name, arm_names)
        place = {"delimiter": memory.delimiter, "sheet": memory.sheet, "header_row": memory.header_row or None}
        # The file may have been saved in another form since, so its own form is tried first.
        for pinned in ({}, {name: value for name, value in place.items() if getattr(reading, name) is None}):
            with suppress(InputError):
                found = opened(replace(answered, **pinned))  # type: ignore[arg-type]
                if memory.has_header(found.body.header, found.body.groups):
                    return found._replace(reading=answered, memory=memory)
    return opened(reading)


def answers_of(reading: Reading) -> dict[str, Any]:
    """The settings that were given and are worth remembering, as plain data."""
    given = {each.name: getattr(reading, each.name) for each in fields(reading) if each.name not in _NOT_KEPT}
    plain = {name: list(value) if isinstance(value, tuple) else value for name, value in given.items() if value}
    return plain | ({"rename": dict(reading.rename)} if reading.rename else {})


def _recalled(
    reading: Reading, memory: ColumnMapping, file: str, arm_names: Sequence[str]
) -> tuple[Reading, ColumnMapping]:
    """The settings to read with, and the mapping less what those given now overrule."""
    given, known = answers_of(reading), {each.name for each in fields(reading)}
    # A stream has no name of its own, so the next may be another arm's.
    same_file = file == memory.file and file not in ("standard input", "DataFrame")
    kept = {name: it for name, it in memory.answers.items() if name in known and name not in _NOT_KEPT}
    kept = {name: it for name, it in kept.items() if same_file or name not in _FOR_THE_SAME_FILE}
    arms = Arms(arm_names, Reading(rename=kept.get("rename")))
    by_column = not memory.having(Part.ARM) and (same_file or any(map(arms.heading, memory.header + memory.groups)))
    if by_column and (reading.arm or kept.get("arm")) != memory.answers.get("arm"):
        # The column that held one arm's values does not hold another's.
        kept.pop("value_column", None)
        memory = replace(memory, columns=tuple(each for each in memory.columns if each.part is not Part.VALUE))
    meant = {literal_code(code): side for each in memory.columns for code, side in each.codes.items()}
    meant |= {literal_code(code): side for side in _SIDES for code in kept.get(side, ())}
    overruled = any(meant.get(literal_code(code), side) != side for side in _SIDES for code in given.get(side, ()))
    if overruled or any(given.get(name) not in (None, kept.get(name)) for name in ("status_column", "outcome_column")):
        kept = {name: it for name, it in kept.items() if name not in _SIDES}
        memory = replace(memory, columns=tuple(replace(each, codes={}) for each in memory.columns))
    if given.keys() & _SIDES and kept.get("status_column", "").lower() == "none":
        del kept["status_column"]
    named = [it for name, it in given.items() if name.endswith("_column") and it != "none"]
    answers = {name: it for name, it in kept.items() if not (name.endswith("_column") and it in named)} | given
    answers |= {side: list(dict.fromkeys([*kept[side], *given.get(side, ())])) for side in _SIDES if side in kept}
    if "rename" in kept:
        answers["rename"] = kept["rename"] | given.get("rename", {})
    return replace(reading, **answers), memory


def _open(
    source: Source, reading: Reading, arm_names: Sequence[str], known: Callable[[list[Cell]], int] | None
) -> Opened:
    arms = Arms(arm_names, reading)
    table = open_table(source, reading, [*arm_names, *(reading.rename or ())])
    gaps: set[int] = set()
    table.rows = _noting_gaps(table.rows, gaps)
    is_arm = (lambda cell: bool(arms.heading(cell))) if arm_names and not known else None
    body = find_body(table, known or heading_counter(arms, reading), reading.header_row, is_arm)
    return Opened(table, body, gaps, reading)


def _noting_gaps(rows: Iterator[Row], gaps: set[int]) -> Iterator[Row]:
    before, step = 0, 0
    for row in rows:
        # In a file that is spaced out throughout, a gap sets nothing apart.
        if row[0] - before > 2 and step == 1:
            gaps.add(row[0])
        before, step = row[0], row[0] - before
        yield row
