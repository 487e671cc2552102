"""``log``."""

import json

import click

from trialctl.cli import options
from trialctl.cli.output import say
from trialctl.core.trail import Line
from trialctl.wording.events import in_detail
from trialctl.wording.numbers import readable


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
