"""What every write is: a request, with the receipt that its maker saw and the right that it needs.

Here too are the requests that any trial takes. ``entries`` and ``rig`` have those for values and for units.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from trialctl.core.errors import IdInUse, Stale
from trialctl.core.events import Abandoned, Asked, Concluded, Event, Noted, Paused, Reopened, Resumed, Vouching
from trialctl.core.text import clean_text
from trialctl.core.trail import Line, Receipt, Stamp

if TYPE_CHECKING:
    from trialctl.service.ledger import Ledger


@dataclass(kw_only=True)
class Request:
    """``Record.apply`` stores one, and ``Record.dry_run`` tries it. An ``id`` makes repeating it safe.

    ``seen`` is the end of the trail as its maker saw it: a receipt, or only the event's number. Whatever has arrived
    since is put to ``check_since``.
    """

    id: str | None = None
    seen: Receipt | int | None = None

    @property
    def right(self) -> str:
        """What its maker's role must allow. It follows from what the request does, wherever it comes from."""
        return "enter"

    def events(self, ledger: Ledger) -> Iterable[Event]:
        """Put the request to the ledger's machine."""
        raise NotImplementedError

    def repeats(self, earlier: list[Asked], ledger: Ledger) -> bool:
        """Whether what was asked for under its id before is this very request."""
        return False

    def check_since(self, arrived: list[Line], ledger: Ledger) -> None:
        """Raise Stale if these events have changed what the request means."""


def id_in_use(key: str | None) -> IdInUse:
    return IdInUse("The id {id!r} is already used for something else. Use a new id.", code="id_in_use", id=key)


def changed_meanwhile(now: str) -> Stale:
    return Stale(
        "Someone changed this after you saw it, and {now}. Nothing was changed: look again first.",
        code="changed_meanwhile",
        now=now,
    )


@dataclass
class _Remark(Request):
    kind: ClassVar[type[Noted | Paused | Resumed | Abandoned | Concluded]]
    text: str | None

    @property
    def right(self) -> str:
        return "enter" if self.kind is Noted else "manage"

    def repeats(self, earlier: list[Asked], ledger: Ledger) -> bool:
        return isinstance(earlier[0], self.kind) and (earlier[0][0] or "") == str(self.text or "").strip()


@dataclass
class Note(_Remark):
    """With ``once``, nothing is stored if this operator's same remark is the trail's last event already."""

    kind = Noted
    text: str
    once: bool = False

    def events(self, ledger: Ledger) -> list[Event]:
        last = next(ledger.parsed(ledger.head.seq), None) if self.once else None
        if last and isinstance(last.event, Noted):
            ledger.repeated = (last.event.text, last.operator) == (clean_text(self.text, "note"), ledger.stamp.operator)
        return [] if ledger.repeated else ledger.machine.note(self.text, ledger.stamp)


@dataclass
class Pause(_Remark):
    kind = Paused
    text: str

    def events(self, ledger: Ledger) -> list[Event]:
        return ledger.machine.pause(self.text, ledger.stamp)


@dataclass
class Resume(_Remark):
    kind = Resumed

    def events(self, ledger: Ledger) -> list[Event]:
        return ledger.machine.resume(self.text or None)

    def check_since(self, arrived: list[Line], ledger: Ledger) -> None:
        if any(isinstance(line.event, Paused) for line in arrived):
            raise changed_meanwhile("the trial has been paused anew")


@dataclass
class Abandon(_Remark):
    kind = Abandoned
    text: str

    def events(self, ledger: Ledger) -> list[Event]:
        return ledger.machine.abandon(self.text, ledger.stamp)

    def check_since(self, arrived: list[Line], ledger: Ledger) -> None:
        if any(isinstance(line.event, Resumed | Reopened) for line in arrived):
            raise changed_meanwhile("the trial is going on again")


@dataclass
class Conclude(_Remark):
    kind = Concluded
    text: str

    def events(self, ledger: Ledger) -> list[Event]:
        ledger.recall_values()
        return ledger.machine.conclude(self.text, ledger.stamp)


@dataclass
class Endorse(Request):
    """A signature, sign-off or time stamp, made for the trail that ends at ``seen`` and for no other."""

    event: Callable[[Stamp], Vouching]

    @property
    def right(self) -> str:
        return "sign"

    def events(self, ledger: Ledger) -> list[Event]:
        return [self.event(ledger.stamp)]

    def check_since(self, arrived: list[Line], ledger: Ledger) -> None:
        raise Stale(
            "Something was entered meanwhile, and nothing was signed. Look at the trial, and sign again.",
            code="trail_moved_on",
        )
