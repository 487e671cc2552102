"""Checks on what planning and simulation are given beside the design."""

import secrets
from collections.abc import Iterable
from decimal import Decimal

from trialctl.core.design import Design
from trialctl.core.errors import DesignError, InputError
from trialctl.core.text import quoted
from trialctl.core.values import Number, parse_value, parse_values, plain


def checked_design(design: object) -> Design:
    if not isinstance(design, Design):
        raise DesignError(f"The design must be a trialctl.Design, not {type(design).__name__}.")
    return design


def pair(name: str, given: Iterable[Number] | None) -> tuple[Decimal, Decimal]:
    if given is None:
        raise DesignError(f"{name} is needed, with a number for each arm. Give it as --{name} X1 X2.")
    try:
        numbers = [value.number for value in parse_values(given)]
    except InputError as error:
        raise DesignError(f"{name}: {error}") from None
    if len(numbers) != 2:
        raise DesignError(f"{name} takes two numbers, one for each arm, not {len(numbers)}.")
    return numbers[0], numbers[1]


def number(name: str, given: Number) -> Decimal:
    try:
        return parse_value(given).number
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def scales(sigma: Iterable[Number] | None) -> tuple[float, float]:
    first, second = pair("sigma", sigma)
    if min(first, second) <= 0:
        raise DesignError(f"sigma holds the arms' scales, which must be above 0, not {plain(min(first, second))}.")
    return float(first), float(second)


def within(name: str, given: Number, least: float, most: float) -> float:
    found = float(number(name, given))
    if not least <= found <= most:
        raise InputError(f"{name} must be from {least:,.12g} to {most:,.12g}, not {quoted(given)}.")
    return found


def count(name: str, given: Number, least: int, most: int) -> int:
    found = within(name, given, least, most)
    if not found.is_integer():
        raise InputError(f"{name} must be a whole number, not {quoted(given)}.")
    return int(found)


def runs(given: int | None) -> int | None:
    return None if given is None else count("runs", given, 100, 2_000_000)


def seed_or_fresh(seed: int | None) -> int:
    """A seed that can be reported, so that any run can be made again."""
    if seed is None:
        return secrets.randbelow(1 << 32)
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or seed < 0:
        raise InputError(f"The seed must be a whole number, 0 or more, not {quoted(seed)}.")
    return int(seed)
