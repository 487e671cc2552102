"""A trial's design, and the constants that follow from it."""

from collections.abc import Collection
from dataclasses import dataclass
from decimal import Context, Decimal
from typing import Any

from trialctl.core.errors import DesignError, InputError
from trialctl.core.rules import ASSURED, PUBLISHED, RULES
from trialctl.core.schemes import DOUBLE, LIFE_TEST, SCHEMES
from trialctl.core.text import clean_name, quoted, suggestion
from trialctl.core.units import seconds_in
from trialctl.core.values import EXACT, MAX_VALUES, ZERO, Number, parse_value, plain

CALENDAR, METER = "calendar", "meter"
CLOCKS = (CALENDAR, METER)
RIG_OPTIONS = ("clock", "wave", "stations")
OPTIONS = (
    *("delta0", "delta1", "alpha", "beta", "penalty", "cost", "cost1", "cost2"),
    *("pilot", "batch", "batch2", "rho", "rho2", "scheme", "rule", "resolution", "unit", "censoring"),
    *RIG_OPTIONS,
)

# A later source of options replaces the earlier one's way of stating the loss, instead of clashing with it.
_REPLACES = {
    "beta": ("penalty", "cost", "cost1", "cost2"),
    "penalty": ("beta",),
    "cost": ("beta", "cost1", "cost2"),
    "cost1": ("beta", "cost"),
    "cost2": ("beta", "cost"),
}
_HALF = Decimal("0.5")
_WORKING = Context(prec=150)
_FIFTY_DIGITS = Context(prec=50)


class _Unstated(str):
    """The default rule, as against the same name given, since a life test has another default."""


_DEFAULT_RULE = _Unstated(PUBLISHED.name)


