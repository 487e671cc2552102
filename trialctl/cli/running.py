"""``add``, ``status`` and ``list``: the commands of every day, which must start quickly."""

import click

from trialctl.cli import options
from trialctl.cli.output import emit, say, table
from trialctl.cli.showing import show_change, show_status
from trialctl.core import words
from trialctl.core.status import Status
from trialctl.core.times import readable


@click.command(cls=options.TakesNegatives)
@options.trial_argument
@options.arm_argument
@click.argument("values", nargs=-1, required=True, metavar="VALUE...")
@click.option("--id", "key", metavar="KEY", help="Names this entry, so that repeating it stores nothing twice.")
@click.option("--at", metavar="TIME", help="When the values were observed, in ISO 8601; local unless it has an offset.")
@click.option("--note", metavar="TEXT", help="A remark kept with the values.")
@options.comma_option
@options.writes
def add(
    name: str,
    arm: str,
    values: tuple[str, ...],
    key: str | None,
    at: str | None,
    note: str | None,
    decimal_comma: bool,
    db: str | None,
    operator: str | None,
    as_json: bool,
) -> None:
    """Store values for an arm, and say what to take next.

    All the values are stored, or none. Give them in the order the units were started or chosen, never by size.

    \b
    Example:
      trialctl add bulbs new 1012.5 998 1130 --id monday
    """
    trial = options.open_trial(db, name, operator)
    result = trial.add(arm, values, id=key, at=at, note=note, decimal_comma=decimal_comma)
    show_change(result, as_json, words.stored(result, arm, len(values)))


@click.command()
@options.trial_argument
@options.reads
def status(name: str, db: str | None, as_json: bool) -> None:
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
    trials = options.open_database(db).trials()
    if as_json:
        emit([each.to_dict() for each in trials])
    elif not trials:
        say("This database has no trials yet. Start one with 'trialctl new'.")
    else:
        table(("Trial", "State", "Arm 1", "Arm 2", "Last entry"), [_row(each) for each in trials], left=5)


def _row(trial: Status) -> tuple[str, ...]:
    latest = max((arm.last_entry.at for arm in trial.arms if arm.last_entry), default=None)
    arms = (f"{arm.name}: {arm.n:,}, {words.PHASES[arm.phase]}" for arm in trial.arms)
    return trial.trial, words.state_of(trial), *arms, readable(latest) if latest else "none"
