"""The one time zone of a page: the device's, which its script puts in a cookie, or else the server's."""

from datetime import UTC, datetime
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from flask import request

from trialctl.core.times import READER, Reader, readers_zone, zone_label
from trialctl.web.context import is_api

COOKIE = "trialctl-zone"
# A report reads the same for everyone.
_IN_UTC = ("report.report", "report.download")

_known = cache(available_timezones)


def adopt() -> None:
    if not is_api() and request.endpoint not in _IN_UTC:
        name = request.cookies.get(COOKIE)
        READER.set(Reader(ZoneInfo(name) if name and name in _known() else None))


def forget(error: BaseException | None) -> None:
    """The thread goes on to serve someone else."""
    READER.set(None)


def named() -> str:
    if zone := readers_zone():
        return f"this device's time zone: {zone}"
    now = datetime.now(UTC).astimezone()
    label, offset = zone_label(now), f"UTC{now.isoformat()[-6:]}"
    return f"the server's time zone: {offset if label.startswith('UTC') else f'{label}, at present {offset}'}"
