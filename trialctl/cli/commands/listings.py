"""What a database holds: ``status``, ``list``, ``log`` and ``values``."""

import json
from collections.abc import Sequence
from typing import Any

import click

from trialctl.cli import options
from trialctl.cli.output import complain, emit, say, table
from trialctl.cli.views import show_status
from trialctl.core.trail import Line
from trialctl.core.values import mark
from trialctl.service.trial import record_of
from trialctl.wording import sentences
from trialctl.wording.events import in_detail
from trialctl.wording.numbers import DETAIL, figure, readable
from trialctl.wording.rig import logged
from trialctl.wording.status import Status
from trialctl.wording.warnings import is_grave


@click.command()
@options.optional_trial_argument
@options.reads
def status(name: str | None, db: str | None, as_json: bool) -> None:
    """Show where each arm stands and what to take next.

    \b
    Example:
      trialctl status bulbs
    """
    result = options.open_trial(db, name).status()
    if as_json:
        emit(result.to_dict())
    else:
        show_status(result)


@click.command("list")
@options.reads
def list_trials(db: str | None, as_json: bool) -> None:
    """List the trials in the database.

    \b
    Example:
      trialctl list
    """
    damage: list[str] = []
    trials = options.open_database(db).trials(on_damage=damage.append)
    if as_json:
        emit([each.to_dict() for each in trials])
    elif trials:
        table(("Trial", "State", "Arm 1", "Arm 2", "Last entry"), [_row(each) for each in trials], left=5)
    elif not damage:
        say("This database has no trials yet. Start one with 'trialctl new'.")
    for sentence in damage:
        complain(f"Warning: {sentence}")


def _row(trial: Status) -> tuple[str, ...]:
    latest = max((arm.last_entry.at for arm in trial.arms if arm.last_entry), default=None)
    # On a rig, n stands still until the next check.
    sizes = (arm.n if arm.running is None else arm.entered - arm.voided for arm in trial.arms)
    arms = (f"{arm.name}: {n:,}, {sentences.PHASES[arm.phase]}" for arm, n in zip(trial.arms, sizes, strict=True))
    doubts = "".join(f" [{each.code}]" for each in trial.warnings if is_grave(each))
    return trial.trial, sentences.state_of(trial) + doubts, *arms, readable(latest) if latest else "none"


@click.command()
@options.optional_trial_argument
@click.option("--last", type=click.IntRange(min=1), metavar="N", help="Only the last N events.")
@options.reads
def log(name: str | None, last: int | None, db: str | None, as_json: bool) -> None:
    """Show every event of a trial, in order.

    \b
    Example:
      trialctl log bulbs --last 20
    """
    events = options.open_trial(db, name).log(last=last)
    if as_json:
        # Joined first, so that a damaged line leaves no half of a document behind.
        click.echo("[\n" + ",\n".join(json.dumps(event, allow_nan=False) for event in events) + "\n]")
        return
    for line in map(Line.of, events):
        say(f"{line.seq!s:>5}  {readable(line.at)}  {line.operator}  {in_detail(line.event)}")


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
    from trialctl.service.values import COLUMNS, value_rows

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
    arm, unit, start, end, outcome, age, _, _, _, note, reason, *use = row
    remarks = "; ".join(filter(None, ("surplus" if "surplus" in use else None, note, reason)))
    return [arm, unit, logged(start), logged(end or ""), outcome, age and figure(float(age), digits=DETAIL), remarks]
