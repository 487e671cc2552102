"""What ``user`` and ``token`` share."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import click

from trialctl.cli.output import say
from trialctl.wording.accounts import MAY, account_change
from trialctl.wording.numbers import readable

role_option = partial(click.option, "--role", type=click.Choice(sorted(MAY)), help="What is allowed.")
trials_option = click.option(
    "--trial", "trials", multiple=True, metavar="TRIAL", help="Allow this trial alone. May be repeated."
)


def show_changes(log: Iterable[Mapping[str, Any]]) -> None:
    say("", *(f"{readable(change['at'])}  {account_change(change)}" for change in log))
