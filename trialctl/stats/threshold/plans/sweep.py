"""A plan at each point of a range of one design value, one scale, or the true difference."""

from collections.abc import Iterable
from decimal import Context, Decimal
from functools import partial
from math import inf
from typing import Any

from trialctl.core.design import Design, merge_options
from trialctl.core.errors import DesignError, InputError
from trialctl.core.text import suggestion
from trialctl.core.threshold.design import OPTIONS
from trialctl.core.values import EXACT, Number, plain
from trialctl.progress import Heartbeat, Progress, unwatched
from trialctl.stats import inputs
from trialctl.stats.threshold.exact.laws import Sampling, require_plannable
from trialctl.stats.threshold.plans.characteristics import plan_seconds
from trialctl.stats.threshold.plans.plan import Plan, characteristics_of, plan
from trialctl.stats.threshold.simulated.lives import Lives
from trialctl.stats.threshold.simulated.trials import simulator_for
from trialctl.stats.work import MAX_SECONDS, require_affordable

VARIABLES = (
    *(name for name in OPTIONS if name not in ("scheme", "rule", "unit", "censoring", "clock")),
    "sigma1",
    "sigma2",
    "difference",
    "cap",
)
_WHOLE = ("pilot", "batch", "batch2", "wave", "stations")
_WORKING = Context(prec=60)

Row = dict[str, Any]


def sweep(
    options: dict[str, Any],
    sigma: Iterable[Number] | None,
    name: str,
    ends: Iterable[Number],
    *,
    mu: Iterable[Number] | None = None,
    cap: Number | None = None,
    steps: int = 21,
    logarithmic: bool = False,
    runs: int | None = None,
    seed: int = 0,
    progress: Progress = unwatched,
    max_seconds: float = MAX_SECONDS,
) -> list[Row]:
    """Plan a design at each point of a range.

    Parameters
    ----------
    options
        A design's options, which need not hold the one that varies.
    sigma
        A guess at each arm's scale.
    name
        What varies: one of ``VARIABLES``.
    ends
        The first and the last point.
    mu, cap
        A guess at each arm's threshold, and the age at which a unit that is still working is censored.
    steps, logarithmic
        The number of points, and whether they are evenly spaced on a logarithmic scale.
    runs, seed
        The number of simulated trials behind a figure, by default chosen to suit, and the seed that fixes them.
    progress
        Called now and then with the work done and the total.
    max_seconds
        Work that is estimated to take longer is refused before it starts. By default a day.

    Returns
    -------
    list of dict
        A row of figures for each point, by the names of their columns.
    """
    if name not in VARIABLES:
        hint = suggestion(name, VARIABLES) or f" Choose from {', '.join(VARIABLES)}."
        raise InputError("{variable!r} cannot be varied.{hint}", code="cannot_be_varied", variable=name, hint=hint)
    scales, values = inputs.scales(sigma), _points(name, ends, inputs.count("steps", steps, 2, 10_000), logarithmic)
    # Every point is checked before any is computed.
    lives = [Lives.if_given(mu, value if name == "cap" else cap) for value in values]
    cases = [_case(options, scales, each, name, value) for each, value in zip(lives, values, strict=True)]
    runs = inputs.runs(runs)
    if name == "difference":
        seconds = plan_seconds(*cases[0], lives[0], runs, 2 + len(values))
    else:
        seconds = sum(plan_seconds(*case, each, runs) for case, each in zip(cases, lives, strict=True))
    require_affordable(seconds, max_seconds, cases[0][0].stations)
    progress = Heartbeat(progress)
    planned = partial(plan, runs=runs, seed=seed, progress=progress.beat, max_seconds=inf)
    fixed = planned(cases[0][0], sigma=scales, mu=mu, cap=cap) if name == "difference" else None
    rows = []
    for value, (design, at) in zip(values, cases, strict=True):
        row: Row = {name: int(value) if name in _WHOLE else float(value)}
        if fixed:
            chance = characteristics_of(fixed).chance(value)
            row |= {
                "reject": chance.reject,
                "not_reject": chance.accept,
                "reject_se": chance.se,
                "method": fixed.method,
                "not_reject_se": chance.se,
            }
        else:
            row |= _figures(planned(design, sigma=at, mu=mu, cap=value if name == "cap" else cap))
        rows.append(row)
        progress(len(rows), len(values))
    return rows


def _points(name: str, ends: Iterable[Number], steps: int, logarithmic: bool) -> list[Decimal]:
    first, last = inputs.pair("The range", ends)
    if first == last:
        raise InputError("The range starts where it ends. Give two different numbers.", code="empty_range")
    if logarithmic and min(first, last) <= 0:
        raise InputError("A logarithmic range must lie above 0 at both ends.", code="range_not_positive")
    work, values = _WORKING, [first]
    for step in range(1, steps - 1):
        share = work.divide(step, steps - 1)
        if logarithmic:
            values.append(Context(prec=12).multiply(first, work.power(work.divide(last, first), share)))
        else:
            values.append(work.add(first, Context(prec=12).multiply(EXACT.subtract(last, first), share)))
    values.append(last)
    return list(dict.fromkeys(Decimal(round(value)) for value in values)) if name in _WHOLE else values


def _case(
    options: dict[str, Any], scales: tuple[float, float], lives: Lives | None, name: str, value: Decimal
) -> tuple[Design, tuple[float, float]]:
    try:
        if name in OPTIONS:
            design = Design(**merge_options(options, {name: plain(value)}))
        else:
            design = Design(**options)
            scales = inputs.scales([value if name == f"sigma{arm}" else scale for arm, scale in enumerate(scales, 1)])
        require_plannable(max(Sampling.of(design, index, scale).aim() for index, scale in enumerate(scales)))
        if lives:
            simulator = simulator_for(design, scales, lives)
            simulator.check()
            simulator.apart(value if name == "difference" else design.delta1).check()
    except DesignError as error:
        raise DesignError(
            "At {variable} = {point}: {why}", code=error.code, variable=name, point=plain(value), why=error.message
        ) from None
    return design, scales


def _figures(result: Plan) -> Row:
    row: Row = {"d": result.d, "critical_value": result.critical_value}
    for key in ("optimal_n", "mean_n", "operations"):
        row |= {f"{key}{number}": getattr(arm, key) for number, arm in enumerate(result.arms, 1)}
    row |= {key: getattr(result, key) for key in ("type1", "type2", "power", "risk", "risk_ratio", "regret", "method")}
    censored = characteristics_of(result).censored
    if censored:
        row |= {f"failures{number}": arm.failures for number, arm in enumerate(result.arms, 1)}
    if result.duration is not None:
        row |= {"duration": result.duration, "duration_90": result.duration_90}
    row |= {f"{key}_se": se for key, se in result.standard_errors.items()}
    for number, arm in enumerate(result.arms, 1):
        errors = {"mean_n": arm.se_n, "operations": arm.se_operations}
        if censored:
            errors["failures"] = arm.se_failures
        row |= {f"{key}{number}_se": se for key, se in errors.items() if se is not None}
    return row | {"warnings": " ".join(warning.code for warning in result.warnings)}
