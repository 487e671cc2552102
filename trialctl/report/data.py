"""A report as JSON: the status, with every value, look and change added."""

import json
from collections.abc import Iterator
from typing import Any

from trialctl.core.history import ArmHistory
from trialctl.report.model import Report
from trialctl.wording import sentences
from trialctl.wording.status import to_data

_encode = json.JSONEncoder(allow_nan=False).encode


def report_json(report: Report) -> Iterator[str]:
    status = report.status
    data = status.to_dict()
    for summary, arm, history in zip(data["arms"], status.arms, report.history.arms, strict=True):
        singly = sentences.one_at_a_time(arm, status.design.pilot)
        summary |= {
            "operations_one_at_a_time": singly,
            "operations_saved": singly - arm.operations,
            "looks": (look._asdict() for look in history.looks),
            "values": _values(history),
        }
    data |= {
        "interim": report.interim,
        "conclusion": None if status.decision is None else sentences.verdict(status.decision, status),
        "level_note": sentences.nominal_level(status.design),
        "type1": report.type1,
        "fits": [
            {k: v for k, v in fit.to_dict().items() if k != "threshold" or not report.interim} for fit in report.fits
        ],
        "warnings": to_data(report.warnings),
        "changes": to_data(report.history.changes),
        "events": iter(report.history.others),
        "verification": to_data(report.verification) or {"ok": False, "error": report.fault},
    }
    yield from _stream(data, "")
    yield "\n"


def _values(arm: ArmHistory) -> Iterator[dict[str, Any]]:
    for each, use in zip(arm.observations, arm.uses(), strict=True):
        yield each._asdict() | {"changes": to_data(each.changes), "use": use}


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
