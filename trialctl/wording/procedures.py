"""What each test says for itself. The terminal, the report and the page ask through ``wording_of``."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from types import SimpleNamespace
from typing import TYPE_CHECKING, Protocol

from trialctl.core.design import Design, design_part
from trialctl.core.procedures import part_of

if TYPE_CHECKING:
    from trialctl.core.machine import Machine
    from trialctl.wording.status import ArmStatus, Decision, Evidence, Status
    from trialctl.wording.warnings import Caution


class Wording(Protocol):
    """One is made from a design's figures. Names in its sentences are made visible already."""

    design: SimpleNamespace

    def arm_status(self, machine: Machine, index: int) -> ArmStatus: ...

    def progress(self, machine: Machine) -> Evidence | None:
        """The status's ``evidence``, if the test has such a figure."""

    def standing(self, status: Status) -> str | None:
        """That figure in a sentence."""

    def outcome(self, decision: Decision) -> str:
        """In a word or three."""

    def cautions(self, machine: Machine) -> Iterator[Caution]: ...

    def doubts_of_entry(self, machine: Machine, index: int, after: int) -> list[Caution]:
        """What to ask about the values past position ``after``, before they are stored."""

    def doubts_of_change(self, machine: Machine, index: int, position: int) -> list[Caution]:
        """What to ask about the value that a correction has put at a position, before it is stored."""

    def hypothesis(self, status: Status) -> str:
        """What the trial asks, in a sentence."""

    def describe_design(self, arms: Iterable[str]) -> list[str]: ...

    def describe_scheme(self) -> str: ...

    def how_to_enter(self) -> str:
        """What the test needs of whoever makes the entries."""

    def nominal_level(self) -> str:
        """How far the error rates can be trusted."""

    def next_step(self, arm: ArmStatus) -> str:
        """What to collect or do, as an instruction."""

    def outlook(self, arm: ArmStatus) -> str:
        """How far the arm has come, and what is still ahead."""

    def advice(self, arm: ArmStatus) -> str:
        """The next step with a short outlook, to follow a colon."""

    def course(self, old: ArmStatus, new: ArmStatus) -> str:
        """What a correction would do to the arm."""

    def verdict(self, decision: Decision, status: Status) -> str: ...

    def evidence(self, decision: Decision, status: Status, *, brief: bool = False) -> list[str]:
        """The size of the effect, and what the decision rests on. A ``brief`` one leaves the rest to the report."""

    def cut_short(self, decision: Decision) -> str:
        """That the trial was concluded, why, and what that does to its claims."""

    def superseded(self, decision: Decision) -> str: ...

    def effort(self, status: Status) -> str:
        """What a decided trial took."""


def wording_of(design: Design | SimpleNamespace) -> Wording:
    figures = design_figures(design) if isinstance(design, Design) else design
    wording: Wording = part_of(figures.test, "wording", figures.clock)(figures)
    return wording


def design_figures(design: Design) -> SimpleNamespace:
    """A design's options and constants as plain numbers, as a status has them."""
    return SimpleNamespace(**design_part(design.test).figures(vars(design)), test=design.test)
