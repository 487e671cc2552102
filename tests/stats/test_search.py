"""The search and the evaluator on a problem that is no threshold test, and whose answer is known."""

from math import ceil, sqrt

import pytest
from scipy.stats import norm

from trialctl.progress import unwatched
from trialctl.stats.evaluator import Evaluator
from trialctl.stats.monte_carlo import Estimate
from trialctl.stats.search import Limit, SimulatedSpace, Verdict


class ZTest(Evaluator):
    """The chance that a one-sided z-test at 5% misses a shift of 1, by its size and the standard deviation."""

    def figures(self, size, sd, runs, seed):
        return {"miss": Estimate(norm.cdf(norm.isf(0.05) - sqrt(size) / sd))}

    def kind(self, size):
        return "z"


class Sizes(SimulatedSpace):
    strides = (0.3, 0.1, 0)

    def __init__(self, sds, most):
        super().__init__()
        self.evaluator, self.most = ZTest(sds, {"miss": Limit(0.1)}, None, 0), most

    def grid(self, progress):
        return [size for size in (4, 16, 64, 256) if size <= self.most]

    def neighbours(self, size, stride):
        step = max(1, round(size * stride))
        return [each for each in (size - step, size + step) if 0 < each <= self.most]

    def cost(self, size):
        return size

    def quick_check(self, size):
        return self.evaluator.quick_check(size)

    def full_check(self, size):
        return self.evaluator.full_check(size)

    def family(self, size):
        return "z"

    kind = family


@pytest.mark.parametrize("sds", [[1], [1, 3], [4, 2]])
def test_the_search_finds_the_textbook_size_for_the_worst_scenario(sds):
    assert Sizes(sds, 1000).choose(unwatched) == ceil((max(sds) * (norm.isf(0.05) + norm.isf(0.1))) ** 2)


def test_when_nothing_qualifies_the_search_gives_the_nearest():
    assert Sizes([3], 64).choose(unwatched) == 64


@pytest.mark.parametrize(
    ("value", "exceeded", "unsettled"), [(0.07, [], []), (0.09, [], ["miss"]), (0.11, ["miss"], [])]
)
def test_a_simulated_figure_must_clear_a_plain_limit_by_two_standard_errors(value, exceeded, unsettled):
    verdict = Verdict({"miss": Limit(0.1)}, [{"miss": Estimate(0.01, 0.01)}, {"miss": Estimate(value, 0.01)}])
    assert (verdict.exceeded, verdict.unsettled, verdict.qualifies) == (exceeded, unsettled, value == 0.07)
