"""``report``."""

from pathlib import Path

import click

from trialctl.cli import options
from trialctl.cli.output import complain, emit, progress_bar, say
from trialctl.core.text import quoted


@click.command()
@options.optional_trial_argument
@click.option(
    "-o", "--output", type=options.FILE, metavar="FILE", help="A .pdf, .html, .md or .json file. [default: print it]"
)
@options.reads
def report(name: str | None, output: Path | None, db: str | None, as_json: bool) -> None:
    """Write the audit report; an interim one before the decision.

    A PDF has the trail attached, and needs the pdf extra.

    \b
    Example:
      trialctl report bulbs -o bulbs.html
    """
    from trialctl.report.files import render, write_report
    from trialctl.report.model import build_report
    from trialctl.report.pdf import lacking_note

    trial = options.open_trial(db, name)
    with progress_bar("Checking the trail") as progress:
        built = build_report(trial, progress) if output is None else write_report(trial, output, progress=progress)
    if built.lacking:
        complain(f"Warning: {lacking_note(built.lacking)}")
    if output is None:
        for chunk in render(built, "json" if as_json else "md"):
            click.echo(chunk, nl=False)
    elif as_json:
        emit({"trial": trial.name, "file": str(output), "receipt": built.status.receipt, "verified": not built.fault})
    else:
        say(f"Wrote the {'interim ' if built.interim else ''}report on {quoted(trial.name)} to {quoted(output)}.")
        if built.fault:
            say(f"The record does NOT verify, and the report says so. {built.fault}", bold=True)
