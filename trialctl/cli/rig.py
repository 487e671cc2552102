"""What the commands of a life test share: their options, and a rig in words."""

import sys
from datetime import UTC, datetime
from typing import Any

import click

from trialctl.cli import options
from trialctl.cli.output import complain, say, table
from trialctl.core.errors import InputError
from trialctl.core.text import counted, quoted
from trialctl.service.rig import REQUESTS
from trialctl.service.trial import Trial, doubts_of
from trialctl.wording import rig, sentences
from trialctl.wording.numbers import DETAIL, figure
from trialctl.wording.procedures import wording_of
from trialctl.wording.status import ArmStatus, Status

meter_options = options.together(
    click.option("--at", metavar="TIME", help="When, on a calendar clock."),
    click.option("--meter", metavar="X", help="The rig's reading, on a meter clock."),
)
when_options = options.together(
    meter_options,
    click.option("--yes", is_flag=True, help="At a terminal, do not ask about an implausible reading."),
    click.option("--reason", metavar="TEXT", help="Why, if this goes back before the last check."),
    click.option("--reopen", is_flag=True, help="Allow such a correction after the decision."),
    options.id_option,
    options.comma_option,
    options.writes,
)
note_option = click.option("--note", metavar="TEXT", help="A remark kept with the event.")
units_argument = click.argument("units", nargs=-1, required=True, metavar="UNIT...")


def confirmed(trial: Trial, action: str, yes: bool, **request: Any) -> Status:
    """Make a request; but at a terminal, first ask about any doubts."""
    if not yes and sys.stdin.isatty() and (doubts := doubts_of(trial, REQUESTS[action](**request))):
        for doubt in doubts:
            complain(f"Warning: {doubt.message}")
        if not click.confirm("Store it all the same?", err=True):
            raise InputError("Nothing was stored. Enter it again as it should be.", code="declined")
    status: Status = getattr(trial, action)(**request)
    return status


def show_rig(arm: ArmStatus, status: Status) -> None:
    now, design = datetime.now(UTC), status.design
    wording = wording_of(design)
    counts = f"{counted(arm.entered - arm.voided, 'unit')} started, {len(arm.running or ()):,} running"
    say(f"{quoted(arm.name)}: {sentences.PHASES[arm.phase]}; {counts}.", bold=True)
    say(rig.standing(arm, design, now), wording.outlook(arm), indent=2)
    if status.state == "collecting" or arm.take_off:
        say(f"Next: {wording.next_step(arm)}.", indent=2)
    if not arm.units:
        return
    rows = [
        (
            rig.listed([each.unit for each in group], len(group)),
            rig.when(group[0].start, design),
            figure(rig.age_now(group[0], design, now), digits=DETAIL - 1),
        )
        for group in rig.by_start(arm.units)
    ]
    age = "Age now" if isinstance(arm.units[0].start, str) else "Age at the last reading"
    table(("Running", "Started", f"{age}{f' ({design.unit})' if design.unit else ''}"), rows, left=2)
