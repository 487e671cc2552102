"""The statistical tests, and what the state machine needs of each one's procedures.

A procedure reads what was observed, and says when the arms stop and what the result is. It knows nothing of how the
observations were entered or corrected: after a correction it is told to run again.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cache
from pkgutil import resolve_name
from typing import Any, NamedTuple, Protocol

from trialctl.core.events import Decided, Event, Fields
from trialctl.core.observed.clock import Span
from trialctl.core.values import Value


class Test(NamedTuple):
    """Where a test's parts are. Each is loaded on first use, so that an entry does not wait for SciPy or Matplotlib.

    ``procedure`` and ``wording`` name two classes each: that for entered values, and that for units on a rig.
    """

    design: str
    procedure: tuple[str, str]
    wording: tuple[str, str]
    inference: str
    planner: str
    report: str


THRESHOLD, LOG_RANK = "threshold", "log-rank"
TESTS = {
    THRESHOLD: Test(
        design="core.threshold.design",
        procedure=("core.threshold.on_values:ThresholdOnValues", "core.threshold.on_a_rig:ThresholdOnARig"),
        wording=("wording.threshold.on_values:ValuesWording", "wording.threshold.on_a_rig:RigWording"),
        inference="stats.threshold.inference",
        planner="stats.threshold.planner",
        report="report.threshold.sections",
    ),
    LOG_RANK: Test(
        design="core.log_rank.design",
        procedure=("core.log_rank.on_values:LogRankOnValues", "core.log_rank.on_a_rig:LogRankOnARig"),
        wording=("wording.log_rank.on_values:LogRankValuesWording", "wording.log_rank.on_a_rig:LogRankRigWording"),
        inference="stats.log_rank.inference",
        planner="stats.log_rank.planner",
        report="report.log_rank.sections",
    ),
}


def part_of(test: str, part: str, clock: str | None = None) -> Any:
    """A part of a test, by its field in ``Test``. A design's ``clock`` chooses between the classes of a pair."""
    place = getattr(TESTS[test], part)
    return _load(place if isinstance(place, str) else place[clock is not None])


@cache
def _load(place: str) -> Any:
    return resolve_name(f"trialctl.{place}")


class Procedure(Protocol):
    """One is made from the design and what is observed, and keeps a state that does not grow with the trial."""

    def stopped(self, index: int) -> bool:
        """Whether the arm needs nothing more."""

    def result(self) -> Decided:
        """The decision, once both arms have stopped."""

    def conclude(self, reason: str) -> list[Event]:
        """Stop both arms where they stand. A rerun stops there too, unless it stops sooner."""

    def dump(self) -> Fields:
        """Its part of the cached state."""

    def load(self, data: Fields) -> None:
        """Take up the state that ``dump`` gave."""


class ValuesProcedure(Procedure, Protocol):
    @property
    def keeps_batches(self) -> bool:
        """Whether values that were asked for together must be analysed all together or not at all."""

    def needed(self, index: int) -> int:
        """The values that the arm wants before its next look."""

    def splits_a_batch(self, index: int) -> bool:
        """Whether the arm has stopped among values that were asked for together."""

    def take(self, index: int, position: int, value: Value) -> list[Event]:
        """Read an arm's next value, and give the looks and stops that it brings about."""

    def rerun(self, changed: Mapping[int, int], keep_batches: bool) -> list[Event]:
        """Read the values again. ``changed`` has the first position that a correction touched, by arm."""


class RigProcedure(Procedure, Protocol):
    def stopped_at(self, index: int) -> Decimal | None:
        """The reading at which the arm stopped, in ticks."""

    def earliest_failure(self, index: int) -> Decimal | None:
        """The least age, in ticks, of the arm's failures that have counted."""

    def see(self, index: int, span: Span) -> None:
        """Hear of a unit's start or of its end, at a reading that no check has covered."""

    def advance(self, since: Mapping[int, Decimal | None]) -> list[Event]:
        """Go through the open units up to the new checks. ``since`` has the check before, for each arm checked."""

    def rerun(self, indices: Sequence[int]) -> list[Event]:
        """Read all the units again, since a correction has changed these arms."""
