"""Checks on what planning and simulation are given beside the design."""

import secrets
from collections.abc import Iterable
from decimal import Decimal

from trialctl.core.design import Design
from trialctl.core.errors import DesignError, InputError
from trialctl.core.messages import Option
from trialctl.core.procedures import THRESHOLD
from trialctl.core.values import Number, parse_value, parse_values, plain


def checked_design(design: object, test: str | None = THRESHOLD) -> Design:
    """A design of that test, or of any if it is None."""
    if not isinstance(design, Design):
        raise DesignError(
            "The design must be a trialctl.Design, not {given}.", code="not_a_design", given=type(design).__name__
        )
    if test not in (None, design.test):
        raise DesignError(
            "This is only for the {wanted} test, and the design is of the {test} test.",
            code="option_of_another_test",
            wanted=test,
            test=design.test,
        )
    return design


def pair(name: str, given: Iterable[Number] | None) -> tuple[Decimal, Decimal]:
    """Read a setting that has a number for each arm. ``name`` is what a refusal calls it."""
    if given is None:
        raise DesignError(
            "{setting} is needed, with a number for each arm. Give it as {option}.",
            code="missing_pair",
            setting=name,
            option=Option(name, "X1 X2"),
        )
    try:
        numbers = [value.number for value in parse_values(given)]
    except InputError as error:
        raise DesignError("{setting}: {why}", code="unreadable_setting", setting=name, why=error.message) from None
    if len(numbers) != 2:
        raise DesignError(
            "{setting} takes two numbers, one for each arm, not {count}.",
            code="not_a_pair",
            setting=name,
            count=len(numbers),
        )
    return numbers[0], numbers[1]


def number(name: str, given: Number) -> Decimal:
    try:
        return parse_value(given).number
    except InputError as error:
        raise InputError("{setting}: {why}", code="unreadable_setting", setting=name, why=error.message) from None


def scales(sigma: Iterable[Number] | None) -> tuple[float, float]:
    first, second = pair("sigma", sigma)
    if min(first, second) <= 0:
        raise DesignError(
            "sigma holds the arms' scales, which must be above 0, not {given}.",
            code="scale_not_positive",
            given=plain(min(first, second)),
        )
    return float(first), float(second)


def within(name: str, given: Number, least: float, most: float) -> float:
    """Read a setting that must lie in a closed range. ``name`` is what a refusal calls it."""
    found = float(number(name, given))
    if not least <= found <= most:
        raise InputError(
            "{setting} must be from {least:,.12g} to {most:,.12g}, not {given!r}.",
            code="setting_out_of_range",
            setting=name,
            least=least,
            most=most,
            given=str(given),
        )
    return found


def count(name: str, given: Number, least: int, most: int) -> int:
    found = within(name, given, least, most)
    if not found.is_integer():
        raise InputError(
            "{setting} must be a whole number, not {given!r}.", code="not_whole", setting=name, given=str(given)
        )
    return int(found)


def runs(given: int | None) -> int | None:
    return None if given is None else count("runs", given, 100, 2_000_000)


def seed_or_fresh(seed: int | None) -> int:
    """A seed that can be reported, so that any run can be made again."""
    if seed is None:
        return secrets.randbelow(1 << 32)
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or seed < 0:
        raise InputError("The seed must be a whole number, 0 or more, not {given!r}.", code="bad_seed", given=str(seed))
    return int(seed)
