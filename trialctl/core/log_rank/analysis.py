"""What the log-rank test keeps and reports, whether its waves come from entered values or from a rig."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.events import Event, Fields, LogRankDecided, Weighed
from trialctl.core.log_rank.evidence import DIGITS, Table
from trialctl.core.log_rank.rule import LONGER, SHORTER, Rule
from trialctl.core.procedures import part_of
from trialctl.core.values import decimal_or_none

# JSON has no infinity, and nobody needs more.
_MOST_SHOWN = Decimal("1e300")


class Look(NamedTuple):
    """The ``tables`` of one reading, or of one age in a wave of values, and the evidence and failures after them."""

    at: Decimal
    tables: list[Table]
    evidence: float
    failures: tuple[int, int]


class Analysis:
    """By arm, the ``failures`` up to the stop, and the ``surplus`` ones after it. Both arms stop together.

    ``path`` is kept only by an analysis that is run again to show or to decide, since it grows.
    """

    def __init__(self, design: Design) -> None:
        self.design = design
        self.path: list[Look] | None = None
        # Why it was concluded, and how far it had come then: to a number of values, or a reading.
        self.cut: tuple[str, Decimal | None] | None = None
        self._clear()

    def stopped(self, index: int) -> bool:
        return self.rule.outcome is not None

    def evidence(self) -> float:
        return float(min(self.rule.evidence, _MOST_SHOWN))

    def looks(self) -> list[Look]:
        """Every look up to the stop, from all the observations. This may read the whole trail."""
        again = self._fresh()
        again.cut = self.cut
        return again.trace()

    def trace(self) -> list[Look]:
        """Read all the observations afresh, and keep the path."""
        self.path = []
        self._run()
        return self.path

    def result(self) -> LogRankDecided:
        """The estimate and the bounds are the only figures that need SciPy."""
        design, rule = self.design, self.rule
        assert rule.outcome is not None
        tables = [table for look in self.looks() for table in look.tables if table.is_informative]
        estimate, lower, upper = part_of(design.test, "inference").infer(tables, rule)
        return LogRankDecided(
            rule=design.rule,
            outcome=rule.outcome,
            reject=rule.outcome in (LONGER, SHORTER),
            evidence=self.evidence(),
            p_value=rule.p_value(),
            failures=list(self.failures),
            sizes=self.sizes(),
            stopped_at=self._stop_reading(),
            hazard_ratio=estimate,
            lower_bound=lower,
            upper_bound=upper,
            life_ratio_bounds=life_ratios(design, lower, upper),
            at_limit=rule.at_limit,
            z=rule.z(),
            concluded=self.cut[0] if self.cut and rule.was_cut_short else None,
        )

    def sizes(self) -> list[int]:
        """Each arm's units in the analysis."""
        raise NotImplementedError

    def dump(self) -> Fields:
        return self.rule.dump() | {"failures": self.failures, "surplus": self.surplus, "cut": self.cut}

    def load(self, data: Fields) -> None:
        self.rule.load(data)
        self.failures, self.surplus = data["failures"], data["surplus"]
        self.cut = data["cut"] and (data["cut"][0], decimal_or_none(data["cut"][1]))

    def _clear(self) -> None:
        self.rule = Rule(self.design)
        self.failures, self.surplus = [0, 0], [0, 0]

    def _fresh(self) -> "Analysis":
        """Another, of the same observations, that has read none."""
        raise NotImplementedError

    def _run(self) -> None:
        """Read all the observations afresh."""
        raise NotImplementedError

    def _stop_reading(self) -> str | None:
        return None

    def _look(self, at: Decimal, tables: Sequence[Table]) -> None:
        surplus = self.rule.outcome is not None
        counts = self.surplus if surplus else self.failures
        for table in tables:
            counts[0], counts[1] = counts[0] + table.d1, counts[1] + table.d2
        self.rule.look(tables)
        if self.path is not None and tables and not surplus:
            self.path.append(Look(at, list(tables), self.evidence(), (self.failures[0], self.failures[1])))

    def _weighed(self, before: Sequence[int] | None) -> list[Event]:
        """An event with the evidence as it now stands, unless the failures are still as they were ``before``."""
        return [] if self.failures == before else [Weighed(self.evidence(), list(self.failures))]


def stretched(age: Decimal, index: int, design: Design) -> Decimal:
    """An age as it counts. Under a null life ratio other than 1, this makes the arms alike, and never shortens one."""
    if index == 0 and design.stretch < 1:
        return DIGITS.divide(age, design.stretch)
    return DIGITS.multiply(age, design.stretch) if index == 1 and design.stretch > 1 else age


def life_ratios(design: Design, lower: float, upper: float | None) -> list[float | None] | None:
    """Bounds on the hazard ratio as bounds on the life ratio, which rests on the shape. None stands for infinity."""
    if design.weibull_shape is None:
        return None
    power = DIGITS.divide(-1, design.weibull_shape)

    def ratio(theta: float) -> float | None:
        found = DIGITS.multiply(design.stretch, DIGITS.power(Decimal(theta), power))
        return float(found) if found < _MOST_SHOWN else None

    return [0.0 if upper is None else ratio(upper), ratio(lower) if lower else None]
