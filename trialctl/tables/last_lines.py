"""Whether a last line with no line end was still being written. Only the cells above it can tell."""

import re
from collections.abc import Sequence

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import shorten

_NUMBER = re.compile(r"([+-]?)(\d+)(?:\.(\d*))?")


class HalfWritten(InputError):
    """The last line is unlike those above it."""


def half_written(row: int, cell: str) -> InputError:
    return HalfWritten(
        "The last line, row {row}, has no line end and stops at {cell!r}, so it may be half written. {skip:Add} to "
        "leave it for a later import, or {keep} if it is whole.",
        code="half_written",
        row=row,
        cell=shorten(cell, 60),
        skip=Option("last_line", "skip"),
        keep=Option("last_line", "keep"),
    )


def number_looks_cut(last: str, above: Sequence[str], mark: str) -> bool:
    """It has fewer decimals than all the others share, or it is the first digits of a number of their size."""
    if not above:
        return False
    if last.endswith(mark):
        return not all(text.endswith(mark) for text in above)
    if not last[-1:].isdigit():
        return False
    endings = {_ending(text, mark) for text in above}
    if len(above) > 1 and len(endings) == 1 and len(_ending(last, mark)) < len(min(endings)):
        return True
    if all(re.search(r"\d[eE]", text) for text in above) and len(above) > 1:
        return "e" not in last.lower() or len(re.split("[eE]", last)[1]) < min(
            len(re.split("[eE]", text)[1]) for text in above
        )
    sizes = [size for text in above if (size := _size(text, mark))]
    size = _size(last, mark)
    if mark in last or not size or len(sizes) < len(above) or size >= min(sizes) / 2:
        return False
    if len(above) == 1 and (mark not in above[0] or size >= sizes[0] / 10):
        return False
    return any((size + 1) * 10**more > min(sizes) / 1.5 and size * 10**more < max(sizes) * 1.5 for more in range(1, 12))


def text_looks_cut(last: str, above: Sequence[str]) -> bool:
    """It is shorter than the others, which are all of one length, as times and ids tend to be."""
    return len(above) > 1 and len({len(text) for text in above}) == 1 and 0 < len(last) < len(above[0])


def _ending(text: str, mark: str) -> str:
    """The form of all that follows the whole part: decimals, a unit, or the rest of a duration."""
    return re.sub(r"\d", "0", _without_groups(text, mark).lstrip("+-").lstrip("0123456789"))


def _size(text: str, mark: str) -> float | None:
    match = _NUMBER.fullmatch(_without_groups(text, mark))
    return abs(float(match[0])) if match else None


def _without_groups(text: str, mark: str) -> str:
    return re.sub(rf"[{',' if mark == '.' else '.'}'’\s]", "", text).replace(",", ".")
