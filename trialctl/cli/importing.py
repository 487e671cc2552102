"""An import's result, and a followed file's reports, on the terminal."""

import json
from collections.abc import Iterable
from dataclasses import replace
from types import UnionType

import click

from trialctl.cli.file_options import show_reading
from trialctl.cli.output import after_commit, complain, say, say_command
from trialctl.cli.views import show_events, show_next, show_outcome, show_warnings
from trialctl.core.events import Checked, Failed, FileImported, Removed, Started, UnitChanged, from_fields
from trialctl.core.text import quoted
from trialctl.service.following import Followed
from trialctl.wording.status import Status
from trialctl.wording.warnings import Caution

_SUMMED_UP = Started | Failed | Removed | Checked | UnitChanged


def summed_up(status: Status, kinds: UnionType = _SUMMED_UP) -> Status:
    """The status without the events that an import's summary counts."""
    return replace(status, events=tuple(e for e in status.events if not isinstance(from_fields(e), kinds)))


def show_following(reports: Iterable[Followed], as_json: bool) -> None:
    """Print a followed file's reports as they come. A closed pipe ends the printing, and not the storing."""
    notes: list[str] = []
    warnings: list[Caution] = []
    try:
        for report in reports:
            with after_commit():
                if as_json:
                    click.echo(json.dumps(report.to_dict(), allow_nan=False))
                else:
                    _show(report, notes, warnings)
    except KeyboardInterrupt:
        complain("Stopped following. The same command goes on from here.")
        click.get_current_context().exit(130)


def _show(report: Followed, notes: list[str], warnings: list[Caution]) -> None:
    """Print one report. ``notes`` and ``warnings`` have been shown, and are not shown again."""
    status, result = report.status, report.imported
    if result:
        unsaid = [each for each in result.reading if each not in notes]
        if unsaid := [each for each in unsaid if not notes or each.startswith(("Left out", "Columns"))]:
            show_reading(quoted(result.file), unsaid)
        notes += unsaid
        say(*replace(result, known=0, void=0, moved=0).summary())
        show_events(summed_up(status, _SUMMED_UP | FileImported))
    else:
        say(report.message)
    if report.event == "decided":
        show_outcome(status)
    elif report.event in ("started", "stored", "changed") and status.state == "collecting":
        show_warnings(each for each in status.warnings if each not in warnings)
        warnings[:] = status.warnings
        show_next(status)
        if result:
            say_command(f"Receipt: {status.receipt}", indent=0)
