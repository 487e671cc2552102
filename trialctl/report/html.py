"""A document as one HTML file that needs nothing else, and prints well."""

from base64 import b64encode
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from trialctl.core.text import visible
from trialctl.report.document import Document


class Link(NamedTuple):
    label: str
    url: str
    current: bool = False


def html(document: Document, links: Sequence[Link] = ()) -> Iterator[str]:
    """``links`` lead to the pages around it, where it is served and not filed."""
    return _environment().get_template("document.html").generate(document=document, links=links)


def spell_out_controls(value: object) -> object:
    """Escaping leaves control characters and direction overrides as they are, and they could disguise a value."""
    return visible(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def data_url(svg: bytes) -> str:
    """As an image, a plot can run no script and share no id with another."""
    return f"data:image/svg+xml;base64,{b64encode(svg).decode()}"


FILTERS: dict[str, Callable[..., object]] = {"data_url": data_url, "kind": lambda block: type(block).__name__}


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
