"""A log-rank design's plan, simulation and sweep as documents: sentences first, then the table."""

from collections.abc import Iterator, Mapping, Sequence
from math import floor, log10

from trialctl.core.log_rank.design import ANYTIME
from trialctl.core.messages import Option, message
from trialctl.core.text import counted, visible
from trialctl.report.document import Block, Document, Paragraph, Section, TableBlock, warning_blocks
from trialctl.stats.log_rank.planner import LogRankPlan, LogRankSimulation, Scenario
from trialctl.stats.ranges import Row
from trialctl.wording.numbers import DETAIL, as_given, figure, in_longer_unit, rough
from trialctl.wording.procedures import wording_of

_FINAL_LOOK = (
    " It has the final-look rule, the default with a limit, which stops early less often, to keep its power for"
    " the end. That level is simulated, not proved."
)
_CHANCES = {
    "type1": "Level",
    "power": "Power",
    "reject": "Rejects",
    "shorter": "  as 'shorter'",
    "futile": "Futile",
    "inconclusive": "Inconclusive",
}
_HEADINGS = _CHANCES | {
    "failures": "Failures",
    "units": "Units",
    "waves": "Waves",
    "duration": "Duration",
    "duration_90": "9 in 10 within",
}


def plan_document(plan: LogRankPlan, extra: Sequence[Section] = ()) -> Document:
    """A plan and the ``extra`` sections as a page."""
    return Document("The plan of a log-rank trial", "All its figures are simulated.", [*plan_sections(plan), *extra])


def plan_sections(plan: LogRankPlan, *, codes: bool = True) -> list[Section]:
    """What to expect of a design, and its figures. With ``codes``, each warning ends with its code."""
    design, found, errors = plan.design, plan.scenarios["alternative"], plan.standard_errors
    proved = " That the level is at most alpha is proved." if design.rule == ANYTIME else _FINAL_LOOK
    fixed = counted(max(round(plan.fixed["failures"]), 1), "failure")
    summary: list[Block] = [
        Paragraph(
            f"If the effect is as stated, {_takes(found, design.unit)}. A test of fixed size needs {fixed}.", "lead"
        ),
        Paragraph(
            f"Its power is {chance(plan.power, errors['power'])}, for an aim of {1 - (design.beta or 0)}. Its "
            f"level is {chance(plan.type1, errors['type1'])}, for an alpha of {design.alpha}.{proved}"
        ),
        *(warning_blocks(plan.warnings) if codes else [Paragraph(each.message, "alert") for each in plan.warnings]),
    ]
    columns = {name.capitalize(): scenario for name, scenario in plan.scenarios.items()}
    return [Section("What to expect", summary), Section("Figures", [*_figures(plan, columns)])]


def simulation_section(result: LogRankSimulation) -> Section:
    found = result.scenario
    lead = f"The chance of rejecting is {_shown(found, 'reject')}, and {_takes(found, result.design.unit)}."
    return Section("Simulation", [Paragraph(lead, "lead"), *_figures(result, {"Simulated": found})])


def sweep_section(rows: Sequence[Row]) -> Section:
    name, keys = next(iter(rows[0])), [key for key in _HEADINGS if key in rows[0]]
    columns = {name: [figure(row[name], digits=DETAIL) for row in rows]}
    columns |= {_HEADINGS[key]: [_cell(key, row[key], row[f"{key}_se"]) for row in rows] for key in keys}
    said = "All figures are simulated, and a last digit may be off. Failures and units are of both arms"
    said += ", if the effect is as stated." if "power" in keys else "."
    return Section("Sweep", [TableBlock.of(columns), Paragraph(said, "aside")])


def to_its_error(value: float, se: float) -> str:
    """A simulated figure, to the first digit of its standard error, and to three digits at most.

    >>> to_its_error(23.848, 0.11), to_its_error(2558.9, 1.2), to_its_error(2558.9, 120)
    ('23.8', '2,560', '2,600')
    """
    places = min(2 - floor(log10(value or 1)), -floor(log10(se or 1e-99)))
    return f"{round(value, places):,.{max(places, 0)}f}"


def chance(value: float, se: float) -> str:
    """A simulated chance, to the first digit of its standard error, and to three places at most.

    >>> chance(0.92485, 0.0019), chance(0.48, 0.05), chance(0.0001, 0.0001)
    ('0.925', '0.48', '0.000')
    """
    return f"{value:.{min(3, -floor(log10(se or 1e-99)))}f}"


def _cell(key: str, value: float, se: float) -> str:
    return chance(value, se) if key in _CHANCES else to_its_error(value, se)


def _shown(scenario: Scenario, key: str) -> str:
    return _cell(key, getattr(scenario, key), scenario.standard_errors[key])


def _takes(found: Scenario, unit: str | None) -> str:
    said = f"the trial takes {_shown(found, 'failures')} failures and {_shown(found, 'units')} units on average"
    if found.duration is None:
        return said
    named = f" {visible(unit)}" if unit else ""
    longer = f" ({length})" if (length := in_longer_unit(found.duration, unit)) else ""
    mean, high = _shown(found, "duration"), _shown(found, "duration_90")
    return f"{said}, and lasts {mean}{named}{longer}; 9 in 10 end within {high}"


def _figures(result: LogRankPlan | LogRankSimulation, scenarios: Mapping[str, Scenario]) -> Iterator[Block]:
    design, first = result.design, next(iter(scenarios.values()))
    applies = {"shorter": design.sides == 2, "inconclusive": bool(design.max_units or design.deadline)}
    keys = [key for key in _HEADINGS if key in first.standard_errors and applies.get(key, True)]
    columns = {"": ["True life ratio", "True hazard ratio", *(_HEADINGS[key] for key in keys)]}
    for name, each in scenarios.items():
        columns[name] = [rough(each.life_ratio), rough(each.hazard_ratio), *(_shown(each, key) for key in keys)]
    yield TableBlock.of(columns, "How trials end, and what they take on average in both arms together.")
    lives = f"Weibull lives of shape {as_given(result.shape)}"
    if result.life:
        lives += f", where arm 2's characteristic life is {as_given(result.life)}"
    if result.inspect_every:
        watched = (
            f"The rig is inspected every {as_given(result.inspect_every)}, and its advice is followed at each visit."
        )
    elif design.on_a_rig:
        watched = "The advice is followed at every moment: rarer checks take longer."
    else:
        watched = "Waves run one after another, each until one arm has no unit left."
    said: str = (
        f"Simulated, from {counted(result.runs, 'run')} with the seed {result.seed}; a last digit may be off. They "
        f"draw {lives}. {wording_of(design).describe_scheme()} {watched}"
    )
    if not result.life:
        said += message(" For durations, {life:give}.", life=Option("life"))
    elif design.weibull_shape is None and isinstance(result, LogRankPlan):
        said += message(" If the units wear out, {shape:give}.", shape=Option("weibull_shape"))
    yield Paragraph(said, "aside")
