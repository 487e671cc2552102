"""A document's parts, free of any format. All text in them is plain, and each rendering escapes it."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from trialctl.wording.numbers import readable
from trialctl.wording.warnings import Caution


class Paragraph(NamedTuple):
    """``tone`` is 'plain', 'lead' for a finding, 'alert' for a warning or 'aside' for small print."""

    text: str
    tone: str = "plain"


class Fixed(NamedTuple):
    """Text to be copied exactly, such as a receipt."""

    text: str


class Table(NamedTuple):
    """``align`` has 'l', 'r' or 'n' (left, on one line) for each column."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str
    caption: str = ""

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[str]]) -> "Table":
        """A column of names, and then columns of figures. One that is empty is left out."""
        kept = {heading: cells for heading, cells in columns.items() if cells}
        return cls(list(kept), list(zip(*kept.values(), strict=True)), "l" + "r" * (len(kept) - 1))


class Picture(NamedTuple):
    """``draw`` returns SVG, and is called only by a rendering that can show it."""

    caption: str
    draw: Callable[[], bytes]


Block = Paragraph | Fixed | Table | Picture


class Section(NamedTuple):
    heading: str
    blocks: Sequence[Block]


class Document(NamedTuple):
    title: str
    subtitle: str
    sections: Sequence[Section]


def in_utc(stored: str) -> str:
    """A time, for a column whose heading gives the zone."""
    return readable(stored).removesuffix(" UTC")


def warning_blocks(warnings: Sequence[Caution]) -> list[Block]:
    return [Paragraph(f"{warning.message} [{warning.code}]", "alert") for warning in warnings]
