"""Lines that a logger's crash may have cut, though a later write has ended them."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from trialctl.tables.growing import TextLine, lines_of
from trialctl.tables.settings import TableSettings

# Bytes enough, as a rule, to hold the line above the first new one.
_LOOK_BACK = 500


class Suspect(NamedTuple):
    """``why`` is the evidence, in words."""

    line: TextLine
    why: str


def suspects(
    whole: bytes,
    reading: TableSettings,
    top: str,
    start: int,
    lay: Collection[int],
    resumed: int | None,
    open_end: bool,
) -> Iterator[Suspect]:
    """The lines from byte ``start`` on that were ended as a restarted logger ends them, whatever they look like.

    The file ``lay`` unfinished at some sizes, and nobody saw how the line at ``resumed`` was ended. With an
    ``open_end``, the file has no line end at present either.
    """
    heading = [key for line in top.splitlines() if (key := _key(line))]
    lines = _filled_lines(whole, reading, start - _LOOK_BACK)
    if not lines or lines[0].start >= start:
        lines = _filled_lines(whole, reading, 0)
    for index, line in enumerate(lines):
        if not index or line.start < start or _key(line.text) in heading:
            continue
        if any(_key(each.text) in heading for each in lines[index + 1 : index + 2]):
            yield Suspect(line, "the header follows it")
        # A logger that puts the line end before each row leaves every line unfinished, so that alone shows little.
        elif not open_end or _lost_digits(line.text, lines[index - 1].text):
            if line.end in lay:
                yield Suspect(line, "it lay without a line end until a later write")
            elif resumed is not None and lines[index - 1].start < resumed <= line.start:
                yield Suspect(line, "following had stopped just before it")


def _filled_lines(whole: bytes, reading: TableSettings, near: int) -> list[TextLine]:
    return [line for line in lines_of(whole, reading, near) if line.text.strip() and not line.text.startswith("#")]


def _key(line: str) -> str:
    """Only what is the same in every encoding."""
    return re.sub(r"[^!-~]", "", line)


def _lost_digits(line: str, above: str) -> bool:
    """It ends in a number with no decimals, and with fewer digits than the one above has before its own."""
    full = re.search(r"(?<!\d)(\d+)([.,])\d+$", above)
    return bool(full and (last := re.search(rf"(?<![\d{full[2]}])\d+$", line)) and len(last[0]) < len(full[1]))
