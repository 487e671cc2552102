"""The search for the cheapest design within limits: a grid, a local descent, and the test that a design must pass.

It knows no statistical test. Each describes its candidates as a ``Space``.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from math import inf
from typing import Generic, NamedTuple, TypeVar

from trialctl.progress import Progress
from trialctl.stats.monte_carlo import Estimate

# Standard errors by which a simulated figure must clear its limit, so that a lucky seed does not pass a design.
MARGIN = 2
# A design's level can be alpha itself, which no simulation can show it to be below. In advice a rate may lie
# within its margin of the aim, provided that the far end of that margin is under this many times the aim.
CEILING = 1.1
# A family whose best on the grid costs up to this many times the cheapest is refined, up to so many families.
_WITHIN_REACH, _FAMILIES = 1.2, 3
# After this many have failed in full runs, only a candidate that looks to be within every aim is given them.
_PATIENCE = 6
_MOST_JUDGED = 20

Point = TypeVar("Point", bound=Hashable)
# A design's figures in one scenario, by name.
Figures = dict[str, Estimate]


class Limit(NamedTuple):
    """What a figure should be at most. A simulated figure can be neither kept nor exceeded, but unsettled.

    It exceeds the ``aim`` if it is over ``allowance`` standard errors above it. It is kept if it does not, and is
    ``MARGIN`` standard errors below ``ceiling`` times the aim.
    """

    aim: float
    allowance: float = 0
    ceiling: float = 1

    def exceeded_by(self, figure: Estimate) -> bool:
        return figure.plus(-self.allowance) > self.aim

    def kept_by(self, figure: Estimate) -> bool:
        return not self.exceeded_by(figure) and figure.plus(MARGIN) <= self.ceiling * self.aim

    def too_small_for(self, figure: Estimate) -> bool:
        """Whether, with this standard error, even a figure of zero would not be kept."""
        return not self.exceeded_by(figure) and not self.kept_by(Estimate(0, figure.se))


class Verdict(NamedTuple):
    """A design's ``figures`` in each scenario that was tried, held against the ``limits`` of the same names."""

    limits: dict[str, Limit]
    figures: list[Figures]

    def across(self, name: str) -> list[Estimate]:
        return [each[name] for each in self.figures]

    def worst(self, name: str) -> Estimate:
        return max(self.across(name))

    def upper_bound(self, name: str) -> float:
        """The worst that a figure may be, given its margin."""
        return max(figure.plus(MARGIN) for figure in self.across(name))

    @property
    def exceeded(self) -> list[str]:
        return [name for name, limit in self.limits.items() if any(map(limit.exceeded_by, self.across(name)))]

    @property
    def unsettled(self) -> list[str]:
        not_kept = [name for name, limit in self.limits.items() if not all(map(limit.kept_by, self.across(name)))]
        return [name for name in not_kept if name not in self.exceeded]

    @property
    def qualifies(self) -> bool:
        return not self.exceeded and not self.unsettled

    @property
    def too_few_runs(self) -> bool:
        """Whether no design could qualify in as many runs."""
        return any(any(map(limit.too_small_for, self.across(name))) for name, limit in self.limits.items())

    @property
    def worst_ratio(self) -> float:
        """The largest of any figure over its aim."""
        return max(self.worst(name).value / limit.aim for name, limit in self.limits.items())


class Space(ABC, Generic[Point]):
    """The candidates of one search.

    A descent takes each of the ``strides`` in turn, as shares of a candidate's settings. It keeps to one for up to
    ``most_steps``, while each step saves more than the share ``least_saving`` of the cost.
    """

    strides: tuple[float, ...] = (0.3, 0.12, 0.05)
    most_steps = 8
    least_saving = 0.0

    @abstractmethod
    def grid(self, progress: Progress) -> list[Point]:
        """Candidates spread thinly over the whole space."""

    @abstractmethod
    def origins(self, grid: list[Point]) -> list[Point]:
        """The candidates of the grid from which to descend."""

    @abstractmethod
    def neighbours(self, candidate: Point, stride: float) -> list[Point]:
        """The candidates that lie one stride away."""

    @abstractmethod
    def cost(self, candidate: Point) -> float:
        """What the search makes least. It is asked often, so it should be remembered."""

    @abstractmethod
    def excess(self, candidate: Point) -> float:
        """How far outside the limits a candidate looks: 0 if it is within them, and infinite if it is ruled out."""

    def rank(self, candidate: Point) -> tuple[object, ...]:
        """The order of preference among candidates within the limits. A space may add to it, to break ties."""
        return (self.cost(candidate),)

    def best(self, among: Iterable[Point]) -> Point | None:
        """The cheapest within the limits or, failing that, the nearest. None if all are ruled out."""
        nearest, least = None, inf
        # Cheapest first, since the excess can take a simulation.
        for candidate in sorted(among, key=self.rank):
            if not (excess := self.excess(candidate)):
                return candidate
            if excess < least:
                nearest, least = candidate, excess
        return nearest


