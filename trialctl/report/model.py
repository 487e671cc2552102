"""What a report says. It depends on the trail alone, so the same trail always gives the same report."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol

from trialctl.core.endorsements import Endorsement
from trialctl.core.events import Fields
from trialctl.core.history import Change, History, Observation
from trialctl.core.procedures import part_of
from trialctl.core.trail import Line
from trialctl.progress import Progress, unwatched
from trialctl.report.document import Block, Section
from trialctl.service.review import Review, review
from trialctl.service.trial import Trial, record_of
from trialctl.service.verification import Verification
from trialctl.wording.status import Status
from trialctl.wording.warnings import Caution


class Listing(Protocol):
    """What was observed, as any test's report lists it: ``values.ValueListing`` or ``units.UnitListing``."""

    kind_of_trial: str
    entries_heading: str

    def entries(self) -> Iterable[Observation | Line]:
        """What the operators entered."""

    def sections(self) -> Iterable[Section]:
        """The corrections, and whatever else bears on which observations count."""

    def appendix(self) -> Section:
        """Every observation."""

    def arm_fields(self, index: int) -> Fields:
        """An arm's observations, for the JSON."""

    def changes(self) -> object:
        """The corrections, for the JSON."""


class Findings(Protocol):
    """What a test makes of one trial. ``warnings`` include the status's, and ``credit`` names the method's sources."""

    listing: Listing
    warnings: list[Caution]
    credit: str

    def question(self) -> Iterable[Block]:
        """What the trial asks, for the front page."""

    def answer(self) -> Iterable[Block]:
        """The decision or else how far the trial has come, for the front page."""

    def sections(self) -> Iterable[Section]:
        """The design and the analysis. A section with no blocks is left out."""

    def superseded(self) -> Iterable[str]:
        """A sentence on each decision that was superseded."""

    def verified(self, verification: Verification) -> str:
        """A sentence on what verifying the trail has derived again."""

    def fields(self) -> Fields:
        """What the JSON has beyond the status."""

    def arm_fields(self, index: int) -> Fields:
        """What the JSON has of an arm beyond its status and its observations."""

    def blinded(self, event: Fields) -> Fields:
        """An event's fields, without those that an interim report must not show."""


class ProcedureSections(Protocol):
    """The module that the table of tests names as a test's "report"."""

    def of_values(self, reviewed: Review) -> Findings:
        """The findings on a trial of entered values."""

    def of_units(self, reviewed: Review) -> Findings:
        """The findings on a trial of units on a rig."""


@dataclass(frozen=True)
class Report:
    """A trial's report, before it has a format.

    ``verification`` is None if the record does not verify, and ``fault`` then says why. ``lacking`` holds the
    characters that a PDF of it, if one was written, shows as code points. ``fits``, ``type1`` and ``rigs`` are those
    of the ``findings``, and are empty for a test that has none.
    """

    status: Status
    history: History
    verification: Verification | None
    fault: str | None
    findings: Findings
    lacking: tuple[str, ...] = ()

    @property
    def warnings(self) -> list[Caution]:
        return self.findings.warnings

    @property
    def endorsements(self) -> tuple[Endorsement, ...]:
        return self.verification.endorsements if self.verification else ()

    @property
    def last_event_at(self) -> str:
        """The time of the last event. Those that a history leaves out have the time of the entry that caused them."""
        history = self.history
        last: list[Line | Change | Observation] = [*history.lines[-1:], *history.changes[-1:]]
        last += [arm.observations[-1] for arm in history.arms if arm.observations]
        return max(last, key=lambda each: each.seq).at

    @property
    def interim(self) -> bool:
        return self.status.decision is None

    @property
    def censored(self) -> bool:
        return any(arm.failures < arm.n for arm in self.status.arms)

    @property
    def fits(self) -> list[Any]:
        return getattr(self.findings, "fits", [])

    @property
    def type1(self) -> float | None:
        return getattr(self.findings, "type1", None)

    @property
    def rigs(self) -> list[Any]:
        return getattr(self.findings, "rigs", [])


def build_report(trial: Trial, progress: Progress = unwatched) -> Report:
    """Verify a trial's trail, and have its test analyse it.

    Parameters
    ----------
    trial
        The trial, in any state.
    progress
        Is told how much of the trail has been read.

    Returns
    -------
    Report
        Also for a record that does not verify, so long as it can be read.
    """
    reviewed = review(record_of(trial), progress)
    procedure: ProcedureSections = part_of(reviewed.design.test, "report")
    findings = procedure.of_units(reviewed) if reviewed.design.on_a_rig else procedure.of_values(reviewed)
    return Report(reviewed.status, reviewed.history, reviewed.verification, reviewed.fault, findings)
