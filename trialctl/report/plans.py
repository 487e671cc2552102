"""Plans, comparisons and simulations as documents: sentences first, then the table."""

from collections.abc import Iterator
from functools import partial

from trialctl.core.rules import RULES
from trialctl.core.schemes import DOUBLE
from trialctl.core.text import counted
from trialctl.report.document import Block, Document, Paragraph, Picture, Section, Table, warning_blocks
from trialctl.report.figures import draw
from trialctl.report.plan_plots import power_curve, size_laws
from trialctl.stats.plans.plan import Plan
from trialctl.stats.simulated.simulation import Simulation
from trialctl.wording import sentences
from trialctl.wording.numbers import as_given, estimate, figure, rough
from trialctl.wording.status import design_figures


def plan_document(plan: Plan, extra: list[Section], pilot: int | None = None) -> Document:
    """``pilot`` is one that would mend ``pilot_too_small``."""
    scales = " and ".join(map(as_given, plan.sigma))
    return Document(
        "Plan of a sequential trial", f"For guessed scales of {scales}.", [*plan_sections(plan, pilot), *extra]
    )


def plan_sections(plan: Plan, pilot: int | None = None) -> list[Section]:
    summary: list[Block] = [*_sentences(plan), *warning_blocks(plan.warnings)]
    if pilot:
        summary.append(
            Paragraph(f"With --pilot {pilot}, the design is within that tolerance at these scales ({plan.method}).")
        )
    pictures = [
        Picture("The chance of rejecting, against the true difference.", partial(draw, partial(power_curve, plan), 3)),
        Picture(
            "The law of each arm's final size. The dashed line is its best fixed size.",
            partial(draw, partial(size_laws, plan), 2.7),
        ),
    ]
    return [Section("What to expect", summary), Section("Figures", [*_tables(plan), *pictures])]


def _sentences(plan: Plan) -> Iterator[Block]:
    design, errors = design_figures(plan.design), plan.standard_errors
    first, second = plan.arms
    yield Paragraph(
        f"On average the trial takes {figure(first.mean_n + second.mean_n)} values in "
        f"{rough(first.operations + second.operations)} sampling operations ({first.method}).",
        "lead",
    )
    yield Paragraph(
        f"In 90% of trials arm 1 takes {first.quantiles['0.05']:,} to {first.quantiles['0.95']:,} values; arm 2 takes "
        f"{second.quantiles['0.05']:,} to {second.quantiles['0.95']:,}. Each arm aims at d = {figure(plan.d)} "
        f"values per unit of scale. {sentences.describe_scheme(design)}"
    )
    critical = f", with its critical value of {figure(plan.critical_value, design.delta0)},"
    yield Paragraph(
        f"The {design.rule} rule{'' if RULES[design.rule].by_p_value else critical} rejects a true null hypothesis "
        f"with probability {estimate(plan.type1, errors.get('type1'))} (nominal alpha {as_given(design.alpha)}), and "
        f"misses a difference of {sentences.with_unit(as_given(design.delta1), design)} with probability "
        f"{estimate(plan.type2, errors.get('type2'))} (aim: {estimate(design.target_beta)}). Both are {plan.method}."
    )
    if plan.risk_ratio is not None:
        yield Paragraph(
            f"The risk is {estimate(plan.risk_ratio, errors.get('risk_ratio'))} times the least that knowing the "
            f"scales would allow ({plan.method})."
        )


