"""A trial's state machine. Each request changes the state and returns its events, or is refused with no change."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from trialctl.core import version
from trialctl.core.arm import Arm
from trialctl.core.decision import Infer, decide
from trialctl.core.design import Design
from trialctl.core.errors import DesignError, InputError, NotFoundError, StateError
from trialctl.core.stopping import Rule
from trialctl.core.text import clean_name, clean_text, counted, name_key, quoted, shorten, suggestion
from trialctl.core.trail import Event, Stamp
from trialctl.core.values import MAX_VALUES, ZERO, Value, plain

# What may be said of a value beside the value itself.
DETAILS = ("observed_at", "note", "id", "row")


class Header(NamedTuple):
    """What is fixed when a trial is created."""

    trial: str
    arms: tuple[str, str]
    design: Design

    @classmethod
    def checked(cls, trial: object, arms: object, design: object) -> "Header":
        name = clean_name(trial, "trial name")
        if isinstance(arms, str) or not isinstance(arms, Sequence) or len(arms) != 2:
            raise DesignError("A trial has two arms. Name both, first the one whose threshold may be the higher.")
        first, second = (clean_name(arm, "arm name") for arm in arms)
        if name_key(first) == name_key(second):
            raise DesignError(f"The arms {quoted(first)} and {quoted(second)} have the same name. Rename one.")
        if not isinstance(design, Design):
            raise DesignError(f"The design must be a trialctl.Design, not {type(design).__name__}.")
        return cls(name, (first, second), design)

    @classmethod
    def from_event(cls, event: Event) -> "Header":
        found = event["format"], event["method"]
        if found != (version.FORMAT, version.METHOD):
            raise StateError(
                f"This trial has format {quoted(found[0])} and method {quoted(found[1])}, and this trialctl knows "
                f"format {version.FORMAT} and method {version.METHOD}. Install a newer trialctl."
            )
        return cls.checked(event["trial"], event["arms"], Design(**event["design"]))

    def event(self, software: str = version.SOFTWARE) -> Event:
        return {
            "type": "created",
            "format": version.FORMAT,
            "method": version.METHOD,
            "software": software,
            "trial": self.trial,
            "arms": list(self.arms),
            "design": self.design.options(),
            "d": plain(self.design.exact_d),
            "critical_value": plain(self.design.exact_critical_value),
        }

    def arm_index(self, name: object) -> int:
        key = name_key(str(name))
        for index, arm in enumerate(self.arms):
            if name_key(arm) == key:
                return index
        raise NotFoundError(
            f"Trial {quoted(self.trial)} has no arm {quoted(name)}: its arms are {quoted(self.arms[0])} "
            f"and {quoted(self.arms[1])}.{suggestion(str(name), self.arms)}"
        )


class Machine:
    """The state of one trial. It depends on the requests alone: their times come in with them."""

    def __init__(self, header: Header, created: Stamp, infer: Infer) -> None:
        self.header = header
        self.created = created
        self.state = "collecting"
        self.arms = [self._fresh_arm(0), self._fresh_arm(1)]
        self.entered = [0, 0]
        self.voided = [0, 0]
        self.corrections = 0
        # Each of the three is kept with its time and operator, for someone who comes back to the trial.
        self.last_entries: list[tuple[int, str, str, str, str | None] | None] = [None, None]
        self.halt: tuple[str, str, str] | None = None
        self.last_note: tuple[str, str, str] | None = None
        self.decision: Event | None = None
        self.superseded: list[Event] = []
        self._infer = infer

    def add(self, index: int, value: Value, stamp: Stamp, details: Event) -> list[Event]:
        self.require_open()
        if self.entered[0] + self.entered[1] >= MAX_VALUES:
            raise StateError(f"A trial holds at most {MAX_VALUES:,} values, and this would pass that limit.")
        arm = self.arms[index]
        self.entered[index] = position = self.entered[index] + 1
        self.last_entries[index] = (position, value.text, stamp.at, stamp.operator, None)
        event = {"type": "value", "arm": arm.name, "position": position, "value": value.digits}
        if value.text != value.digits:
            event["text"] = value.text
        if details:
            event.update(details)
        if arm.sample.phase == "stopped":
            event["surplus"] = True
        events = [event, *arm.feed(value.number, position)]
        if arm.sample.phase == "stopped":
            events += self._decide_if_due(stamp)
        return events

    def require_open(self) -> None:
        if self.halt:
            way_out = "Resume it first." if self.state == "paused" else "Start a new trial."
            raise StateError(
                f"Trial {quoted(self.header.trial)} is {self.state} ({quoted(self.halt[0])}) "
                f"and takes no values. {way_out}"
            )

    def imported(self, file: str, sha256: str, reading: Event) -> list[Event]:
        """Record the file that the next values come from, and how it was read."""
        self.require_open()
        return [{"type": "imported", "file": clean_text(file, "file name"), "sha256": sha256, "reading": reading}]

    def pause(self, reason: str, stamp: Stamp) -> list[Event]:
        return self._halt("paused", ("collecting",), reason, stamp)

    def abandon(self, reason: str, stamp: Stamp) -> list[Event]:
        return self._halt("abandoned", ("collecting", "paused"), reason, stamp)

    def resume(self, reason: str | None) -> list[Event]:
        self._require_state("resumed", ("paused",))
        event = {"type": "resumed"} | ({} if reason is None else {"reason": clean_text(reason, "reason")})
        self.state, self.halt = "collecting", None
        return [event]

    def note(self, text: str, stamp: Stamp) -> list[Event]:
        text = clean_text(text, "note")
        self.last_note = (shorten(text, 200), *stamp)
        return [{"type": "note", "text": text}]

    def amend(
        self, index: int, values: list[str | None], position: int, new: Value | None, reason: str, stamp: Stamp
    ) -> list[Event]:
        """Correct a value, or void it if ``new`` is None, and run its arm again.

        ``values`` holds the arm's digits by position, None where voided, and is changed in place.
        """
        reason = clean_text(reason, "reason")
        self._require_state("corrected", ("collecting", "paused", "decided"))
        name, old = self.header.arms[index], self.value_at(index, values, position)
        digits = None if new is None else new.digits
        if digits == old:
            raise StateError(f"Value {position} of {quoted(name)} is already {old or 'void'}, so nothing would change.")
        event: Event = {"type": "voided", "arm": name, "position": position, "old": old, "reason": reason}
        if new is not None:
            event |= {"type": "corrected", "value": digits} | ({} if new.text == digits else {"text": new.text})
        events = [event]
        values[position - 1] = digits
        self.voided[index] += (digits is None) - (old is None)
        self.corrections += 1
        if (last := self.last_entries[index]) and last[0] == position:
            self.last_entries[index] = (*last[:4], digits or "void")
        if self.decision:
            self.superseded.append(self.decision | {"superseded_at": stamp.at, "reason": shorten(reason, 200)})
            self.state, self.decision = "collecting", None
            events.append({"type": "reopened"})
        return events + self._run_again(index, values, position) + self._decide_if_due(stamp)

    def value_at(self, index: int, values: list[str | None], position: int) -> str | None:
        if isinstance(position, bool) or not isinstance(position, int):
            raise InputError(f"A position is a whole number, not {quoted(position)}.")
        if not 1 <= position <= len(values):
            raise NotFoundError(
                f"Arm {quoted(self.header.arms[index])} has {counted(len(values), 'value')}, so there is none at "
                f"position {position}. The log shows each value's position."
            )
        return values[position - 1]

    def dump(self) -> dict[str, Any]:
        """The state as JSON data. With the header, it is all that the next entry needs."""
        return {key: getattr(self, key) for key in _STORED} | {"arms": [arm.dump() for arm in self.arms]}

    @classmethod
    def load(cls, header: Header, data: dict[str, Any], infer: Infer) -> "Machine":
        machine = cls(header, Stamp(*data["created"]), infer)
        for key in _STORED[1:]:
            setattr(machine, key, data[key])
        for arm, stored in zip(machine.arms, data["arms"], strict=True):
            arm.load(stored)
        return machine

    def _fresh_arm(self, index: int) -> Arm:
        design = self.header.design
        return Arm.start(self.header.arms[index], Rule.of(design, index), design.resolution or ZERO)

    def _run_again(self, index: int, values: list[str | None], changed: int) -> list[Event]:
        self.arms[index] = arm = self._fresh_arm(index)
        kept, events = 0, []
        for position, digits in enumerate(values, 1):
            if digits is not None:
                looks = arm.feed(Decimal(digits) or ZERO, position)
                # Looks before the change come out as they were logged, and stand.
                if position < changed:
                    kept = arm.sample.operations
                else:
                    events += looks
        summary = {"type": "rerun", "arm": arm.name, "operations_kept": kept, "n": arm.sample.n}
        return [summary | {"phase": arm.sample.phase}, *events]

    def _decide_if_due(self, stamp: Stamp) -> list[Event]:
        first, second = (arm.sample for arm in self.arms)
        if self.decision or first.phase != "stopped" or second.phase != "stopped":
            return []
        event = decide(self.header.design, first, second, self._infer)
        self.state, self.halt, self.decision = "decided", None, event | stamp._asdict()
        return [event]

    def _halt(self, state: str, allowed: tuple[str, ...], reason: str, stamp: Stamp) -> list[Event]:
        reason = clean_text(reason, "reason")
        self._require_state(state, allowed)
        self.state, self.halt = state, (reason, *stamp)
        return [{"type": state, "reason": reason}]

    def _require_state(self, action: str, allowed: tuple[str, ...]) -> None:
        if self.state not in allowed:
            name = quoted(self.header.trial)
            if self.state == action:
                raise StateError(f"Trial {name} is already {action}. To say more, add a note.")
            raise StateError(
                f"Trial {name} is {self.state}, and only a trial that is {' or '.join(allowed)} can be {action}. "
                "A note can be added at any time."
            )


_STORED = (
    *("created", "state", "entered", "voided", "corrections"),
    *("last_entries", "halt", "last_note", "decision", "superseded"),
)
