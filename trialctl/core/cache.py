"""A machine's state as the JSON that is stored beside its trail, of a size that does not grow with the trial."""

import json
from collections.abc import Callable
from decimal import Decimal

from trialctl.core.arm import Arm, Group
from trialctl.core.decision import Infer
from trialctl.core.events import Decided, Fields, to_fields
from trialctl.core.header import Header
from trialctl.core.machine import Entry, Machine, OddTime, Outcome, Remark
from trialctl.core.outliers import Flag, Outliers, Placed
from trialctl.core.patterns import Grid, Order, Run, Trend
from trialctl.core.rig.cache import load_rig, rig_parts
from trialctl.core.sample import Sample
from trialctl.core.summary import Below
from trialctl.core.trail import Stamp, json_encoder
from trialctl.core.values import plain

VERSION = 5

# For each earlier version, how its cache follows from that of the next. An old cache is replaced only after it has been
# held against this, so that rebuilding it cannot hide an edit.
_EARLIER: dict[int, Callable[[Fields], Fields]] = {
    1: lambda data: _without(data, "version"),
    2: lambda data: (
        _without(data, "groups", "kept_batches", "odd_times") | {"version": 2, "arms": [*map(_arm_2, data["arms"])]}
    ),
    3: lambda data: data | {"version": 3, "arms": [*map(_arm_3, data["arms"])]},
    4: lambda data: data | {"version": 4},
}
_PLAIN = (
    "created",
    "state",
    "entered",
    "voided",
    "corrections",
    "last_entries",
    "halt",
    "last_note",
    "groups",
    "kept_batches",
    "odd_times",
)


def version_of(data: object) -> int | None:
    """None if it is no version that this release knows."""
    found = data.get("version", 1) if isinstance(data, dict) else None
    return found if type(found) is int and 1 <= found <= VERSION else None


def text(machine: Machine) -> str:
    data = {"version": VERSION} | {key: getattr(machine, key) for key in _PLAIN}
    data["decision"] = machine.decision and _dump_outcome(machine.decision)
    data["superseded"] = [_dump_outcome(each) for each in machine.superseded]
    data["arms"] = [_dump_arm(arm) for arm in machine.arms]
    if machine.rigs:
        data["rigs"], data["starts"] = [rig_parts(rig) for rig in machine.rigs], machine.starts
    return _encode(data)


def dump(machine: Machine, version: int = VERSION) -> Fields:
    data: Fields = json.loads(text(machine))
    for earlier in range(VERSION - 1, version - 1, -1):
        data = _EARLIER[earlier](data)
    return data


def load(header: Header, data: Fields, infer: Infer) -> Machine:
    machine = Machine(header, Stamp(*data["created"]), infer)
    machine.state, machine.corrections = data["state"], data["corrections"]
    machine.entered, machine.voided = data["entered"], data["voided"]
    machine.last_entries = [entry and Entry(*entry) for entry in data["last_entries"]]
    machine.halt, machine.last_note = (data[key] and Remark(*data[key]) for key in ("halt", "last_note"))
    machine.decision = data["decision"] and _load_outcome(data["decision"])
    machine.superseded = [_load_outcome(each) for each in data["superseded"]]
    # Fields that an earlier version lacks keep their defaults, for a reader whose trail cannot rebuild them.
    machine.groups = [Group(*each) for each in data.get("groups", machine.groups)]
    machine.kept_batches = data.get("kept_batches", machine.kept_batches)
    machine.odd_times = [OddTime(*each) for each in data.get("odd_times", ())]
    for arm, stored in zip(machine.arms, data["arms"], strict=True):
        _load_arm(arm, stored)
    for index, rig in enumerate(machine.rigs):
        load_rig(rig, data["rigs"][index])
        machine.starts[index] = data["starts"][index]
    return machine


def _dump_outcome(outcome: Outcome) -> Fields:
    return to_fields(outcome.event) | {key: v for key, v in outcome._asdict().items() if isinstance(v, str)}


def _load_outcome(data: Fields) -> Outcome:
    event = Decided(**{key: data[key] for key in Decided._fields if key in data})
    return Outcome(event, data["at"], data["operator"], data.get("superseded_at"), data.get("reason"))


def _dump_arm(arm: Arm) -> Fields:
    parts: Fields = {"sample": arm.sample, "outliers": arm.outliers, "order": arm.order, "grid": arm.grid}
    dumped = {key: {name: getattr(part, name) for name in part.__dataclass_fields__} for key, part in parts.items()}
    return {"surplus": arm.surplus, "split": arm.split, **dumped}


def _load_arm(arm: Arm, data: Fields) -> None:
    arm.surplus, arm.split = data["surplus"], Group(*split) if (split := data.get("split")) else None
    sample = _decimals(data["sample"], "minimum", "spread")
    sample = {"failures": sample["n"], "at_risk": sample["n"], "goal": sample["next_look"]} | sample
    highest = sample.get("below")
    sample["below"] = Below(highest and Decimal(highest), unread=sample["n"] - sample["at_risk"])
    sample["early"] = [*map(Decimal, sample.get("early", ()))]
    arm.sample = Sample(**sample)
    arm.grid = Grid(**_decimals(data["grid"], "step"))
    order, outliers = _decimals(data["order"], "low", "high"), data["outliers"]
    for way in ("rising", "falling"):
        if order[way]:
            length, edge, *rest = order[way]
            order[way] = Run(length, Decimal(edge), *rest)
    order["found"] = order["found"] and Trend(*order["found"])
    arm.order = Order(**order)
    arm.outliers = Outliers(
        count=outliers["count"],
        flags=[_flag(*each) for each in outliers["flags"]],
        lowest=[Placed(Decimal(number), *rest) for number, *rest in outliers["lowest"]],
        highest=[Placed(Decimal(number), *rest) for number, *rest in outliers["highest"]],
        hidden=[_flag(*each) for each in outliers.get("hidden", ())],
        low_surplus=_flag(*low) if (low := outliers.get("low_surplus")) else None,
    )


def _flag(position: int, number: str, side: str) -> Flag:
    return Flag(position, Decimal(number), side)


def _arm_3(arm: Fields) -> Fields:
    ends = {end: [each[:2] for each in arm["outliers"][end]] for end in ("lowest", "highest")}
    sample = _without(arm["sample"], "failures", "at_risk", "early", "below", "goal")
    return arm | {"sample": sample, "outliers": arm["outliers"] | ends}


def _arm_2(arm: Fields) -> Fields:
    outliers = _without(arm["outliers"], "hidden", "low_surplus") | {"lowest": arm["outliers"]["lowest"][:2]}
    return _without(arm, "split") | {"outliers": outliers}


def _stored_form(value: Decimal | Below | Run) -> object:
    if isinstance(value, Decimal):
        return plain(value)
    return value.highest if isinstance(value, Below) else (value.length, value.edge, value.ties, value.chance)


_encode = json_encoder(default=_stored_form).encode


def _decimals(data: Fields, *keys: str) -> Fields:
    return data | {key: Decimal(data[key]) for key in keys}


def _without(data: Fields, *keys: str) -> Fields:
    return {key: value for key, value in data.items() if key not in keys}
