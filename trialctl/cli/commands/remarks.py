"""Remarks for the trail, and those that halt a trial or resume it: ``note``, ``pause``, ``resume`` and ``abandon``."""

import click

from trialctl.cli import options
from trialctl.cli.views import show_change


@click.command(cls=options.TakesNegatives)
@options.trial_argument
@click.argument("text")
@options.id_option
@options.writes
def note(name: str, text: str, id: str | None, db: str | None, operator: str | None, as_json: bool) -> None:
    """Add a remark to the trail.

    \b
    Example:
      trialctl note bulbs "Rack 2 was moved to the north wall"
    """
    show_change(options.open_trial(db, name, operator).note(text, id=id), as_json)


@click.command()
@options.trial_argument
@options.reason_option
@options.id_option
@options.writes
def pause(name: str, reason: str, id: str | None, db: str | None, operator: str | None, as_json: bool) -> None:
    """Refuse values until the trial is resumed.

    \b
    Example:
      trialctl pause bulbs --reason "The timer is being calibrated"
    """
    show_change(options.open_trial(db, name, operator).pause(reason, id=id), as_json)


@click.command()
@options.trial_argument
@click.option("--reason", metavar="TEXT", help="A remark for the trail.")
@options.id_option
@options.writes
def resume(name: str, reason: str | None, id: str | None, db: str | None, operator: str | None, as_json: bool) -> None:
    """Take values again after a pause.

    \b
    Example:
      trialctl resume bulbs
    """
    show_change(options.open_trial(db, name, operator).resume(reason, id=id), as_json)


@click.command()
@options.trial_argument
@options.reason_option
@options.id_option
@options.writes
def abandon(name: str, reason: str, id: str | None, db: str | None, operator: str | None, as_json: bool) -> None:
    """End a trial for good, without a decision.

    \b
    Example:
      trialctl abandon bulbs --reason "The supplier withdrew the new bulb"
    """
    show_change(options.open_trial(db, name, operator).abandon(reason, id=id), as_json)


@click.command()
@options.trial_argument
@options.reason_option
@options.id_option
@options.writes
def conclude(name: str, reason: str, id: str | None, db: str | None, operator: str | None, as_json: bool) -> None:
    """Cut a trial short, and get an answer from what it has.

    On a rig, enter every failure and check first. In a threshold trial, the reason must have nothing to do with the
    values so far.

    \b
    Example:
      trialctl conclude rig --reason "The budget is spent"
    """
    show_change(options.open_trial(db, name, operator).conclude(reason, id=id), as_json)
