"""``import``."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from trialctl.cli import file_options, options
from trialctl.cli.importing import show_following, summed_up
from trialctl.cli.output import after_commit, emit, progress_bar, say
from trialctl.cli.views import show_change, show_warnings
from trialctl.core.text import quoted
from trialctl.service.imports import import_source
from trialctl.service.trial import record_of

_log_options = options.together(
    click.option("--unit-column", metavar="C", help="In a rig log, the column of the units' names."),
    click.option("--start-column", metavar="C", help="Its column of starts."),
    click.option("--end-column", metavar="C", help="Its column of ends."),
    click.option("--failed-at-column", metavar="C", help="Its column of failures, which counts over that of ends."),
    click.option("--start-time-column", metavar="C", help="The starts' times of day, if apart from their dates."),
    click.option("--end-time-column", metavar="C", help="The ends' times of day, if apart from their dates."),
    click.option("--outcome-column", metavar="C", help="Its column that says failed, removed or running."),
    click.option("--checked-column", metavar="C", help="Its column of each arm's last check, or none."),
    click.option("--removed", multiple=True, metavar="CODE", help="An outcome that means taken off while working."),
    click.option("--running", multiple=True, metavar="CODE", help="An outcome that means still on the rig."),
    click.option("--time-zone", metavar="ZONE", help="Of a log's times that name none, such as Europe/Berlin."),
    click.option("--reason", metavar="TEXT", help="Why rows of a log go back before the last check."),
    click.option("--reopen", is_flag=True, help="Allow such rows after the decision."),
)


@click.command("import")
@options.trial_argument
@file_options.file_argument
@click.option("--arm", metavar="ARM", help="The arm of a file with one column; of any other, the one arm to read.")
@click.option("--dry-run", is_flag=True, help="Show what would happen, and store nothing.")
@click.option("--follow", is_flag=True, help="Keep storing the rows that a logger adds, until the decision.")
@click.option("--continues", is_flag=True, help="Rows that match an earlier import are those same values.")
@click.option("--new", is_flag=True, help="Every row is a new value, whatever it matches.")
@click.option("--forget-columns", is_flag=True, help="Find the columns afresh, and not as in the last such file.")
@click.option("--time-column", metavar="C", help="The column of times of observation, or none.")
@click.option("--id-column", metavar="C", help="The column of ids, or none.")
@click.option("--skip-other-arms", is_flag=True, help="Leave out the rows of groups that are not arms of this trial.")
@file_options.arm_options
@_log_options
@options.writes
def import_values(
    name: str, file: Path, dry_run: bool, continues: bool, new: bool, as_json: bool, **params: Any
) -> None:
    """Store values, or a rig log, from a CSV, text or spreadsheet file.

    FILE has an arm column and a value column, a column for each arm, or one column with --arm. Use - for standard
    input. All new rows are stored or none, and rows imported before are not stored again. A file with the
    header of an earlier one is read in the same way, with no options.

    A life test takes a rig log, with columns for arm, unit, start, end and outcome.

    \b
    Example:
      trialctl import bulbs lives.csv --dry-run
    """
    if continues and new:
        raise click.UsageError("Give --continues or --new, not both.")
    settings, repeat = file_options.reading_from(params), "continues" if continues else "new" if new else None
    if params["follow"]:
        _require_followable(file, dry_run, params["reopen"])
    trial = options.open_trial(params["db"], name, params["operator"])
    if params["follow"]:
        show_following(trial.follow(file, settings, repeat=repeat, reason=params["reason"]), as_json)
        return
    source = file_options.source_from(file)
    with progress_bar("Importing") as progress:
        result = import_source(
            record_of(trial),
            source,
            settings,
            repeat,
            dry_run,
            progress,
            reason=params["reason"],
            reopen=params["reopen"],
        )
    # With nothing written, a closed pipe ends the command quietly, as it does any other that only reads.
    with after_commit() if result.changes and not dry_run else nullcontext():
        if as_json:
            emit(result.to_dict())
            return
        file_options.show_reading(quoted(result.file), result.reading)
        if dry_run and result.first_rows:
            say(f"The first new {'events' if 'unit' in result.first_rows[0] else 'values'}:")
            say(*(f"Row {row['row']}: {_shown(row)} for {quoted(row['arm'])}" for row in result.first_rows), indent=2)
        say(*result.summary())
        if dry_run:
            show_warnings(result.status.warnings)
        else:
            show_change(summed_up(result.status), as_json=False)


def _require_followable(file: Path, dry_run: bool, reopen: bool) -> None:
    if str(file) == "-":
        raise click.UsageError(
            "--follow cannot resume standard input after a restart. Send it to a file, and follow that."
        )
    if dry_run or reopen:
        raise click.UsageError(f"Give --follow or {'--dry-run' if dry_run else '--reopen'}, not both.")


def _shown(row: dict[str, Any]) -> str:
    if "unit" in row:
        return f"{quoted(row['unit'])} {row['event']} at {row['reading']}"
    return f"{row['value']} (censored)" if row["censored"] else str(row["value"])
