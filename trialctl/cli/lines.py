"""From the words of a command or a prompt to values, where a space need not part two of them."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from stat import S_ISREG

from trialctl.core.errors import InputError
from trialctl.core.units import names_unit, seconds_in
from trialctl.core.values import parse_value

_GROUPED = re.compile(r"(?:[+-]?[1-9]\d?\s\d{3}(?:[.,]\d+)?(?:\s+|$))+")


def with_units_joined(words: Sequence[str], unit: Callable[[], str | None]) -> list[str]:
    """'1200' and 'h' are one value, as are '>' and '120'. The ``unit`` is looked up only if a word may be it."""
    values: list[str] = []
    for word in words:
        if values and (values[-1] in (">", ">=", "≥") or word == "+"):
            values[-1] += word
        elif (
            values
            and not re.search(r"\d", word)
            and re.search(r"[\d.+]$", values[-1])
            and names_unit(word.rstrip("+"), unit())
        ):
            values[-1] += f" {word}"
        else:
            values.append(word)
    for first, second in pairwise(values):
        # Falling units are how one length of time is written. Values of a list have no reason to fall so.
        if 0 < _unit_length(second) < _unit_length(first) and unit():
            raise InputError(
                "{typed!r} could be one length of time or two values. Write one as a single number or as 1:30:00, "
                "and two in the same unit.",
                code="one_duration_or_two",
                typed=f"{first} {second}",
            )
    return values


def _unit_length(value: str) -> int:
    if re.fullmatch(r"\d+:\d\d:[\d.]+\+?", value):
        return 3600
    word = re.search(r"[^\W\d]+(?=\+?$)", value)
    return (seconds_in(word[0]) if word else None) or 0


def line_values(line: str, unit: str | None, earlier: Callable[[], Iterable[float]]) -> list[str]:
    """A semicolon or a tab always parts two values. A space does, unless it may well mark thousands."""
    values = []
    for part in re.split(r"[;\t]", line):
        words = with_units_joined(part.split(), lambda: unit)
        for index, (first, second) in enumerate(pairwise(words)):
            if re.fullmatch(r"[>+-]?[1-9]\d{0,2}", first) and re.match(r"\d{3}(?!\d)", second):
                # On a line that is all such pairs, the other words are no evidence.
                others = [
                    *earlier(),
                    *([] if _GROUPED.fullmatch(part.strip()) else _sizes(words[:index] + words[index + 2 :])),
                ]
                if _may_be_one(first, second, others, part):
                    raise InputError(
                        "{typed!r} could be one number or two. Type {first}{second} for one, or "
                        "{first}; {second} for two.",
                        code="one_number_or_two",
                        typed=f"{first} {second}",
                        first=first,
                        second=second,
                    )
        values += words
    return values


def _may_be_one(first: str, second: str, others: list[float], line: str) -> bool:
    # No value is typed with a leading zero, nor parted from the next by a no-break space.
    if second.startswith("0") or re.search("[\\xa0\\u2009\\u202f]", line):
        return True
    apart, joined = int(first.lstrip(">+-")), int(first.lstrip(">+-") + second[:3])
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


def refuse_redirected_value() -> None:
    """A shell takes an unquoted >120 for a file to write to, and the value would be lost without a word."""
    with suppress(OSError, ValueError):
        output = os.fstat(sys.stdout.fileno())
        for entry in os.scandir() if S_ISREG(output.st_mode) and not output.st_size else ():
            if re.fullmatch(r"=?\d+(?:[.,]\d+)?", entry.name) and os.path.samestat(os.stat(entry), output):  # noqa: PTH116
                raise InputError(
                    "The shell took >{file} for a file, so nothing was stored. Write {value}+ for a censored value, "
                    "and delete the empty file {file!r}.",
                    code="redirected_value",
                    file=entry.name,
                    value=entry.name.lstrip("="),
                )
