"""``simulate``."""

from typing import Any

import click

from trialctl.cli.design_options import ByTest, cap_option, design_options, gather, life_options, sigma_option
from trialctl.cli.documents import show_sections
from trialctl.cli.options import offline
from trialctl.cli.output import emit, progress_bar
from trialctl.core.procedures import LOG_RANK

_SETTINGS = ("mu", "cap", "true_life_ratio", "true_hazard_ratio", "life", "inspect_every", "shape", "runs", "seed")


@click.command(cls=ByTest)
@design_options
@sigma_option
@click.option("--mu", nargs=2, metavar="M1 M2", help="Each arm's true threshold. [the threshold test needs it]")
@click.option("--true-life-ratio", metavar="X", help="Log-rank: arm 1's true life over arm 2's.")
@click.option("--true-hazard-ratio", metavar="X", help="Or its true failure rate over arm 2's.")
@life_options
@click.option("--runs", type=int, default=10_000, show_default=True, metavar="N", help="How many trials.")
@click.option("--seed", type=int, metavar="N", help="Makes the same runs again. [default: a new one, printed]")
@click.option("--shape", metavar="K", help="The values' true Weibull shape. [default: 1; log-rank: the design's]")
@cap_option
@offline
def simulate(as_json: bool, **params: Any) -> None:
    """Run a design many times on simulated values.

    With --resolution, values are rounded down to a multiple of it. A life test follows its advice at every moment.

    \b
    Examples:
      trialctl simulate --delta1 50 --beta 0.1 --sigma 400 500 --mu 1050 1000 --seed 1
      trialctl simulate --test log-rank --hazard-ratio 0.4 --beta 0.1 --true-hazard-ratio 0.6
    """
    from trialctl.stats import planning

    given = gather(params)
    design = given.design()
    if design.test != LOG_RANK and params["mu"] is None:
        raise click.UsageError("Missing option '--mu'.")
    with progress_bar("Simulating") as progress:
        settings = {key: params[key] for key in _SETTINGS}
        result = planning.simulate(design, sigma=given.sigma, progress=progress, **settings)
    if as_json:
        emit(result.to_dict())
    elif design.test == LOG_RANK:
        from trialctl.report.log_rank import plans

        show_sections([plans.simulation_section(result)])
    else:
        from trialctl.report.threshold.plans import simulation_section

        show_sections([simulation_section(result, design.unit)])
