"""``values``."""

from collections.abc import Sequence
from typing import Any

import click

from trialctl.cli import options
from trialctl.cli.output import emit, say, table
from trialctl.core.values import mark
from trialctl.service.trial import record_of
from trialctl.service.values import COLUMNS, value_rows
from trialctl.wording.numbers import DETAIL, figure, readable
from trialctl.wording.rig import logged


@click.command()
@options.optional_trial_argument
@click.option("--arm", metavar="ARM", help="This arm alone.")
@options.reads
def values(name: str | None, arm: str | None, db: str | None, as_json: bool) -> None:
    """List the values, each with its position and what became of it.

    \b
    Example:
      trialctl values bulbs --arm new
    """
    trial = options.open_trial(db, name)
    if as_json:
        emit(trial.values(arm))
        return
    wanted = None if arm is None else trial.arm(arm)
    if trial.design.on_a_rig:
        units = (row for row in value_rows(record_of(trial).snapshot().history()) if wanted in (None, row[0]))
        table(("Arm", "Unit", "Start", "End", "Outcome", "Age", "Remarks"), [*map(_unit_cells, units)], align="llrrlrl")
        return
    rows = (
        dict(zip((*COLUMNS, "status"), row, strict=False)) for row in value_rows(record_of(trial).snapshot().history())
    )
    if cells := [_cells(row) for row in rows if wanted in (None, row["arm"])]:
        table(("Arm", "No.", "Value", "Use", "Entered", "By", "Remarks"), cells, align="lrrllll")
    else:
        say("There are no values yet.")


def _cells(row: dict[str, Any]) -> list[object]:
    remarks = (
        row["old_value"] and f"was {row['old_value']} ({row['reason']})",
        row["observed_at"] and f"observed {readable(row['observed_at'])}",
        row["note"],
    )
    entry = readable(row["entered_at"]), row["operator"], "; ".join(filter(None, remarks))
    return [
        row["arm"],
        row["position"],
        row["value"] and mark(row["value"], row.get("status") == "censored"),
        row["use"],
        *entry,
    ]


def _unit_cells(row: Sequence[Any]) -> list[object]:
    arm, unit, start, end, outcome, age, *_, note, reason = row
    remarks = "; ".join(filter(None, (note, reason)))
    return [arm, unit, logged(start), logged(end or ""), outcome, age and figure(float(age), digits=DETAIL), remarks]
