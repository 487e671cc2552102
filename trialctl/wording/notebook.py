"""Results as a notebook shows them: a few sentences and small tables, in which users' text stays text."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pkgutil import resolve_name
from typing import Any, TypeVar

from trialctl.core.text import visible

# The first is the header.
Rows = Sequence[Sequence[object]]
Result = TypeVar("Result", bound=type)
_MOST_ROWS = 40
_PLACES: dict[type, tuple[str, tuple[object, ...]]] = {}


def as_html(parts: Iterable[str | Rows]) -> str:
    """Paragraphs and tables. A long table keeps only its two ends."""
    return "".join(_element("p", part) if isinstance(part, str) else _table(part) for part in parts)


def in_report(place: str) -> Any:
    """A function of ``report``, as 'module:name'. That layer lies above the results, and is loaded on first use."""
    return resolve_name(f"trialctl.report.{place}")


def shown_by(place: str, *arguments: object) -> Callable[[Result], Result]:
    """Let a notebook show a class of results as the terminal does. It is no base class, which a named tuple refuses.

    ``place`` names the function ``in_report`` that gives the sections of a result, with any more ``arguments``.
    """

    def register(kind: Result) -> Result:
        _PLACES[kind] = place, arguments
        kind._repr_html_ = _shown  # type: ignore[attr-defined]
        return kind

    return register


def sections_of(result: object) -> list[Any]:
    """The sections of a result whose class is ``shown_by`` a function."""
    place, arguments = _PLACES[type(result)]
    found = in_report(place)(result, *arguments)
    return found if isinstance(found, list) else [found]


def _shown(result: object) -> str:
    return as_html(in_report("document:text_and_tables")(sections_of(result)))


def _table(rows: Rows) -> str:
    header, *body = rows
    if len(body) > _MOST_ROWS:
        body = [*body[:10], ["…"] * len(header), *body[-10:]]
    lines = [map(partial(_element, "th"), header), *(map(partial(_element, "td"), row) for row in body)]
    return "<table>" + "".join(f"<tr>{''.join(line)}</tr>" for line in lines) + "</table>"


def _element(tag: str, text: object) -> str:
    from html import escape

    # A notebook reads what lies between two dollar signs as mathematics, unless they are in different elements.
    return f"<{tag}>{escape(visible(str(text))).replace('$', '<span>$</span>')}</{tag}>"
