"""Opening a file as the import that it continues did, or else as the trial's imports of its header agree."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields, replace
from hashlib import sha256
from typing import Any, NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.messages import Option, joined, message
from trialctl.imports.arms import Arms
from trialctl.imports.detection.finder import heading_counter
from trialctl.imports.mapping import Column, ColumnMapping, Part
from trialctl.imports.settings import Reading
from trialctl.imports.vocabulary import literal_code
from trialctl.tables.cells import Cell, Row, key_of, text_of
from trialctl.tables.headers import Body, find_body
from trialctl.tables.sources import Source
from trialctl.tables.table import Table, open_table

# The mapping itself holds the first five, and the others are answers about one reading.
_NOT_KEPT = ("delimiter", "sheet", "header_row", "decimal", "date_order", "last_line", "forget_columns")
_FOR_THE_SAME_FILE = ("arm", "uneven_rows", "multiline_cells")
_SIDES = ("failed", "censored", "removed", "running")
_TOP_ROWS, _DIGITS = 30, 6
REMEMBERED = message(
    "It is read as an earlier file with this header was. To find its columns afresh, {forget_columns:add}.",
    forget_columns=Option("forget_columns"),
)


class Opened(NamedTuple):
    """``reading`` has the remembered answers under those ``given`` now. ``gaps`` are rows below two empty ones."""

    table: Table
    body: Body
    gaps: set[int]
    reading: Reading
    given: Reading
    memory: ColumnMapping | None = None

    @property
    def notes(self) -> list[str]:
        """Nothing is said of a follower's own mapping, which has no ``top``."""
        return [REMEMBERED] if self.memory and self.memory.top else []

    def mapping(self, source: Source, columns: Iterable[Column]) -> ColumnMapping:
        return ColumnMapping(
            header=tuple(map(text_of, self.body.header)),
            groups=tuple(map(text_of, self.body.groups)),
            header_row=self.body.header_row,
            delimiter=self.table.delimiter,
            sheet=self.table.sheet,
            file=source.name,
            top=_top(self.body),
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
    tried: dict[str, Opened | InputError] = {}

    def opened(settings: Reading) -> Opened | InputError:
        if (key := repr(replace(settings, arm=None))) not in tried:
            try:
                tried[key] = _open(source, settings, arm_names, known)
            except InputError as error:
                tried[key] = error
        return tried[key]

    def opened_as(mapping: ColumnMapping, *, same_file: bool) -> Opened | None:
        answered, memory = _recalled(reading, mapping, same_file, arm_names)
        place = {"delimiter": memory.delimiter, "sheet": memory.sheet, "header_row": memory.header_row or None}
        # The file may have been saved in another form since, so its own form is tried first.
        for pinned in ({}, {name: value for name, value in place.items() if getattr(reading, name) is None}):
            found = opened(replace(answered, **pinned))  # type: ignore[arg-type]
            if isinstance(found, Opened) and memory.has_header(found.body.header, found.body.groups):
                return found._replace(reading=answered, given=reading, memory=memory)
        return None

    earlier = [] if reading.forget_columns else list(_latest_of_each_file(remembered))
    for mapping in earlier:
        found = opened_as(mapping, same_file=source.name == mapping.file)
        if found and _top(found.body).startswith(mapping.top):
            return found
    if alike := [found for mapping in earlier if (found := opened_as(mapping, same_file=False))]:
        _require_agreement(alike)
        return alike[0]
    if isinstance(afresh := opened(reading), InputError):
        raise afresh
    return afresh._replace(reading=reading, given=reading)


def _top(body: Body) -> str:
    rows = ("\t".join(map(key_of, cells)).rstrip() for _, cells in body.sample[:_TOP_ROWS])
    return "".join(sha256(ascii(row).encode()).hexdigest()[:_DIGITS] for row in rows)


def _latest_of_each_file(remembered: Sequence[ColumnMapping]) -> Iterator[ColumnMapping]:
    """The newest first, without those that a later one continues."""
    continued: set[tuple[str, ...]] = set()
    for mapping in reversed(remembered):
        header, top = mapping.header + mapping.groups, mapping.top
        if mapping.header and (*header, top) not in continued:
            continued.update((*header, top[:end]) for end in range(0, len(top) + 1, _DIGITS))
            yield mapping


def _require_agreement(alike: Sequence[Opened]) -> None:
    said: dict[tuple[str, object], object] = {}
    for opened in alike:
        for option, about, answer in _decisions(opened):
            if said.setdefault((option, about), answer) != answer:
                names = ("decimal_comma", "decimal_point") if option == "decimal" else (option,)
                raise InputError(
                    "This file continues no earlier import, and those with its header were read in different ways. "
                    "Say how to read it with {option}, or {forget_columns:add}.",
                    code="earlier_readings_differ",
                    option=joined(" or ", [message("{name}", name=Option(name)) for name in names]),
                    forget_columns=Option("forget_columns"),
                )


def _decisions(opened: Opened) -> Iterator[tuple[str, object, object]]:
    """What is taken from memory: the option that would settle it, what it is about, and the answer."""
    memory, given = opened.memory, opened.given
    assert memory
    for name, answer in answers_of(opened.reading).items():
        if name in _SIDES:
            yield from (("failed", literal_code(code), name) for code in answer)
        elif name == "rename":
            yield from ((name, key_of(label), key_of(arm)) for label, arm in answer.items())
        elif answer == "none" or not name.endswith("_column"):
            yield name, (None, None), answer
    if memory.decimal and not given.decimal:
        yield "decimal", memory.delimiter, memory.decimal
    for column in memory.columns:
        yield from (("failed", literal_code(code), side) for code, side in column.codes.items())
        if column.date_order and not given.date_order:
            yield "date_order", None, column.date_order
        if column.part is not Part.NOTE and getattr(given, option := f"{column.part}_column", "") is None:
            yield option, (column.arm, column.of), column.index


def answers_of(reading: Reading) -> dict[str, Any]:
    """The settings that were given and are worth remembering, as plain data."""
    given = {each.name: getattr(reading, each.name) for each in fields(reading) if each.name not in _NOT_KEPT}
    plain = {name: list(value) if isinstance(value, tuple) else value for name, value in given.items() if value}
    return plain | ({"rename": dict(reading.rename)} if reading.rename else {})


def _recalled(
    reading: Reading, memory: ColumnMapping, same_file: bool, arm_names: Sequence[str]
) -> tuple[Reading, ColumnMapping]:
    """The settings to read with, and the mapping less what those given now overrule."""
    given, known = answers_of(reading), {each.name for each in fields(reading)}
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
    return Opened(table, body, gaps, reading, reading)


def _noting_gaps(rows: Iterator[Row], gaps: set[int]) -> Iterator[Row]:
    before, step = 0, 0
    for row in rows:
        # In a file that is spaced out throughout, a gap sets nothing apart.
        if row[0] - before > 2 and step == 1:
            gaps.add(row[0])
        before, step = row[0], row[0] - before
        yield row
