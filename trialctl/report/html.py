"""A document as one HTML file that needs nothing else, and prints well."""

import re
from base64 import b64encode
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from math import sqrt
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from trialctl.core.messages import Terms, terminal_terms
from trialctl.core.text import shorten, visible
from trialctl.report.decimals import padded_header, padded_rows
from trialctl.report.document import Document, Paragraph, in_terms

_LONGEST_HEADER = 90
# At 9 points: what a sheet holds, and what the first page's headings, receipt and lines to sign take of that.
_LINES_A_PAGE, _OTHER_LINES = 60, 20
# A cell with such a word may be broken anywhere, or it could push its table off the paper.
_LONG_WORD = re.compile(r"[^ ]{21}|\W{12}")


class Link(NamedTuple):
    label: str
    url: str
    current: bool = False


def html(
    document: Document, links: Sequence[Link] = (), terms: Terms = terminal_terms, header: str = ""
) -> Iterator[str]:
    """Render a document as HTML.

    Parameters
    ----------
    document
        What to render.
    links
        Lead to the pages around it, where it is served and not filed.
    terms
        Words each option and command that the document names.
    header
        The site's header, as trusted HTML, where it is served.

    Returns
    -------
    Iterator[str]
        The text, in pieces.
    """
    return (
        _environment()
        .get_template("document.html")
        .generate(document=in_terms(document, terms), links=links, header=Markup(header))
    )


def spell_out_controls(value: object) -> object:
    """Spell out control characters and direction overrides, which escaping leaves and which could disguise a value."""
    return visible(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def data_url(svg: bytes) -> str:
    """An SVG as an image's address. As an image, a plot can run no script and share no id with another."""
    return f"data:image/svg+xml;base64,{b64encode(svg).decode()}"


def css_lines(lines: Sequence[str]) -> Markup:
    """A CSS string, in which nothing but letters and digits stands for itself."""
    text = "\n".join(shorten(visible(line), _LONGEST_HEADER) for line in lines)
    return Markup('"{}"').format(re.sub(r"[^A-Za-z0-9]", lambda found: f"\\{ord(found[0]):06x}", text))


def front_type(document: Document) -> str:
    """The size of type that should keep the first page to one sheet. With no script, its lines can only be guessed."""
    blocks = [block for section in document.front for block in section.blocks if isinstance(block, Paragraph)]
    blocks += [Paragraph(text, "lead") for text in (document.title, *document.notices)]
    lines = sum(
        len(text) // (75 if tone == "lead" else 95) + (1.5 if tone == "plain" else 2.5) for text, tone in blocks
    )
    return f"{max(7, min(9, 9 * sqrt(_LINES_A_PAGE / (lines + _OTHER_LINES)))):.1f}pt"


FILTERS: dict[str, Callable[..., object]] = {
    "css_lines": css_lines,
    "data_url": data_url,
    "front_type": front_type,
    "kind": lambda block: type(block).__name__,
    "long": lambda cell: " long" if _LONG_WORD.search(cell) else "",
    "padded_header": padded_header,
    "padded_rows": padded_rows,
}


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("trialctl.report"),
        autoescape=True,
        finalize=spell_out_controls,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= FILTERS
    return environment
