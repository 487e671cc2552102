"""A document's parts, free of any format. All text in them is plain, and each rendering escapes it."""

from collections.abc import Callable, Mapping, Sequence
from itertools import count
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


class Blanks(NamedTuple):
    """So many ``rows`` of lines to fill in by hand."""

    labels: Sequence[str]
    rows: int


Block = Paragraph | Fixed | Table | Picture | Blanks


class Section(NamedTuple):
    heading: str
    blocks: Sequence[Block]


class Document(NamedTuple):
    """One for filing has a ``front`` page, with ``notices`` at its top, and the lines of a running ``header``."""

    title: str
    subtitle: str
    sections: Sequence[Section]
    front: Sequence[Section] = ()
    notices: Sequence[str] = ()
    header: Sequence[str] = ()


def numbered(sections: Sequence[Section]) -> list[Section]:
    """The same sections, with a number in the caption of each table and figure."""
    tables, figures = count(1), count(1)

    def captioned(block: Block) -> Block:
        if isinstance(block, Table):
            return block._replace(caption=f"Table {next(tables)}. {block.caption}")
        if isinstance(block, Picture):
            return block._replace(caption=f"Figure {next(figures)}. {block.caption}")
        return block

    return [Section(heading, list(map(captioned, blocks))) for heading, blocks in sections]


def in_utc(stored: str) -> str:
    """A time, for a column whose heading gives the zone."""
    return readable(stored).removesuffix(" UTC")


def warning_blocks(warnings: Sequence[Caution]) -> list[Block]:
    return [Paragraph(f"{warning.message} [{warning.code}]", "alert") for warning in warnings]
