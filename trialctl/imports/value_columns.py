"""Which of several columns holds the values. Flags, row numbers and the numbers of units are numbers too."""

import re
from collections.abc import Sequence
from itertools import pairwise

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.imports.headings import COUNTED, WORDS, names_a_label, names_a_measure
from trialctl.tables.cells import Cell, at, column_name, is_missing, is_numeric, is_quantity, key_of, text_of
from trialctl.tables.dates import looks_like_date
from trialctl.tables.early import Unsettled
from trialctl.tables.headers import Body

_FLAGS = ("0", "1", "0.0", "1.0", "0,0", "1,0")
_PLAINLY_VALUES = ("value", "values", "observed value")


def columns_of_numbers(body: Body, free: Sequence[int], arm: int | None = None) -> list[int]:
    """Those that could hold values. Beside a column such as 'hours', codes and labels are passed over."""
    measures = [column for column in free if _is_measure(body, column)]
    found = [column for column in free if column in measures or _holds_numbers(body, column)]
    return [c for c in found if c in measures or not (measures and (_is_code(body, c, arm) or _is_label(body, c)))]


def value_column(body: Body, free: Sequence[int], arm: int | None = None) -> int:
    """The one column of values among those that are ``free``."""
    numeric = columns_of_numbers(body, free, arm)
    named = [column for column in free if body.key(column) in WORDS["value"]]
    if len(named) == 1:
        found = _named_or_its_rivals(body, named[0], [column for column in numeric if column != named[0]], arm)
    else:
        left = [column for column in free if body.filled(column)]
        left = [column for column in left if not _numbers_rows(body, column, arm)] if len(left) > 1 else left
        found = [c for c in numeric if at(body.header, c) != ""] or numeric or (left if len(left) == 1 else [])
        unstarted = any(names_a_measure(body.key(column)) and not body.filled(column) for column in free)
        if unstarted:
            found = [column for column in found if column in numeric and not _is_label(body, column)]
    if len(found) > 1:
        raise Unsettled(
            "The values could be in column {columns}. Say which with {value_column}, or, if each column is an arm, "
            "match its heading to the arm with {rename}.",
            code="ambiguous_value_column",
            columns=body.either(found),
            value_column=Option("value_column"),
            rename=Option("rename", "LABEL ARM"),
        )
    if not found:
        raise InputError(
            "No column of numbers was found. Check the file, or name the column with {value_column}.",
            code="no_value_column",
            value_column=Option("value_column"),
        )
    column, key = found[0], body.key(found[0])
    flags = _is_flags(body, column) and key and key not in _PLAINLY_VALUES and not names_a_measure(key)
    if flags or _numbers_rows(body, column, arm):
        raise InputError(
            "Column {column} seems to hold {what}, and no other holds values. Check the file, or name the column of "
            "values with {value_column}.",
            code="no_value_column",
            column=column_name(body.header, column),
            what="flags" if flags else "row numbers",
            value_column=Option("value_column"),
        )
    return column


def _named_or_its_rivals(body: Body, named: int, rivals: list[int], arm: int | None) -> list[int]:
    """A heading such as 'result' is believed, unless the cells under it are codes or words."""
    measures = [column for column in rivals if _is_measure(body, column)]
    code = _is_code(body, named, arm)
    if measures and body.key(named) not in _PLAINLY_VALUES:
        whole = whole_numbers(body, named)
        # Readings can rise by one by chance, but row numbers start at 0 or 1.
        if (code and min(whole, default=0) <= 1) or (body.filled(named) and not body.share(named, _has_digits)):
            return measures
        code |= bool(whole) and len(set(whole)) <= 3 and max(map(abs, whole)) < 10
    if body.key(named) in _PLAINLY_VALUES:
        code = _is_flags(body, named) or (code and bool(measures) and len(body.sample) > 2)
    return sorted([named, *rivals]) if code else [named]


def _holds_numbers(body: Body, column: int) -> bool:
    if body.key(column) in WORDS["index"] or body.share(column, is_numeric) < 0.5:
        return False
    cells = [text_of(at(row, column)) for _, row in body.sample]
    counting = any(cells == [str(n) for n in range(start, start + len(cells))] for start in (0, 1))
    others = any(body.share(c, is_numeric) >= 0.5 for c in range(body.width) if c != column)
    return not (counting and others and (len(cells) > 5 or body.key(column) in COUNTED))


def _is_measure(body: Body, column: int) -> bool:
    """Its cells need not be sound: one that is not must get its error, and not hand the choice to another column."""
    key = body.key(column)
    if not names_a_measure(key) or body.share(column, looks_like_date) >= 0.5:
        return False
    if "time" in key.split() or key in ("h", "hour"):
        # These may as well head times of day, or count the steps of a logger.
        return body.share(column, lambda cell: is_numeric(cell) or (is_quantity(cell) and ":" not in str(cell))) >= 0.5
    return body.share(column, _has_digits) >= 0.5


def _is_code(body: Body, column: int, arm: int | None) -> bool:
    """A slip or two among flags does not make them values."""
    return body.share(column, lambda cell: text_of(cell) in _FLAGS) >= 0.75 or counts_rows(body, column, arm)


def _is_flags(body: Body, column: int) -> bool:
    whole = whole_numbers(body, column)
    return len(whole) > 2 and set(whole) == {0, 1}


def _is_label(body: Body, column: int) -> bool:
    return names_a_label(body.key(column)) and bool(whole_numbers(body, column))


def _numbers_rows(body: Body, column: int, arm: int | None) -> bool:
    headed = bool(body.header) and body.width > 1
    return headed and _is_label(body, column) and counts_rows(body, column, arm)


def counts_rows(body: Body, column: int, arm: int | None) -> bool:
    """Whether it goes up by one from row to row, through the file or within each arm."""
    whole = whole_numbers(body, column)
    rows = [row for _, row in body.sample if not is_missing(at(row, column))]
    by_arm: dict[str, list[int]] = {}
    for row, number in zip(rows, whole, strict=False):
        by_arm.setdefault(key_of(at(row, arm)), []).append(number)
    return any(
        {after - before for run in runs for before, after in pairwise(run)} == {1}
        for runs in ([whole], list(by_arm.values()))
    )


def whole_numbers(body: Body, column: int) -> list[int]:
    """The filled cells, if all are whole numbers."""
    texts = [text_of(cell) for _, row in body.sample if not is_missing(cell := at(row, column))]
    whole = all(re.fullmatch(r"-?\d{1,18}([.,]0)?", text) for text in texts)
    return [int(re.split("[.,]", text)[0]) for text in texts] if whole else []


def _has_digits(cell: Cell) -> bool:
    return bool(re.match(r"[<>≤≥~+\-−=.\s]*\d|[=#]", text_of(cell)))
