"""A trial's design: one public class for every test, whose options are checked by that test's own ``design``."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Protocol

from trialctl.core.errors import DesignError
from trialctl.core.log_rank import design as log_rank
from trialctl.core.messages import Option
from trialctl.core.options import CALENDAR, LIFE_TEST, Unstated, UnstatedCount, choice, is_given
from trialctl.core.procedures import LOG_RANK, TESTS, THRESHOLD, part_of
from trialctl.core.text import suggestion
from trialctl.core.threshold import design as threshold
from trialctl.core.threshold.rules import PUBLISHED
from trialctl.core.threshold.schemes import DOUBLE, SCHEMES
from trialctl.core.values import EXACT, Number, plain

# Those of every test.
OPTIONS = tuple(dict.fromkeys(("test", *threshold.OPTIONS, *log_rank.OPTIONS)))
_REPLACES = threshold.REPLACES | log_rank.REPLACES
# The threshold test's defaults. They count as not given, so that the other test can refuse these options by name.
_DELTA0, _PILOT, _BATCH, _RHO = UnstatedCount(0), UnstatedCount(13), UnstatedCount(4), Unstated("0.6")
_SCHEME, _RULE = Unstated(DOUBLE.name), Unstated(PUBLISHED.name)


class DesignPart(Protocol):
    """What a test's ``design`` module gives. ``settled`` is what its ``settle`` returned."""

    OPTIONS: tuple[str, ...]

    def settle(self, given: dict[str, Any]) -> dict[str, Any]:
        """Each option's checked value, and the constants that follow."""

    def stated(self, settled: dict[str, Any]) -> list[str]:
        """The options that make the design again."""

    def trail_format(self, settled: dict[str, Any]) -> int:
        """The oldest format of trail that has all that the design uses."""

    def figures(self, settled: dict[str, Any]) -> dict[str, Any]:
        """The options and constants as plain numbers."""

    def logged_constants(self, settled: dict[str, Any]) -> dict[str, Any]:
        """What a trail's first line holds beside the options."""


def design_part(test: str) -> DesignPart:
    part: DesignPart = part_of(test, "design")
    return part


