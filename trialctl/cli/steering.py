"""``note``, ``pause``, ``resume``, ``abandon``, ``correct`` and ``void``."""

from typing import Any

import click

from trialctl.cli import options
from trialctl.cli.showing import show_change

_reason = click.option("--reason", required=True, metavar="TEXT", help="Why; it goes into the trail.")
_reopen = click.option("--reopen", is_flag=True, help="Allow this after the decision, which is then superseded.")
_position = options.together(options.trial_argument, options.arm_argument, click.argument("position", type=int))


@click.command(cls=options.TakesNegatives)
@options.trial_argument
@click.argument("text")
@options.writes
def note(name: str, text: str, db: str | None, operator: str | None, as_json: bool) -> None:
    """Add a remark to the trail.

    \b
    Example:
      trialctl note bulbs "Rack 2 was moved to the north wall"
    """
    show_change(options.open_trial(db, name, operator).note(text), as_json)


@click.command()
@options.trial_argument
@_reason
@options.writes
def pause(name: str, reason: str, db: str | None, operator: str | None, as_json: bool) -> None:
    """Refuse values until the trial is resumed.

    \b
    Example:
      trialctl pause bulbs --reason "The timer is being calibrated"
    """
    show_change(options.open_trial(db, name, operator).pause(reason), as_json)


@click.command()
@options.trial_argument
@click.option("--reason", metavar="TEXT", help="A remark for the trail.")
@options.writes
def resume(name: str, reason: str | None, db: str | None, operator: str | None, as_json: bool) -> None:
    """Take values again after a pause.

    \b
    Example:
      trialctl resume bulbs
    """
    show_change(options.open_trial(db, name, operator).resume(reason), as_json)


@click.command()
@options.trial_argument
@_reason
@options.writes
def abandon(name: str, reason: str, db: str | None, operator: str | None, as_json: bool) -> None:
    """End a trial for good, without a decision.

    \b
    Example:
      trialctl abandon bulbs --reason "The supplier withdrew the new bulb"
    """
    show_change(options.open_trial(db, name, operator).abandon(reason), as_json)


@click.command(cls=options.TakesNegatives)
@_position
@click.argument("value")
@_reason
@_reopen
@click.option("--reinstate", is_flag=True, help="Allow this for a voided position, which then counts again.")
@options.comma_option
@options.writes
def correct(name: str, db: str | None, operator: str | None, as_json: bool, **change: Any) -> None:
    """Replace a value, and run its arm again.

    POSITION counts an arm's values from 1, as the log shows them. The old value stays in view. The arm may now stop
    earlier, or go back to collecting.

    \b
    Example:
      trialctl correct bulbs new 2 989 --reason "Digits were swapped"
    """
    show_change(options.open_trial(db, name, operator).correct(**change), as_json)


@click.command(cls=options.TakesNegatives)
@_position
@_reason
@_reopen
@options.writes
def void(name: str, db: str | None, operator: str | None, as_json: bool, **change: Any) -> None:
    """Take a value out of the analysis, and run its arm again.

    The value stays in view, and its POSITION is never used again.

    \b
    Example:
      trialctl void bulbs new 3 --reason "The bulb was dropped"
    """
    show_change(options.open_trial(db, name, operator).void(**change), as_json)
