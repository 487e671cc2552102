"""A machine's state as the JSON that is stored beside its trail, of a size that does not grow with the trial."""

import json

from trialctl.core.events import Decided, Fields, from_fields, to_fields
from trialctl.core.header import Header
from trialctl.core.machine import Machine, Outcome, Remark
from trialctl.core.threshold import old_caches
from trialctl.core.trail import Stamp, json_encoder
from trialctl.core.values import plain

VERSION = 6


def version_of(data: object) -> int | None:
    """None if it is no version that this release knows."""
    found = data.get("version", 1) if isinstance(data, dict) else None
    return found if type(found) is int and 1 <= found <= VERSION else None


def text(machine: Machine) -> str:
    own = {key: getattr(machine, key) for key in ("created", "state", "corrections", "halt", "last_note")}
    own["decision"] = machine.decision and _dump_outcome(machine.decision)
    own["superseded"] = [_dump_outcome(each) for each in machine.superseded]
    return _encode({"version": VERSION} | own | machine.observed.dump() | machine.procedure.dump())


def dump(machine: Machine, version: int = VERSION) -> Fields:
    """The cache as a release that wrote this version would have stored it."""
    data: Fields = json.loads(text(machine))
    for earlier in range(VERSION - 1, version - 1, -1):
        data = old_caches.EARLIER[earlier](data, machine.header.design.pilot)
    return data


def load(header: Header, data: Fields) -> Machine:
    """Of an earlier version, what it has: that serves a reader whose trail cannot rebuild the rest."""
    data = old_caches.in_present_layout(data)
    machine = Machine(header, Stamp(*data["created"]))
    machine.state, machine.corrections = data["state"], data["corrections"]
    machine.halt, machine.last_note = (data[key] and Remark(*data[key]) for key in ("halt", "last_note"))
    machine.decision = data["decision"] and _load_outcome(data["decision"])
    machine.superseded = [_load_outcome(each) for each in data["superseded"]]
    machine.observed.load(data)
    machine.procedure.load(data)
    return machine


def _dump_outcome(outcome: Outcome) -> Fields:
    return to_fields(outcome.event) | {key: v for key, v in outcome._asdict().items() if isinstance(v, str)}


def _load_outcome(data: Fields) -> Outcome:
    if not isinstance(event := from_fields(data), Decided):
        raise ValueError(event)
    return Outcome(event, data["at"], data["operator"], data.get("superseded_at"), data.get("reason"))


_encode = json_encoder(default=plain).encode
