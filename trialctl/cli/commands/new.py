"""``new``."""

from typing import Any

import click

from trialctl.cli.design_options import ByTest, design_options, gather
from trialctl.cli.options import id_option, open_database, writes
from trialctl.cli.output import after_commit, emit, say, say_command
from trialctl.cli.views import command_for, show_next, show_warnings, way_on
from trialctl.core.errors import DesignError
from trialctl.core.header import Header
from trialctl.core.messages import Option
from trialctl.core.text import quoted
from trialctl.wording.procedures import wording_of


@click.command(cls=ByTest)
@click.argument("name")
@click.option("--arms", nargs=2, metavar="A B", help="The two arms; first the one that may last longer.")
@design_options
@id_option
@writes
def new(name: str, id: str | None, db: str | None, operator: str | None, as_json: bool, **params: Any) -> None:
    """Create a trial. Its design cannot change afterwards.

    \b
    Examples:
      trialctl new bulbs --arms new old --delta1 50 --beta 0.1 --unit hours
      trialctl new bearings --arms new old --test log-rank --life-ratio 1.5 --weibull-shape 2.5 --beta 0.1
    """
    given = gather(params)
    if given.arms is None:
        raise DesignError(
            "The trial needs its two arms. Name them with {arms}.", code="arms_missing", arms=Option("arms", "A B")
        )
    # Checked before the database is opened, so that a refusal creates no file.
    header = Header.checked(name, given.arms, given.design())
    status = (
        open_database(db, operator, create=True).create(name, arms=header.arms, design=header.design, id=id).status()
    )
    with after_commit():
        if as_json:
            emit(status.to_dict())
            return
        say(f"Created trial {quoted(status.trial)}.", bold=True)
        wording = wording_of(status.design)
        for paragraph in (*wording.describe_design(header.arms), wording.how_to_enter()):
            say("", paragraph)
        say("")
        show_warnings(status.warnings)
        show_next(status)
        say_command(way_on(status, status.arms[0]))
        say_command(command_for("enter", status))
