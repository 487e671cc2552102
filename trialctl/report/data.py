"""A report as JSON: the status, with every value or unit, look and change added."""

import json
from collections.abc import Iterator
from typing import Any

from trialctl.core.events import Fields
from trialctl.core.history import ArmHistory
from trialctl.report.model import Report
from trialctl.report.rigs import RigArm, is_correction
from trialctl.wording import sentences
from trialctl.wording.status import to_data

_encode = json.JSONEncoder(allow_nan=False).encode


def report_json(report: Report) -> Iterator[str]:
    status = report.status
    data = status.to_dict()
    for index, summary in enumerate(data["arms"]):
        summary |= _rig(report.rigs[index], report.interim) if report.rigs else _sampling(report, index)
    corrections = (line.fields() for line in report.history.lines if is_correction(line))
    data |= {
        "interim": report.interim,
        "last_event_at": report.last_event_at,
        "conclusion": None if status.decision is None else sentences.verdict(status.decision, status),
        "level_note": sentences.nominal_level(status.design),
        "type1": report.type1,
        "fits": [
            {k: v for k, v in fit.to_dict().items() if k != "threshold" or not report.interim} for fit in report.fits
        ],
        "warnings": to_data(report.warnings),
        "changes": corrections if report.rigs else to_data(report.history.changes),
        "events": (_blinded(line.fields(), report.interim) for line in report.history.lines),
        "verification": to_data(report.verification) or {"ok": False, "error": report.fault},
    }
    yield from _stream(data, "")
    yield "\n"


def _sampling(report: Report, index: int) -> Fields:
    arm, history = report.status.arms[index], report.history.arms[index]
    singly = sentences.one_at_a_time(arm, report.status.design.pilot)
    return {
        "operations_one_at_a_time": singly,
        "operations_saved": singly - arm.operations,
        "looks": (look._asdict() for look in history.looks),
        "values": _values(history),
    }


def _rig(rig: RigArm, interim: bool) -> Fields:
    """Readings and ages are the trail's own digits, as text."""
    return {
        "pilot": rig.pilot and rig.pilot._asdict() | {"factor": rig.factor},
        "stop": rig.stop and _blinded(rig.stop._asdict(), interim),
        "checks": rig.checks,
        "register": (row._asdict() for row in rig.rows()),
    }


def _blinded(fields: Fields, interim: bool) -> Fields:
    return {key: value for key, value in fields.items() if key != "minimum" or not interim}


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
