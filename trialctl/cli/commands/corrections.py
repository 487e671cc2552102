"""Corrections: ``correct``, ``void``, ``move`` and ``undo``."""

from typing import Any

import click

from trialctl.cli import options, rig
from trialctl.cli.views import show_change
from trialctl.core.text import quoted
from trialctl.service.trial import Trial

_amending = options.together(
    options.reason_option,
    click.option("--reopen", is_flag=True, help="Allow this after the decision, which is then superseded."),
    click.option("--keep-batches", is_flag=True, help="Analyse values asked for together all together, or not at all."),
    options.id_option,
    options.writes,
)
_position_arguments = options.together(options.trial_argument, options.arm_argument, click.argument("position"))


@click.command(cls=options.TakesNegatives)
@_position_arguments
@click.argument("value", required=False)
@click.option("--start", metavar="WHEN", help="In a life test, the reading at the unit's start.")
@click.option(
    "--outcome", type=click.Choice(["failed", "removed", "running"]), help="In a life test, what became of it."
)
@rig.meter_options
@click.option("--reinstate", is_flag=True, help="Allow this for a voided position, which then counts again.")
@options.comma_option
@_amending
def correct(name: str, db: str | None, operator: str | None, as_json: bool, **change: Any) -> None:
    """Replace a value, and run its arm again.

    POSITION counts an arm's values from 1, as 'trialctl values' shows them. The old value stays in view. The arm may
    now stop earlier, or go back to collecting. In a life test, POSITION is a unit's name, and VALUE the reading at its
    end.

    \b
    Example:
      trialctl correct bulbs new 2 989 --reason "Digits were swapped"
    """
    trial = options.open_trial(db, name, operator)
    if change["value"] is None and not trial.design.on_a_rig:
        raise click.UsageError("Missing argument 'VALUE'.")
    change["position"] = _position_in(trial, change["position"])
    show_change(trial.correct(**change), as_json)


@click.command(cls=options.TakesNegatives)
@_position_arguments
@_amending
def void(name: str, db: str | None, operator: str | None, as_json: bool, **change: Any) -> None:
    """Take a value out of the analysis, and run its arm again.

    The value stays in view, and its POSITION is never used again. In a life test, POSITION is a unit's name.

    \b
    Example:
      trialctl void bulbs new 3 --reason "The bulb was dropped"
    """
    trial = options.open_trial(db, name, operator)
    change["position"] = _position_in(trial, change["position"])
    show_change(trial.void(**change), as_json)


@click.command(cls=options.TakesNegatives)
@_position_arguments
@_amending
def move(name: str, db: str | None, operator: str | None, as_json: bool, **change: Any) -> None:
    """Void a value that went to the wrong arm, and add it to the other.

    It takes that arm's next position, and keeps its time and its note.

    \b
    Example:
      trialctl move bulbs new 1 --reason "It was an old bulb"
    """
    trial = options.open_trial(db, name, operator)
    change["position"] = _position_in(trial, change["position"])
    show_change(trial.move(**change), as_json)


@click.command()
@options.trial_argument
@_amending
def undo(name: str, db: str | None, operator: str | None, as_json: bool, **change: Any) -> None:
    """Void the values of the last entry or import, whoever made it.

    They stay in view. Run again, it voids the entry before. In a life test it takes back starts, ends and checks,
    as far back as the last correction.

    \b
    Example:
      trialctl undo bulbs --reason "They were read from the wrong sheet"
    """
    show_change(options.open_trial(db, name, operator).undo(**change), as_json)


def _position_in(trial: Trial, position: str) -> int | str:
    """A unit's name in a life test, and otherwise a number."""
    try:
        return position if trial.design.on_a_rig else int(position)
    except ValueError:
        raise click.UsageError(f"POSITION is a whole number, not {quoted(position)}.") from None