def _tables(plan: Plan) -> Iterator[Block]:
    paper = plan.approximations

    def approximated(key: str, value: float | None) -> str:
        return estimate(value) if paper.applies[key] else "does not apply"

    arms = {
        "Best fixed size": [estimate(arm.optimal_n) for arm in plan.arms],
        "Mean size": [estimate(arm.mean_n, arm.se_n) for arm in plan.arms],
        "Mean size, paper's approximation": [approximated("mean_n", mean) for mean in paper.mean_n],
        "Standard deviation": [estimate(arm.sd_n) for arm in plan.arms],
        "Quantiles 5, 25, 50, 75, 95%": [", ".join(map(str, arm.quantiles.values())) for arm in plan.arms],
        "Sampling operations": [estimate(arm.operations, arm.se_operations) for arm in plan.arms],
    }
    yield Table((f"Sizes ({plan.arms[0].method})", "Arm 1", "Arm 2"), [(k, *v) for k, v in arms.items()], "lrr")
    names = {
        "type1": "Type I error",
        "type2": "Type II error",
        "risk": "Risk",
        "risk_ratio": "Risk ratio",
        "regret": "Regret",
    }
    rows = [
        (
            name,
            estimate(value, plan.standard_errors.get(key)),
            approximated(key, getattr(paper, key)) if key in paper.applies else "",
        )
        for key, name in names.items()
        if (value := getattr(plan, key)) is not None
    ]
    yield Table(("Errors", plan.method.capitalize(), "Paper's approximation"), rows, "lrr")
    if plan.runs:
        why = (
            "Values are rounded down to the resolution, with arm 2's threshold on the grid."
            if plan.design.resolution
            else "The guarded rule has no exact error rates."
        )
        yield Paragraph(
            f"{why} Simulated figures are from {plan.runs:,} runs with seed {plan.seed}; +/- is one standard error.",
            "aside",
        )


def comparison_section(plans: dict[str, Plan]) -> Section:
    one = plans[DOUBLE.name]
    priced = one.risk_ratio is not None
    keys = ("type1", "type2", "risk_ratio")[: 2 + priced]
    rows = [
        (
            scheme,
            *(estimate(arm.mean_n, arm.se_n) for arm in plan.arms),
            *(estimate(arm.operations, arm.se_operations) for arm in plan.arms),
            *(estimate(getattr(plan, key), plan.standard_errors.get(key)) for key in keys),
        )
        for scheme, plan in plans.items()
    ]
    ideal = (float(one.design.alpha), float(one.design.target_beta), 1.0)[: len(keys)]
    rows.append(("best fixed", *(estimate(arm.optimal_n) for arm in one.arms), "1", "1", *map(estimate, ideal)))
    header = ("Scheme", "Size 1", "Size 2", "Ops 1", "Ops 2", *("Type I", "Type II", "Risk ratio")[: len(keys)])
    note = (
        "Mean sizes and sampling operations (ops) by arm. A figure with +/- is simulated, and any other is exact. "
        "The best fixed size needs the scales known, and is for the published rule on values that are not rounded."
    )
    return Section("The five schemes", [Table(header, rows, "l" + "r" * (len(header) - 1)), Paragraph(note, "aside")])


def simulation_section(result: Simulation) -> Section:
    law = "exponential" if result.shape is None else f"Weibull (shape {as_given(result.shape)})"
    blocks: list[Block] = [
        Paragraph(
            f"In {counted(result.runs, 'simulated trial')} with a true difference of {as_given(result.difference)}, "
            f"the {result.rule} rule rejected at a rate of {estimate(result.reject_rate, result.reject_rate_se)}.",
            "lead",
        ),
        *(
            Paragraph(f"The {rule} rule would have rejected at {estimate(rate, result.reject_rates_se[rule])}.")
            for rule, rate in result.reject_rates.items()
            if rule != result.rule
        ),
    ]
    if result.reject_rate in (0, 1):
        blocks.append(
            Paragraph(
                "All runs agreed, but the other outcome may still have a chance of "
                f"{figure(min(3 / result.runs, 1), digits=2)}."
            )
        )
    rows = [
        (
            f"Arm {number}",
            estimate(arm.optimal_n),
            estimate(arm.mean_n, arm.se_n),
            estimate(arm.operations, arm.se_operations),
        )
        for number, arm in enumerate(result.arms, 1)
    ]
    blocks += [
        Table(("", "Best fixed size", "Mean size", "Sampling operations"), rows, "lrrr"),
        Paragraph(f"Values were {law}, with seed {result.seed}; +/- is one standard error.", "aside"),
    ]
    return Section("Simulation", blocks)
