"""Matplotlib, set up so that the same data give the same bytes, and users' text is never read as mathematics."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from io import BytesIO
from threading import Lock
from typing import TYPE_CHECKING

import numpy as np

from trialctl.core.text import shorten, visible
from trialctl.report.document import Picture
from trialctl.report.fonts import fitted
from trialctl.stats.arrays import Integers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#555555"
ARM_COLOURS = (BLUE, ORANGE)

Sketch = Callable[["Figure"], None]

_STYLE = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "svg.hashsalt": "trialctl",
    # Left to the reader's fonts, which cover more scripts than Matplotlib's.
    "svg.fonttype": "none",
}
# The style is global to the process.
_LOCK = Lock()
_MOST_POINTS = 600
_spell: ContextVar[Callable[[str], str]] = ContextVar("spell", default=visible)


@contextmanager
def _styled(sketch: Sketch, height: float) -> Iterator["Figure"]:
    from matplotlib import style
    from matplotlib.figure import Figure

    with _LOCK, style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        figure = Figure(figsize=(8, height), layout="constrained")
        sketch(figure)
        yield figure


def sketched(sketch: Sketch, height: float) -> "Figure":
    with _styled(sketch, height) as figure:
        return figure


def picture(caption: str, sketch: Sketch, height: float) -> Picture:
    return Picture(caption, partial(draw, sketch, height), partial(sketched, sketch, height))


def draw(sketch: Sketch, height: float, kind: str = "svg") -> bytes:
    file = BytesIO()
    with _styled(sketch, height) as figure:
        metadata = {"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
        figure.savefig(file, format=kind, dpi=150, metadata=metadata)
    return file.getvalue()


@contextmanager
def lettering(spell: Callable[[str], str]) -> Iterator[None]:
    """Pass labels through ``spell`` within the block, for a reader that has no fonts of its own to fall back on."""
    token = _spell.set(spell)
    try:
        yield
    finally:
        _spell.reset(token)


def label(text: str, room: float = 22) -> str:
    """Users' text, safe to draw in so many ems."""
    # Long names often differ only at their ends.
    short = text if len(text) <= 40 else shorten(text, 28) + text[-12:]
    drawable = "".join(char if char.isprintable() else " " for char in _spell.get()(short))
    return fitted(drawable, room).replace("$", r"\$")


def with_unit(text: str, unit: str | None) -> str:
    return f"{text} ({label(unit, 8)})" if unit else text


def thinned(count: int) -> Integers:
    """Evenly spaced indices, with all of those at both ends."""
    every = np.arange(count)
    return np.unique(np.concatenate((every[:: 1 + count // _MOST_POINTS], every[:40], every[-40:])))
