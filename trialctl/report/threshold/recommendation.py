"""A recommendation as a section: the design to take or, if there is none, what stands in the way."""

from collections.abc import Iterator

from trialctl.core.messages import Option, joined, message
from trialctl.core.text import counted
from trialctl.core.threshold.rules import RULES
from trialctl.core.threshold.schemes import SCHEMES
from trialctl.report.document import Block, Fixed, Paragraph, Section, TableBlock
from trialctl.stats.threshold.planner import MARGIN, Assessment, Recommendation
from trialctl.wording.numbers import as_given, estimate, figure
from trialctl.wording.procedures import wording_of

_NAMES = {"type1": "type I error", "type2": "type II error", "risk_ratio": "risk ratio"}
_TOLERANCES = {"type1": "max_level_ratio", "type2": "max_beta_ratio", "risk_ratio": "max_risk_ratio"}
_FIGURES = {
    "cost": "Expected cost, mean over the range",
    "cost_at_guess": "Expected cost at the guesses",
    **{f"worst_{key}": f"Worst {name}" for key, name in _NAMES.items()},
}


def recommendation_section(found: Recommendation, command: str | None, *, capped: bool = False) -> Section:
    """The design to take and the ``command`` that starts it. ``capped`` says that the user limited the pilot."""
    limits = " and ".join(f"the {_NAMES[key]} at most {figure(limit)}" for key, limit in found.limits.items())
    span = f"for scales within a factor of {as_given(found.scale_range)} of the guesses"
    searched = f"{counted(found.examined, 'design')} examined"
    if found.simulated:
        searched = f"{counted(found.simulated, 'design')} simulated (from {found.examined:,} screened)"
    blocks: list[Block] = []
    if found.best and command:
        blocks += [
            Paragraph(wording_of(found.best.design).describe_scheme().replace("It takes", "Take"), "lead"),
            Paragraph(
                f"Of the {searched}, this is the cheapest that keeps {limits} {span}. "
                f"{_against_given(found.best, found.given)} To start the trial:"
            ),
            Fixed(command),
        ]
    if found.nearest:
        keeps = "is shown to keep" if found.simulated else "keeps"
        blocks += [
            Paragraph(f"None of the {searched} qualifies: none {keeps} {limits} {span}.", "lead"),
            Paragraph(joined(" ", _ways_out(found.nearest, found.scale_range, capped))),
        ]
    shown = {"Recommended": found.best, "Nearest": found.nearest, "As given": found.given}
    columns = {name: _column(each) for name, each in shown.items() if each}
    rows = [(key, *(column[key] for column in columns.values())) for key in columns["As given"]]
    return Section(
        "Recommendation", [*blocks, TableBlock(("", *columns), rows, "lrr"), Paragraph(_basis(found), "aside")]
    )


def _against_given(best: Assessment, given: Assessment) -> str:
    if best == given:
        return "It is the design as given."
    change = best.cost / given.cost - 1
    standing = "does not qualify" if given.exceeded else "is too near a limit to tell"
    return (
        f"It costs {round(100 * abs(change))}% {'more' if change > 0 else 'less'} than the design as given, which "
        f"{'also qualifies' if given.qualifies else standing}."
    )


def _ways_out(nearest: Assessment, scale_range: float, capped: bool) -> Iterator[str]:
    design, failed = nearest.design, nearest.exceeded or nearest.unsettled
    names, by_p_value = " and ".join(f"the {_NAMES[key]}" for key in failed), RULES[design.rule].by_p_value
    if not nearest.exceeded:
        yield f"The nearest may qualify, but there were too few runs to be sure of {names}."
        yield message("Raise {runs}.", runs=Option("runs"))
        if design.resolution:
            yield message(
                "If the steps are very fine, plan without {step}: rare errors then need no counting.",
                step=Option("resolution"),
            )
    else:
        yield f"The nearest fails on {names}."
        if "type1" in failed and not by_p_value:
            yield message(
                "The guarded rule ({rule}) is the way to hold the level here.", rule=Option("rule", "guarded")
            )
        if failed != ["type1"] and by_p_value and not RULES[design.rule].assured:
            yield f"The {design.rule} rule gives up some power to hold its level."
        if design.resolution:
            yield message("Rounding moves the error rates, so a finer {step} may help.", step=Option("resolution"))
        if capped:
            yield message("A larger {max_pilot} may help.", max_pilot=Option("max_pilot"))
    narrow = message("narrow {scale_range}, or ", scale_range=Option("scale_range")) if scale_range > 1 else ""
    tolerances = joined(" and ", (message("{limit}", limit=Option(_TOLERANCES[key])) for key in failed))
    yield message("You can also {narrow}raise {tolerances}.", narrow=narrow, tolerances=tolerances)


def _basis(found: Recommendation) -> str:
    design = found.given.design
    values = f"rounded down to steps of {design.resolution}" if design.resolution else "that are not rounded"
    basis = f"for the {design.rule} rule on values {values}"
    if found.cap is not None:
        basis += f", with a cap at {as_given(found.cap)}"
    if found.seed is None:
        return f"These figures are exact, {basis}."
    return (
        f"These figures are {basis}. Those with +/- are simulated with seed {found.seed}, and that is one standard "
        f"error. To qualify, a figure must be within its limit by {MARGIN} of them."
    )


def _column(each: Assessment) -> dict[str, str]:
    design = each.design
    rows = {
        "Pilot": str(design.pilot),
        "Batches": f"{design.batch}, {design.batch2}",
        "Rhos": f"{design.rho}, {design.rho2}",
    }
    if not SCHEMES[design.scheme].uses_rho_or_batch:
        rows |= dict.fromkeys(("Batches", "Rhos"), f"none ({design.scheme})")
    return rows | {
        label: estimate(value, each.standard_errors.get(key))
        for key, label in _FIGURES.items()
        if (value := getattr(each, key)) is not None
    }
