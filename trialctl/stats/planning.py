"""Planning for a design of either test. Each function passes its arguments on to that test's planner."""

from collections.abc import Iterable, Mapping
from inspect import signature
from typing import Any

from trialctl.core.design import Design
from trialctl.core.errors import DesignError
from trialctl.core.messages import Option
from trialctl.core.options import choice
from trialctl.core.procedures import TESTS, THRESHOLD, part_of
from trialctl.core.values import Number
from trialctl.progress import Progress, unwatched
from trialctl.stats import inputs
from trialctl.stats.sweeps import Sweep
from trialctl.stats.work import MAX_SECONDS

# The threshold test's default. It counts as not given, so that the other test can refuse the argument by name.
_SCALE_RANGE = 1.5


def plan(
    design: Design,
    *,
    sigma: Iterable[Number] | None = None,
    mu: Iterable[Number] | None = None,
    cap: Number | None = None,
    life: Number | None = None,
    inspect_every: Number | None = None,
    runs: int | None = None,
    seed: int = 0,
    progress: Progress = unwatched,
    max_seconds: float = MAX_SECONDS,
    curve: bool = False,
) -> Any:
    """What a design of either test will take, and how often it will be wrong.

    A log-rank design is simulated under its null, halfway and its alternative. It takes ``life`` and ``inspect_every``.

    A threshold design needs ``sigma``. Its sizes, sampling operations, error rates and risk are exact, but for these,
    which are simulated with ``runs`` and ``seed``: the error rates of the guarded and assured rules, the operations of
    the leap scheme, the duration, and everything under a resolution or a cap.

    The thresholds ``mu`` add the duration. With them, a unit still working at the age ``cap`` is censored there, and
    the plan's design has ``censoring``. Sizes and duration are for ``mu`` as given. For the error rates, arm 2's
    threshold stays, and arm 1's moves to delta0 or delta1 above it.

    A life test needs ``mu`` and takes no ``cap``. All its figures are simulated, with the advice followed at every
    moment.

    Parameters
    ----------
    design
        The hypotheses, and how the trial samples.
    sigma
        A guess at each arm's scale.
    mu
        A guess at each arm's threshold.
    cap
        The age at which a unit that is still working is censored. It needs ``mu``.
    life
        Log-rank: arm 2's characteristic life, or a guess at it. Durations and a deadline need it.
    inspect_every
        Log-rank: the time between a rig's visits, which makes it an inspected one.
    runs, seed
        The number of simulated trials behind a figure, by default chosen to suit, and the seed that fixes them.
    progress
        Called now and then with the work done and the total.
    max_seconds
        Work that is estimated to take longer is refused before it starts. By default a day.
    curve
        Whether a power curve will be drawn from the plan. That then counts in the estimate, and in the progress.

    Returns
    -------
    Plan or LogRankPlan
        The figures, with a standard error for each that is simulated, and any warnings.

    Examples
    --------
    >>> result = plan(Design(delta1=4, penalty=10, cost=0.01, pilot=8, batch=3), sigma=(18.669, 22.486))
    >>> round(result.arms[0].mean_n, 2), round(result.type1, 4), result.method
    (45.81, 0.0566, 'exact')
    """
    arguments = dict(locals())
    return passed_on(inputs.checked_design(design, None).test, "plan", arguments)


def simulate(
    design: Design,
    *,
    sigma: Iterable[Number] | None = None,
    mu: Iterable[Number] | None = None,
    true_life_ratio: Number | None = None,
    true_hazard_ratio: Number | None = None,
    life: Number | None = None,
    inspect_every: Number | None = None,
    runs: int = 10_000,
    seed: int | None = None,
    shape: Number | None = None,
    cap: Number | None = None,
    progress: Progress = unwatched,
    max_seconds: float = MAX_SECONDS,
) -> Any:
    """Run a design of either test many times on simulated values. A life test follows its advice at every moment.

    A threshold design needs ``sigma`` and ``mu``. Its values are exponential, or Weibull with the given ``shape`` and
    the same mean. If it declares a resolution they are rounded down to it. On a rig its sizes count the units started.

    A log-rank design needs one of the two true ratios. Its lives are Weibull, by default of the design's shape or of 1.

    Parameters
    ----------
    design
        The hypotheses, and how the trial samples.
    sigma, mu
        Each arm's true scale and threshold.
    true_life_ratio, true_hazard_ratio
        Log-rank: arm 1's true life, or failure rate, over arm 2's.
    life
        Log-rank: arm 2's characteristic life, or a guess at it. Durations and a deadline need it.
    inspect_every
        Log-rank: the time between a rig's visits, which makes it an inspected one.
    runs
        The number of trials.
    seed
        Fixes the draws. By default a fresh one is taken, and reported.
    shape
        A Weibull shape, for values that are not exponential.
    cap
        The age at which a unit that is still working is censored.
    progress
        Called now and then with the work done and the total.
    max_seconds
        Work that is estimated to take longer is refused before it starts. By default a day.

    Returns
    -------
    Simulation or LogRankSimulation
        How often the trials rejected, and what they took, with standard errors.

    Examples
    --------
    >>> result = simulate(Design(delta1=1, beta=0.1), sigma=(9, 12), mu=(26, 25), runs=2000, seed=1)
    >>> 0.85 < result.reject_rate < 0.93
    True
    """
    arguments = dict(locals())
    return passed_on(inputs.checked_design(design, None).test, "simulate", arguments)


