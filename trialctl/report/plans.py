"""Plans, comparisons and simulations as documents: sentences first, then the table."""

from collections.abc import Iterator
from functools import partial

from trialctl.core.rules import RULES
from trialctl.core.schemes import LIFE_TEST, SCHEMES, VALUE_SCHEMES
from trialctl.core.text import counted
from trialctl.report.document import Block, Document, Paragraph, Picture, Section, Table, warning_blocks
from trialctl.report.durations import duration_sentence, duration_table
from trialctl.report.figures import draw
from trialctl.report.plan_plots import power_curve, size_laws
from trialctl.report.rig_plans import rig_sentences
from trialctl.stats.threshold.planner import Plan, Simulation
from trialctl.wording import sentences
from trialctl.wording.numbers import as_given, estimate, figure, rough
from trialctl.wording.status import design_figures


def plan_document(plan: Plan, extra: list[Section], pilot: int | None = None) -> Document:
    """``pilot`` is one that would mend ``pilot_too_small``."""
    scales = " and ".join(map(as_given, plan.sigma))
    title = "Plan of a life test" if plan.design.on_a_rig else "Plan of a sequential trial"
    return Document(title, f"For guessed scales of {scales}.", [*plan_sections(plan, pilot), *extra])


def plan_sections(plan: Plan, pilot: int | None = None) -> list[Section]:
    summary: list[Block] = [
        *(rig_sentences if plan.design.on_a_rig else _sentences)(plan),
        *_error_rates(plan),
        *warning_blocks(plan.warnings),
    ]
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
    basis = first.method
    if first.se_n is None and first.se_operations is not None:
        basis = "the values exact, the operations simulated"
    yield Paragraph(
        f"On average the trial takes {figure(first.mean_n + second.mean_n)} values in "
        f"{rough(first.operations + second.operations)} sampling operations ({basis}).",
        "lead",
    )
    if plan.duration is not None and plan.duration_90 is not None:
        mean, high = (plan.duration, errors["duration"]), (plan.duration_90, errors["duration_90"])
        yield duration_sentence(mean, high, design.unit, plan.duration_runs or 0)
    if plan.mu:
        yield Paragraph(_thresholds(plan, plan.mu))
    yield Paragraph(
        f"In 90% of trials arm 1 takes {first.quantiles['0.05']:,} to {first.quantiles['0.95']:,} values; arm 2 takes "
        f"{second.quantiles['0.05']:,} to {second.quantiles['0.95']:,}. Each arm aims at d = {figure(plan.d)} "
        f"values per unit of scale. {sentences.describe_scheme(design)}"
    )


def _error_rates(plan: Plan) -> Iterator[Block]:
    design, errors = design_figures(plan.design), plan.standard_errors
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


def _thresholds(plan: Plan, mu: tuple[float, float]) -> str:
    given = f"thresholds of {as_given(mu[0])} and {as_given(mu[1])}"
    untimed = "" if plan.duration is not None else " A lifetime cannot be negative, so there is no duration."
    if plan.cap is None and not plan.design.resolution:
        return f"The {given} bear on the duration alone.{untimed}"
    null, alternative = (as_given(mu[1] + float(delta)) for delta in (plan.design.delta0, plan.design.delta1))
    capped = ""
    if plan.cap is not None:
        capped = f"A unit still working at {as_given(plan.cap)} is taken off, so start the trial with --censoring. "
    return (
        f"{capped}Sizes and duration are for {given}. For the error rates arm 2's stays at {as_given(mu[1])}, and "
        f"arm 1's is {null} under the null and {alternative} under the alternative.{untimed}"
    )


def _why_simulated(plan: Plan) -> Iterator[str]:
    if plan.design.on_a_rig:
        yield "Nothing is exact on a rig."
    if plan.cap is not None:
        yield "Nothing is exact under a cap."
    if plan.design.resolution:
        grid = "" if plan.mu else ", with arm 2's threshold on the grid"
        yield f"Values are rounded down to the resolution{grid}."
    if plan.arms[0].se_n is None and "type1" in plan.standard_errors:
        yield f"The {plan.design.rule} rule has no exact error rates."
    if plan.arms[0].se_n is None and plan.arms[0].se_operations is not None:
        yield f"The operations of the {plan.design.scheme} scheme are counted in simulated runs."


def _size_names(on_a_rig: bool) -> tuple[str, str]:
    return ("Mean units started", "Starts") if on_a_rig else ("Mean size", "Sampling operations")


