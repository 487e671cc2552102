"""The limit on a plan's work. It knows no statistical test.

Work is estimated from the inputs alone, in seconds of one ordinary core, so a request is refused on every machine or on
none. A test's planner adds up its own estimate, and calls ``require_affordable`` before it starts.
"""

from trialctl.core.errors import DesignError
from trialctl.core.messages import Option, message
from trialctl.core.text import counted

MAX_SECONDS = 24 * 3600


def require_affordable(seconds: float, limit: float, stations: int | None = None, effect: str = "delta1") -> None:
    """Refuse work that is estimated at more than ``limit`` seconds. ``stations`` are a rig's, if they are limited.

    ``effect`` is the option that states the effect to detect.
    """
    if seconds > limit:
        raise DesignError(
            "This would take about {estimate} to work out, and the limit is {most}. Ask for fewer {runs}, or a "
            "larger effect with {effect}{more}.",
            code="too_much_work",
            estimate=_length(seconds),
            most=_length(limit),
            runs=Option("runs"),
            effect=Option(effect),
            more=message(", or more {stations}", stations=Option("stations")) if stations else "",
            seconds=round(seconds),
            limit=limit,
        )


def _length(seconds: float) -> str:
    for unit, size in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * size:
            return counted(round(seconds / size), unit)
    return counted(round(seconds), "second")