def sweep(
    design: Design | Mapping[str, Any],
    name: str,
    ends: Iterable[Number],
    *,
    sigma: Iterable[Number] | None = None,
    mu: Iterable[Number] | None = None,
    cap: Number | None = None,
    life: Number | None = None,
    inspect_every: Number | None = None,
    steps: int = 21,
    logarithmic: bool = False,
    runs: int | None = None,
    seed: int = 0,
    progress: Progress = unwatched,
    max_seconds: float = MAX_SECONDS,
) -> Sweep:
    """Plan a design at each point of a range.

    Parameters
    ----------
    design
        A design of either test, or a dictionary of its options. Those need not hold the one that varies, and a default
        that follows from it, such as a wave's size, is then worked out at each point.
    name
        What varies: a numeric option of the design, or ``sigma1``, ``sigma2``, ``difference`` or ``cap``; for the
        log-rank test, ``life``, ``inspect_every``, ``true_life_ratio`` or ``true_hazard_ratio``.
    ends
        The first and the last point.
    sigma
        A guess at each arm's scale, which the threshold test needs.
    mu, cap
        A guess at each arm's threshold, and the age at which a unit that is still working is censored.
    life
        Log-rank: arm 2's characteristic life, or a guess at it. Durations and a deadline need it.
    inspect_every
        Log-rank: the time between a rig's visits, which makes it an inspected one.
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
    Sweep
        A list with a row of figures for each point, which ``pandas.DataFrame`` takes as it is, and a ``figure()``.
    """
    arguments = dict(locals())
    del arguments["design"]
    options = dict(design) if isinstance(design, Mapping) else inputs.checked_design(design, None).options()
    test = chosen_test(options)
    return Sweep(passed_on(test, "sweep", arguments | {"options": options}), test, options.get("scheme"), logarithmic)


def advise(
    design: Design,
    *,
    sigma: Iterable[Number] | None = None,
    observation_cost: Number = 0,
    operation_cost: Number = 0,
    time_cost: Number = 0,
    mu: Iterable[Number] | None = None,
    cap: Number | None = None,
    life: Number | None = None,
    inspect_every: Number | None = None,
    stations: int | None = None,
    clock: str | None = None,
    scale_range: Number = _SCALE_RANGE,
    max_pilot: int | None = None,
    runs: int | None = None,
    seed: int = 0,
    progress: Progress = unwatched,
    max_seconds: float = MAX_SECONDS,
) -> Any:
    """Search for the cheapest design that keeps alpha and beta, for either test.

    For a log-rank design it chooses the wave and the stations, and all else stays. The cost is the mean over the null,
    halfway and the alternative.

    For a threshold design, which needs ``sigma``, it searches schemes, rules, pilots, batches, waves and caps. The
    hypotheses, alpha, beta and resolution are those of ``design``. Each scale is taken at its guess, and at that
    divided and multiplied by ``scale_range``. At all nine pairings, an exact rate must be at most its aim. A simulated
    one must be no more than two standard errors above it, and two below 1.1 times it. The search is a grid and then a
    local descent, so it does not prove that nothing is cheaper.

    The thresholds ``mu`` bring in life tests, and with a ``time_cost``, which is for one unit of the values, caps.
    ``cap`` is the latest age to which a unit may run, which rules out life tests.

    Parameters
    ----------
    design
        The hypotheses, error rates and resolution. Its own way of sampling is the one to beat.
    sigma
        A guess at each arm's scale.
    observation_cost, operation_cost, time_cost
        What one unit costs, one sampling operation, and one unit of time. At least one must be above 0.
    mu
        A guess at each arm's threshold.
    cap
        The age at which a unit that is still working is censored. It needs ``mu``.
    life, inspect_every
        Log-rank: a guess at arm 2's characteristic life, which a time cost needs, and the time between a rig's visits.
    stations, clock
        The most units that an arm can run at once, and a life test's clock. By default those given to the design.
    scale_range
        The factor by which each scale may be off.
    max_pilot
        The largest pilot allowed.
    runs, seed
        The number of simulated trials behind a figure, by default chosen to suit, and the seed that fixes them.
    progress
        Called now and then with the work done and the total.
    max_seconds
        Work that is estimated to take longer is refused before it starts. By default a day.

    Returns
    -------
    Advice or LogRankAdvice
        The cheapest design found to keep both rates, or else the nearest, beside the paper's or the one given.
    """
    arguments = dict(locals())
    if scale_range is _SCALE_RANGE:
        del arguments["scale_range"]
    return passed_on(inputs.checked_design(design, None).test, "advise", arguments)


def chosen_test(options: Mapping[str, Any]) -> str:
    """The test that a design's options name, though they may not yet make a design."""
    return choice("test", options.get("test", THRESHOLD), TESTS)


def passed_on(test: str, job: str, arguments: Mapping[str, Any]) -> Any:
    """Call a function of a test's planner with the arguments that it takes. Any other that is given is refused."""
    function = getattr(part_of(test, "planner"), job)
    takes = signature(function).parameters
    refuse_given(test, {name: value for name, value in arguments.items() if name not in takes})
    return function(**{name: value for name, value in arguments.items() if name in takes})


def refuse_given(test: str, foreign: Mapping[str, Any]) -> None:
    """Refuse the first of another test's arguments that is neither None nor False."""
    for name in (name for name, value in foreign.items() if value is not None and value is not False):
        raise DesignError(
            "{option} has no meaning for the {test} test. Leave it out, or {other:choose}.",
            code="option_of_another_test",
            option=Option(name),
            test=test,
            other=Option("test", next(other for other in TESTS if other != test)),
        )
