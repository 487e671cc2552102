"""A document's parts, free of any format. All text in them is plain, and each rendering escapes it.

A paragraph or a notice that names an option or a command is a ``Message``, which ``in_terms`` can word anew.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from trialctl.core.messages import Terms, worded
from trialctl.wording.numbers import readable
from trialctl.wording.warnings import Caution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Paragraph(NamedTuple):
    """Text whose ``tone`` is 'plain', 'lead' for a finding, 'alert' for a warning or 'aside' for small print."""

    text: str
    tone: str = "plain"


class Fixed(NamedTuple):
    """Text to be copied exactly, such as a receipt."""

    text: str


# Its heading, its alignment and its cells.
TableColumn = tuple[str, str, Sequence[str]]


class TableBlock(NamedTuple):
    """A table of text. ``align`` has 'l', 'r' or 'n' (left, on one line) for each column."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str
    caption: str = ""

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[str]], caption: str = "") -> "TableBlock":
        """A column of names, and then columns of figures. One that is empty is left out."""
        kept = {heading: cells for heading, cells in columns.items() if cells}
        return cls(list(kept), list(zip(*kept.values(), strict=True)), "l" + "r" * (len(kept) - 1), caption)

    @classmethod
    def of_columns(cls, columns: Iterable[TableColumn], caption: str) -> "TableBlock":
        """A table of columns that each have their own alignment."""
        header, align, cells = zip(*columns, strict=True)
        return cls(header, list(zip(*cells, strict=True)), "".join(align), caption)


class Picture(NamedTuple):
    """A figure. ``draw`` returns SVG, and is called only by a rendering that can show it."""

    caption: str
    draw: Callable[[], bytes]
    figure: "Callable[[], Figure] | None" = None


class Blanks(NamedTuple):
    """So many ``rows`` of lines to fill in by hand."""

    labels: Sequence[str]
    rows: int


Block = Paragraph | Fixed | TableBlock | Picture | Blanks


class Section(NamedTuple):
    heading: str
    blocks: Sequence[Block]


class Document(NamedTuple):
    """A page of sections, before it has a format.

    One for filing has a ``front`` page, with ``notices`` at its top, and the lines of a running ``header``.
    """

    title: str
    subtitle: str
    sections: Sequence[Section]
    front: Sequence[Section] = ()
    notices: Sequence[str] = ()
    header: Sequence[str] = ()


def numbered(sections: Sequence[Section]) -> list[Section]:
    """Sections with a number put in the caption of each table and figure."""
    tables, figures = count(1), count(1)

    def captioned(block: Block) -> Block:
        if isinstance(block, TableBlock):
            return block._replace(caption=f"Table {next(tables)}. {block.caption}")
        if isinstance(block, Picture):
            return block._replace(caption=f"Figure {next(figures)}. {block.caption}")
        return block

    return [Section(heading, list(map(captioned, blocks))) for heading, blocks in sections]


def in_terms(document: Document, terms: Terms) -> Document:
    """A document whose remedies are worded in an interface's own terms."""

    def reworded(section: Section) -> Section:
        blocks = [
            each._replace(text=worded(each.text, terms)) if isinstance(each, Paragraph) else each
            for each in section.blocks
        ]
        return Section(section.heading, blocks)

    return document._replace(
        sections=list(map(reworded, document.sections)),
        front=list(map(reworded, document.front)),
        notices=[worded(notice, terms) for notice in document.notices],
    )


def in_utc(stored: str) -> str:
    """A time, for a column whose heading gives the zone."""
    return readable(stored).removesuffix(" UTC")


def warning_blocks(warnings: Sequence[Caution]) -> list[Block]:
    return [Paragraph(warning.message + f" [{warning.code}]", "alert") for warning in warnings]


def text_and_tables(sections: Iterable[Section]) -> Iterator[str | list[Sequence[str]]]:
    """What a notebook shows of sections: each paragraph's text, and each table's header and rows."""
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, TableBlock):
            yield [block.header, *block.rows]
        elif isinstance(block, Paragraph):
            yield f"Warning: {block.text}" if block.tone == "alert" else block.text
        elif isinstance(block, Fixed):
            yield block.text
