"""Matplotlib, set up so that the same data give the same bytes, and users' text is never read as mathematics."""

import warnings
from collections.abc import Callable
from io import BytesIO
from threading import Lock
from typing import TYPE_CHECKING

from trialctl.core.text import shorten, visible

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


def draw(sketch: Sketch, height: float, kind: str = "svg") -> bytes:
    from matplotlib import style
    from matplotlib.figure import Figure

    with _LOCK, style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        figure, file = Figure(figsize=(8, height), layout="constrained"), BytesIO()
        sketch(figure)
        metadata = {"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
        figure.savefig(file, format=kind, dpi=150, metadata=metadata)
    return file.getvalue()


def label(text: str) -> str:
    """Users' text, safe to draw."""
    drawable = "".join(char if char.isprintable() else " " for char in visible(shorten(text, 40)))
    return drawable.replace("$", r"\$")
