"""Times as the trail stores them: UTC, in ISO 8601."""

from datetime import UTC, date, datetime

from trialctl.core.errors import InputError
from trialctl.core.text import quoted

Moment = str | datetime | date


def to_utc(moment: Moment) -> str:
    """A time as the trail writes it. One without an offset is local, and a bare date is its first instant.

    >>> to_utc("2026-03-01 09:30+01:00")
    '2026-03-01T08:30:00Z'
    """
    try:
        parsed = moment if isinstance(moment, datetime) else datetime.fromisoformat(str(moment).strip().upper())
        if parsed.utcoffset() is None and parsed.replace(fold=0).timestamp() != parsed.replace(fold=1).timestamp():
            raise InputError(
                f"The clocks changed at {quoted(moment)}, so that local time came twice or not at all. "
                "Add its offset from UTC, such as +01:00."
            )
        return parsed.astimezone(UTC).isoformat().replace("+00:00", "Z")
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f"{quoted(moment)} is not a time that can be read. "
            "Write it like 2026-03-01, '2026-03-01 09:30' (local time) or 2026-03-01T09:30+01:00."
        ) from None


def is_stored_time(text: object) -> bool:
    try:
        return isinstance(text, str) and text.endswith("Z") and datetime.fromisoformat(text).tzinfo is not None
    except ValueError:
        return False
