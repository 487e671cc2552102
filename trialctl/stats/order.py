"""The warning that recorded values are too orderly to be in the order that their units were started."""

from collections.abc import Sequence

from trialctl.core.values import Value
from trialctl.tables.order import arrangement, too_orderly
from trialctl.wording.warnings import Caution

__all__ = ["arrangement", "order_warning"]


def order_warning(arm: str, values: Sequence[Value], advice: str) -> Caution | None:
    found = too_orderly(arm, values)
    return Caution("sorted_file", f"{found} {advice}", arm) if found else None
