"""``enter``."""

import sys
from contextlib import suppress

import click

from trialctl.cli import options
from trialctl.cli.prompt import Prompt
from trialctl.cli.rig_prompt import RigPrompt
from trialctl.service.trial import record_of


@click.command()
@options.optional_trial_argument
@click.option("--arm", metavar="ARM", help="The arm to start with. [default: the first that wants values]")
@options.comma_option
@options.db_option
@options.operator_option
def enter(name: str | None, arm: str | None, decimal_comma: bool, db: str | None, operator: str | None) -> None:
    """Enter values at a prompt that says what to take next.

    Each line is stored as it is typed, so Ctrl-C and the end of input lose nothing. A suspicious value is asked about
    first. The arm changes only when you name the other one. Piped input stops at the first line that is refused.
    In a life test, type start, fail, remove and check.

    \b
    Example:
      trialctl enter bulbs
    """
    trial = options.open_trial(db, name, operator)
    record_of(trial).machine().require_open()
    if sys.stdin.isatty():
        with suppress(ImportError):
            import readline  # noqa: F401 (gives input() line editing)
    if hasattr(sys.stdin, "reconfigure"):
        sys.stdin.reconfigure(errors="replace")
    prompt = RigPrompt if trial.design.on_a_rig else Prompt
    if not prompt(trial, arm and trial.arm(arm), decimal_comma).run():
        raise click.exceptions.Exit(1)
