"""A log-rank plan at each point of a range of one option, or a simulation at each point of a range of the truth."""

from collections.abc import Iterable
from math import inf
from typing import Any

from trialctl.core.design import Design, merge_options
from trialctl.core.log_rank.design import OPTIONS
from trialctl.core.values import Number, plain
from trialctl.progress import Heartbeat, Progress, unwatched
from trialctl.stats import inputs, ranges
from trialctl.stats.log_rank.plan import RUNS, Scenario, effect_option, plan, scenarios_of, simulated, truth_of
from trialctl.stats.log_rank.simulator import Simulator, Truth
from trialctl.stats.ranges import Row
from trialctl.stats.work import MAX_SECONDS, require_affordable

TRUTHS = ("true_life_ratio", "true_hazard_ratio")
VARIABLES = (
    *(name for name in OPTIONS if name not in ("test", "scheme", "rule", "unit", "censoring", "clock", "inspected")),
    *("life", "inspect_every", *TRUTHS),
)
_WHOLE = ("wave", "stations", "max_units", "sides")
_EFFORT = ("failures", "units", "duration", "duration_90")


def sweep(
    options: dict[str, Any],
    name: str,
    ends: Iterable[Number],
    *,
    life: Number | None = None,
    inspect_every: Number | None = None,
    steps: int = 21,
    logarithmic: bool = False,
    runs: int | None = None,
    seed: int = 0,
    progress: Progress = unwatched,
    max_seconds: float = MAX_SECONDS,
) -> list[Row]:
    """A row for each point. Unless the truth is what varies, what a trial takes is for the alternative."""
    values = ranges.points(name, VARIABLES, ends, steps, logarithmic, whole=name in _WHOLE)
    runs, seed = inputs.runs(runs) or RUNS, inputs.seed_or_fresh(seed)
    cases: list[tuple[Design, Truth]] = []
    for value in values:
        given = {"life": life, "inspect_every": inspect_every, name: value}
        with ranges.at_point(name, value):
            design = Design(**merge_options(options, {name: plain(value)} if name in OPTIONS else {}))
            if name in TRUTHS:
                ratios = given.get("true_life_ratio"), given.get("true_hazard_ratio")
                cases.append(truth_of(design, *ratios, None, life, inspect_every))
            else:
                design, truths = scenarios_of(design, given["life"], given["inspect_every"])
                cases.append((design, truths["alternative"]))
    seconds = sum(Simulator(*case).seconds(runs if name in TRUTHS else 3 * runs) for case in cases)
    require_affordable(seconds, max_seconds, effect=effect_option(cases[0][0]))
    progress, rows = Heartbeat(progress), []
    for value, (design, truth) in zip(values, cases, strict=True):
        row: Row = {name: int(value) if name in _WHOLE else float(value)}
        if name in TRUTHS:
            found = simulated(design, truth, runs, seed, progress.beat)
            row |= _columns(found, ("reject", "futile", "inconclusive", *_EFFORT))
        else:
            planned = plan(
                design,
                life=truth.life,
                inspect_every=truth.inspect_every,
                runs=runs,
                seed=seed,
                progress=progress.beat,
                max_seconds=inf,
                remedies=False,
            )
            for key, error in planned.standard_errors.items():
                row |= {key: getattr(planned, key), f"{key}_se": error}
            row |= _columns(planned.scenarios["alternative"], _EFFORT)
            row["fixed_failures"] = planned.fixed["failures"]
            row["warnings"] = " ".join(warning.code for warning in planned.warnings)
        rows.append(row | {"method": "simulated"})
        progress(len(rows), len(values))
    return rows


def _columns(scenario: Scenario, keys: Iterable[str]) -> Row:
    row: Row = {}
    for key in (key for key in keys if key in scenario.standard_errors):
        row |= {key: getattr(scenario, key), f"{key}_se": scenario.standard_errors[key]}
    return row
