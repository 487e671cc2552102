"""Plans, comparisons and simulations as documents: sentences first, then the table."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from trialctl.core.design import Design
from trialctl.core.messages import Option, message
from trialctl.core.options import LIFE_TEST, choice
from trialctl.core.text import counted, visible
from trialctl.core.threshold.rules import RULES
from trialctl.core.threshold.schemes import VALUE_SCHEMES
from trialctl.report.document import Block, Document, Paragraph, Picture, Section, TableBlock, warning_blocks
from trialctl.report.figures import draw, sketched
from trialctl.report.threshold.plan_plots import PowerGrid, power_curve, rig_grid, size_laws, value_grid
from trialctl.stats.threshold.planner import Plan, Simulation, starts_at_once
from trialctl.wording import sentences
from trialctl.wording.numbers import as_given, estimate, figure, in_longer_unit, rough, to_precision
from trialctl.wording.procedures import design_figures, wording_of

_SIDE_BY_SIDE = "The units of an operation run side by side, and so do the arms."
AS_ADVISED = "A rig's duration is with the advice followed at every moment: rarer checks take longer."

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PlanWords(NamedTuple):
    """All that the plan of a life test says otherwise than the plan of a trial of values. ``words_for`` chooses."""

    title: str
    summary: Callable[[Plan], Iterator[Block]]
    describe: Callable[[Design], str]
    size: str
    operations: str
    axis_labels: Mapping[str, str]
    # What lasts, in a sentence on the duration, and how that was timed.
    subject: str
    timing: str
    why_simulated: tuple[str, ...]
    power_grid: Callable[[Plan], PowerGrid]
    censors_without_cap: bool
    paper_approximates: bool


def words_for(scheme: str | None) -> PlanWords:
    """The words for the plans of a scheme, by its name."""
    return _RIG_WORDS if scheme == LIFE_TEST else _VALUE_WORDS


def plan_document(plan: Plan, extra: list[Section], pilot: int | None = None) -> Document:
    """A plan and the ``extra`` sections as a page. ``pilot`` is one that would mend ``pilot_too_small``."""
    scales = " and ".join(map(as_given, plan.sigma))
    title = words_for(plan.design.scheme).title
    return Document(title, f"For guessed scales of {scales}.", [*plan_sections(plan, pilot), *extra])


def plan_sections(plan: Plan, pilot: int | None = None, *, codes: bool = True) -> list[Section]:
    """What to expect of a design, and its figures.

    ``pilot`` is one that would mend ``pilot_too_small``. With ``codes``, each warning ends with its code.
    """
    words = words_for(plan.design.scheme)
    warnings = warning_blocks(plan.warnings) if codes else [Paragraph(each.message, "alert") for each in plan.warnings]
    summary = [*words.summary(plan), *_error_rates(plan), *warnings]
    if pilot:
        mended = message(
            "With {pilot}, the design is within that tolerance at these scales ({method}).",
            pilot=Option("pilot", str(pilot)),
            method=plan.method,
        )
        summary.append(Paragraph(mended))
    pictures = [
        Picture(
            "The chance of rejecting, against the true difference.",
            lambda: draw(power_curve(plan, words.power_grid), 3),
        ),
        Picture(
            "The law of each arm's final size. The dashed line is its best fixed size.",
            partial(draw, partial(size_laws, plan), 2.7),
        ),
    ]
    return [Section("What to expect", summary), Section("Figures", [*_tables(plan, words), *pictures])]


def plan_figure(plan: Plan, plot: str) -> "Figure":
    if choice("plot", plot, ("power", "sizes")) == "sizes":
        return sketched(partial(size_laws, plan), 2.7)
    return sketched(power_curve(plan, words_for(plan.design.scheme).power_grid), 3)


def _value_summary(plan: Plan) -> Iterator[Block]:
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
        yield _duration(mean, high, design.unit, plan.duration_runs or 0, _VALUE_WORDS)
    if plan.mu:
        yield Paragraph(_thresholds(plan, plan.mu))
    yield Paragraph(
        f"In 90% of trials arm 1 takes {first.quantiles['0.05']:,} to {first.quantiles['0.95']:,} values; arm 2 takes "
        f"{second.quantiles['0.05']:,} to {second.quantiles['0.95']:,}. Each arm needs about one value for "
        f"every {figure(1 / plan.d)} of its scale (d = {figure(plan.d)}). {wording_of(design).describe_scheme()}"
    )


def _rig_summary(plan: Plan) -> Iterator[Block]:
    (first, second), errors, design = plan.arms, plan.standard_errors, plan.design
    assert plan.mu is not None
    yield Paragraph(
        f"On average the test takes {rough(first.mean_n + second.mean_n)} units, in "
        f"{rough(first.operations + second.operations)} starts (simulated).",
        "lead",
    )
    mean, high = (plan.duration or 0, errors["duration"]), (plan.duration_90 or 0, errors["duration_90"])
    yield _duration(mean, high, design.unit, plan.duration_runs or 0, _RIG_WORDS)
    yield Paragraph(
        f"In 90% of tests arm 1 takes {first.quantiles['0.05']:,} to {first.quantiles['0.95']:,} units; arm 2 takes "
        f"{second.quantiles['0.05']:,} to {second.quantiles['0.95']:,}. {wording_of(design).describe_scheme()}"
    )
    given = f"thresholds of {as_given(plan.mu[0])} and {as_given(plan.mu[1])}"
    if starts_at_once(design) and not design.resolution:
        yield Paragraph(f"Starts and duration are for {given}, which do not bear on the error rates.")
    else:
        yield Paragraph(
            f"Units, starts and duration are for {given}. For the error rates arm 2's stays, and arm 1's moves to "
            "delta0 or delta1 above it."
        )


_VALUE_WORDS = PlanWords(
    title="Plan of a sequential trial",
    summary=_value_summary,
    describe=lambda design: wording_of(design).describe_scheme().replace("It ", "Each arm ", 1),
    size="Mean size",
    operations="Sampling operations",
    axis_labels={},
    subject="If the values are lifetimes, a trial",
    timing=_SIDE_BY_SIDE,
    why_simulated=(),
    power_grid=value_grid,
    censors_without_cap=False,
    paper_approximates=True,
)
_RIG_WORDS = PlanWords(
    title="Plan of a life test",
    summary=_rig_summary,
    describe=lambda design: wording_of(design).describe_scheme(),
    size="Mean units started",
    operations="Starts",
    axis_labels={"mean size": "mean units started", "sampling operations": "starts"},
    subject="A trial",
    timing=AS_ADVISED,
    why_simulated=("Nothing is exact on a rig.",),
    power_grid=rig_grid,
    censors_without_cap=True,
    paper_approximates=False,
)


def _duration(
    mean: tuple[float, float], high: tuple[float, float], unit: str | None, runs: int, words: PlanWords
) -> Paragraph:
    """How long a trial lasts. Each figure is given with its standard error."""

    def length(value: float, se: float) -> str:
        longer = in_longer_unit(value, unit)
        return f"{to_precision(value, se)}{f' {visible(unit)}' if unit else ''}{f' (about {longer})' if longer else ''}"

    return Paragraph(
        f"{words.subject} lasts {length(*mean)} on average, and 9 trials in 10 end within {length(*high)}. Both "
        f"are simulated, in {counted(runs, 'run')}. {words.timing}"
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
        capped = message(
            "A unit still working at {cap} is taken off, so start the trial with {censoring}. ",
            cap=as_given(plan.cap),
            censoring=Option("censoring"),
        )
    return capped + (
        f"Sizes and duration are for {given}. For the error rates arm 2's stays at {as_given(mu[1])}, and "
        f"arm 1's is {null} under the null and {alternative} under the alternative.{untimed}"
    )


def _why_simulated(plan: Plan) -> Iterator[str]:
    if plan.cap is not None:
        yield "Nothing is exact under a cap."
    if plan.design.resolution:
        grid = "" if plan.mu else ", with arm 2's threshold on the grid"
        yield f"Values are rounded down to the resolution{grid}."
    if plan.arms[0].se_n is None and "type1" in plan.standard_errors:
        yield f"The {plan.design.rule} rule has no exact error rates."
    if plan.arms[0].se_n is None and plan.arms[0].se_operations is not None:
        yield f"The operations of the {plan.design.scheme} scheme are counted in simulated runs."


def _tables(plan: Plan, words: PlanWords) -> Iterator[Block]:
    paper = plan.approximations

    def approximated(key: str, value: float | None) -> str:
        return estimate(value) if paper.applies[key] else "does not apply"

    arms = {
        "Best fixed size": [estimate(arm.optimal_n) for arm in plan.arms],
        words.size: [estimate(arm.mean_n, arm.se_n) for arm in plan.arms],
    }
    if plan.cap is not None or words.censors_without_cap:
        arms["Mean failures"] = [estimate(arm.failures, arm.se_failures) for arm in plan.arms]
    if words.paper_approximates:
        arms["Mean size, paper's approximation"] = [approximated("mean_n", n) for n in paper.mean_n]
    arms |= {
        "Standard deviation": [estimate(arm.sd_n) for arm in plan.arms],
        "Quantiles 5, 25, 50, 75, 95%": [", ".join(map(str, arm.quantiles.values())) for arm in plan.arms],
        words.operations: [estimate(arm.operations, arm.se_operations) for arm in plan.arms],
    }
    yield TableBlock((f"Sizes ({plan.arms[0].method})", "Arm 1", "Arm 2"), [(k, *v) for k, v in arms.items()], "lrr")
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
    header, shown = ("Errors", plan.method.capitalize(), "Paper's approximation"), 3 if words.paper_approximates else 2
    yield TableBlock(header[:shown], [row[:shown] for row in rows], "lrr"[:shown])
    if plan.runs:
        why = " ".join((*words.why_simulated, *_why_simulated(plan)))
        yield Paragraph(
            f"{why} Simulated figures are from {plan.runs:,} runs with seed {plan.seed}; +/- is one standard error.",
            "aside",
        )


def comparison_section(plans: dict[str, Plan]) -> Section:
    """The plans of several schemes side by side, with the best fixed size."""
    one = next(iter(plans.values()))
    keys = ("type1", "type2") if one.risk_ratio is None else ("type1", "type2", "risk_ratio")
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
    if LIFE_TEST in plans:
        rig = plans[LIFE_TEST].design
        note += f" A life test's size is the units started, and its ops are starts. Its wave is {rig.wave}"
        note += f", on {counted(rig.stations, 'station')}; no other row is held to that." if rig.stations else "."
        note += f" Every row has the {one.design.rule} rule."
    elif one.cap is None:
        note += (
            " A life test cannot be planned for these thresholds and scales."
            if one.mu
            else message(" With {mu}, a life test is compared too.", mu=Option("mu"))
        )
    blocks: list[Block] = [TableBlock(header, rows, "l" + "r" * (len(header) - 1)), Paragraph(note, "aside")]
    return Section(
        "The schemes", blocks if one.duration is None else [*blocks, *_duration_table(plans, one.design.unit)]
    )


def _duration_table(plans: dict[str, Plan], unit: str | None) -> list[Block]:
    rows = [
        (
            scheme,
            *(to_precision(getattr(plan, key), plan.standard_errors[key]) for key in ("duration", "duration_90")),
            in_longer_unit(plan.duration or 0, unit) or "",
        )
        for scheme, plan in plans.items()
    ]
    header = ("Scheme", f"Mean duration{f' ({visible(unit)})' if unit else ''}", "9 in 10 end within", "Mean, about")
    shown = 4 if any(row[-1] for row in rows) else 3
    timing = " ".join(dict.fromkeys((_SIDE_BY_SIDE, *(words_for(scheme).timing for scheme in plans))))
    return [
        TableBlock(header[:shown], [row[:shown] for row in rows], "lrrr"[:shown]),
        Paragraph(f"Durations are simulated, for values that are lifetimes. {timing}", "aside"),
    ]


def simulation_section(result: Simulation, unit: str | None = None) -> Section:
    """How often the simulated trials rejected, and what they took."""
    law = "exponential" if result.shape is None else f"Weibull (shape {as_given(result.shape)})"
    words = words_for(result.scheme)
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
        blocks.append(_duration(mean, high, unit, result.duration_runs or 0, words))
    arms, censored = result.arms, result.cap is not None or words.censors_without_cap
    columns = {
        "": ["Arm 1", "Arm 2"],
        "Best fixed size": [estimate(arm.optimal_n) for arm in arms],
        words.size: [estimate(arm.mean_n, arm.se_n) for arm in arms],
        "Mean failures": [estimate(arm.failures, arm.se_failures) for arm in arms if censored],
        words.operations: [estimate(arm.operations, arm.se_operations) for arm in arms],
    }
    blocks += [
        TableBlock.of(columns),
        Paragraph(f"Values were {law}, with seed {result.seed}; +/- is one standard error.", "aside"),
    ]
    return Section("Simulation", blocks)