@dataclass(frozen=True, init=False, repr=False)
class Design:
    """What a trial tests and how it samples. It cannot change once the trial exists.

    The default test is of ``threshold 1 - threshold 2 = delta0`` against ``delta1``, at the nominal level ``alpha``.
    State the loss as ``beta``, as ``penalty`` with ``cost``, or as ``penalty`` with ``cost1`` and ``cost2``.
    ``batch2`` and ``rho2`` default to arm 1's. Numbers are kept as exact decimals. With ``censoring``, a value
    may be of a unit that was still working, and the pilot counts failures. A life test also has a ``clock``, a first
    ``wave`` of units and perhaps a number of ``stations``, and its default rule is the assured one.

    ``d`` is the number of observations wanted per unit of scale, and the published rule rejects when the difference
    of the minima exceeds ``critical_value``. ``exact_d`` and ``exact_critical_value`` hold them to 50 digits.
    See Rajput and Joshi (2026), arXiv 2606.20069.

    With ``test="log-rank"`` the trial asks whether arm 1 outlasts arm 2, whatever the lives' law. It needs ``beta``,
    and the effect to detect: a ``life_ratio`` with a ``weibull_shape``, or a ``hazard_ratio``. Either has a null, 1 by
    default. ``wave``, ``stations`` and ``max_units`` are for each arm; ``window`` and ``deadline`` are in the trial's
    unit. ``theta0`` and ``theta1`` are the hazard ratios tested, after ages are stretched for a null life ratio of
    ``stretch``. An option of the other test is refused, and its attributes are None.

    >>> round(Design(test="log-rank", life_ratio=1.5, weibull_shape=2.5, beta=0.1).theta1, 4)
    Decimal('0.3629')
    >>> design = Design(delta1=4, penalty=10, cost=0.01)
    >>> round(design.d, 4), round(design.critical_value, 4)
    (2.4759, 0.93)
    """

    delta0: Decimal
    delta1: Decimal
    alpha: Decimal
    beta: Decimal | None
    penalty: Decimal | None
    cost: Decimal | None
    cost1: Decimal | None
    cost2: Decimal | None
    pilot: int
    batch: int
    batch2: int
    rho: Decimal
    rho2: Decimal
    scheme: str
    rule: str
    resolution: Decimal | None
    unit: str | None
    censoring: bool
    clock: str | None
    wave: int | None
    stations: int | None
    exact_d: Decimal
    exact_critical_value: Decimal
    tails: tuple[Decimal, Decimal]
    test: str
    hazard_ratio: Decimal | None
    null_hazard_ratio: Decimal | None
    life_ratio: Decimal | None
    null_life_ratio: Decimal | None
    weibull_shape: Decimal | None
    sides: int
    max_units: int | None
    window: Decimal | None
    inspected: bool
    deadline: Decimal | None
    theta0: Decimal
    theta1: Decimal
    stretch: Decimal

    def __init__(
        self,
        *,
        delta0: Number = _DELTA0,
        delta1: Number | None = None,
        alpha: Number = "0.05",
        beta: Number | None = None,
        penalty: Number | None = None,
        cost: Number | None = None,
        cost1: Number | None = None,
        cost2: Number | None = None,
        pilot: Number = _PILOT,
        batch: Number = _BATCH,
        batch2: Number | None = None,
        rho: Number = _RHO,
        rho2: Number | None = None,
        scheme: str = _SCHEME,
        rule: str = _RULE,
        resolution: Number | None = None,
        unit: str | None = None,
        censoring: bool = False,
        clock: str | None = None,
        wave: Number | None = None,
        stations: Number | None = None,
        test: str = THRESHOLD,
        hazard_ratio: Number | None = None,
        null_hazard_ratio: Number | None = None,
        life_ratio: Number | None = None,
        null_life_ratio: Number | None = None,
        weibull_shape: Number | None = None,
        sides: Number | None = None,
        max_units: Number | None = None,
        window: Number | None = None,
        inspected: bool = False,
        deadline: Number | None = None,
        **unknown: object,
    ) -> None:
        given = dict(locals())
        for key in unknown:
            raise DesignError(
                "{option!r} is not a design option.{hint}",
                code="unknown_option",
                option=key,
                hint=suggestion(key, OPTIONS),
            )
        test = choice("test", test, TESTS)
        part = design_part(test)
        for key in (key for key in OPTIONS[1:] if key not in part.OPTIONS and is_given(given[key])):
            raise DesignError(
                "{option} is not an option of the {test} test. Leave it out, or {other:choose}.",
                code="option_of_another_test",
                option=Option(key),
                test=test,
                other=Option("test", next(name for name in TESTS if key in design_part(name).OPTIONS)),
            )
        # Frozen, so the fields go in behind __setattr__.
        vars(self).update(dict.fromkeys(self.__dataclass_fields__) | part.settle(given), test=test)

    @property
    def d(self) -> float:
        return float(self.exact_d)

    @property
    def critical_value(self) -> float:
        return float(self.exact_critical_value)

    @property
    def gap(self) -> Decimal:
        return EXACT.subtract(self.delta1, self.delta0)

    @property
    def target_beta(self) -> Decimal:
        """The type II error at the best fixed sizes."""
        return threshold.target_beta(vars(self))

    @property
    def on_a_rig(self) -> bool:
        return self.scheme == LIFE_TEST

    @property
    def starts_in_waves(self) -> bool:
        """Whether units are compared only with those of the other arm that started with them."""
        return self.test == LOG_RANK

    @property
    def on_calendar(self) -> bool:
        return self.clock == CALENDAR

    @property
    def batches(self) -> tuple[int, int]:
        return self.batch, self.batch2

    @property
    def rhos(self) -> tuple[Decimal, Decimal]:
        return self.rho, self.rho2

    def options(self) -> dict[str, Any]:
        """The keywords that make this design again, with decimals as text."""
        given = {key: getattr(self, key) for key in design_part(self.test).stated(vars(self))}
        return {
            key: plain(v) if isinstance(v, Decimal) else v
            for key, v in given.items()
            if v is not None and v is not False
        }

    def replace(self, **changes: Any) -> "Design":
        """A design like this one, but for the options given. ``batch`` and ``rho`` change arm 1 alone."""
        return Design(**merge_options(self.options(), changes))

    def __repr__(self) -> str:
        return f"Design({', '.join(f'{key}={value!r}' for key, value in self.options().items())})"


def merge_options(base: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Design options with the overrides laid over them."""
    replaced = {key for name, value in overrides.items() if value is not None for key in _REPLACES.get(name, ())}
    if str(overrides.get("scheme")).strip().lower() in SCHEMES.keys() - {LIFE_TEST}:
        replaced.update(log_rank.RIG_OPTIONS if (base | overrides).get("test") == LOG_RANK else threshold.RIG_OPTIONS)
    return {key: value for key, value in base.items() if key not in replaced} | overrides
