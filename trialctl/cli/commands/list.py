"""``list``."""

import click

from trialctl.cli import options
from trialctl.cli.output import complain, emit, say, table
from trialctl.wording import sentences
from trialctl.wording.numbers import readable
from trialctl.wording.status import Status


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
    arms = (f"{arm.name}: {arm.n:,}, {sentences.PHASES[arm.phase]}" for arm in trial.arms)
    return trial.trial, sentences.state_of(trial), *arms, readable(latest) if latest else "none"
