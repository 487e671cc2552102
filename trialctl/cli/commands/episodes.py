"""``episodes``."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from trialctl.cli import file_options
from trialctl.cli.options import FILE, offline
from trialctl.cli.output import emit, progress_bar, say
from trialctl.core.errors import InputError
from trialctl.core.text import quoted
from trialctl.rain.episodes import read_episodes
from trialctl.service.outputs import output_kind, text_output, write_csv
from trialctl.tables.sources import Watched, opened


@click.command()
@file_options.file_argument
@click.option(
    "--threshold", default="20", show_default=True, metavar="MM", help="The least fall on a heavy day, in mm."
)
@click.option(
    "--max-gap",
    type=click.IntRange(min=0),
    default=2,
    show_default=True,
    metavar="N",
    help="Other days allowed inside an episode.",
)
@click.option("--season", default="10-4", show_default=True, metavar="M-M", help="Its first and last month.")
@click.option("--from", "first_year", type=int, metavar="YEAR", help="The first calendar year to use.")
@click.option("--to", "last_year", type=int, metavar="YEAR", help="The last calendar year to use.")
@click.option("--station", metavar="ID", help="The station, in a file of several.")
@click.option("--units", type=click.Choice(["mm", "inches", "tenths-mm"]), help="The file's units, if unclear.")
@click.option("--date-column", "time_column", metavar="C", help="The column of dates, by heading, number or letter.")
@click.option("--value-column", metavar="C", help="The column of daily rainfall.")
@file_options.table_options
@click.option("-o", "--output", type=FILE, metavar="FILE.csv", help="Write the waits, ready for import or fit.")
@offline
def episodes(file: Path, output: Path | None, as_json: bool, **params: Any) -> None:
    """Find the waits between heavy-rain episodes in a daily record.

    FILE is NOAA's GHCN-Daily in any of its forms, gzipped or not, or a table of date and amount. A wait that spans a
    missing or flagged day is dropped, and counted.

    \b
    Example:
      trialctl episodes daily.csv --units mm -o waits.csv
    """
    if output:
        output_kind(output, "csv")
        if output.exists() and file.exists() and output.samefile(file):
            raise InputError(
                "{file!r} is the record itself, and is not overwritten. Choose another name.",
                code="output_is_input",
                file=str(output),
            )
    chosen = {
        key: params[key] for key in ("threshold", "max_gap", "season", "first_year", "last_year", "station", "units")
    }
    piped = str(file) == "-"
    name = file_options.STANDARD_INPUT if piped else file.name
    with nullcontext(sys.stdin.buffer) if piped else opened(file) as stream, progress_bar("Reading") as progress:
        watched = stream if piped else Watched.over(stream, file.stat().st_size, progress)
        found = read_episodes(name, watched, file_options.reading_from(params), **chosen)
    waits = [wait.days for wait in found.waits]
    # Heavy days that are any closer belong to one episode.
    least = params["max_gap"] + 2
    if output:
        with text_output(output) as out:
            write_csv(out, [("days", "start", "end"), *((wait.days, *wait) for wait in found.waits)])
    if as_json:
        dates = [[str(day) for day in wait] for wait in found.waits]
        about = {"units": found.units, "station": found.station, "days": found.days, "reading": found.notes}
        emit({"waits": waits, "dropped": len(found.dropped), **about, "dates": dates, "least_possible": least})
        return
    file_options.show_reading(
        quoted(name) + (f", station {quoted(found.station)}" if found.station else ""), found.notes
    )
    say(found.summary())
    say(
        f"With --max-gap {params['max_gap']} no wait can be under {least} days, in any record. A threshold test of two "
        f"such records compares {least} with {least}, which says nothing of the weather."
    )
    say(f"Wrote {quoted(output)}." if output else " ".join(map(str, waits)))
