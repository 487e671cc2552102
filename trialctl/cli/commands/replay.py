"""``replay``."""

from pathlib import Path
from typing import Any

import click

from trialctl.cli import file_options
from trialctl.cli.design_options import design_options, gather
from trialctl.cli.documents import show_sections
from trialctl.cli.options import offline
from trialctl.cli.output import emit, progress_bar
from trialctl.core.errors import InputError
from trialctl.core.messages import Command, Option
from trialctl.core.procedures import part_of
from trialctl.core.text import name_key, quoted, suggestion
from trialctl.core.values import Value
from trialctl.imports.found import Found


@click.command()
@file_options.file_argument
@click.option("--arms", nargs=2, metavar="A B", help="Arm 1 and arm 2. [default: in the file's order]")
@design_options
@click.option("--seed", type=int, metavar="N", help="Draw without replacement, instead of in file order.")
@click.option("--repeats", type=int, metavar="N", help="Draw this many times, and give the spread.")
@file_options.arm_options
@offline
def replay(file: Path, seed: int | None, repeats: int | None, as_json: bool, **params: Any) -> None:
    """Show what a design would have done on recorded data.

    With --scheme life-test, the values are the lives of units on an imagined rig.

    \b
    Example:
      trialctl replay lives.csv --delta1 200 --beta 0.1 --pilot 8 --seed 1 --repeats 200
    """
    from trialctl.report.threshold.replay import replay_section

    given = gather(params)
    design = given.design()
    name, rows, how = file_options.read_arms(
        file, params | {"arms": given.arms and tuple(map(str, given.arms))}, design.unit
    )
    arms = {arm: _exact(found) for arm, found in rows.items()}
    if given.arms:
        arms = dict(_named(arms, str(arm)) for arm in given.arms)
    if len(arms) != 2:
        found = ", ".join(map(quoted, list(arms)[:6]))
        raise InputError(
            "A replay needs two arms, and this has {count:,}: {found}. Choose two with {arms}.",
            code="not_two_arms",
            count=len(arms),
            found=found,
            arms=Option("arms", "A B"),
        )
    with progress_bar("Replaying") as progress:
        result = part_of(design.test, "planner").replay(design, arms, seed=seed, repeats=repeats, progress=progress)
    if as_json:
        emit(result.to_dict() | how)
        return
    file_options.show_reading(quoted(name), [*how["reading"], ""])
    show_sections([replay_section(result)])


def _exact(rows: list[Found]) -> list[Value]:
    for each in rows:
        if each.lower:
            raise InputError(
                "Row {row} has a failure between two ages, and a replay needs the age of each. {fit} reads them.",
                code="interval_censored",
                row=each.row,
                fit=Command("fit"),
            )
    return [each.value for each in rows]


def _named(arms: dict[str, list[Value]], wanted: str) -> tuple[str, list[Value]]:
    for name, values in arms.items():
        if name_key(name) == name_key(wanted):
            return name, values
    hint = suggestion(wanted, arms) or f" It has {', '.join(map(quoted, list(arms)[:6]))}."
    raise InputError("The file has no arm {arm!r}.{hint}", code="arm_not_in_file", arm=wanted, hint=hint)
