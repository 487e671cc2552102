"""The design options, from the command line and from a TOML file."""

from typing import Any, NamedTuple

import click

from trialctl.cli.options import FILE, together
from trialctl.core.design import CLOCKS, OPTIONS, Design, merge_options
from trialctl.core.rules import RULES
from trialctl.core.schemes import SCHEMES


def _option(name: str, metavar: str, text: str) -> Any:
    # Left as text with no default, so that it stays exact and a design file can fill it in.
    return click.option(f"--{name}", metavar=metavar, help=text)


design_options = together(
    click.option("--design", "design_file", type=FILE, metavar="FILE.toml", help="A TOML file of these options."),
    _option("delta0", "X", "Arm 1's threshold minus arm 2's under the null. [default: 0]"),
    _option("delta1", "X", "The same under the alternative: the difference to detect. [required]"),
    _option("alpha", "P", "The nominal type I error. [default: 0.05]"),
    _option("beta", "P", "The type II error to aim at. Give this, or a penalty and a cost."),
    _option("penalty", "X", "The loss from a type II error."),
    _option("cost", "X", "The cost of sampling, both arms together, split evenly."),
    _option("cost1", "X", "Arm 1's cost of sampling."),
    _option("cost2", "X", "Arm 2's cost of sampling."),
    _option("pilot", "N", "The size of each arm's first draw. [default: 13]"),
    _option("batch", "N", "The size of a batch. [default: 4]"),
    _option("batch2", "N", "Arm 2's batch. [default: the same]"),
    _option("rho", "X", "The share of the estimated size taken in batches. [default: 0.6]"),
    _option("rho2", "X", "Arm 2's share. [default: the same]"),
    click.option(
        "--scheme", type=click.Choice(list(SCHEMES), case_sensitive=False), help="How to sample. [default: double]"
    ),
    click.option(
        "--rule",
        type=click.Choice(list(RULES), case_sensitive=False),
        help="What decides. [default: published; in a life test, assured]",
    ),
    _option("resolution", "X", "How finely values are recorded, such as 1 for whole days."),
    _option("unit", "TEXT", "A label for the values, such as days."),
    click.option("--censoring", is_flag=True, default=None, help="Take units that were still working, typed 120+."),
    click.option(
        "--clock", type=click.Choice(CLOCKS, case_sensitive=False), help="A life test's clock. [default: calendar]"
    ),
    _option("wave", "N", "The units that a life test starts first. [default: the pilot]"),
    _option("stations", "N", "How many units an arm can run at once. [default: no limit]"),
)


class Given(NamedTuple):
    """What the options and the file say together."""

    options: dict[str, Any]
    arms: list[str] | None
    sigma: list[Any] | None

    def design(self) -> Design:
        return Design(**self.options)


def gather(params: dict[str, Any]) -> Given:
    """Lay the command line's options over the design file's."""
    found = {}
    if params["design_file"] is not None:
        from trialctl.service.design_files import read_design

        found = read_design(params["design_file"])
    arms, sigma = found.pop("arms", None), found.pop("sigma", None)
    typed = {key: params[key] for key in OPTIONS if params[key] not in (None, False)}
    return Given(merge_options(found, typed), params.get("arms") or arms, params.get("sigma") or sigma)


sigma_option = click.option("--sigma", nargs=2, metavar="S1 S2", help="Each arm's scale: its mean less its threshold.")

cap_option = click.option("--cap", metavar="AGE", help="Take each unit off at this age, as censored. Needs --mu.")

lives_options = together(
    click.option("--mu", nargs=2, metavar="M1 M2", help="Each arm's guessed threshold. Adds the trial's duration."),
    cap_option,
)

runs_options = together(
    click.option("--runs", type=int, metavar="N", help="Runs behind any figure that cannot be exact."),
    click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="Their seed."),
)
