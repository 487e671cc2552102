"""A document as Markdown."""

import re
from collections.abc import Iterator, Sequence

from trialctl.core.messages import Terms, terminal_terms
from trialctl.core.text import visible
from trialctl.report.document import Blanks, Block, Document, Fixed, Paragraph, TableBlock, in_terms

_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
# Inline markup, mathematics, and what turns bare text into a link. An underscore inside a word is inert.
_MARKUP = re.compile(r"[\\`*\[\]|$~#@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")
_LIST_MARK = re.compile(r"^(\d*)([-+=.)])(?=\s|$|[-=])")


def markdown(document: Document, terms: Terms = terminal_terms) -> Iterator[str]:
    """Render a document as Markdown, without its pictures.

    Parameters
    ----------
    document
        What to render.
    terms
        Words each option and command that the document names.

    Returns
    -------
    Iterator[str]
        The text, in pieces.
    """
    document = in_terms(document, terms)
    yield f"# {_escape(document.title)}\n\n{_escape(document.subtitle)}\n"
    yield from (f"\n> **{_escape(notice.strip())}**\n" for notice in document.notices)
    for section in (*document.front, *document.sections):
        yield f"\n## {_escape(section.heading)}\n"
        for block in section.blocks:
            yield from _block(block)


def _block(block: Block) -> Iterator[str]:
    if isinstance(block, Paragraph):
        text = _LIST_MARK.sub(r"\1\\\2", _escape(block.text))
        yield "\n" + {"lead": f"**{text}**", "alert": f"> {text}"}.get(block.tone, text) + "\n"
    elif isinstance(block, Fixed):
        yield f"\n    {visible(block.text)}\n"
    elif isinstance(block, Blanks):
        yield from _block(TableBlock(block.labels, [[""] * len(block.labels)] * block.rows, "l" * len(block.labels)))
    elif isinstance(block, TableBlock):
        if block.caption:
            yield f"\n### {_escape(block.caption)}\n"
        yield (
            "\n" + _row(block.header) + "|" + "".join("--:|" if side == "r" else "---|" for side in block.align) + "\n"
        )
        yield from map(_row, block.rows)


def _row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(map(_escape, cells))} |\n"


def _escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", visible(text)).translate(_ENTITIES)
