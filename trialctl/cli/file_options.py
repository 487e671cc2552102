"""The options that say how to read a file."""

import sys
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from trialctl.cli.options import FILE, together
from trialctl.cli.output import say
from trialctl.core.text import name_key
from trialctl.imports.found import Found
from trialctl.imports.recorded import read_recorded
from trialctl.imports.settings import Reading
from trialctl.tables.sources import Source

STANDARD_INPUT = "standard input"
_SKIP_OR_KEEP = click.Choice(["skip", "keep"])

file_argument = click.argument("file", type=FILE)
table_options = together(
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--header-row", type=click.IntRange(min=0), metavar="N", help="The header's row; 0 if there is none."),
    click.option("--encoding", metavar="NAME", help="Such as cp1252 or utf-16."),
    click.option("--delimiter", metavar="CHAR", help="What separates cells: a character, or comma, tab or space."),
    click.option("--decimal-comma", is_flag=True, help="Read 1,234 as a little over one."),
    click.option("--decimal-point", is_flag=True, help="Read 1,234 as over a thousand."),
    click.option(
        "--date-order", type=click.Choice(["dmy", "mdy"], case_sensitive=False), help="How to read 01/02/2026."
    ),
    click.option("--hidden-rows", type=_SKIP_OR_KEEP, help="What to do with a sheet's hidden or filtered rows."),
    click.option("--hidden-columns", type=_SKIP_OR_KEEP, help="What to do with a sheet's hidden columns."),
    click.option("--last-line", type=_SKIP_OR_KEEP, help="What to do with a last line that has no line end."),
    click.option(
        "--multiline-cells",
        type=click.Choice(["split", "keep"]),
        help="Whether a quoted cell of several lines is split into rows.",
    ),
)
arm_options = together(
    click.option("--arm-column", metavar="C", help="The column of arms, by heading, number or letter."),
    click.option("--value-column", metavar="C", help="The column of values."),
    click.option(
        "--rename", nargs=2, multiple=True, metavar="LABEL ARM", help="A label in the file that means an arm."
    ),
    click.option("--status-column", metavar="C", help="The column that says failed or censored, or none."),
    click.option("--failed", multiple=True, metavar="CODE", help="A code in that column that means a failure."),
    click.option("--censored", multiple=True, metavar="CODE", help="A code that means still working."),
    click.option("--count-column", metavar="C", help="The column of how many units a row stands for, or none."),
    click.option("--failed-count-column", metavar="C", help="The column of how many units failed at a row's age."),
    click.option("--censored-count-column", metavar="C", help="The column of how many were censored at it."),
    click.option("--lower-column", metavar="C", help="The column of ages after which the units failed."),
    click.option("--upper-column", metavar="C", help="The column of ages by which they had failed."),
    click.option("--note-column", multiple=True, metavar="C", help="A column of notes, or none. May be repeated."),
    click.option("--totals", type=_SKIP_OR_KEEP, help="What to do with rows that look like totals."),
    click.option("--uneven-rows", type=_SKIP_OR_KEEP, help="What to do with rows whose extra cell may be the value."),
    click.option("--skip-missing", is_flag=True, help="Leave out missing values that come before others."),
    table_options,
)


def reading_from(params: dict[str, Any], **fixed: Any) -> Reading:
    if params["decimal_comma"] and params["decimal_point"]:
        raise click.UsageError("Give --decimal-comma or --decimal-point, not both.")
    given = {field.name: params[field.name] for field in fields(Reading) if field.name in params}
    decimal = "," if params["decimal_comma"] else "." if params["decimal_point"] else None
    given.update(decimal=decimal, rename=dict(params.get("rename", ())), **fixed)
    return Reading(**given)


def source_from(file: Path) -> Source:
    return Source.read(STANDARD_INPUT, sys.stdin.buffer) if str(file) == "-" else Source.of(file)


def show_reading(name: str, notes: list[str]) -> None:
    say(f"Read {name}:")
    say(*notes, indent=2)


def read_arms(
    file: Path, params: dict[str, Any], unit: str | None
) -> tuple[str, dict[str, list[Found]], dict[str, Any]]:
    """The file's name, each arm's rows, and the fields of JSON that say how it was read."""
    source = source_from(file)
    picked = [str(arm) for arm in params.get("arms") or ()]
    if picked and params.get("arm"):
        raise click.UsageError("Give --arm or --arms, not both.")
    found = read_recorded(source, reading_from(params), unit, picked)
    order = {name_key(arm): place for place, arm in enumerate(picked)}
    arms = sorted(found.by_arm().items(), key=lambda pair: order.get(name_key(pair[0]), 0))
    return source.name, dict(arms), {"reading": found.notes, "mapping": found.mapping and found.mapping.to_dict()}
