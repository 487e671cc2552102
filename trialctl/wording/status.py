"""Where a trial stands, as the commands print it and the Python API returns it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any, NamedTuple

from trialctl.core.design import Design
from trialctl.core.errors import NotFoundError
from trialctl.core.events import Decided, Event, Fields, from_fields, to_fields
from trialctl.core.machine import Machine, Outcome, Remark
from trialctl.core.messages import Message
from trialctl.core.observed.entries import Entry
from trialctl.core.text import name_key, quoted
from trialctl.core.trail import Receipt
from trialctl.wording.notebook import as_html
from trialctl.wording.procedures import design_figures, wording_of
from trialctl.wording.warnings import SLIPPED_READING, Caution

# A meter's reading as a number, or a time in UTC.
RigReading = float | str
# None in the other test. Released programs may rely on the type that it has in theirs.
OfOneTest = Any


class RunningUnit(NamedTuple):
    """``age`` is at the arm's latest reading."""

    unit: str
    start: RigReading
    age: float


class ArmStatus(NamedTuple):
    """One arm.

    ``n`` counts the values in the analysis, and ``needed`` those wanted before the next look. ``operations`` counts
    completed sampling operations. ``switch_at`` is the size at which the first phase ended, in the double and
    accelerated schemes. ``scale`` is the estimate at the last look, and ``remaining`` the rough number of values
    still to come that it implies. ``entered`` counts every position: analysed, ``surplus`` and ``voided``.
    Of the n, ``failures`` are not censored, and ``at_risk`` lie at or above the least of those. ``certain`` values
    are sure to be needed from now on, and may be started together.

    The fields from ``wanted`` on are a life test's, whose counts are up to ``checked`` or ``stopped_at``. ``start`` and
    ``take_off`` are the advice. At ``check_at`` the arm ``would_stop`` if nothing failed, or else free a station.
    ``unchecked`` counts the failures entered since the last check, and ``units`` has more on those ``running``.
    """

    name: str
    phase: str
    n: int
    needed: int
    operations: int
    switch_at: int | None
    surplus: int
    scale: float | None
    remaining: int | None
    entered: int
    voided: int
    last_entry: Entry | None
    failures: int = 0
    at_risk: int = 0
    certain: int = 0
    wanted: int | None = None
    running: list[str] | None = None
    start: int | None = None
    take_off: list[str] | None = None
    check_at: RigReading | None = None
    checked: RigReading | None = None
    stopped_at: RigReading | None = None
    pilot_ended_at: RigReading | None = None
    would_stop: bool = False
    unchecked: int = 0
    units: list[RunningUnit] | None = None


# The JSON of an arm of values leaves these out.
_OF_A_RIG = frozenset((
    "wanted", "running", "start", "take_off", "check_at", "checked", "stopped_at", "pilot_ended_at", "would_stop",
    "unchecked", "units",
))  # fmt: skip


class Arms(tuple[ArmStatus, ArmStatus]):
    """The two arms, by number or by name."""

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return super().__getitem__(key)
        for arm in self:
            if name_key(arm.name) == name_key(key):
                return arm
        arms = " and ".join(quoted(arm.name) for arm in self)
        raise NoSuchArm("There is no arm {arm!r}: the arms are {arms}.", code="unknown_arm", arm=key, arms=arms)


class NoSuchArm(NotFoundError, LookupError):
    """No arm has this name. It is a LookupError, which is what a template engine expects of a failed subscript."""


class Rejects(dict[str, bool | None]):
    """Each rule's verdict, by key or by attribute. ``guarded`` is None when the pilot is under 5."""

    @property
    def published(self) -> bool:
        return bool(self["published"])

    @property
    def guarded(self) -> bool | None:
        return self["guarded"]


class Decision(NamedTuple):
    """The outcome by the design's ``rule``. The fields of the other test are None.

    In the threshold test, ``statistic`` is arm 1's minimum minus arm 2's. The p-value and the one-sided bounds on the
    difference of the thresholds are the guarded rule's.

    In the log-rank test, ``outcome`` is 'longer', 'shorter', 'futile' or 'inconclusive'. The ``evidence`` and each
    arm's ``failures`` are those at the stop, which on a rig was ``stopped_at`` a reading. The bounds are on the
    ``hazard_ratio``, and an infinite one is None. If the budget or deadline ended the trial it was ``at_limit``, and
    ``z`` is the final look's statistic.

    A trial that was cut short has the reason in ``concluded``, and an ``outcome`` in either test. If it had no test
    yet, it has no figures.

    ``superseded_at`` and ``reason`` say when and why a decision was superseded.
    """

    rule: str
    reject: bool
    statistic: float | OfOneTest
    critical_value: float | OfOneTest
    p_value: float | None
    lower_bound: float | None
    upper_bound: float | None
    rejects: Rejects | OfOneTest
    exact_statistic: str | OfOneTest
    minima: list[str] | OfOneTest
    sizes: list[int]
    warnings: list[str]
    at: str
    operator: str
    superseded_at: str | None = None
    reason: str | None = None
    outcome: str | None = None
    evidence: float | None = None
    failures: list[int] | None = None
    stopped_at: RigReading | None = None
    hazard_ratio: float | None = None
    life_ratio_bounds: list[float | None] | None = None
    at_limit: bool | None = None
    z: float | None = None
    concluded: str | None = None

    @classmethod
    def from_event(cls, event: Fields) -> "Decision":
        known: Fields = {key: event.get(key) for key in cls._fields} | {"warnings": event.get("warnings", [])}
        if known["stopped_at"] and not known["stopped_at"].endswith("Z"):
            known["stopped_at"] = float(known["stopped_at"])
        known["rejects"] = known["rejects"] and Rejects(known["rejects"])
        return cls(**known)


