"""``plan``, ``simulate`` and ``sweep``."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from trialctl.cli.designing import design_options, gather
from trialctl.cli.documents import show_sections
from trialctl.cli.options import FILE, offline, together
from trialctl.cli.output import emit, progress_bar, say, shell_word, table
from trialctl.core.design import Design
from trialctl.core.status import to_data
from trialctl.core.text import quoted
from trialctl.service.outputs import output_file, output_kind, text_output, write_csv

_sigma = click.option("--sigma", nargs=2, metavar="S1 S2", help="Each arm's scale: its mean less its threshold.")
_simulated = together(
    click.option("--runs", type=int, metavar="N", help="Runs behind any figure that cannot be exact."),
    click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="Their seed."),
)
_SEARCH = {
    "observation_cost": "What one value costs.",
    "operation_cost": "What one sampling operation costs.",
    "scale_range": "The factor by which each scale may be off. [default: 1.5]",
    "max_level_ratio": "The type I error allowed, over alpha. [default: 1.2]",
    "max_risk_ratio": "The risk ratio allowed. [default: 1.5]",
    "max_beta_ratio": "The type II error allowed, over beta. [default: 2]",
    "max_pilot": "The largest pilot allowed.",
}
_SWEPT = {
    **{"reject": "Reject", "not_reject": "Not reject", "mean_n1": "Size 1", "mean_n2": "Size 2"},
    **{
        "operations1": "Ops 1",
        "operations2": "Ops 2",
        "type1": "Type I",
        "type2": "Type II",
        "risk_ratio": "Risk ratio",
    },
}


@click.command()
@design_options
@_sigma
@click.option("--compare", is_flag=True, help="Set the five schemes and the best fixed size side by side.")
@click.option("--recommend", is_flag=True, help="Find the cheapest pilot, batches and rhos within the tolerances.")
@together(*(click.option(f"--{key.replace('_', '-')}", metavar="X", help=text) for key, text in _SEARCH.items()))
@_simulated
@click.option("-o", "--output", type=FILE, metavar="FILE.html", help="Also write a page, with plots.")
@offline
def plan(
    compare: bool, recommend: bool, runs: int | None, seed: int, output: Path | None, as_json: bool, **params: Any
) -> None:
    """Work out what a design will take, and how often it will err.

    \b
    Example:
      trialctl plan --delta1 50 --beta 0.1 --sigma 400 500 --compare
    """
    from trialctl.report import plans
    from trialctl.report.writing import write_page
    from trialctl.stats import planning, recommending

    search = {key: params[key] for key in _SEARCH if params[key] is not None}
    if recommend and not {"observation_cost", "operation_cost"} <= set(search):
        raise click.UsageError("--recommend needs both --observation-cost and --operation-cost.")
    if search and not recommend:
        raise click.UsageError(f"--{next(iter(search)).replace('_', '-')} has a meaning only with --recommend.")
    if output:
        output_kind(output, "html")
    given = gather(params)
    design, sections, pilot = given.design(), [], None
    with progress_bar("Planning") as progress:
        settings: dict[str, Any] = {"sigma": given.sigma, "runs": runs, "seed": seed, "progress": progress}
        result = planning.plan(design, **settings)
        if not recommend and any(warning.code == "pilot_too_small" for warning in result.warnings):
            pilot = planning.smallest_pilot(design, result.sigma)
        data = result.to_dict() | {"suggested_pilot": pilot}
        if compare:
            schemes = planning.compare(design, **settings)
            data["compare"] = {scheme: each.to_dict() for scheme, each in schemes.items()} | {"fixed": _fixed(data)}
            sections.append(plans.comparison_section(schemes))
        if recommend:
            found = recommending.recommend(design, sigma=result.sigma, progress=progress, **search)
            command = _new_command(found.best.design, given.arms) if found.best else None
            data["recommendation"] = to_data(found) | {"command": command}
            sections.append(plans.recommendation_section(found, command))
        document = plans.plan_document(result, sections, pilot)
        if output:
            write_page(document, output)
    if as_json:
        emit(data)
        return
    show_sections(document.sections)
    if output:
        say("", f"Wrote {quoted(output)}.")


@click.command()
@design_options
@_sigma
@click.option("--mu", nargs=2, required=True, metavar="M1 M2", help="Each arm's true threshold.")
@click.option("--runs", type=int, default=10_000, show_default=True, metavar="N", help="How many trials.")
@click.option("--seed", type=int, metavar="N", help="Makes the same runs again. [default: a new one, printed]")
@click.option("--shape", metavar="K", help="Draw Weibull values of this shape and the same mean; 1 is the model.")
@offline
def simulate(mu: tuple[str, str], runs: int, seed: int | None, shape: str | None, as_json: bool, **params: Any) -> None:
    """Run a design many times on simulated values.

    With --resolution, values are rounded down to a multiple of it.

    \b
    Example:
      trialctl simulate --delta1 50 --beta 0.1 --sigma 400 500 --mu 1050 1000 --seed 1
    """
    from trialctl.report.plans import simulation_section
    from trialctl.stats import inputs, simulation

    given = gather(params)
    design, sigma = given.design(), inputs.scales(given.sigma)
    with progress_bar("Simulating") as progress:
        result = simulation.simulate(design, sigma=sigma, mu=mu, runs=runs, seed=seed, shape=shape, progress=progress)
    if as_json:
        emit(result.to_dict())
    else:
        show_sections([simulation_section(result)])


@click.command()
@design_options
@_sigma
@click.option(
    "--vary",
    nargs=3,
    required=True,
    metavar="NAME FROM TO",
    help="A numeric design option, sigma1, sigma2 or difference.",
)
@click.option("--steps", type=int, default=21, show_default=True, metavar="N", help="How many points.")
@click.option("--log", "logarithmic", is_flag=True, help="Space the points logarithmically.")
@_simulated
@click.option("-o", "--output", type=FILE, metavar="FILE", help="Write a .csv, .png or .svg file instead.")
@offline
def sweep(vary: tuple[str, str, str], output: Path | None, as_json: bool, **params: Any) -> None:
    """Plan a design over a range of one value.

    \b
    Example:
      trialctl sweep --delta1 50 --beta 0.1 --sigma 400 500 --vary pilot 5 25 --steps 5
    """
    from trialctl.report.drawing import draw
    from trialctl.report.plan_plots import sweep_panels, sweep_plot
    from trialctl.report.plans import estimate
    from trialctl.stats import sweeping

    kind = output and output_kind(output, "csv", "png", "svg")
    given, name = gather(params), vary[0].lower()
    settings = {key: params[key] for key in ("steps", "logarithmic", "runs", "seed")}
    with progress_bar("Sweeping") as progress:
        rows = sweeping.sweep(given.options, given.sigma, name, vary[1:], progress=progress, **settings)
    if output and kind == "csv":
        with text_output(output) as file:
            write_csv(file, [list(rows[0]), *(list(row.values()) for row in rows)])
    elif output and kind:
        height = 1 + 2.2 * ((len(sweep_panels(rows)) + 1) // 2)
        with output_file(output) as scratch:
            scratch.write_bytes(draw(partial(sweep_plot, rows, params["logarithmic"]), height, kind))
    if as_json:
        emit({"vary": name, "rows": rows})
    elif output:
        say(f"Wrote {len(rows)} points to {quoted(output)}.")
    else:
        shown = [key for key in _SWEPT if rows[0].get(key) is not None]
        cells = [[f"{row[name]:.10g}", *(estimate(row[key], row.get(f"{key}_se")) for key in shown)] for row in rows]
        table([name, *(_SWEPT[key] for key in shown)], cells, left=0)
        say("", "A figure with +/- is simulated, with one standard error. Any other is exact.")


def _fixed(plan: dict[str, Any]) -> dict[str, Any]:
    """The best fixed size, in the shape of a plan."""
    priced = plan["risk"] is not None
    return {
        "type1": plan["design"]["alpha"],
        "type2": plan["design"]["target_beta"],
        "risk": plan["least_risk"],
        "risk_ratio": 1.0 if priced else None,
        "regret": 0.0 if priced else None,
        "arms": [{"optimal_n": arm["optimal_n"], "mean_n": arm["optimal_n"], "operations": 1} for arm in plan["arms"]],
        "method": "exact",
    }


def _new_command(design: Design, arms: list[str] | None) -> str:
    defaults = {"delta0": "0", "scheme": "double", "rule": "published"}
    given = (
        f"--{key} {shell_word(str(value))}" for key, value in design.options().items() if defaults.get(key) != value
    )
    return f"trialctl new NAME --arms {' '.join(shell_word(str(arm)) for arm in arms or 'AB')} {' '.join(given)}"
