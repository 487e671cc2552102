"""The design options, from the command line and from a TOML file."""

from typing import Any, NamedTuple

import click

from trialctl.cli.options import FILE, together
from trialctl.core.design import OPTIONS, Design, merge_options
from trialctl.core.log_rank import design as log_rank
from trialctl.core.threshold import design as threshold
from trialctl.wording.design_options import CHOICES, FLAGS, MEANINGS

_METAVARS = {"alpha": "P", "beta": "P", "unit": "TEXT"} | dict.fromkeys(
    ("pilot", "batch", "batch2", "wave", "stations", "max_units", "sides"), "N"
)

# Beside each test's design options, those of planning that are its alone.
_THRESHOLD = {*threshold.OPTIONS, "sigma", "mu", "cap", "compare", "recommend", "scale_range", "max_pilot"}
_THRESHOLD |= {"max_level_ratio", "max_risk_ratio", "max_beta_ratio"}
_LOG_RANK = {*log_rank.OPTIONS, "life", "inspect_every", "true_life_ratio", "true_hazard_ratio", "together"}
_EITHER = {"arms", "design_file", "test", *(_THRESHOLD & _LOG_RANK)}
_GROUPS = {
    "Either test": _EITHER,
    "The log-rank test (--test log-rank), for parts that wear out": _LOG_RANK - _EITHER,
    "The threshold test (the default), for a guaranteed life": _THRESHOLD - _EITHER,
}


class ByTest(click.Command):
    """A command whose help groups the options by the test that takes them."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = {param.name: row for param in self.get_params(ctx) if (row := param.get_help_record(ctx))}
        for heading, names in (*_GROUPS.items(), ("Other options", set(rows))):
            with formatter.section(heading):
                formatter.write_dl([rows.pop(name) for name in list(rows) if name in names], col_max=26)


def _option(name: str) -> Any:
    # Left as text with no default, so that it stays exact and a design file can fill it in.
    kind: dict[str, Any] = {"metavar": _METAVARS.get(name, "X")}
    if name in CHOICES:
        kind = {"type": click.Choice(CHOICES[name], case_sensitive=False)}
    elif name in FLAGS:
        kind = {"is_flag": True, "default": None}
    return click.option(f"--{name.replace('_', '-')}", help=MEANINGS[name], **kind)


design_options = together(
    click.option("--design", "design_file", type=FILE, metavar="FILE.toml", help="A TOML file of these options."),
    *map(_option, OPTIONS),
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

life_options = together(
    click.option("--life", metavar="L", help="The age by which 63% of arm 2 fail. Adds the duration."),
    click.option("--inspect-every", metavar="T", help="The time between visits. Implies --inspected."),
)

lives_options = together(
    click.option("--mu", nargs=2, metavar="M1 M2", help="Each arm's guessed threshold. Adds the trial's duration."),
    cap_option,
    life_options,
)

runs_options = together(
    click.option("--runs", type=int, metavar="N", help="Runs behind any figure that cannot be exact."),
    click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="Their seed."),
)
