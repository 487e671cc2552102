"""To Python, true and 3.0 equal 1 and 3. So a line can match what was due, and still be unfit for later readers."""

from typing import Any, TypedDict

from trialctl.core.events import Event, FileImported


class _Reading(TypedDict, total=False):
    """What a later import relies on."""

    notes: list[str]
    positions: dict[str, list[tuple[int, int]]]
    follow: dict[str, Any]


def well_typed(event: Event) -> bool:
    import msgspec

    try:
        msgspec.convert(list(event), type(event))
        if isinstance(event, FileImported):
            msgspec.convert(event.reading, _Reading)
    except msgspec.ValidationError:
        return False
    return True
