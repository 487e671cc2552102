"""What a candidate design costs, and whether it keeps its limits in every scenario. It knows no statistical test."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Generic, NamedTuple, TypeVar

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.values import Number
from trialctl.progress import Progress, unwatched
from trialctl.stats import inputs
from trialctl.stats.search import Figures, Limit, Verdict

QUICK_RUNS = 1_000
# A near miss is run again with so many times the runs.
_SECOND_LOOK = 4

Subject = TypeVar("Subject", bound=Hashable)
Scenario = TypeVar("Scenario", bound=Hashable)


class Costs(NamedTuple):
    """The price of one unit, of one sampling operation, and of one unit of the trial's duration."""

    observation: float
    operation: float
    time: float

    @classmethod
    def checked(cls, observation: Number, operation: Number, time: Number = 0) -> "Costs":
        given = zip(cls._fields, (observation, operation, time), strict=True)
        return cls(*(inputs.within(f"The {name} cost", price, 0, 1e100) for name, price in given))

    def require_any(self) -> None:
        if not any(self):
            raise InputError(
                "With no cost above 0, every design is as cheap as another. Give at least one of {observation}, "
                "{operation} and {time}.",
                code="no_costs",
                observation=Option("observation_cost"),
                operation=Option("operation_cost"),
                time=Option("time_cost"),
            )

    def of(self, units: float, operations: float, duration: float | None = None) -> float:
        return self.observation * units + self.operation * operations + self.time * (duration or 0)


class Evaluator(ABC, Generic[Subject, Scenario]):
    """Holds designs against the ``limits`` in each of the ``scenarios``: the states of the world that may be true.

    ``runs`` are the user's, if any were asked for. A check starts with the scenario in which the last design of its
    kind failed, and at first with the last of them, so that most failures cost one simulation.
    """

    def __init__(self, scenarios: list[Scenario], limits: dict[str, Limit], runs: int | None, seed: int) -> None:
        self.scenarios, self.limits, self.runs, self.seed = scenarios, limits, runs, seed
        self._orders: dict[Hashable, list[Scenario]] = {}
        self._known: dict[tuple[Subject, Scenario], Figures] = {}

    @abstractmethod
    def figures(self, subject: Subject, scenario: Scenario, runs: int | None, seed: int) -> Figures:
        """A design's figures in one scenario, with one for each limit."""

    @abstractmethod
    def kind(self, subject: Subject) -> Hashable:
        """A key that is the same for designs that tend to fail in the same scenario."""

    def runs_for(self, subject: Subject, scenario: Scenario) -> int | None:
        """The runs of a full check. A subclass that picks them for the user has them raised after a near miss."""
        return self.runs

    def quick_check(self, subject: Subject) -> Verdict:
        """The verdict of a few runs, as far as the first scenario in which a limit is plainly exceeded."""
        return self._until(
            subject,
            # With a seed of its own, so that a design's luck here is not counted again in the full check.
            lambda scenario: self.figures(subject, scenario, QUICK_RUNS, self.seed + 1),
            fails=lambda verdict: bool(verdict.exceeded),
        )

    def full_check(self, subject: Subject) -> Verdict:
        """The verdict of full runs, as far as the first scenario in which a limit is not kept."""
        return self._until(
            subject, lambda scenario: self._in_full(subject, scenario), fails=lambda verdict: not verdict.qualifies
        )

    def evaluate(self, subject: Subject, progress: Progress = unwatched) -> Verdict:
        """The verdict of full runs in every scenario, in their order."""
        figures = []
        for scenario in self.scenarios:
            figures.append(self._in_full(subject, scenario))
            progress(len(figures), len(self.scenarios))
        return Verdict(self.limits, figures)

    def _until(
        self, subject: Subject, figures: Callable[[Scenario], Figures], fails: Callable[[Verdict], bool]
    ) -> Verdict:
        order = self._orders.setdefault(self.kind(subject), list(dict.fromkeys(self.scenarios))[::-1])
        verdict = Verdict(self.limits, [])
        for place, scenario in enumerate(order):
            verdict.figures.append(figures(scenario))
            if fails(verdict):
                order.insert(0, order.pop(place))
                break
        return verdict

    def _in_full(self, subject: Subject, scenario: Scenario) -> Figures:
        if (subject, scenario) not in self._known:
            runs = self.runs_for(subject, scenario)
            figures = self.figures(subject, scenario, runs, self.seed)
            if runs and not self.runs and self._near_miss(figures):
                figures = self.figures(subject, scenario, _SECOND_LOOK * runs, self.seed)
            self._known[subject, scenario] = figures
        return self._known[subject, scenario]

    def _near_miss(self, figures: Figures) -> bool:
        """Whether some figure is not kept, and none of those is over by more than one further standard error."""
        doubted = [(figures[name], limit) for name, limit in self.limits.items() if not limit.kept_by(figures[name])]
        return bool(doubted) and all(figure.plus(-limit.allowance - 1) <= limit.aim for figure, limit in doubted)
