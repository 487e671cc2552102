"""The points of a sweep. It knows no statistical test."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Context, Decimal
from typing import Any

from trialctl.core.errors import DesignError, InputError
from trialctl.core.text import suggestion
from trialctl.core.values import EXACT, Number, plain
from trialctl.stats import inputs

_WORKING = Context(prec=60)

Row = dict[str, Any]


def points(
    name: str, variables: Sequence[str], ends: Iterable[Number], steps: int, logarithmic: bool, *, whole: bool
) -> list[Decimal]:
    """The values that one of the ``variables`` takes. ``whole`` ones are rounded, and may then be fewer."""
    if name not in variables:
        hint = suggestion(name, variables) or f" Choose from {', '.join(variables)}."
        raise InputError("{variable!r} cannot be varied.{hint}", code="cannot_be_varied", variable=name, hint=hint)
    steps = inputs.count("steps", steps, 2, 10_000)
    first, last = inputs.pair("The range", ends)
    if first == last:
        raise InputError("The range starts where it ends. Give two different numbers.", code="empty_range")
    if logarithmic and min(first, last) <= 0:
        raise InputError("A logarithmic range must lie above 0 at both ends.", code="range_not_positive")
    work, values = _WORKING, [first]
    for step in range(1, steps - 1):
        share = work.divide(step, steps - 1)
        if logarithmic:
            values.append(Context(prec=12).multiply(first, work.power(work.divide(last, first), share)))
        else:
            values.append(work.add(first, Context(prec=12).multiply(EXACT.subtract(last, first), share)))
    values.append(last)
    return list(dict.fromkeys(Decimal(round(value)) for value in values)) if whole else values


@contextmanager
def at_point(name: str, value: Decimal) -> Iterator[None]:
    """Says at which point a design is refused."""
    try:
        yield
    except DesignError as error:
        raise DesignError(
            "At {variable} = {point}: {why}", code=error.code, variable=name, point=plain(value), why=error.message
        ) from None
