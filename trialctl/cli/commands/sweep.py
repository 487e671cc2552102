"""``sweep``."""

from pathlib import Path
from typing import Any

import click

from trialctl.cli.design_options import ByTest, design_options, gather, lives_options, runs_options, sigma_option
from trialctl.cli.documents import show_sections
from trialctl.cli.options import FILE, offline
from trialctl.cli.output import emit, progress_bar, say, table
from trialctl.core.options import LIFE_TEST
from trialctl.core.procedures import LOG_RANK
from trialctl.core.text import quoted
from trialctl.service.outputs import output_file, output_kind, text_output, write_csv
from trialctl.wording.numbers import DETAIL, figure

_SWEPT = {
    **{"reject": "Reject", "not_reject": "Not reject", "mean_n1": "Size 1", "mean_n2": "Size 2"},
    **{
        "operations1": "Ops 1",
        "operations2": "Ops 2",
        "type1": "Type I",
        "type2": "Type II",
        "risk_ratio": "Risk ratio",
        "duration": "Duration",
        "duration_90": "9 in 10 within",
    },
}

_ON_A_RIG = {"mean_n1": "Units 1", "mean_n2": "Units 2", "operations1": "Starts 1", "operations2": "Starts 2"}


@click.command(cls=ByTest)
@design_options
@sigma_option
@lives_options
@click.option(
    "--vary",
    nargs=3,
    required=True,
    metavar="NAME FROM TO",
    help="A numeric design option, sigma1, sigma2, difference or cap. Log-rank: life, inspect-every, "
    "true-life-ratio or true-hazard-ratio.",
)
@click.option("--steps", type=int, default=21, show_default=True, metavar="N", help="How many points.")
@click.option("--log", "logarithmic", is_flag=True, help="Space the points logarithmically.")
@runs_options
@click.option("-o", "--output", type=FILE, metavar="FILE", help="Write a .csv, .png or .svg file instead.")
@offline
def sweep(vary: tuple[str, str, str], output: Path | None, as_json: bool, **params: Any) -> None:
    """Plan a design over a range of one value.

    \b
    Examples:
      trialctl sweep --delta1 50 --beta 0.1 --sigma 400 500 --vary pilot 5 25 --steps 5
      trialctl sweep --test log-rank --hazard-ratio 0.4 --beta 0.1 --vary max-units 15 40
    """
    from trialctl.report.figures import draw
    from trialctl.report.log_rank.plans import sweep_section
    from trialctl.report.sweeps import sweep_sketch
    from trialctl.report.threshold.plans import AS_ADVISED
    from trialctl.stats import planning
    from trialctl.wording.numbers import estimate

    kind = output and output_kind(output, "csv", "png", "svg")
    given, name = gather(params), vary[0].lower().replace("-", "_")
    settings = {
        key: params[key] for key in ("mu", "cap", "life", "inspect_every", "steps", "logarithmic", "runs", "seed")
    }
    with progress_bar("Sweeping") as progress:
        rows = planning.sweep(given.options, name, vary[1:], sigma=given.sigma, progress=progress, **settings)
    scheme = str(given.options.get("scheme")).strip().lower()
    on_a_rig = scheme == LIFE_TEST
    if output and kind == "csv":
        with text_output(output) as file:
            write_csv(file, [list(rows[0]), *(list(row.values()) for row in rows)])
    elif output and kind:
        with output_file(output) as scratch:
            scratch.write_bytes(draw(*sweep_sketch(rows), kind))
    if as_json:
        emit({"vary": name, "rows": rows})
    elif output:
        say(f"Wrote {len(rows)} points to {quoted(output)}.")
    elif planning.chosen_test(given.options) == LOG_RANK:
        show_sections([sweep_section(rows)])
    else:
        shown = [key for key in _SWEPT if rows[0].get(key) is not None]
        cells = [
            [figure(row[name], digits=DETAIL), *(estimate(row[key], row.get(f"{key}_se")) for key in shown)]
            for row in rows
        ]
        heads = _SWEPT | (_ON_A_RIG if on_a_rig else {})
        table([name, *(heads[key] for key in shown)], cells, left=0)
        say("", "A figure with +/- is simulated, with one standard error. Any other is exact.")
        if on_a_rig and "duration" in shown:
            say(AS_ADVISED)
