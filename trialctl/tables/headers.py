"""Where a table's header is, and which column a user means."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import name_key, quoted, suggestion
from trialctl.tables.cells import (
    Cell,
    Row,
    at,
    column_name,
    heading_key,
    is_missing,
    is_numeric,
    is_quantity,
    key_of,
    letter,
    listed,
    text_of,
)
from trialctl.tables.dates import looks_like_date
from trialctl.tables.table import Table

# Whether a cell names a group, where the caller knows which to expect.
IsGroup = Callable[[Cell], bool] | None

SAMPLE = 300
_TITLE_ROWS = 60
# No later row bears on the header or the sample.
LOOKED_AT = SAMPLE + _TITLE_ROWS
_BRACKETED = re.compile(r"[(\[]\D*[)\]]")
_UNIT = re.compile(
    r"|-|%|[(\[]\D*[)\]]|[mμnkc]?[smg]|h|hrs?|min|d|in|(second|minute|hour|day|week|cycle|unit)s?|inches"
    r"|(sec|min|month|year|yr)s?|[(\[]\d[\d,^]* ?[^\W\d]+[)\]]"
)


class Body(NamedTuple):
    """A table below its header, which is empty if there is none. ``sample`` is the start of ``rows``.

    Under a header of two rows, ``groups`` has the label of the group that each column is in. ``units`` is the
    row of units below the header, and ``titles`` are the rows above it.
    """

    header: list[Cell]
    sample: list[Row]
    rows: Iterator[Row]
    groups: Sequence[Cell] = ()
    units: Sequence[Cell] = ()
    titles: Sequence[Row] = ()
    header_row: int = 0

    @property
    def width(self) -> int:
        return max(len(self.header), *(len(cells) for _, cells in self.sample), 0)

    def key(self, column: int) -> str:
        return heading_key(at(self.header, column))

    def filled(self, column: int) -> bool:
        return any(at(row, column) != "" for _, row in self.sample)

    def name(self, column: int) -> str:
        """Its heading, with its letter if another column has the same."""
        twice = at(self.header, column) != "" and self.header.count(self.header[column]) > 1
        return column_name(self.header, column) + (f" ({letter(column)})" if twice else "")

    def either(self, columns: Sequence[int]) -> str:
        return " or ".join(map(self.name, columns[:6]))

    def unread(self, read: Collection[int | None]) -> str:
        """The end of a sentence, naming the headed columns that are not read."""
        columns = [column for column, cell in enumerate(self.header) if cell != "" and column not in read]
        # Only the first few are shown, and naming one searches the header.
        names = [self.name(column) if index < 8 else "" for index, column in enumerate(columns)]
        return f"; not read: {listed(names)}" if names else ""

    def share(self, column: int, test: Callable[[Cell], bool]) -> float:
        """Of the column's filled cells in the sample, the share that pass."""
        cells = [cell for _, row in self.sample if not is_missing(cell := at(row, column))]
        return sum(map(test, cells)) / len(cells) if cells else 0.0

    def column(self, wanted: str, option: Option) -> int:
        """The column with this heading, number or letter."""
        for key in (key_of, heading_key):
            found = [index for index, cell in enumerate(self.header) if key(cell) == key(wanted)]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(
                    "Several columns are headed {wanted!r}. Give {option} a number or a letter.",
                    code="ambiguous_column",
                    wanted=wanted,
                    option=option,
                )
        for index in range(self.width):
            if name_key(wanted) in (str(index + 1), letter(index).lower()):
                return index
        headings = [text_of(cell) for cell in self.header if cell != ""]
        hint = suggestion(wanted, headings) or f" Its headings are: {', '.join(map(quoted, headings[:12])) or 'none'}."
        raise InputError(
            "The file has no column {wanted!r} for {option}.{hint}",
            code="unknown_column",
            wanted=wanted,
            option=option,
            hint=hint,
        )


