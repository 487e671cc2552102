"""Groups that are numbers, such as a dose or a voltage, in a file that names its own arms."""

from collections.abc import Sequence

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.imports.arms import Arms
from trialctl.imports.headings import names_a_grouping, names_a_label, names_a_level, names_a_measure
from trialctl.imports.settings import Reading
from trialctl.imports.status_columns import sampled_codes
from trialctl.imports.status_words import BLANK, are_flags, code_of
from trialctl.imports.value_columns import columns_of_numbers
from trialctl.tables.cells import is_numeric
from trialctl.tables.headers import Body

_MOST_GROUPS = 12


def numbered_groups(body: Body, arms: Arms, reading: Reading, free: Sequence[int]) -> list[int]:
    """The columns that could hold the arms. Where one might as well be an arm's values, that is asked."""
    codes = {c: sampled_codes(body, c) - {BLANK} for c in free if body.share(c, is_numeric) >= 0.5}
    if len(codes) < 2:
        return []
    measures = [column for column in codes if names_a_measure(body.key(column))]
    cells = {c: sum(c < len(row) and row[c] != "" for _, row in body.sample) for c in codes}
    few = [c for c in codes if c not in measures and len(codes[c]) <= min(_MOST_GROUPS, cells[c] / 2)]
    if len(few) == len(codes):
        few = [column for column in few if _is_named(body, column)]
    if arms.picked:
        holding = [c for c in few if all(code_of(name) in codes[c] for name in arms.picked)]
        if reading.arm:
            return [c for c in holding if _is_named(body, c) or not are_flags(codes[c])]
        if holding:
            return [c for c in holding if _is_named(body, c)] or holding
    few = [column for column in few if len(codes[column]) > 1]
    named = [column for column in few if _is_named(body, column)]
    if (named and len(named) < len(codes)) or reading.value_column:
        return named
    rivals = [
        c for c in few if c in columns_of_numbers(body, free) and not (body.header and names_a_label(body.key(c)))
    ]
    if len(measures) == len(rivals) == 1:
        return rivals
    widest = max(map(len, codes.values()))
    if doubtful := [c for c in rivals if measures or 2 * len(codes[c]) < widest]:
        raise InputError(
            "Column {columns} has few different numbers, which may be groups or codes and not values. Name the "
            "columns with {arm_column} and {value_column}; or, if each column is an arm, {no_arm_column:add}.",
            code="numbers_may_be_groups",
            columns=body.either(doubtful),
            arm_column=Option("arm_column"),
            value_column=Option("value_column"),
            no_arm_column=Option("arm_column", "none"),
        )
    return []


def _is_named(body: Body, column: int) -> bool:
    return names_a_grouping(body.key(column)) or names_a_level(body.key(column))
