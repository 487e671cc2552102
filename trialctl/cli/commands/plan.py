"""``plan``."""

from typing import Any

import click

from trialctl.cli.design_options import ByTest, Given, design_options, gather, lives_options, runs_options, sigma_option
from trialctl.cli.documents import show_sections
from trialctl.cli.options import FILE, offline, together
from trialctl.cli.output import emit, progress_bar, say, shell_word
from trialctl.core.design import Design
from trialctl.core.options import LIFE_TEST
from trialctl.core.procedures import LOG_RANK, THRESHOLD, part_of
from trialctl.core.text import quoted
from trialctl.core.threshold.rules import PUBLISHED
from trialctl.core.threshold.schemes import DOUBLE, SCHEMES
from trialctl.progress import Progress
from trialctl.report.document import Document
from trialctl.service.outputs import output_kind
from trialctl.wording.status import to_data

_SEARCH = {
    "observation_cost": "What one value costs.",
    "operation_cost": "What one sampling operation costs.",
    "time_cost": "What one unit of the trial's duration costs. Needs --advise, and --mu or --life.",
    "scale_range": "The factor by which each scale may be off. [default: 1.5]",
    "max_level_ratio": "The type I error allowed, over alpha. [default: 1.2]",
    "max_risk_ratio": "The risk ratio allowed. [default: 1.5]",
    "max_beta_ratio": "The type II error allowed, over beta. [default: 2]",
    "max_pilot": "The largest pilot allowed.",
}
_COSTS = ("observation_cost", "operation_cost", "time_cost")
_TAKES = {
    "--recommend": [key for key in _SEARCH if key != "time_cost"],
    "--advise": [*_COSTS, "scale_range", "max_pilot"],
}
_LOG_RANK_DEFAULTS = {"null_life_ratio": "1", "null_hazard_ratio": "1", "sides": 1, "censoring": True}
# A document starts with so many sections on the design as given.
_OF_THE_PLAN = 2

# The JSON, and the page.
Planned = tuple[dict[str, Any], Document]


@click.command(cls=ByTest)
@design_options
@sigma_option
@lives_options
@click.option("--compare", is_flag=True, help="Set the schemes and the best fixed size side by side.")
@click.option("--advise", is_flag=True, help="Find the cheapest design that keeps alpha and beta.")
@click.option("--recommend", is_flag=True, help="Tune the double scheme's pilot, batches and rhos, within tolerances.")
@together(*(click.option(f"--{key.replace('_', '-')}", metavar="X", help=text) for key, text in _SEARCH.items()))
@runs_options
@click.option("-o", "--output", type=FILE, metavar="FILE.html", help="Also write a page, with plots.")
@offline
def plan(as_json: bool, **params: Any) -> None:
    """Work out what a design will take, and how often it will err.

    \b
    Examples:
      trialctl plan --delta1 50 --beta 0.1 --sigma 400 500 --compare
      trialctl plan --delta1 50 --beta 0.1 --sigma 400 500 --mu 1000 1000 \\
        --advise --observation-cost 5 --operation-cost 20 --time-cost 0.1
      trialctl plan --test log-rank --life-ratio 1.5 --weibull-shape 2.5 --beta 0.1 --life 1000
    """
    from trialctl.report.files import write_page
    from trialctl.stats.planning import chosen_test

    search = {key: params[key] for key in _SEARCH if params[key] is not None}
    _check_search(search, params["recommend"], params["advise"])
    if output := params["output"]:
        output_kind(output, "html")
    given = gather(params)
    with progress_bar("Planning") as progress:
        data, document = _PLANS[chosen_test(given.options)](given, params, search, progress)
        if output:
            write_page(document, output)
    if as_json:
        emit(data)
        return
    # Advice is about another design than the one given, whose plan would only stand in its way.
    show_sections(document.sections[_OF_THE_PLAN:] if params["advise"] else document.sections)
    if output:
        say("", f"Wrote {quoted(output)}.")


