"""``episodes``, ``fit`` and ``replay``: recorded data, with no database."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from trialctl.cli import reading
from trialctl.cli.designing import design_options, gather
from trialctl.cli.documents import show_sections
from trialctl.cli.options import FILE, offline
from trialctl.cli.output import emit, progress_bar, say
from trialctl.core.errors import InputError
from trialctl.core.status import to_data
from trialctl.core.text import counted, name_key, quoted, suggestion
from trialctl.core.values import Value
from trialctl.readers.observations import read_observations
from trialctl.readers.sources import Watched, opened
from trialctl.service import rain
from trialctl.service.outputs import output_kind, text_output, write_csv

_MOST_ARMS = 12


@click.command()
@reading.file_argument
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
@reading.table_options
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
            raise InputError(f"{quoted(output)} is the record itself, and is not overwritten. Choose another name.")
    chosen = {
        key: params[key] for key in ("threshold", "max_gap", "season", "first_year", "last_year", "station", "units")
    }
    piped = str(file) == "-"
    name = reading.STANDARD_INPUT if piped else file.name
    with nullcontext(sys.stdin.buffer) if piped else opened(file) as stream, progress_bar("Reading") as progress:
        watched = stream if piped else Watched.over(stream, file.stat().st_size, progress)
        found = rain.episodes(name, watched, reading.reading_from(params), **chosen)
    waits = [wait.days for wait in found.waits]
    if output:
        with text_output(output) as out:
            write_csv(out, [("days", "start", "end"), *((wait.days, *wait) for wait in found.waits)])
    if as_json:
        dates = [[str(day) for day in wait] for wait in found.waits]
        about = {"units": found.units, "station": found.station, "days": found.days, "reading": found.notes}
        emit({"waits": waits, "dropped": len(found.dropped), **about, "dates": dates})
        return
    reading.show_reading(quoted(name) + (f", station {quoted(found.station)}" if found.station else ""), found.notes)
    say(
        f"{counted(len(waits), 'wait')}, of {sum(waits):,} days in all; "
        f"{len(found.dropped):,} dropped for a missing or flagged day."
    )
    say(f"Wrote {quoted(output)}." if output else " ".join(map(str, waits)))


@click.command()
@reading.file_argument
@click.option("--arm", metavar="ARM", help="Fit this arm alone.")
@click.option("--resolution", metavar="X", help="How finely values are recorded. [default: as seen in them]")
@click.option("--unit", metavar="TEXT", help="A label for the plots.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="The bootstrap's seed.")
@reading.arm_options
@click.option("-o", "--output", type=FILE, metavar="FILE.html", help="Also write a page, with plots.")
@offline
def fit(
    file: Path, resolution: str | None, unit: str | None, seed: int, output: Path | None, as_json: bool, **params: Any
) -> None:
    """Check how well the model fits each arm of a file.

    \b
    Example:
      trialctl fit lives.csv -o fit.html
    """
    from trialctl.report.document import Document, Paragraph, Section, warning_blocks
    from trialctl.report.fits import fit_blocks
    from trialctl.report.writing import write_page
    from trialctl.stats import fitting, inputs

    if output:
        output_kind(output, "html")
    step, seed = (
        None if resolution is None else inputs.within("resolution", resolution, 1e-100, 1e100),
        inputs.seed_or_fresh(seed),
    )
    name, arms, notes = _read_arms(file, params)
    if len(arms) > _MOST_ARMS:
        raise InputError(f"The file seems to have {len(arms):,} arms. Check --arm-column, or choose one with --arm.")
    numbers = {arm: [value.number for value in values] for arm, values in arms.items()}
    fitted = [(fitting.fit(arm, values, step, seed), values) for arm, values in numbers.items()]
    warnings = [warning for each, _ in fitted if (warning := each.warning())]
    section = Section("Fit of the shifted exponential", [*warning_blocks(warnings), *fit_blocks(fitted, unit)])
    if output:
        how = Section("How the file was read", [Paragraph(note) for note in notes])
        write_page(
            Document(f"Fit: {name}", "Each arm against the model that trialctl assumes.", [section, how]), output
        )
    if as_json:
        emit(to_data({"arms": [each for each, _ in fitted], "warnings": warnings, "reading": notes}))
        return
    reading.show_reading(quoted(name), [*notes, ""])
    show_sections([section])
    if output:
        say("", f"Wrote {quoted(output)}.")


@click.command()
@reading.file_argument
@click.option("--arms", nargs=2, metavar="A B", help="Arm 1 and arm 2. [default: in the file's order]")
@design_options
@click.option("--seed", type=int, metavar="N", help="Draw without replacement, instead of in file order.")
@click.option("--repeats", type=int, metavar="N", help="Draw this many times, and give the spread.")
@reading.arm_options
@offline
def replay(file: Path, seed: int | None, repeats: int | None, as_json: bool, **params: Any) -> None:
    """Show what a design would have done on recorded data.

    \b
    Example:
      trialctl replay lives.csv --delta1 200 --beta 0.1 --pilot 8 --seed 1 --repeats 200
    """
    from trialctl.report.fits import replay_section
    from trialctl.stats import replaying

    given = gather(params)
    design = given.design()
    name, arms, notes = _read_arms(file, params)
    if given.arms:
        arms = dict(_named(arms, str(arm)) for arm in given.arms)
    if len(arms) != 2:
        found = ", ".join(map(quoted, list(arms)[:6]))
        raise InputError(f"A replay needs two arms, and this has {len(arms):,}: {found}. Choose two with --arms A B.")
    with progress_bar("Replaying") as progress:
        result = replaying.replay(design, arms, seed=seed, repeats=repeats, progress=progress)
    if as_json:
        emit(result.to_dict() | {"reading": notes})
        return
    reading.show_reading(quoted(name), [*notes, ""])
    show_sections([replay_section(result)])


def _read_arms(file: Path, params: dict[str, Any]) -> tuple[str, dict[str, list[Value]], list[str]]:
    """Times and ids play no part here, so nothing about them can refuse a file."""
    source = reading.source_from(file)
    found = read_observations(source, reading.reading_from(params, time_column="none", id_column="none"))
    return source.name, {arm: [each.value for each in rows] for arm, rows in found.by_arm().items()}, found.notes


def _named(arms: dict[str, list[Value]], wanted: str) -> tuple[str, list[Value]]:
    for name, values in arms.items():
        if name_key(name) == name_key(wanted):
            return name, values
    hint = suggestion(wanted, arms) or f" It has {', '.join(map(quoted, list(arms)[:6]))}."
    raise InputError(f"The file has no arm {quoted(wanted)}.{hint}")