@dataclass(frozen=True, init=False, repr=False)
class Design:
    """What a trial tests and how it samples. It cannot change once the trial exists.

    The test is of ``threshold 1 - threshold 2 = delta0`` against ``delta1``, at the nominal level ``alpha``.
    State the loss as ``beta``, as ``penalty`` with ``cost``, or as ``penalty`` with ``cost1`` and ``cost2``.
    ``batch2`` and ``rho2`` default to arm 1's. Numbers are kept as exact decimals. With ``censoring``, a value
    may be of a unit that was still working, and the pilot counts failures. A life test also has a ``clock``, a first
    ``wave`` of units and perhaps a number of ``stations``, and its default rule is the assured one.

    ``d`` is the number of observations wanted per unit of scale, and the published rule rejects when the difference
    of the minima exceeds ``critical_value``. ``exact_d`` and ``exact_critical_value`` hold them to 50 digits.
    See Rajput and Joshi (2026), arXiv 2606.20069.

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

    def __init__(
        self,
        *,
        delta0: Number = 0,
        delta1: Number | None = None,
        alpha: Number = "0.05",
        beta: Number | None = None,
        penalty: Number | None = None,
        cost: Number | None = None,
        cost1: Number | None = None,
        cost2: Number | None = None,
        pilot: Number = 13,
        batch: Number = 4,
        batch2: Number | None = None,
        rho: Number = "0.6",
        rho2: Number | None = None,
        scheme: str = DOUBLE.name,
        rule: str = _DEFAULT_RULE,
        resolution: Number | None = None,
        unit: str | None = None,
        censoring: bool = False,
        clock: str | None = None,
        wave: Number | None = None,
        stations: Number | None = None,
        **unknown: object,
    ) -> None:
        for key in unknown:
            raise DesignError(f"{quoted(key)} is not a design option.{suggestion(key, OPTIONS)}")
        if delta1 is None:
            raise DesignError("The design needs delta1: the difference in thresholds that the trial should detect.")
        # Frozen, so the fields go in behind __setattr__.
        vars(self).update(
            delta0=_number("delta0", delta0),
            delta1=_number("delta1", delta1),
            alpha=_error_rate("alpha", alpha),
            **_loss(beta, penalty, cost, cost1, cost2),
            pilot=_size("pilot", pilot, least=2),
            batch=_size("batch", batch, least=1),
            batch2=_size("batch2", batch if batch2 is None else batch2, least=1),
            rho=_number("rho", rho),
            rho2=_number("rho2", rho if rho2 is None else rho2),
            scheme=_choice("scheme", scheme, SCHEMES),
            rule=_choice("rule", rule, RULES),
            resolution=None if resolution is None else _positive("resolution", resolution),
            unit=None if unit is None else clean_name(unit, "unit"),
            censoring=_flag("censoring", censoring),
        )
        vars(self).update(self._rig(clock, wave, stations, rule is _DEFAULT_RULE))
        self._check()
        vars(self).update(self._constants())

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
        if self.penalty is None or self.cost is None:
            return self.beta or ZERO
        return _WORKING.divide(self.cost, EXACT.multiply(self.penalty, self.gap))

    @property
    def on_a_rig(self) -> bool:
        return SCHEMES[self.scheme].on_a_rig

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
        implied = ("cost1", "cost2") if self._has_even_cost() else ("cost",)
        given = {key: getattr(self, key) for key in OPTIONS if key not in implied}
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

    def _has_even_cost(self) -> bool:
        # Twice a cost at the limits of a value is past them, and could not be read back.
        try:
            return self.cost is not None and self.cost1 == self.cost2 and bool(parse_value(plain(self.cost)))
        except InputError:
            return False

    def _rig(self, clock: object, wave: object, stations: object, default_rule: bool) -> dict[str, object]:
        if not self.on_a_rig:
            for name, given in zip(RIG_OPTIONS, (clock, wave, stations), strict=True):
                if given is not None:
                    raise DesignError(f"{name} has a meaning only with --scheme {LIFE_TEST.name}.")
            return dict.fromkeys(RIG_OPTIONS)
        clock = _choice("clock", CALENDAR if clock is None else clock, CLOCKS)
        unit = self.unit or ("hours" if clock == CALENDAR else None)
        if clock == CALENDAR and not seconds_in(unit):
            raise DesignError(
                f"On the calendar, ages are in seconds, minutes, hours or days, not {quoted(unit)}. For a rig that "
                "counts its own, add --clock meter."
            )
        return {
            "clock": clock,
            "unit": unit,
            "censoring": True,
            "rule": ASSURED.name if default_rule else self.rule,
            "wave": self.pilot if wave is None else _size("wave", wave, least=1),
            "stations": None if stations is None else _size("stations", stations, least=1),
        }

    def _check(self) -> None:
        if self.delta1 <= self.delta0:
            raise DesignError(
                f"delta1 ({plain(self.delta1)}) must be above delta0 ({plain(self.delta0)}). "
                "To test the other direction, name the arms the other way round."
            )
        if self.target_beta >= _HALF:
            raise DesignError(
                f"Sampling costs too much beside the penalty: cost / (penalty * (delta1 - delta0)) is "
                f"{self.target_beta:.4g}, and must be below 0.5. Raise the penalty or lower the cost."
            )
        for suffix, rho, batch in zip(("", "2"), self.rhos, self.batches, strict=True):
            if not 0 < rho <= 1:
                raise DesignError(f"rho{suffix} must lie between 0 and 1, not {plain(rho)}. A usual choice is 0.6.")
            if rho == 1 and batch != 1 and SCHEMES[self.scheme].uses_rho_or_batch:
                raise DesignError(
                    f"rho{suffix} can be 1 only when batch{suffix} is 1, not {batch}. "
                    "Lower it, or choose the group scheme to take batches to the end."
                )
        if self.pilot < (least := RULES[self.rule].least_pilot):
            raise DesignError(f"The {self.rule} rule needs a pilot of at least {least}, not {self.pilot}.")

    def _constants(self) -> dict[str, object]:
        work = _WORKING
        tail = work.minus(work.ln(work.multiply(2, self.alpha)))
        miss = work.minus(work.ln(work.multiply(2, self.target_beta)))
        strength = work.add(tail, miss)
        # Not from the rounded d: where the true critical value is a round number, a tie with it must stay a tie.
        margin = _FIFTY_DIGITS.divide(work.multiply(self.gap, tail), strength)
        return {
            "tails": (tail, miss),
            "exact_d": _FIFTY_DIGITS.divide(strength, self.gap),
            "exact_critical_value": EXACT.add(self.delta0, margin),
        }


def merge_options(base: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Design options with the overrides laid over them."""
    replaced = {key for name, value in overrides.items() if value is not None for key in _REPLACES.get(name, ())}
    if (scheme := SCHEMES.get(str(overrides.get("scheme")).strip().lower())) and not scheme.on_a_rig:
        replaced.update(RIG_OPTIONS)
    return {key: value for key, value in base.items() if key not in replaced} | overrides


