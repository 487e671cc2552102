"""From the words of a command or a prompt to values, where a space need not part two of them."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import pairwise

from trialctl.core.errors import InputError
from trialctl.core.text import quoted
from trialctl.core.units import names_unit
from trialctl.core.values import parse_value

_GROUPED = re.compile(r"(?:[+-]?[1-9]\d?\s\d{3}(?:[.,]\d+)?(?:\s+|$))+")


def with_units_joined(words: Sequence[str], unit: Callable[[], str | None]) -> list[str]:
    """'1200' and 'h' are one value. The trial is asked for its ``unit`` only if a word may be one."""
    values: list[str] = []
    for word in words:
        if values and not re.search(r"\d", word) and re.search(r"[\d.]$", values[-1]) and names_unit(word, unit()):
            values[-1] += f" {word}"
        else:
            values.append(word)
    return values


def line_values(line: str, unit: str | None, earlier: Callable[[], Iterable[float]]) -> list[str]:
    """A semicolon or a tab always parts two values. A space does, unless it may well mark thousands."""
    values = []
    for part in re.split(r"[;\t]", line):
        words = with_units_joined(part.split(), lambda: unit)
        for index, (first, second) in enumerate(pairwise(words)):
            if re.fullmatch(r"[+-]?[1-9]\d{0,2}", first) and re.match(r"\d{3}(?!\d)", second):
                # On a line that is all such pairs, the other words are no evidence.
                others = [
                    *earlier(),
                    *([] if _GROUPED.fullmatch(part.strip()) else _sizes(words[:index] + words[index + 2 :])),
                ]
                if _may_be_one(first, second, others, part):
                    raise InputError(
                        f"{quoted(f'{first} {second}')} could be one number or two. Type {first}{second} for one, or "
                        f"{first}; {second} for two."
                    )
        values += words
    return values


def _may_be_one(first: str, second: str, others: list[float], line: str) -> bool:
    # No value is typed with a leading zero, nor parted from the next by a no-break space.
    if second.startswith("0") or re.search("[\\xa0\\u2009\\u202f]", line):
        return True
    apart, joined = abs(int(first)), abs(int(first + second[:3]))
    sizes = sorted(abs(other) for other in others)
    if not sizes:
        return apart < 100
    return joined <= 10 * sizes[-1] and (apart < sizes[len(sizes) // 2] / 10 or apart < 10)


def _sizes(words: list[str]) -> list[float]:
    sizes = []
    for word in words:
        with suppress(InputError):
            sizes.append(float(parse_value(word, decimal_comma="," in word).number))
    return sizes