class Evidence(NamedTuple):
    """How far a log-rank trial has come: the ``value`` between its two limits, from each arm's ``failures``."""

    value: float
    reject_at: float
    futile_at: float
    failures: list[int]
    waves: int


class UnitToLoad(NamedTuple):
    arm: str
    unit: str


@dataclass(frozen=True)
class Status:
    """A trial at one moment. Attributes are named as in the JSON that ``to_dict`` returns.

    An arm can be had by name, as ``arms[name]`` or ``arm(name)``. ``design`` holds the design's options, ``d`` and
    ``critical_value`` as plain numbers. ``halt`` says why the trial is paused or abandoned. ``events`` is what the
    call that returned this status added to the trail, values aside, and ``repeated`` is true if that call repeated an
    id and so stored nothing. ``remarks`` are sentences that add to the first event. None of the three is in the JSON.
    A log-rank trial has its ``evidence``; and after a wave is started, the random ``loading_order`` of its units.
    """

    trial: str
    state: str
    design: SimpleNamespace
    arms: tuple[ArmStatus, ArmStatus]
    decision: Decision | None
    warnings: list[Caution]
    receipt: str
    created_at: str
    created_by: str
    halt: Remark | None
    last_note: Remark | None
    corrections: int
    superseded: list[Decision]
    events: tuple[Fields, ...] = field(default=(), compare=False, repr=False)
    repeated: bool = field(default=False, compare=False, repr=False)
    remarks: tuple[str, ...] = field(default=(), compare=False, repr=False)
    evidence: Evidence | None = None
    loading_order: list[UnitToLoad] | None = None

    def to_dict(self) -> dict[str, Any]:
        of_the_call = ("events", "repeated", "remarks")
        return {key: to_data(value) for key, value in vars(self).items() if key not in of_the_call}

    def arm(self, name: str) -> ArmStatus:
        return Arms(self.arms)[name]

    def _repr_html_(self) -> str:
        """A short table, for a notebook."""
        columns = {"phase": "Phase", "n": "Values", "needed": "To take next", "operations": "Operations"}
        rows = [("Arm", *columns.values()), *((arm.name, *(getattr(arm, key) for key in columns)) for arm in self.arms)]
        said, wording = [f"Trial {quoted(self.trial)} is {self.state}."], wording_of(self.design)
        if decision := self.decision:
            said += [wording.verdict(decision, self), *wording.evidence(decision, self)]
        elif standing := wording.standing(self):
            said.append(standing)
        return as_html([" ".join(said), rows, *(f"Warning: {warning.message}" for warning in self.warnings)])


class Effect(NamedTuple):
    """What a request does: the status ``before`` and ``after``, its ``events``, and any ``doubts`` about it."""

    before: Status
    after: Status
    events: list[Event]
    doubts: list[Caution]


def news(status: Status) -> list[Event]:
    """What the call that returned this status added to the trail, values aside."""
    return [from_fields(fields) for fields in status.events]


def with_cautions(status: Status, found: list[Caution]) -> Status:
    """Add the warnings that belong to one call. Each takes the place of any about its unit's reading."""
    units = {(each.arm, each.unit) for each in found}
    kept = [each for each in status.warnings if each.code != SLIPPED_READING or (each.arm, each.unit) not in units]
    return replace(status, warnings=kept + found) if found else status


def just_decided(status: Status) -> bool:
    """Whether the call that returned this status took the decision."""
    return any(isinstance(event, Decided) for event in news(status))


def to_data(value: Any) -> Any:
    """Named results as the dictionaries and lists of JSON."""
    if value is None or type(value) in (int, float, str, bool):
        return value
    if isinstance(value, Message):
        return str(value)
    if isinstance(value, Design):
        value = design_figures(value)
    if isinstance(value, ArmStatus) and value.running is None:
        value = {key: item for key, item in value._asdict().items() if key not in _OF_A_RIG}
    if hasattr(value, "_asdict"):
        value = value._asdict()
    elif isinstance(value, SimpleNamespace):
        value = vars(value)
    if isinstance(value, dict):
        return {key: to_data(item) for key, item in value.items()}
    return [to_data(item) for item in value] if isinstance(value, list | tuple) else value


def status_of(machine: Machine, head: Receipt, events: Iterable[Event] = (), repeated: bool = False) -> Status:
    wording = wording_of(machine.header.design)
    return Status(
        trial=machine.header.trial,
        state=machine.state,
        design=wording.design,
        arms=Arms((wording.arm_status(machine, 0), wording.arm_status(machine, 1))),
        decision=_decision(machine.decision) if machine.decision else None,
        warnings=list(wording.cautions(machine)),
        receipt=str(head),
        created_at=machine.created.at,
        created_by=machine.created.operator,
        halt=machine.halt,
        last_note=machine.last_note,
        corrections=machine.corrections,
        superseded=[_decision(event) for event in machine.superseded],
        events=tuple(map(to_fields, events)),
        repeated=repeated,
        evidence=wording.progress(machine),
        loading_order=[UnitToLoad(*each) for each in machine.observed.loading] or None,
    )


def observed_figures(machine: Machine, index: int) -> dict[str, Any]:
    """The fields of an ``ArmStatus`` that depend on no test."""
    seen = machine.observed
    counts = {"entered": seen.entered[index], "voided": seen.voided[index]}
    return {"name": seen.arms[index], **counts, "last_entry": seen.last_entries[index]}


def _decision(outcome: Outcome) -> Decision:
    return Decision.from_event(to_fields(outcome.event) | outcome._asdict())
