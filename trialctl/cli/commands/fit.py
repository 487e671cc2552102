"""``fit``."""

from pathlib import Path
from typing import Any

import click

from trialctl.cli import file_options
from trialctl.cli.documents import show_sections
from trialctl.cli.options import FILE, offline
from trialctl.cli.output import emit, say
from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import quoted
from trialctl.service.outputs import output_kind
from trialctl.wording.status import to_data

_MOST_ARMS = 12
_ORDER = "The fit does not depend on order, but do not import the file as it is, and replay it with --seed."


@click.command()
@file_options.file_argument
@click.option("--arm", metavar="ARM", help="Fit this arm alone.")
@click.option("--arms", nargs=2, metavar="A B", help="Fit these two arms alone.")
@click.option("--resolution", metavar="X", help="How finely values are recorded. [default: as seen in them]")
@click.option("--unit", metavar="TEXT", help="The values' unit, for the plots and for cells such as 1:23:45.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="The bootstrap's seed.")
@file_options.arm_options
@click.option("-o", "--output", type=FILE, metavar="FILE.html", help="Also write a page, with plots.")
@offline
def fit(
    file: Path, resolution: str | None, unit: str | None, seed: int, output: Path | None, as_json: bool, **params: Any
) -> None:
    """Describe the lives in a file, and suggest a test.

    \b
    Example:
      trialctl fit lives.csv -o fit.html
    """
    from trialctl.report.document import Document, Paragraph, Section
    from trialctl.report.files import write_page
    from trialctl.report.suggestion import suggest
    from trialctl.report.threshold.fits import fit_blocks, fit_rows, lives_of
    from trialctl.stats import inputs
    from trialctl.stats.order import order_warning

    if params["arm"] is not None and params["arms"]:
        raise click.UsageError("Give --arm or --arms, not both.")
    if output:
        output_kind(output, "html")
    step, seed = (
        None if resolution is None else inputs.within("resolution", resolution, 1e-100, 1e100),
        inputs.seed_or_fresh(seed),
    )
    name, arms, how = file_options.read_arms(file, params, unit)
    if len(arms) > _MOST_ARMS:
        raise InputError(
            "The file seems to have {count:,} arms. Check {column}, or choose one with {arm}.",
            code="too_many_arms",
            count=len(arms),
            column=Option("arm_column"),
            arm=Option("arm"),
        )
    fits = [fit_rows(arm, rows, step, seed) for arm, rows in arms.items()]
    exact = {each.name: [row.value for row in arms[each.name]] for each in fits if not each.intervals}
    found = [each.warning() for each in fits] + [order_warning(arm, values, _ORDER) for arm, values in exact.items()]
    warnings = [warning for warning in found if warning]
    lives = lives_of(fits, unit)
    suggestion = suggest(fits, lives)
    sections = [
        Section("The threshold test's model: a shifted exponential", list(fit_blocks(fits, unit, warnings))),
        Section("Weibull lives", list(lives.blocks())),
        suggestion.section(),
    ]
    if output:
        read = Section("How the file was read", [Paragraph(note) for note in how["reading"]])
        write_page(
            Document(f"Fit: {name}", "The lives in each arm, and the test that suits them.", [*sections, read]), output
        )
    if as_json:
        described = [each.to_dict() | {"weibull": lives.laws[each.name]} for each in fits]
        result = {"arms": described, "comparison": lives.comparison, "suggestion": suggestion, "warnings": warnings}
        emit(to_data(result | how))
        return
    file_options.show_reading(quoted(name), how["reading"])
    for section in sections:
        say("", section.heading, bold=True)
        show_sections([section])
    if output:
        say("", f"Wrote {quoted(output)}.")