def find_body(
    table: Table, known: Callable[[list[Cell]], int], header_row: int | None, is_group: IsGroup = None
) -> Body:
    """``known`` counts the cells of a row that are headings the caller expects, and ``is_group`` tells the labels
    that it expects over groups of columns or beside values."""
    rows = _without(table, table.rows, "of comment", lambda cells: _is_comment(cells, known, table.expected))
    head = list(islice(rows, LOOKED_AT))
    header_row = table.header_row if header_row is None else header_row
    if header_row is None:
        index = _header_index(head, known, is_group)
    else:
        index = next((i for i, (number, _) in enumerate(head) if number == header_row), -1)
        if header_row and index < 0:
            raise InputError(
                "Row {header_row} of {file!r} is empty or too far down to be the header.",
                code="bad_header_row",
                header_row=header_row,
                file=table.name,
            )
    header, start, groups = head[index][1] if index >= 0 else [], index, list[Cell]()
    # A row that the user names is never joined to the one above it.
    for upper in (index, index - 1)[: 1 if header_row else 2]:
        tiers = _two_tiers(head[upper][1], head[upper + 1][1], is_group) if 0 <= upper < len(head) - 2 else None
        if tiers and not _labels_rows(head[upper + 2 :], is_group):
            (groups, header), start, index = tiers, upper, upper + 1
            break
    table.notes.append(_header_note([number for number, _ in head[start : index + 1]] if header else [], start))
    sample, units, titles = head[index + 1 :], list[Cell](), head[: max(start, 0)]
    if header and sample and all(_UNIT.fullmatch(key_of(cell)) for cell in sample[0][1]):
        number, units = sample.pop(0)
        table.notes.append(f"Row {number} is taken as the columns' units.")
    if (
        header
        and sample
        and all(len(row) == len(header) + 1 and row[0] == str(n) for n, (_, row) in enumerate(sample, 1))
    ):
        # R writes row numbers without a heading for them.
        header = ["", *header] if table.delimiter != "," or len(sample) > 2 else header
    keys, first = [key_of(cell) for cell in header], max(head[start][0], 0) if header else 0

    def is_header(cells: list[Cell]) -> bool:
        """Files joined end to end repeat their header."""
        return (
            bool(keys) and len(cells) == len(keys) and key_of(cells[-1]) == keys[-1] and [*map(key_of, cells)] == keys
        )

    if any(map(is_numeric, header)):
        return Body(header, sample, chain(sample, rows), groups, units, titles, first)
    data = _without(table, chain(sample, rows), "repeating the header", is_header)
    return Body(header, [row for row in sample if not is_header(row[1])], data, groups, units, titles, first)


def _header_note(rows: list[int], titles: int) -> str:
    if not rows:
        return "There is no header."
    if rows[-1] < 1:
        return "The header is that of the file before."
    place = f"row {rows[0]}" if len(rows) == 1 else f"rows {rows[0]} and {rows[1]}"
    if not titles:
        return f"The header is {place}."
    above = "row" if titles == 1 else f"{titles} rows"
    return f"The header is {place}; the {above} above it, taken as a title, not read."


def _without(table: Table, rows: Iterator[Row], why: str, test: Callable[[list[Cell]], bool]) -> Iterator[Row]:
    for row in rows:
        if test(row[1]):
            table.leave_out(why, row[0])
        else:
            yield row


def _two_tiers(upper: list[Cell], lower: list[Cell], is_group: IsGroup) -> tuple[list[Cell], list[Cell]] | None:
    """Each column's group and its heading, if one row sorts the columns into groups and the other heads them."""
    width = max(len(upper), len(lower))
    upper, lower = ([at(cells, column) for column in range(width)] for cells in (upper, lower))
    # A merged cell, and a label typed once for several columns, are both followed by empty cells.
    spread = upper[:1]
    for cell in upper[1:]:
        spread.append(spread[-1] if cell == "" else cell)
    over = [key_of(top) for top, cell in zip(spread, lower, strict=True) if top != "" and cell != ""]
    if len(set(over)) == len(over) or len(set(over)) < 2:
        return None
    below = [key_of(cell) for cell in lower if not is_missing(cell)]
    repeats = len(set(below)) < len(below)
    if is_group and repeats and sum(map(is_group, lower)) > 2 and not any(map(_is_data, upper)):
        return lower, spread
    if not below or any(map(_is_data, lower)):
        return None
    named = len({key_of(cell) for cell in upper if is_group(cell)}) if is_group else 0
    if named > 1 or (repeats and (named or not is_group)):
        if is_group and any(map(is_group, lower)):
            return None
        groups = [top if cell != "" else "" for top, cell in zip(spread, lower, strict=True)]
        headings = [cell if cell != "" else top for top, cell in zip(upper, lower, strict=True)]
        # An arm's name with nothing below it still heads its own column.
        return [top if is_group and is_group(top) else g for top, g in zip(upper, groups, strict=True)], headings
    return None


def _is_data(cell: Cell) -> bool:
    return is_numeric(cell) or is_quantity(cell) or looks_like_date(cell)