def search(space: Space[Point], progress: Progress) -> list[Point]:
    """Every candidate met on the grid and in the descents from it. ``space.best`` picks the answer from them."""
    grid = space.grid(stage(progress, 0, 55))
    origins, met = space.origins(grid), list(grid)
    for done, origin in enumerate(origins, 1):
        met += _descend(space, origin)
        stage(progress, 55, 100)(done, len(origins))
    return list(dict.fromkeys(met))


def _descend(space: Space[Point], at: Point) -> list[Point]:
    met = []
    for stride in space.strides:
        for _ in range(space.most_steps):
            neighbours = space.neighbours(at, stride)
            met += neighbours
            if (better := space.best([at, *neighbours])) is None:
                break
            before, at = at, better
            nearer = space.excess(at) < 0.99 * space.excess(before)
            cheaper = not space.excess(at) and space.cost(at) < space.cost(before) * (1 - space.least_saving)
            if not (nearer or cheaper):
                break
    return met


def stage(progress: Progress, start: int, end: int) -> Progress:
    """Reports a part of the work as running from ``start`` to ``end`` per cent of the whole."""
    return lambda done, total: progress(start + (end - start) * done // total, 100)


class SimulatedSpace(Space[Point]):
    """A space whose limits only simulation can check. A few runs guide the search, and full runs confirm its answer."""

    def __init__(self) -> None:
        self._verdicts: dict[Point, Verdict | None] = {}
        self._failed: set[Point] = set()
        self._beyond_counting: set[Hashable] = set()

    @abstractmethod
    def quick_check(self, candidate: Point) -> Verdict | None:
        """The verdict of a few runs, or None if the candidate cannot be run."""

    @abstractmethod
    def full_check(self, candidate: Point) -> Verdict:
        """The verdict that decides whether a candidate qualifies."""

    @abstractmethod
    def family(self, candidate: Point) -> Hashable:
        """The candidate's family. No descent leads from one family to another."""

    @abstractmethod
    def kind(self, candidate: Point) -> Hashable:
        """How a candidate is simulated. Runs that are too few for one of a kind are too few for all."""

    def origins(self, grid: list[Point]) -> list[Point]:
        """The cheapest hopeful candidate of each of the most promising families."""
        leaders: dict[Hashable, Point] = {}
        reach = inf
        for each in sorted(grid, key=self.cost):
            if self.cost(each) >= reach or len(leaders) == _FAMILIES:
                break
            if self.family(each) not in leaders and self._hopeful(each):
                leaders[self.family(each)] = each
                reach = min(reach, _WITHIN_REACH * self.cost(each))
        return list(leaders.values())

    def excess(self, candidate: Point) -> float:
        return 0 if self._hopeful(candidate) else inf

    def choose(self, progress: Progress) -> Point | None:
        """The cheapest candidate found to qualify or, failing that, the nearest. None if none can be run."""
        met = search(self, stage(progress, 0, 85))
        while len(self._failed) < _MOST_JUDGED and (best := self.best(met)) is not None:
            verdict = self._verdicts[best] = self.full_check(best)
            if verdict.qualifies:
                return best
            self._failed.add(best)
            if verdict.too_few_runs:
                self._beyond_counting.add(self.kind(best))
            # A near miss often has a neighbour that is safe.
            met += self.neighbours(best, self.strides[1])
            stage(progress, 85, 100)(len(self._failed), _MOST_JUDGED)
        misses = {each: max(1, verdict.worst_ratio) for each, verdict in self._verdicts.items() if verdict}
        return min(misses, key=lambda each: (misses[each], self.cost(each)), default=None)

    def _hopeful(self, candidate: Point) -> bool:
        if self.cost(candidate) == inf or candidate in self._failed or self.kind(candidate) in self._beyond_counting:
            return False
        if candidate not in self._verdicts:
            self._verdicts[candidate] = self.quick_check(candidate)
        if (verdict := self._verdicts[candidate]) is None:
            return False
        return verdict.worst_ratio <= 1 if len(self._failed) >= _PATIENCE else not verdict.exceeded
