"""A rig's part of the cached state. It grows with the units that are running, and not with those that have ended."""

from decimal import Decimal
from typing import Any

from trialctl.core.events import Fields
from trialctl.core.rig.rig import Failure, Pilot, Rig, Span, Stop
from trialctl.core.summary import Below, Summary
from trialctl.core.text import name_key

KEPT = ("open", "ended", "lowest", "started", "checked", "pilot", "stop", "surplus", "low_surplus")


def load_rig(rig: Rig, data: Fields) -> None:
    spans = (Span(name, Decimal(start), _decimal(end), failed) for name, start, end, failed in data["open"])
    rig.open = {name_key(span.name): span for span in spans}
    n, failures, at_risk, minimum, spread, early, highest = data["ended"]
    below = Below(_decimal(highest), unread=n - at_risk)
    rig.ended = Summary(n, failures, at_risk, Decimal(minimum), Decimal(spread), [*map(Decimal, early)], below)
    rig.lowest = [Failure(Decimal(age), unit) for age, unit in data["lowest"]]
    rig.started, rig.surplus, rig.checked = data["started"], data["surplus"], _decimal(data["checked"])
    if data["pilot"]:
        at, failures, spread, wanted = data["pilot"]
        rig.pilot = Pilot(Decimal(at), failures, Decimal(spread), wanted)
    if data["stop"]:
        rig.stop = Stop(Decimal(data["stop"][0]), *data["stop"][1:])
    if data["low_surplus"]:
        rig.low_surplus = Failure(Decimal(data["low_surplus"][0]), data["low_surplus"][1])


def rig_parts(rig: Rig) -> Fields:
    ended = [getattr(rig.ended, name) for name in Summary.__dataclass_fields__]
    return {key: getattr(rig, key) for key in KEPT} | {"open": list(rig.open.values()), "ended": ended}


def _decimal(text: Any) -> Decimal | None:
    return None if text is None else Decimal(text)