def _labels_rows(rows: list[Row], is_group: IsGroup) -> bool:
    """Whether the groups are named down a column, so that the header does not name them."""
    labelled = (any(is_group(cell) and not is_numeric(cell) for cell in cells) for _, cells in rows if is_group)
    return sum(labelled) > len(rows) / 2


def _is_comment(cells: list[Cell], known: Callable[[list[Cell]], int], names: Collection[str]) -> bool:
    first = cells[0]
    if not isinstance(first, str) or not first.startswith("# ") or first in names:
        return False
    return not any(map(is_numeric, cells[1:])) and known(cells) < 2


def _header_index(head: list[Row], known: Callable[[list[Cell]], int], is_group: IsGroup) -> int:
    top = [cells for _, cells in head[:_TITLE_ROWS]]
    numbered = [any(is_numeric(cell) or looks_like_date(cell) for cell in cells) for cells in top]
    plain = any(numbered)
    if not plain:
        numbered = [any(map(is_quantity, cells)) and known(cells) < 2 for cells in top]
    # Where the arms are named by numbers, a row of data can spell both names.
    scores = [
        0 if numbered[i] and (any(numbered[:i]) or _heads_itself(top[i:])) else known(top[i]) for i in range(len(top))
    ]
    if max(scores, default=0) >= 2:
        index = scores.index(max(scores))
        for number, cells in head[:index]:
            if len(_filled(cells)) > 1 and (
                all(map(is_numeric, _filled(cells))) or _starts_alike(cells, top[index + 1 :])
            ):
                raise InputError(
                    "Row {row} looks like data, but stands above the header in row {header}. Move it; or, if it is "
                    "not data, {option:add}.",
                    code="data_above_header",
                    row=number,
                    header=head[index][0],
                    option=Option("header_row", str(head[index][0])),
                )
        return index
    first = next((i for i, cells in enumerate(top) if numbered[i] and not (plain and _is_title(cells))), len(top))
    named = [i for i in range(len(top)) if scores[i] and not numbered[i]]
    if named and first < named[0]:
        # Lines such as "Batch, 7" above a header that is recognised.
        above = top[: named[0]]
        if not any(is_numeric(_filled(cells)[0]) or _recurs(cells, head[named[0] :]) for cells in above):
            return named[0]
    candidates = [i for i in range(first) if not _is_bad_data(top[i], head[first:], is_group)]
    worded = [i for i in candidates if not all(_BRACKETED.fullmatch(text_of(cell)) for cell in _filled(top[i]))]
    return max(worded or candidates, key=lambda i: (len(_filled(top[i])) > 1, scores[i], i), default=-1)


def _filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def _heads_itself(rows: list[list[Cell]]) -> bool:
    """Whether the first column holds nothing but the first row's two labels."""
    labels = {key_of(cell) for cell in _filled(rows[0])}
    return len(rows) > 1 and all(key_of(cells[0]) in labels for cells in rows)


def _starts_alike(cells: list[Cell], below: list[list[Cell]]) -> bool:
    return cells[0] != "" and any(map(is_numeric, cells)) and any(row[0] == cells[0] for row in below)


def _is_title(cells: list[Cell]) -> bool:
    """Words with a date among them, and no number of their own."""
    return not any(map(is_numeric, cells)) and all(
        re.match(r"[^\W\d]{2}", text_of(cell)) for cell in _filled(cells)[:1]
    )


def _recurs(cells: list[Cell], below: list[Row]) -> bool:
    """Whether a cell stands again in its column beside a number, as an arm's name does."""
    numbered = [row for _, row in below if any(map(is_numeric, row))]
    return any(key_of(at(row, i)) == key_of(cell) for i, cell in enumerate(cells) if cell != "" for row in numbered)


def _is_bad_data(cells: list[Cell], below: list[Row], is_group: IsGroup) -> bool:
    """A first row with a mistyped value must get its error, and not pass for the header."""
    filled = _filled(cells)
    valueless = all(is_missing(cell) or re.match(r"[<>≤≥+\-−]?\d|#[A-Z]|=|-?inf", text_of(cell)) for cell in filled)
    labelled = bool(is_group and any(map(is_group, filled))) and any(
        re.match(r"[<>≤≥+\-−]?\d", text_of(cell)) for cell in filled if not (is_group and is_group(cell))
    )
    # One group's name above another's heads no column.
    stacked = any(
        is_group(cell) and not is_numeric(cell) and is_group(at(row, column))
        for column, cell in enumerate(cells)
        for _, row in below
        if is_group and cell != "" and at(row, column) != ""
    )
    return valueless or labelled or stacked or _recurs(cells, below)
