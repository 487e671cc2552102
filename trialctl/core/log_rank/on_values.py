"""The log-rank test on entered values. Wave j is each arm's j-th run of ``wave`` values, in the order entered.

Once both arms have completed a wave it is analysed by age, as if it had run on a rig by itself.
"""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import groupby

from trialctl.core.design import Design
from trialctl.core.errors import InputError
from trialctl.core.events import Event, Fields, Rerun
from trialctl.core.log_rank.analysis import Analysis, stretched
from trialctl.core.log_rank.evidence import Table
from trialctl.core.messages import Option
from trialctl.core.observed.entries import Values
from trialctl.core.values import Value

WAVE, STOPPED = "wave", "stopped"


class LogRankOnValues(Analysis):
    """Only counts are kept. By arm, ``waiting`` values, of which ``waiting_failures`` failed, stand past the last
    position ``read``, and are fetched when their wave is complete. ``n`` values an arm, in so many ``waves``, are in
    the analysis."""

    keeps_batches = False

    def __init__(self, design: Design, values: Values) -> None:
        super().__init__(design)
        self.values = values
        values.indexed = True

    def _clear(self) -> None:
        super()._clear()
        self.read, self.waiting, self.waiting_failures = [0, 0], [0, 0], [0, 0]
        self.n = self.waves = 0

    @property
    def phase(self) -> str:
        return STOPPED if self.rule.outcome else WAVE

    def needed(self, index: int) -> int:
        return 0 if self.rule.outcome else max(self._wave() - self.waiting[index], 0)

    def splits_a_batch(self, index: int) -> bool:
        return False

    def sizes(self) -> list[int]:
        return [self.n, self.n]

    def take(self, index: int, position: int, value: Value) -> list[Event]:
        self._count(index, value)
        before, running = list(self.failures), not self.rule.outcome
        return self._weighed(None if running else before) if self._complete_waves() else []

    def rerun(self, changed: Mapping[int, int], keep_batches: bool) -> list[Event]:
        if keep_batches:
            raise InputError(
                "{keep} is for the threshold test. Here a wave is always analysed whole.",
                code="option_of_another_test",
                keep=Option("keep_batches"),
            )
        self._run()
        reruns = [Rerun(self.values.arms[index], 0, self.n, self.phase) for index in changed]
        return [*reruns, *self._weighed(None)]

    def conclude(self, reason: str) -> list[Event]:
        self.cut = reason, Decimal(self.n)
        self.rule.conclude()
        return []

    def dump(self) -> Fields:
        return super().dump() | {key: getattr(self, key) for key in _KEPT}

    def load(self, data: Fields) -> None:
        super().load(data)
        self.read, self.waiting, self.waiting_failures, self.n, self.waves = (data[key] for key in _KEPT)

    def _fresh(self) -> "LogRankOnValues":
        return LogRankOnValues(self.design, self.values.at_hand())

    def _run(self) -> None:
        self._clear()
        for index in (0, 1):
            for value in self.values.standing(index):
                self._count(index, value)
        self._complete_waves()
        if self.cut:
            self.rule.conclude()

    def _wave(self) -> int:
        """The size of the wave under way. The last of a budget may be short."""
        assert self.design.wave is not None
        budget = None if self.rule.outcome else self.design.max_units
        return min(self.design.wave, budget - self.n) if budget else self.design.wave

    def _count(self, index: int, value: Value) -> None:
        if value.number < 0:
            raise InputError(
                "{value} is negative, and the log-rank test compares lives.", code="negative_life", value=value.shown
            )
        self.waiting[index] += 1
        self.waiting_failures[index] += not value.censored

    def _complete_waves(self) -> bool:
        """Analyse each wave that both arms have completed, and say whether there was one."""
        found = False
        while min(self.waiting) >= (size := self._wave()):
            if self.cut and self.n == self.cut[1]:
                self.rule.conclude()
            found, running = True, not self.rule.outcome
            for age, table in tables_of([self._next(index, size) for index in (0, 1)], self.design):
                self._look(age, [table])
            if running:
                self.n, self.waves = self.n + size, self.waves + 1
            if not self.rule.outcome and self.n == self.design.max_units:
                self.rule.reach_limit()
        return found

    def _next(self, index: int, size: int) -> list[Value]:
        placed = self.values.after(index, self.read[index], size)
        self.read[index], values = placed[-1][0], [value for _, value in placed]
        self.waiting[index] -= size
        self.waiting_failures[index] -= sum(not value.censored for value in values)
        return values


_KEPT = ("read", "waiting", "waiting_failures", "n", "waves")


def tables_of(wave: Sequence[Sequence[Value]], design: Design) -> Iterator[tuple[Decimal, Table]]:
    """A wave's risk table at each age at which a unit failed."""
    at_risk = [len(values) for values in wave]
    ends = sorted(
        (stretched(value.number, index, design), index, not value.censored)
        for index, values in enumerate(wave)
        for value in values
    )
    for age, together in groupby(ends, lambda end: end[0]):
        before, failed = list(at_risk), [0, 0]
        for _, index, is_failure in together:
            at_risk[index] -= 1
            failed[index] += is_failure
        if any(failed):
            yield age, Table(*before, *failed)