def _number(name: str, given: object) -> Decimal:
    try:
        return parse_value(given).number
    except InputError as error:
        said = str(error).replace(" or use --decimal-comma", "")
        # A chance or a share has no unit.
        said = said.removesuffix(" Use another unit.") if name.startswith(("alpha", "beta", "rho")) else said
        raise DesignError(f"{name}: {said}") from None


def _positive(name: str, given: object) -> Decimal:
    number = _number(name, given)
    if number <= 0:
        raise DesignError(f"{name} must be above 0, not {plain(number)}.")
    return number


def _error_rate(name: str, given: object) -> Decimal:
    rate = _number(name, given)
    if not 0 < rate < _HALF:
        example = "0.05 for 5%" if name == "alpha" else "0.1 for 90% power"
        raise DesignError(f"{name} must be above 0 and below 0.5, not {plain(rate)}. Write {example}.")
    return rate


def _size(name: str, given: object, least: int) -> int:
    number = _number(name, given)
    if number != int(number) or number < least:
        raise DesignError(f"{name} must be a whole number, at least {least}, not {plain(number)}.")
    if number > MAX_VALUES // 2:
        raise DesignError(f"{name} can be at most {MAX_VALUES // 2:,}, since a trial holds {MAX_VALUES:,} values.")
    return int(number)


def _flag(name: str, given: object) -> bool:
    word = str(given).strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0", "none"):
        raise DesignError(f"{name} must be true or false, not {quoted(given)}.")
    return word in ("true", "yes", "on", "1")


def _choice(name: str, given: object, choices: Collection[str]) -> str:
    choice = str(given).strip().lower()
    if choice not in choices:
        raise DesignError(f"{name} must be one of {', '.join(choices)}, not {quoted(given)}.")
    return choice


def _loss(beta: object, penalty: object, cost: object, cost1: object, cost2: object) -> dict[str, Decimal | None]:
    loss: dict[str, Decimal | None] = dict.fromkeys(("beta", "penalty", "cost", "cost1", "cost2"))
    by_arm = cost1 is not None or cost2 is not None
    priced = cost is not None or by_arm
    if beta is not None:
        if penalty is not None or priced:
            raise DesignError("Give either beta, or a penalty with a cost, not both: each fixes the other.")
        return loss | {"beta": _error_rate("beta", beta)}
    if penalty is None and not priced:
        raise DesignError("The design needs either beta (0.1 for 90% power), or a penalty with a cost.")
    if penalty is None:
        raise DesignError("A cost needs a penalty: the loss when a real difference is missed.")
    if not priced:
        raise DesignError("A penalty needs a cost of sampling. Give cost, or cost1 and cost2.")
    if cost is not None and by_arm:
        raise DesignError("Give either cost, or cost1 and cost2, not both: cost is their sum.")
    if cost is not None:
        first = second = EXACT.multiply(_positive("cost", cost), _HALF)
    elif cost1 is None or cost2 is None:
        raise DesignError("cost1 and cost2 go together. Give both, or give cost to split it evenly.")
    else:
        first, second = _positive("cost1", cost1), _positive("cost2", cost2)
    total = EXACT.add(first, second)
    return loss | {"penalty": _positive("penalty", penalty), "cost": total, "cost1": first, "cost2": second}
