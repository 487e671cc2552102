"""A header of two rows, in which one row sorts the columns into groups and the other heads each column."""

from collections.abc import Callable

from trialctl.tables.cells import Cell, at, is_missing, is_numeric, is_quantity, key_of
from trialctl.tables.dates import looks_like_date

# Whether a cell names a group, where the caller knows which to expect.
IsGroup = Callable[[Cell], bool] | None


def two_tiers(upper: list[Cell], lower: list[Cell], is_group: IsGroup) -> tuple[list[Cell], list[Cell]] | None:
    """Each column's group and its heading, if the two rows are such a header."""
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
