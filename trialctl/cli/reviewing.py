"""``log``, ``verify``, ``report``, ``export``, ``restore`` and ``backup``."""

import json
from pathlib import Path

import click

from trialctl.cli import options
from trialctl.cli.output import after_commit, emit, progress_bar, say, say_command
from trialctl.cli.showing import show_next
from trialctl.core import words
from trialctl.core.errors import VerificationError
from trialctl.core.narration import narrate
from trialctl.core.status import to_data
from trialctl.core.text import counted, quoted
from trialctl.core.times import readable
from trialctl.service.restoring import CheckedTrail
from trialctl.service.verification import Verification, verify_file

_receipt = click.option("--receipt", metavar="SEQ:HASH", help="A receipt kept elsewhere, to hold the trail against.")


@click.command()
@options.trial_argument
@click.option("--last", type=click.IntRange(min=1), metavar="N", help="Only the last N events.")
@options.reads
def log(name: str, last: int | None, db: str | None, as_json: bool) -> None:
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
    for event in events:
        say_command(f"{event['seq']!s:>5}  {readable(event['at'])}  {event['operator']}  {narrate(event)}", indent=0)


@click.command()
@click.argument("name", required=False, shell_complete=options.complete_name)
@click.option("--file", type=options.FILE, metavar="TRAIL.jsonl", help="Check an exported trail, with no database.")
@_receipt
@options.reads
def verify(name: str | None, file: Path | None, receipt: str | None, db: str | None, as_json: bool) -> None:
    """Check a trial's chain, and run it again from its events.

    Exits 1 and names the first wrong event if anything does not follow.

    \b
    Example:
      trialctl verify bulbs
    """
    if (name is None) == (file is None):
        raise click.UsageError("Give either a trial's NAME or --file TRAIL.jsonl.")
    try:
        with progress_bar("Verifying") as progress:
            if file is not None:
                result = verify_file(file, receipt, progress=progress)
            else:
                result = options.open_trial(db, name or "").verify(receipt, progress=progress)
    except VerificationError as error:
        if as_json:
            emit({"ok": False, "seq": error.seq, "error": str(error)})
        raise
    if as_json:
        emit(to_data(result))
    else:
        _show_verification(result)


@click.command()
@options.trial_argument
@click.option(
    "-o", "--output", type=options.FILE, metavar="FILE", help="A .html, .md or .json file. [default: print it]"
)
@options.reads
def report(name: str, output: Path | None, db: str | None, as_json: bool) -> None:
    """Write the audit report; an interim one before the decision.

    \b
    Example:
      trialctl report bulbs -o bulbs.html
    """
    from trialctl.report.model import build_report
    from trialctl.report.writing import render, write_report

    trial = options.open_trial(db, name)
    with progress_bar("Checking the trail") as progress:
        built = build_report(trial, progress) if output is None else write_report(trial, output, progress=progress)
    if output is None:
        for chunk in render(built, "json" if as_json else "md"):
            click.echo(chunk, nl=False)
    elif as_json:
        emit({"trial": trial.name, "file": str(output), "receipt": built.status.receipt, "verified": not built.fault})
    else:
        say(f"Wrote the {'interim ' if built.interim else ''}report on {quoted(trial.name)} to {quoted(output)}.")
        if built.fault:
            say(f"The record does NOT verify, and the report says so. {built.fault}", bold=True)


@click.command()
@options.trial_argument
@click.option("-o", "--output", type=options.FILE, required=True, metavar="FILE", help="TRAIL.jsonl or VALUES.csv.")
@click.option("--force", is_flag=True, help="Replace the file even if it is not an earlier export.")
@options.reads
def export(name: str, output: Path, force: bool, db: str | None, as_json: bool) -> None:
    """Write a trial's trail, or a table of its values.

    \b
    Example:
      trialctl export bulbs -o bulbs.jsonl
    """
    trial = options.open_trial(db, name)
    with progress_bar("Exporting") as progress:
        receipt = trial.export(output, force=force, progress=progress)
    if as_json:
        emit({"trial": trial.name, "file": str(output), "receipt": receipt})
        return
    say(f"Exported {quoted(trial.name)} to {quoted(output)}. Keep the receipt apart from the file.")
    say_command(f"Receipt: {receipt}", indent=0)


@click.command()
@click.argument("file", type=options.FILE, metavar="TRAIL.jsonl")
@_receipt
@options.writes
def restore(file: Path, receipt: str | None, db: str | None, operator: str | None, as_json: bool) -> None:
    """Verify an exported trail, then put it into a database.

    Every hash is kept, and nothing is overwritten.

    \b
    Example:
      trialctl restore bulbs.jsonl --db review.db
    """
    with progress_bar("Restoring") as progress:
        # Checked before the database is opened, so that a bad trail creates no file.
        trail = CheckedTrail(file, receipt, progress)
        status = options.open_database(db, operator, create=True)._restore(trail, progress).status()
    with after_commit():
        if as_json:
            emit(status.to_dict())
            return
        say(f"Restored {quoted(status.trial)}.")
        _show_verification(trail.verification)
        show_next(status)


@click.command()
@click.argument("file", type=options.FILE)
@options.reads
def backup(file: Path, db: str | None, as_json: bool) -> None:
    """Copy the database to a new SQLite file, even while in use.

    \b
    Example:
      trialctl backup trials-copy.db
    """
    with progress_bar("Copying") as progress:
        receipts = options.open_database(db).backup(file, progress=progress)
    if as_json:
        emit({"file": str(file), "receipts": receipts})
        return
    say(f"Copied {counted(len(receipts), 'trial')} to {quoted(file)}.")
    for trial, receipt in receipts.items():
        say_command(f"{trial}: {receipt}")


def _show_verification(result: Verification) -> None:
    say(f"Trial {quoted(result.trial)} verifies. {words.verified(result.events, result.values)}")
    if result.receipt_checked:
        say("It matches the receipt given.")
    if result.unchecked:
        say(result.unchecked)
    say_command(f"Receipt: {result.receipt}", indent=0)
