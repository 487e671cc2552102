"""A plan at each point of a range of one design value, one scale, or the true difference."""

from collections.abc import Iterable
from decimal import Decimal
from functools import partial
from math import inf
from typing import Any

from trialctl.core.design import Design, merge_options
from trialctl.core.threshold.design import OPTIONS
from trialctl.core.values import Number, plain
from trialctl.progress import Heartbeat, Progress, unwatched
from trialctl.stats import inputs, ranges
from trialctl.stats.ranges import Row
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
    """A row of figures for each point. The ``options`` of the design need not hold the one that varies."""
    values = ranges.points(name, VARIABLES, ends, steps, logarithmic, whole=name in _WHOLE)
    scales = inputs.scales(sigma)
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


def _case(
    options: dict[str, Any], scales: tuple[float, float], lives: Lives | None, name: str, value: Decimal
) -> tuple[Design, tuple[float, float]]:
    with ranges.at_point(name, value):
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
