"""The methods of ``Trial`` that a life test has."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from trialctl.core.times import Moment
from trialctl.core.values import Number
from trialctl.service.record import Record
from trialctl.wording.status import Status
from trialctl.wording.warnings import Caution

if TYPE_CHECKING:
    from trialctl.service.rig import Names


class RigMethods:
    """Each takes the rig's ``meter``, or on the calendar a time ``at``, which is now if left out. One that goes back
    before the arm's last check is a correction: it needs a ``reason``, and ``reopen`` after the decision."""

    _record: Record

    def start(
        self,
        arm: str,
        units: Names | None = None,
        count: int | None = None,
        *,
        meter: Number | None = None,
        at: Moment | None = None,
        note: str | None = None,
        reason: str | None = None,
        reopen: bool = False,
        id: str | None = None,
        decimal_comma: bool = False,
    ) -> Status:
        """Put units on the rig: by name, or a ``count`` of them with names made up."""
        return self._at_rig("start", locals())

    def fail(
        self,
        arm: str,
        units: Names,
        *,
        meter: Number | None = None,
        at: Moment | None = None,
        check: bool = False,
        note: str | None = None,
        reason: str | None = None,
        reopen: bool = False,
        id: str | None = None,
        decimal_comma: bool = False,
    ) -> Status:
        """Record when units failed. With ``check``, no other unit of the arm had failed by then."""
        return self._at_rig("fail", locals())

    def remove(
        self,
        arm: str,
        units: Names,
        *,
        meter: Number | None = None,
        at: Moment | None = None,
        note: str | None = None,
        reason: str | None = None,
        reopen: bool = False,
        id: str | None = None,
        decimal_comma: bool = False,
    ) -> Status:
        """Record when units were taken off while they still worked."""
        return self._at_rig("remove", locals())

    def check(
        self,
        arm: str | None = None,
        *,
        meter: Number | None = None,
        at: Moment | None = None,
        reason: str | None = None,
        reopen: bool = False,
        id: str | None = None,
        decimal_comma: bool = False,
    ) -> Status:
        """State that every failure until then is entered, in one arm or both. Only this moves an arm on."""
        return self._at_rig("check", locals())

    def screen_failure(self, arm: str, units: Names, **when: Any) -> list[Caution]:
        """The warnings that ``fail`` with these arguments would bring, if it is implausible. Nothing is stored."""
        from trialctl.service.rig import RigRequest, doubts

        return doubts(self._record, RigRequest("fail", arm, units, **when))

    def _at_rig(self, action: str, arguments: dict[str, Any]) -> Status:
        from trialctl.service.rig import RigRequest, apply

        return apply(self._record, RigRequest(action, **{k: v for k, v in arguments.items() if k != "self"}))
