"""The value columns of a table whose headings name the arms: one column to an arm, or several under each arm's name."""

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import suggestion
from trialctl.imports.arms import Arms
from trialctl.imports.settings import Reading
from trialctl.imports.value_columns import columns_of_numbers, value_column
from trialctl.tables.cells import at, column_name, heading_key, is_numeric, letter, text_of
from trialctl.tables.headers import Body


def column_for_each_arm(body: Body, arms: Arms, reading: Reading, free: list[int]) -> dict[int, str]:
    by_arm = {column: name for column in free if (name := arms.heading(at(body.header, column)))}
    numeric = columns_of_numbers(body, free)
    if not arms.names:
        named = [column for column in numeric if at(body.header, column) != ""] or numeric
        columns = named if len(named) > 1 else [value_column(body, free)]
        by_arm = {c: arms.require(at(body.header, c) or f"column {c + 1}") for c in columns}
    if len(set(by_arm.values())) < len(by_arm):
        raise InputError(
            "Two columns are headed by the same arm. Choose one with {value_column} and {arm}.",
            code="arm_heads_two_columns",
            value_column=Option("value_column"),
            arm=Option("arm"),
        )
    if body.header and len(by_arm) > 1 and all(_spreads(body, column) for column in by_arm):
        first = min(by_arm)
        raise InputError(
            "{arm!r} may head both columns {column} and {next_column}. Add a row that heads each column, or read one "
            "arm at a time with {value_column} and {arm_option}.",
            code="arm_heads_two_columns",
            arm=by_arm[first],
            column=letter(first),
            next_column=letter(first + 1),
            value_column=Option("value_column"),
            arm_option=Option("arm"),
        )
    others = [column for column in numeric if column not in by_arm]
    if not (reading.arm or reading.skip_other_arms) and len(by_arm) < len(arms.names) and others:
        raise _no_arm(column_name(body.header, others[0]), text_of(at(body.header, others[0])), arms)
    return by_arm


def column_under_each_arm(body: Body, arms: Arms, reading: Reading, free: list[int]) -> dict[int, str]:
    blocks: dict[str, list[int]] = {}
    others = []
    for column in free:
        label = at(body.groups, column)
        if arm := arms.heading(label) if arms.names else label != "" and arms.require(label):
            blocks.setdefault(arm, []).append(column)
        elif label != "" and body.share(column, is_numeric) >= 0.5:
            others.append(column)
    if not (reading.arm or reading.skip_other_arms) and len(blocks) < len(arms.names) and others:
        raise _no_arm(letter(others[0]), text_of(body.groups[others[0]]), arms)
    if reading.value_column:
        wanted = heading_key(reading.value_column)
        by_arm = {column: arm for arm, block in blocks.items() for column in block if body.key(column) == wanted}
        if not by_arm or len(set(by_arm.values())) < len(by_arm):
            column = body.column(reading.value_column, Option("value_column"))
            return {column: arms.require(reading.arm or at(body.groups, column))}
        return by_arm
    # An arm that has no values yet has no column to choose.
    started = {arm: block for arm, block in blocks.items() if any(map(body.filled, block))}
    return {value_column(body, block): arm for arm, block in started.items()}


def picked_columns(by_arm: dict[int, str], arms: Arms, reading: Reading) -> dict[int, str]:
    if not reading.arm:
        arms.require_picked(by_arm.values())
        return {column: arm for column, arm in by_arm.items() if arms.is_picked(arm)}
    wanted = arms.require(reading.arm)
    if wanted not in by_arm.values():
        raise InputError(
            "No column is headed {wanted!r}. To use another for it, {value_column:add}.",
            code="arm_not_in_file",
            wanted=wanted,
            value_column=Option("value_column"),
        )
    return {column: arm for column, arm in by_arm.items() if arm == wanted}


def _spreads(body: Body, column: int) -> bool:
    """Whether a column of numbers with no heading runs down beside it."""
    rows = [row for _, row in body.sample if at(row, column) != ""]
    return at(body.header, column + 1) == "" and sum(is_numeric(at(row, column + 1)) for row in rows) > len(rows) / 2


def _no_arm(column: str, heading: str, arms: Arms) -> InputError:
    return InputError(
        "Column {column} holds numbers but is not headed by an arm.{hint} Use {rename} if it is one, or {arm} to read "
        "one arm alone.",
        code="column_without_arm",
        column=column,
        hint=suggestion(heading, arms.names),
        rename=Option("rename", "LABEL ARM"),
        arm=Option("arm"),
    )
