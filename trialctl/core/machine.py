"""A trial's state machine. Each request changes the state and returns its events, or is refused with no change."""

from decimal import Decimal
from typing import NamedTuple

from trialctl.core.arm import Arm
from trialctl.core.decision import Infer, decide
from trialctl.core.errors import InputError, NotFoundError, StateError
from trialctl.core.events import (
    Abandoned,
    Added,
    Corrected,
    Decided,
    Details,
    Event,
    Fields,
    FileImported,
    Noted,
    Paused,
    Reopened,
    Rerun,
    Resumed,
    Voided,
)
from trialctl.core.header import Header
from trialctl.core.sample import Policy
from trialctl.core.text import clean_text, counted, quoted, shorten
from trialctl.core.trail import Stamp
from trialctl.core.values import MAX_VALUES, ZERO, Value


class Entry(NamedTuple):
    """An arm's latest value as typed, with who entered it and when, and the value or 'void' it was changed to."""

    position: int
    value: str
    at: str
    operator: str
    changed_to: str | None


class Remark(NamedTuple):
    """A note, or the reason for a pause, with who gave it and when."""

    text: str
    at: str
    operator: str


class Outcome(NamedTuple):
    """A decision, with when and at whose entry it was taken, and when and why it was superseded."""

    event: Decided
    at: str
    operator: str
    superseded_at: str | None = None
    reason: str | None = None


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
        self.last_entries: list[Entry | None] = [None, None]
        self.halt: Remark | None = None
        self.last_note: Remark | None = None
        self.decision: Outcome | None = None
        self.superseded: list[Outcome] = []
        self._infer = infer

    def add(self, index: int, value: Value, stamp: Stamp, details: Details) -> list[Event]:
        self.require_open()
        if self.entered[0] + self.entered[1] >= MAX_VALUES:
            raise StateError(f"A trial holds at most {MAX_VALUES:,} values, and this would pass that limit.")
        arm = self.arms[index]
        self.entered[index] = position = self.entered[index] + 1
        self.last_entries[index] = Entry(position, value.text, stamp.at, stamp.operator, None)
        added = Added(arm.name, position, value.digits, _typed(value), *details, arm.sample.phase == "stopped" or None)
        events = [added, *arm.feed(value.number, position)]
        if arm.sample.phase == "stopped":
            events += self._decide_if_due(stamp)
        return events

    def require_open(self) -> None:
        if self.halt:
            way_out = "Resume it first." if self.state == "paused" else "Start a new trial."
            raise StateError(
                f"Trial {quoted(self.header.trial)} is {self.state} ({quoted(self.halt.text)}) "
                f"and takes no values. {way_out}"
            )

    def imported(self, file: str, sha256: str, reading: Fields) -> list[Event]:
        """Record the file that the next values come from, and how it was read."""
        self.require_open()
        return [FileImported(clean_text(file, "file name"), sha256, reading)]

    def pause(self, reason: str, stamp: Stamp) -> list[Event]:
        return [Paused(self._halt("paused", ("collecting",), reason, stamp))]

    def abandon(self, reason: str, stamp: Stamp) -> list[Event]:
        return [Abandoned(self._halt("abandoned", ("collecting", "paused"), reason, stamp))]

    def resume(self, reason: str | None) -> list[Event]:
        self._require_state("resumed", ("paused",))
        event = Resumed(None if reason is None else clean_text(reason, "reason"))
        self.state, self.halt = "collecting", None
        return [event]

    def note(self, text: str, stamp: Stamp) -> list[Event]:
        text = clean_text(text, "note")
        self.last_note = Remark(shorten(text, 200), *stamp)
        return [Noted(text)]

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
        change = name, position, old, reason
        events: list[Event] = [Voided(*change) if new is None else Corrected(*change, new.digits, _typed(new))]
        values[position - 1] = digits
        self.voided[index] += (digits is None) - (old is None)
        self.corrections += 1
        if (last := self.last_entries[index]) and last.position == position:
            self.last_entries[index] = last._replace(changed_to=digits or "void")
        if self.decision:
            self.superseded.append(self.decision._replace(superseded_at=stamp.at, reason=shorten(reason, 200)))
            self.state, self.decision = "collecting", None
            events.append(Reopened())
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

    def _fresh_arm(self, index: int) -> Arm:
        return Arm.start(self.header.arms[index], Policy.of(self.header.design, index))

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
        return [Rerun(arm.name, kept, arm.sample.n, arm.sample.phase), *events]

    def _decide_if_due(self, stamp: Stamp) -> list[Event]:
        first, second = (arm.sample for arm in self.arms)
        if self.decision or first.phase != "stopped" or second.phase != "stopped":
            return []
        event = decide(self.header.design, first, second, self._infer)
        self.state, self.halt, self.decision = "decided", None, Outcome(event, *stamp)
        return [event]

    def _halt(self, state: str, allowed: tuple[str, ...], reason: str, stamp: Stamp) -> str:
        reason = clean_text(reason, "reason")
        self._require_state(state, allowed)
        self.state, self.halt = state, Remark(reason, *stamp)
        return reason

    def _require_state(self, action: str, allowed: tuple[str, ...]) -> None:
        if self.state not in allowed:
            name = quoted(self.header.trial)
            if self.state == action:
                raise StateError(f"Trial {name} is already {action}. To say more, add a note.")
            raise StateError(
                f"Trial {name} is {self.state}, and only a trial that is {' or '.join(allowed)} can be {action}. "
                "A note can be added at any time."
            )


def _typed(value: Value) -> str | None:
    return None if value.text == value.digits else value.text
