"""``simulate``."""

from typing import Any

import click

from trialctl.cli.design_options import cap_option, design_options, gather, sigma_option
from trialctl.cli.documents import show_sections
from trialctl.cli.options import offline
from trialctl.cli.output import emit, progress_bar
from trialctl.core.procedures import part_of


@click.command()
@design_options
@sigma_option
@click.option("--mu", nargs=2, required=True, metavar="M1 M2", help="Each arm's true threshold.")
@click.option("--runs", type=int, default=10_000, show_default=True, metavar="N", help="How many trials.")
@click.option("--seed", type=int, metavar="N", help="Makes the same runs again. [default: a new one, printed]")
@click.option("--shape", metavar="K", help="Draw Weibull values of this shape and the same mean; 1 is the model.")
@cap_option
@offline
def simulate(mu: tuple[str, str], runs: int, seed: int | None, shape: str | None, as_json: bool, **params: Any) -> None:
    """Run a design many times on simulated values.

    With --resolution, values are rounded down to a multiple of it. A life test follows its advice at every moment.

    \b
    Example:
      trialctl simulate --delta1 50 --beta 0.1 --sigma 400 500 --mu 1050 1000 --seed 1
    """
    from trialctl.report.threshold.plans import simulation_section
    from trialctl.stats import inputs

    given = gather(params)
    design = given.design()
    planner, sigma = part_of(design.test, "planner"), inputs.scales(given.sigma)
    with progress_bar("Simulating") as progress:
        result = planner.simulate(
            design, sigma=sigma, mu=mu, runs=runs, seed=seed, shape=shape, cap=params["cap"], progress=progress
        )
    if as_json:
        emit(result.to_dict())
    else:
        show_sections([simulation_section(result, design.unit)])
