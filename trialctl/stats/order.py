"""The warning that recorded values are too orderly to be in the order that their units were started."""

from collections.abc import Sequence

from trialctl.core.messages import joined
from trialctl.core.values import Value
from trialctl.tables.order import too_orderly
from trialctl.wording.warnings import Caution


def order_warning(arm: str, values: Sequence[Value], advice: str) -> Caution | None:
    """A warning that ends with the ``advice``, if the values are sorted or grouped."""
    found = too_orderly(arm, values)
    return Caution("sorted_file", joined(" ", (found, advice)), arm) if found else None