def _tables(plan: Plan) -> Iterator[Block]:
    paper, rigged = plan.approximations, plan.design.on_a_rig
    size, operations = _size_names(rigged)

    def approximated(key: str, value: float | None) -> str:
        return estimate(value) if paper.applies[key] else "does not apply"

    arms = {
        "Best fixed size": [estimate(arm.optimal_n) for arm in plan.arms],
        size: [estimate(arm.mean_n, arm.se_n) for arm in plan.arms],
        **(
            {}
            if plan.cap is None and not rigged
            else {"Mean failures": [estimate(arm.failures, arm.se_failures) for arm in plan.arms]}
        ),
        **({} if rigged else {"Mean size, paper's approximation": [approximated("mean_n", n) for n in paper.mean_n]}),
        "Standard deviation": [estimate(arm.sd_n) for arm in plan.arms],
        "Quantiles 5, 25, 50, 75, 95%": [", ".join(map(str, arm.quantiles.values())) for arm in plan.arms],
        operations: [estimate(arm.operations, arm.se_operations) for arm in plan.arms],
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
    header, shown = ("Errors", plan.method.capitalize(), "Paper's approximation"), 2 if rigged else 3
    yield Table(header[:shown], [row[:shown] for row in rows], "lrr"[:shown])
    if plan.runs:
        why = " ".join(_why_simulated(plan))
        yield Paragraph(
            f"{why} Simulated figures are from {plan.runs:,} runs with seed {plan.seed}; +/- is one standard error.",
            "aside",
        )


def comparison_section(plans: dict[str, Plan]) -> Section:
    one = next(iter(plans.values()))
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
        "The best fixed size needs the scales known, and is for the published rule on values that are neither rounded "
        "nor capped."
    )
    if missing := [scheme for scheme in VALUE_SCHEMES if scheme not in plans]:
        note += f" Left out, as too large to plan: {', '.join(missing)}."
    if LIFE_TEST.name in plans:
        rig = plans[LIFE_TEST.name].design
        note += f" A life test's size is the units started, and its ops are starts. Its wave is {rig.wave}"
        note += f", on {counted(rig.stations, 'station')}; no other row is held to that." if rig.stations else "."
        note += f" Every row has the {one.design.rule} rule."
    elif one.cap is None:
        note += (
            " A life test cannot be planned for these thresholds and scales."
            if one.mu
            else " With --mu, a life test is compared too."
        )
    blocks: list[Block] = [Table(header, rows, "l" + "r" * (len(header) - 1)), Paragraph(note, "aside")]
    return Section(
        "The schemes", blocks if one.duration is None else [*blocks, *duration_table(plans, one.design.unit)]
    )


def simulation_section(result: Simulation, unit: str | None = None) -> Section:
    law = "exponential" if result.shape is None else f"Weibull (shape {as_given(result.shape)})"
    rigged = result.scheme is not None and SCHEMES[result.scheme].on_a_rig
    capped, (size, operations) = result.cap is not None or rigged, _size_names(rigged)
    if result.cap is not None:
        law += f" and censored at {as_given(result.cap)}"
    blocks: list[Block] = [
        Paragraph(
            f"In {counted(result.runs, 'simulated trial')} with a true difference of {as_given(result.difference)}, "
            f"the {result.rule} rule rejected at a rate of {estimate(result.reject_rate, result.reject_rate_se)}.",
            "lead",
        ),
        *(
            Paragraph(
                f"On the same values, the {rule} rule would have rejected at "
                f"{estimate(rate, result.reject_rates_se[rule])}."
            )
            for rule, rate in result.reject_rates.items()
            if rule != RULES[result.rule].test
        ),
    ]
    if result.reject_rate in (0, 1):
        blocks.append(
            Paragraph(
                "All runs agreed, but the other outcome may still have a chance of "
                f"{figure(min(3 / result.runs, 1), digits=2)}."
            )
        )
    if result.duration is not None and result.duration_90 is not None:
        mean, high = (result.duration, result.duration_se or 0), (result.duration_90, result.duration_90_se or 0)
        blocks.append(duration_sentence(mean, high, unit, result.duration_runs or 0, on_a_rig=rigged))
    header = ("", "Best fixed size", size, *["Mean failures"] * capped, operations)
    rows = [
        (
            f"Arm {number}",
            estimate(arm.optimal_n),
            estimate(arm.mean_n, arm.se_n),
            *[estimate(arm.failures, arm.se_failures)] * capped,
            estimate(arm.operations, arm.se_operations),
        )
        for number, arm in enumerate(result.arms, 1)
    ]
    blocks += [
        Table(header, rows, "l" + "r" * (len(header) - 1)),
        Paragraph(f"Values were {law}, with seed {result.seed}; +/- is one standard error.", "aside"),
    ]
    return Section("Simulation", blocks)
