"""From a design option as it was given to its checked value."""

from collections.abc import Collection
from decimal import Decimal

from trialctl.core.errors import DesignError, InputError
from trialctl.core.messages import Option, message
from trialctl.core.text import clean_name
from trialctl.core.units import seconds_in
from trialctl.core.values import MAX_VALUES, parse_value, plain

CALENDAR, METER = "calendar", "meter"
CLOCKS = (CALENDAR, METER)
LIFE_TEST = "life-test"
HALF = Decimal("0.5")


class Unstated(str):
    """A default, as against the same text given, since some designs have another default or none."""


class UnstatedCount(int):
    """A default whole number, as against the same number given."""


def is_given(option: object) -> bool:
    return not (option is None or option is False or isinstance(option, Unstated | UnstatedCount))


def number(name: str, given: object) -> Decimal:
    try:
        return parse_value(given).number
    except InputError as error:
        # The advice for an observation, such as another unit or a decimal comma, does not suit an option.
        why = error.message
        if error.code == "ambiguous_comma":
            why = message("{given!r} has a comma. Write a decimal point, and no thousands separator.", given=given)
        elif error.code == "out_of_range":
            why = message(
                "{given!r} is out of range: a number is zero, or within 1e-100 to 1e100 in size.", given=given
            )
        raise DesignError("{option}: {why}", code=error.code, option=name, why=why) from None


def positive(name: str, given: object) -> Decimal:
    found = number(name, given)
    if found <= 0:
        raise DesignError("{option} must be above 0, not {given}.", code="bad_option", option=name, given=plain(found))
    return found


def error_rate(name: str, given: object) -> Decimal:
    rate = number(name, given)
    if not 0 < rate < HALF:
        raise DesignError(
            "{option} must be above 0 and below 0.5, not {given}. Write {example}.",
            code="bad_option",
            option=name,
            given=plain(rate),
            example="0.05 for 5%" if name == "alpha" else "0.1 for 90% power",
        )
    return rate


def size(name: str, given: object, least: int) -> int:
    found = number(name, given)
    if found != int(found) or found < least:
        raise DesignError(
            "{option} must be a whole number, at least {least}, not {given}.",
            code="bad_option",
            option=name,
            least=least,
            given=plain(found),
        )
    if found > MAX_VALUES // 2:
        raise DesignError(
            "{option} can be at most {most:,}, since a trial holds {limit:,} values.",
            code="bad_option",
            option=name,
            most=MAX_VALUES // 2,
            limit=MAX_VALUES,
        )
    return int(found)


def flag(name: str, given: object) -> bool:
    word = str(given).strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0", "none"):
        raise DesignError("{option} must be true or false, not {given!r}.", code="bad_option", option=name, given=given)
    return word in ("true", "yes", "on", "1")


def choice(name: str, given: object, choices: Collection[str]) -> str:
    chosen = str(given).strip().lower()
    if chosen not in choices:
        raise DesignError(
            "{option} must be one of {choices}, not {given!r}.",
            code="bad_option",
            option=name,
            choices=", ".join(choices),
            given=given,
        )
    return chosen


def unit_label(given: object) -> str | None:
    return None if given is None else clean_name(given, "unit")


def clock_and_unit(clock: object, unit: str | None) -> tuple[str, str | None]:
    """A rig's clock and the unit of its ages, with their defaults."""
    chosen = choice("clock", CALENDAR if clock is None else clock, CLOCKS)
    if chosen == METER:
        return chosen, unit
    if unit and not seconds_in(unit):
        raise DesignError(
            "On the calendar, ages are in seconds, minutes, hours or days, not {unit!r}. For a rig that counts its "
            "own, {meter:add}.",
            code="not_a_time_unit",
            unit=unit,
            meter=Option("clock", METER),
        )
    return chosen, unit or "hours"


def only_on_a_rig(name: str) -> DesignError:
    return DesignError(
        "{option} has a meaning only with {rig}.", code="only_on_a_rig", option=name, rig=Option("scheme", LIFE_TEST)
    )
