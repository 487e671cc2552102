"""The search behind advice. Costs are cheap to find and error rates dear, so designs are tried cheapest first."""

from math import inf

from trialctl.core.errors import DesignError
from trialctl.core.rules import PUBLISHED
from trialctl.progress import Progress
from trialctl.stats.threshold.plans.candidates import Candidate, Space
from trialctl.stats.threshold.plans.costing import Costs, rough_cost
from trialctl.stats.threshold.plans.keeping import Examiner, Rate

_STRIDES = (0.3, 0.12, 0.05)
# A family whose best on the grid costs this many times the cheapest is still refined, up to so many families.
_WITHIN_REACH, _FAMILIES = 1.2, 3
# After this many have failed in full runs, only a design that looks to be within both aims is given them.
_PATIENCE = 6
_MOST_JUDGED = 20
# The assured rule still holds if the guesses are far off, so another must save more than the rough costs' noise.
_HANDICAP = 1.01


class Shortlist:
    def __init__(self, space: Space, costs: Costs, examiner: Examiner, progress: Progress) -> None:
        self.space, self.costs, self.examiner, self.progress = space, costs, examiner, progress
        self.priced: dict[Candidate, float] = {}
        self._rates: dict[Candidate, list[Rate]] = {}
        self._failed: set[Candidate] = set()
        self._beyond_counting: set[tuple[bool, bool]] = set()

    def run(self) -> Candidate | None:
        """The cheapest design found to keep both rates or, failing that, the nearest. None if none can be run."""
        grid = self.space.grid()
        for done, each in enumerate(grid, 1):
            self._price(each)
            self.progress(40 * done // len(grid), 100)
        for done, origin in enumerate(self._leaders(), 1):
            self._descend(origin)
            self.progress(40 + 35 * done // _FAMILIES, 100)
        while len(self._failed) < _MOST_JUDGED and (best := self._cheapest(list(self.priced))):
            rates = self._rates[best] = self.examiner.judge(self.space.design(best), self.space.lives_of(best))
            if all(rate.kept for rate in rates):
                return best
            self._failed.add(best)
            if any(rate.too_rare for rate in rates):
                self._beyond_counting.add(_kind(best))
            # A near miss often has a neighbour that is safe.
            for each in self.space.neighbours(best, _STRIDES[1]):
                self._price(each)
            self.progress(75 + 15 * len(self._failed) // _MOST_JUDGED, 100)
        return min((each for each, rates in self._rates.items() if rates), key=self._distance, default=None)

    def _leaders(self) -> list[Candidate]:
        """The cheapest hopeful design of each of the most promising families."""
        leaders: dict[object, Candidate] = {}
        reach = inf
        for each in sorted(self.priced, key=self._price):
            if self._price(each) >= reach or len(leaders) == _FAMILIES:
                break
            if each.family not in leaders and self._hopeful(each):
                leaders[each.family], reach = each, min(reach, _WITHIN_REACH * self._price(each))
        return list(leaders.values())

    def _descend(self, at: Candidate) -> None:
        for stride in _STRIDES:
            for _ in range(8):
                cheaper = [each for each in self.space.neighbours(at, stride) if self._price(each) < self._price(at)]
                if not (better := self._cheapest(cheaper)):
                    break
                at = better

    def _cheapest(self, among: list[Candidate]) -> Candidate | None:
        return next((each for each in sorted(among, key=self._price) if self._hopeful(each)), None)

    def _price(self, each: Candidate) -> float:
        if each not in self.priced:
            # Rules that differ only in their test take the same values.
            twin = each if each.rule.assured else each._replace(rule=PUBLISHED)
            known = self.priced.get(twin)
            self.priced[each] = rough_cost(self.space, each, self.costs, self.examiner.seed) if known is None else known
        return self.priced[each] * (1 if each.rule.assured else _HANDICAP)

    def _hopeful(self, each: Candidate) -> bool:
        if self._price(each) == inf or each in self._failed or _kind(each) in self._beyond_counting:
            return False
        if each not in self._rates:
            try:
                self._rates[each] = self.examiner.glance(self.space.design(each), self.space.lives_of(each))
            except DesignError:
                self._rates[each] = []
        strict = len(self._failed) >= _PATIENCE
        rates = self._rates[each]
        return bool(rates) and not any(rate.value > rate.aim if strict else rate.exceeded for rate in rates)

    def _distance(self, each: Candidate) -> tuple[float, float]:
        return max(1, *(rate.value / rate.aim for rate in self._rates[each])), self._price(each)


def _kind(each: Candidate) -> tuple[bool, bool]:
    """Designs of one kind are simulated in the same way."""
    return each.scheme.on_a_rig, each.cap is not None