def _threshold_plan(given: Given, params: dict[str, Any], search: dict[str, Any], progress: Progress) -> Planned:
    from trialctl.report.threshold import plans
    from trialctl.report.threshold.advice import advice_section
    from trialctl.report.threshold.recommendation import recommendation_section
    from trialctl.stats.planning import refuse_given

    refuse_given(THRESHOLD, {key: params[key] for key in ("life", "inspect_every")})
    compare, advise, recommend, runs, seed = (params[key] for key in ("compare", "advise", "recommend", "runs", "seed"))
    rig = {}
    if not ((scheme := SCHEMES.get(str(given.options.get("scheme")).strip().lower())) and scheme.on_a_rig):
        # They describe the bench, whichever scheme is advised, and the life test among those compared.
        advised_keys = ("stations", "clock") if advise else ()
        compared_keys = ("wave", "stations") if compare else ()
        bench = {key: given.options.pop(key) for key in {*advised_keys, *compared_keys} & given.options.keys()}
        search |= {key: bench[key] for key in advised_keys if key in bench}
        if not advise or "wave" in bench or (params["mu"] and not params["cap"]):
            rig = {key: bench[key] for key in compared_keys if key in bench}
    design, sections, pilot = given.design(), [], None
    planner = part_of(design.test, "planner")
    settings: dict[str, Any] = {"sigma": given.sigma, "runs": runs, "seed": seed, "progress": progress}
    settings |= {"mu": params["mu"], "cap": params["cap"]}
    result = planner.plan(design, **settings, curve=params["output"] is not None)
    if not (recommend or advise) and any(warning.code == "pilot_too_small" for warning in result.warnings):
        pilot = planner.smallest_pilot(design, result.sigma, runs, seed, mu=params["mu"], cap=params["cap"])
    data = result.to_dict() | {"suggested_pilot": pilot}
    if compare:
        schemes = planner.compare(design, **settings, **rig)
        data["compare"] = {scheme: each.to_dict() for scheme, each in schemes.items()} | {"fixed": _fixed(data)}
        sections.append(plans.comparison_section(schemes))
    if recommend:
        found = planner.recommend(design, **settings, **search)
        command = _new_command(found.best.design, given.arms) if found.best else None
        data["recommendation"] = to_data(found) | {"command": command}
        sections.append(recommendation_section(found, command, capped="max_pilot" in search))
    if advise:
        advised = planner.advise(design, **settings, **search)
        command = _new_command(advised.best.design, given.arms, brief=True) if advised.best else None
        data["advice"] = advised.to_dict() | {"command": command}
        sections.append(advice_section(advised, command))
    return data, plans.plan_document(result, sections, pilot)


def _log_rank_plan(given: Given, params: dict[str, Any], search: dict[str, Any], progress: Progress) -> Planned:
    from trialctl.report.log_rank.advice import advice_section
    from trialctl.report.log_rank.plans import plan_document
    from trialctl.stats.planning import refuse_given

    foreign = ("mu", "cap", "compare", "recommend", "scale_range", "max_pilot")
    refuse_given(LOG_RANK, {"sigma": given.sigma} | {key: params[key] for key in foreign})
    if params["advise"] and str(given.options.get("scheme")).strip().lower() != LIFE_TEST:
        # Without a rig, they are the largest wave.
        search["stations"] = given.options.pop("stations", None)
    design, planner = given.design(), part_of(LOG_RANK, "planner")
    settings = {key: params[key] for key in ("life", "inspect_every", "runs", "seed")} | {"progress": progress}
    result = planner.plan(design, **settings)
    if not params["advise"]:
        return result.to_dict(), plan_document(result)
    advised = planner.advise(design, **settings, **search)
    command = _command(advised.best.design.options(), given.arms, _LOG_RANK_DEFAULTS) if advised.best else None
    data = result.to_dict() | {"advice": advised.to_dict() | {"command": command}}
    return data, plan_document(result, [advice_section(advised, command)])


_PLANS = {THRESHOLD: _threshold_plan, LOG_RANK: _log_rank_plan}


def _check_search(search: dict[str, str], recommend: bool, advise: bool) -> None:
    if recommend and advise:
        raise click.UsageError(
            "Give --advise, which searches every scheme, or --recommend, which tunes the double one."
        )
    if recommend and not {"observation_cost", "operation_cost"} <= set(search):
        raise click.UsageError("--recommend needs both --observation-cost and --operation-cost.")
    if advise and not set(_COSTS) & set(search):
        raise click.UsageError("--advise needs at least one of --observation-cost, --operation-cost and --time-cost.")
    chosen = "--advise" if advise else "--recommend" if recommend else None
    for key in search:
        if chosen not in (flags := [flag for flag, keys in _TAKES.items() if key in keys]):
            raise click.UsageError(f"--{key.replace('_', '-')} has a meaning only with {' or '.join(flags)}.")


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


def _new_command(design: Design, arms: list[str] | None, *, brief: bool = False) -> str:
    """The ``new`` command for a design. A ``brief`` one leaves out all that the scheme does not use or implies."""
    from trialctl.stats.threshold.planner import has_batches

    scheme, options = SCHEMES[design.scheme], design.options()
    defaults = {"delta0": "0", "scheme": DOUBLE.name, "rule": None if design.on_a_rig else PUBLISHED.name}
    if brief:
        used = {"batch": has_batches(scheme), "rho": scheme.first, "censoring": not design.on_a_rig}
        options = {key: value for key, value in options.items() if used.get(key.removesuffix("2"), True)}
    return _command(options, arms, defaults)


def _command(options: dict[str, Any], arms: list[str] | None, defaults: dict[str, Any]) -> str:
    given = (
        f"--{key.replace('_', '-')}" + ("" if value is True else f" {shell_word(str(value))}")
        for key, value in options.items()
        if defaults.get(key) != value
    )
    return f"trialctl new NAME --arms {' '.join(shell_word(str(arm)) for arm in arms or 'AB')} {' '.join(given)}"
