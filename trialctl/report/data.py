"""A report as JSON: the status, with every observation, event and change added."""

import json
from collections.abc import Iterator

from trialctl.report.model import Report
from trialctl.wording.status import to_data

_encode = json.JSONEncoder(allow_nan=False).encode


def report_json(report: Report) -> Iterator[str]:
    """A report as pieces of JSON text."""
    findings, data = report.findings, report.status.to_dict()
    for index, arm in enumerate(data["arms"]):
        arm |= findings.arm_fields(index) | findings.listing.arm_fields(index)
    data |= {
        "interim": report.interim,
        "last_event_at": report.last_event_at,
        **findings.fields(),
        "warnings": to_data(report.warnings),
        "changes": findings.listing.changes(),
        "events": (findings.blinded(line.fields()) for line in report.history.lines),
        "verification": to_data(report.verification) or {"ok": False, "error": report.fault},
    }
    yield from _stream(data, "")
    yield "\n"


def _stream(value: object, margin: str) -> Iterator[str]:
    """Indented JSON in which an iterator becomes an array, an item a line, without being held in memory."""
    inner = margin + "  "
    if isinstance(value, Iterator):
        yield "["
        for index, item in enumerate(value):
            yield f"{',' if index else ''}\n{inner}{_encode(item)}"
        yield f"\n{margin}]"
    elif value and isinstance(value, dict | list):
        named = isinstance(value, dict)
        yield "{" if named else "["
        for index, key in enumerate(value):
            yield f"{',' if index else ''}\n{inner}{_encode(key) + ': ' if named else ''}"
            yield from _stream(value[key] if named else key, inner)
        yield f"\n{margin}{'}' if named else ']'}"
    else:
        yield _encode(value)
