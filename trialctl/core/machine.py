"""A trial's state machine. Each command changes the state and returns its events, or is refused."""

from collections.abc import Callable
from operator import methodcaller
from typing import NamedTuple

from trialctl.core.errors import StateError
from trialctl.core.events import (
    Abandoned,
    Concluded,
    Decided,
    Event,
    Fields,
    FileImported,
    Noted,
    Paused,
    Reopened,
    Resumed,
)
from trialctl.core.header import Header
from trialctl.core.messages import Option
from trialctl.core.observed.clock import Clock
from trialctl.core.observed.entries import Observed, Values
from trialctl.core.observed.rig import Rig
from trialctl.core.procedures import Procedure, part_of
from trialctl.core.text import clean_text, shorten
from trialctl.core.trail import Stamp

Judge = Callable[[Procedure], Decided]
BY_THE_PROCEDURE: Judge = methodcaller("result")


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
    """The state of one trial: what was ``observed``, the ``procedure`` that reads it, and the trial's own course.

    It depends on the commands alone, whose times come in with them. ``ValueCommands`` and ``RigCommands`` enter and
    correct observations. The ``judge`` gives the decision, for callers that need less than the procedure works out.
    """

    def __init__(self, header: Header, created: Stamp, judge: Judge = BY_THE_PROCEDURE) -> None:
        design = header.design
        self.header, self.created, self.judge = header, created, judge
        self.observed: Observed = Rig(header.arms, Clock.of(design)) if design.on_a_rig else Values(header.arms)
        self.procedure: Procedure = part_of(design.test, "procedure", design.clock)(design, self.observed)
        self.state = "collecting"
        self.corrections = 0
        self.halt: Remark | None = None
        self.last_note: Remark | None = None
        self.decision: Outcome | None = None
        self.superseded: list[Outcome] = []

    def imported(self, file: str, sha256: str, reading: Fields, stamp: Stamp) -> list[Event]:
        """Record the file that the next observations come from, and how it was read."""
        self.require_open()
        event = FileImported(clean_text(file, "file name"), sha256, reading)
        self.observed.log(event, stamp)
        return [event]

    def pause(self, reason: str, stamp: Stamp) -> list[Event]:
        return [Paused(self._halt("paused", ("collecting",), reason, stamp))]

    def abandon(self, reason: str, stamp: Stamp) -> list[Event]:
        return [Abandoned(self._halt("abandoned", ("collecting", "paused"), reason, stamp))]

    def conclude(self, reason: str, stamp: Stamp) -> list[Event]:
        """Cut the trial short, and decide on what it has. It needs all its observations at hand."""
        reason = clean_text(reason, "reason")
        self._require_state("concluded", ("collecting", "paused"))
        return [Concluded(reason), *self.procedure.conclude(reason), *self.decide_if_due(stamp)]

    def resume(self, reason: str | None) -> list[Event]:
        self._require_state("resumed", ("paused",))
        event = Resumed(None if reason is None else clean_text(reason, "reason"))
        self.state, self.halt = "collecting", None
        return [event]

    def note(self, text: str, stamp: Stamp) -> list[Event]:
        text = clean_text(text, "note")
        self.last_note = Remark(shorten(text, 200), *stamp)
        return [Noted(text)]

    def decide_if_due(self, stamp: Stamp) -> list[Event]:
        if self.decision or not (self.procedure.stopped(0) and self.procedure.stopped(1)):
            return []
        event = self.judge(self.procedure)
        self.state, self.halt, self.decision = "decided", None, Outcome(event, *stamp)
        return [event]

    def reopen(self, reason: str, stamp: Stamp) -> list[Event]:
        if self.decision is None:
            return []
        self.superseded.append(self.decision._replace(superseded_at=stamp.at, reason=shorten(reason, 200)))
        self.state, self.decision = "collecting", None
        return [Reopened()]

    def require_open(self) -> None:
        if self.halt:
            raise StateError(
                "Trial {trial!r} is {state} ({reason!r}) and takes no entries. {way_out}",
                code=f"trial_{self.state}",
                trial=self.header.trial,
                state=self.state,
                reason=self.halt.text,
                way_out="Resume it first." if self.state == "paused" else "Start a new trial.",
            )

    def require_correctable(self) -> None:
        self._require_state("corrected", ("collecting", "paused", "decided"))

    def require_reopen(self, reopen: bool) -> None:
        if self.decision and not reopen:
            raise StateError(
                "Trial {trial!r} is decided. To change what it rests on, {reopen:add}: the decision then stays in "
                "view as superseded.",
                code="trial_decided",
                trial=self.header.trial,
                reopen=Option("reopen"),
            )

    def nothing_to_undo(self) -> StateError:
        return StateError("Trial {trial!r} has no entry left to undo.", code="nothing_to_undo", trial=self.header.trial)

    def _halt(self, state: str, allowed: tuple[str, ...], reason: str, stamp: Stamp) -> str:
        reason = clean_text(reason, "reason")
        self._require_state(state, allowed)
        self.state, self.halt = state, Remark(reason, *stamp)
        return reason

    def _require_state(self, action: str, allowed: tuple[str, ...]) -> None:
        if self.state == action:
            raise StateError(
                "Trial {trial!r} is already {state}. To say more, add a note.",
                code="no_change",
                trial=self.header.trial,
                state=self.state,
            )
        if self.state not in allowed:
            raise StateError(
                "Trial {trial!r} is {state}, and only a trial that is {allowed} can be {action}. A note can be added "
                "at any time.",
                code="wrong_state",
                trial=self.header.trial,
                state=self.state,
                allowed=" or ".join(allowed),
                action=action,
            )
