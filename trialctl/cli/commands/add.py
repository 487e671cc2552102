"""``add``."""

import click

from trialctl.cli import options
from trialctl.cli.lines import refuse_redirected_value, with_units_joined
from trialctl.cli.views import show_change
from trialctl.wording import sentences


@click.command(cls=options.TakesNegatives)
@options.trial_argument
@options.arm_argument
@click.argument("values", nargs=-1, required=True, metavar="VALUE...")
@options.id_option
@click.option("--at", metavar="TIME", help="When the values were observed: now, 9:30 or 2026-03-01T09:30+01:00.")
@click.option("--note", metavar="TEXT", help="A remark kept with the values.")
@options.comma_option
@options.writes
def add(
    name: str,
    arm: str,
    values: tuple[str, ...],
    id: str | None,
    at: str | None,
    note: str | None,
    decimal_comma: bool,
    db: str | None,
    operator: str | None,
    as_json: bool,
) -> None:
    """Store values for an arm, and say what to take next.

    All the values are stored, or none. Give them in the order the units were started or chosen, never by size. In a
    trial with --censoring, write 120+ for a unit that was still working at 120.

    \b
    Example:
      trialctl add bulbs new 1012.5 998 1130 --id monday
    """
    refuse_redirected_value()
    trial = options.open_trial(db, name, operator)
    typed = with_units_joined(values, lambda: trial.design.unit)
    result = trial.add(arm, typed, id=id, at=at, note=note, decimal_comma=decimal_comma)
    show_change(result, as_json, sentences.stored(result, arm, len(typed)))
