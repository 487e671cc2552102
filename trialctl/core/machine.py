"""A trial's state machine. Each request changes the state and returns its events, or is refused with no change."""

from typing import NamedTuple

from trialctl.core.arm import Arm, Group
from trialctl.core.decision import Evidence, Infer, decide
from trialctl.core.errors import InputError, StateError
from trialctl.core.events import (
    Abandoned,
    Added,
    Decided,
    Details,
    Event,
    Fields,
    FileImported,
    Noted,
    Paused,
    Reopened,
    Resumed,
)
from trialctl.core.header import Header
from trialctl.core.rig.clock import Clock
from trialctl.core.rig.register import LazyRegister, Register
from trialctl.core.rig.rig import Rig
from trialctl.core.sample import Policy
from trialctl.core.text import clean_text, quoted, shorten
from trialctl.core.times import oddity
from trialctl.core.trail import Stamp
from trialctl.core.values import MAX_VALUES, Value, needs_censoring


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


class OddTime(NamedTuple):
    """Values whose time of observation is in the 'future', or absurdly 'old'."""

    arm: int
    first: int
    last: int
    observed_at: str
    kind: str


class Machine:
    """The state of one trial. It depends on the requests alone: their times come in with them."""

    def __init__(self, header: Header, created: Stamp, infer: Infer) -> None:
        self.header = header
        self.created = created
        self.state = "collecting"
        self.arms = [self.fresh_arm(0), self.fresh_arm(1)]
        self.entered = [0, 0]
        self.voided = [0, 0]
        self.corrections = 0
        self.last_entries: list[Entry | None] = [None, None]
        self.halt: Remark | None = None
        self.last_note: Remark | None = None
        self.decision: Outcome | None = None
        self.superseded: list[Outcome] = []
        self.groups = [Group(0, 0), Group(0, 0)]  # each arm's latest
        self.kept_batches = [False, False]  # whether each arm's last correction did
        self.odd_times: list[OddTime] = []
        # A life test has rigs, and leaves its arms unused.
        self.register = LazyRegister(Register(header.arms))
        self.rigs = [self.fresh_rig(0), self.fresh_rig(1)] if header.design.on_a_rig else []
        self.starts = [0, 0]
        self._infer = infer

    def add(self, index: int, value: Value, stamp: Stamp, details: Details) -> list[Event]:
        if self.halt or self.rigs:
            self.require_values()
        events = self.enter(index, value, stamp, details)
        return events + self.decide_if_due(stamp) if self.arms[index].sample.phase == "stopped" else events

    def enter(self, index: int, value: Value, stamp: Stamp, details: Details) -> list[Event]:
        """Give an arm its next value, whatever the trial's state, and take no decision."""
        if self.entered[0] + self.entered[1] >= MAX_VALUES:
            raise StateError(f"A trial holds at most {MAX_VALUES:,} values, and this would pass that limit.")
        if value.censored:
            self.require_censoring(value)
        arm = self.arms[index]
        sample, stopped = arm.sample, arm.sample.phase == "stopped"
        self.entered[index] = position = self.entered[index] + 1
        self.last_entries[index] = Entry(position, shown(value), stamp.at, stamp.operator, None)
        if position > self.groups[index].last and sample.next_look - sample.n > 1:
            self.groups[index] = Group(position, position + sample.next_look - sample.n - 1)
        if details.observed_at and stamp.at:
            self._check_time(index, position, details.observed_at, stamp)
        added = Added(arm.name, position, value.digits, typed(value), *details, stopped or None, value.censored or None)
        events = [added, *arm.feed(value.number, position, value.censored)]
        if sample.phase == "stopped" and not stopped and position < self.groups[index].last:
            arm.split = self.groups[index]
        return events

    def require_values(self) -> None:
        if self.rigs:
            raise StateError(
                f"Trial {quoted(self.header.trial)} is a life test, which takes units and not values. Use 'trialctl "
                "start', and then 'fail', 'remove' and 'check'."
            )
        self.require_open()

    def require_reopen(self, reopen: bool) -> None:
        if self.decision and not reopen:
            raise StateError(
                f"Trial {quoted(self.header.trial)} is decided. To change what it rests on, add --reopen: the decision "
                "then stays in view as superseded."
            )

    def reopen(self, reason: str, stamp: Stamp) -> list[Event]:
        if self.decision is None:
            return []
        self.superseded.append(self.decision._replace(superseded_at=stamp.at, reason=shorten(reason, 200)))
        self.state, self.decision = "collecting", None
        return [Reopened()]

    def require_censoring(self, value: Value) -> None:
        if value.censored and not self.header.design.censoring:
            raise InputError(needs_censoring(shown(value)))

    def require_open(self) -> None:
        if self.halt:
            way_out = "Resume it first." if self.state == "paused" else "Start a new trial."
            raise StateError(
                f"Trial {quoted(self.header.trial)} is {self.state} ({quoted(self.halt.text)}) "
                f"and takes no entries. {way_out}"
            )

    def imported(self, file: str, sha256: str, reading: Fields, stamp: Stamp | None = None) -> list[Event]:
        """Record the file that the next values come from, and how it was read."""
        self.require_open()
        event = FileImported(clean_text(file, "file name"), sha256, reading)
        if self.rigs and stamp:
            self.register.apply(event, stamp)
        return [event]

    def pause(self, reason: str, stamp: Stamp) -> list[Event]:
        return [Paused(self._halt("paused", ("collecting",), reason, stamp))]

    def abandon(self, reason: str, stamp: Stamp) -> list[Event]:
        return [Abandoned(self._halt("abandoned", ("collecting", "paused"), reason, stamp))]

    def resume(self, reason: str | None) -> list[Event]:
        self.require_state("resumed", ("paused",))
        event = Resumed(None if reason is None else clean_text(reason, "reason"))
        self.state, self.halt = "collecting", None
        return [event]

    def note(self, text: str, stamp: Stamp) -> list[Event]:
        text = clean_text(text, "note")
        self.last_note = Remark(shorten(text, 200), *stamp)
        return [Noted(text)]

    def fresh_arm(self, index: int) -> Arm:
        return Arm.start(self.header.arms[index], Policy.of(self.header.design, index))

    def fresh_rig(self, index: int) -> Rig:
        design = self.header.design
        return Rig(self.header.arms[index], design, Clock.of(design), lambda: self.register.get().units[index].values())

    def decide_if_due(self, stamp: Stamp) -> list[Event]:
        if self.rigs:
            found = [
                Evidence(r.stop.n, r.pilot.failures, r.stop.at_risk, r.ended.minimum, r.pilot.spread)
                for r in self.rigs
                if r.stop and r.pilot
            ]
        else:
            samples = (arm.sample for arm in self.arms if arm.sample.phase == "stopped")
            found = [Evidence(s.n, s.failures, s.at_risk, s.minimum, s.spread) for s in samples]
        if self.decision or len(found) < 2:
            return []
        event = decide(
            self.header.design, found[0], found[1], self._infer, self.rigs[0].clock.per_unit if self.rigs else 1
        )
        self.state, self.halt, self.decision = "decided", None, Outcome(event, *stamp)
        return [event]

    def _check_time(self, index: int, position: int, observed_at: str, stamp: Stamp) -> None:
        if kind := oddity(observed_at, stamp.at):
            odd, last = OddTime(index, position, position, observed_at, kind), self.odd_times[-1:]
            if last and last[0] == odd._replace(first=last[0].first, last=position - 1):
                odd = odd._replace(first=self.odd_times.pop().first)
            self.odd_times = [*self.odd_times[-4:], odd]

    def _halt(self, state: str, allowed: tuple[str, ...], reason: str, stamp: Stamp) -> str:
        reason = clean_text(reason, "reason")
        self.require_state(state, allowed)
        self.state, self.halt = state, Remark(reason, *stamp)
        return reason

    def require_state(self, action: str, allowed: tuple[str, ...]) -> None:
        if self.state not in allowed:
            name = quoted(self.header.trial)
            if self.state == action:
                raise StateError(f"Trial {name} is already {action}. To say more, add a note.")
            raise StateError(
                f"Trial {name} is {self.state}, and only a trial that is {' or '.join(allowed)} can be {action}. "
                "A note can be added at any time."
            )


def typed(value: Value) -> str | None:
    return None if value.text == value.digits else value.text


def shown(value: Value) -> str:
    """As typed; but a censored value in one form, since a flag or a column may have marked it."""
    return value.marked if value.censored else value.text
