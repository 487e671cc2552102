"""What happens on the rig of a life test: ``start``, ``fail``, ``remove`` and ``check``."""

from typing import Any

import click

from trialctl.cli import options, rig
from trialctl.cli.views import show_change


@click.command(cls=options.TakesNegatives)
@options.trial_argument
@options.optional_arm_argument
@click.argument("units", nargs=-1, metavar="[UNIT...]")
@click.option("--count", type=int, metavar="N", help="Start this many, with names made up.")
@rig.note_option
@rig.when_options
def start(name: str, db: str | None, operator: str | None, as_json: bool, **request: Any) -> None:
    """Put units on the rig of a life test.

    A unit's name is its own within the arm, and is never used again unless its start is undone. In a log-rank
    trial, leave out ARM to start a wave in both arms: as advised, or --count in each. You get a random order in which
    to load the units.

    \b
    Example:
      trialctl start rig new --count 13 --meter 0
      trialctl start bearings --meter 0
    """
    trial = options.open_trial(db, name, operator)
    if request["arm"] is None and not trial.design.starts_in_waves:
        raise click.UsageError("Missing argument 'ARM'.")
    show_change(rig.confirmed(trial, "start", **request), as_json)


@click.command(cls=options.TakesNegatives)
@options.trial_argument
@options.arm_argument
@rig.units_argument
@click.option("--check", is_flag=True, help="No other unit of this arm had failed by then.")
@rig.note_option
@rig.when_options
def fail(name: str, db: str | None, operator: str | None, as_json: bool, **request: Any) -> None:
    """Record when units failed.

    Give the reading at which it happened; or, in a trial with --inspected, that at which it was found.

    \b
    Example:
      trialctl fail rig new N03 --meter 1073.3
    """
    show_change(rig.confirmed(options.open_trial(db, name, operator), "fail", **request), as_json)


@click.command(cls=options.TakesNegatives)
@options.trial_argument
@options.arm_argument
@rig.units_argument
@rig.note_option
@rig.when_options
def remove(name: str, db: str | None, operator: str | None, as_json: bool, **request: Any) -> None:
    """Record that units were taken off while they still worked.

    Why they were taken off must have nothing to do with their health.

    \b
    Example:
      trialctl remove rig new N05 --meter 500
    """
    show_change(rig.confirmed(options.open_trial(db, name, operator), "remove", **request), as_json)


@click.command(cls=options.TakesNegatives)
@options.trial_argument
@options.optional_arm_argument
@rig.when_options
def check(name: str, db: str | None, operator: str | None, as_json: bool, **request: Any) -> None:
    """State that every failure until now has been entered.

    Only a check moves an arm on. It is of both arms, unless one is named. To take back a check at a wrong reading, give
    the right one with --reason.

    \b
    Example:
      trialctl check rig --meter 1250
    """
    show_change(rig.confirmed(options.open_trial(db, name, operator), "check", **request), as_json)
