"""The limit on a plan's work, its progress, and its end when the caller has gone."""

from functools import partial

import pytest

from tests.refusals import refused
from trialctl import Design
from trialctl.stats.threshold.planner import advise, plan, recommend, simulate, sweep

ROUNDED = {"delta1": 50, "beta": 0.1, "resolution": 1}
GUESSES = {"sigma": (400, 500), "mu": (1000, 1000)}
COSTS = {"observation_cost": 1, "operation_cost": 5}
WORK = {
    "plan": partial(plan, Design(**ROUNDED), **GUESSES),
    "simulate": partial(simulate, Design(**ROUNDED), **GUESSES),
    "advise": partial(advise, Design(**ROUNDED), **GUESSES, **COSTS),
    "recommend": partial(recommend, Design(**ROUNDED), **GUESSES, **COSTS),
    "sweep": partial(sweep, ROUNDED, (400, 500), "pilot", (10, 30)),
}
each_kind = pytest.mark.parametrize("work", WORK.values(), ids=WORK)


class Gone(Exception):
    pass


def leave(done, total):
    raise Gone


def rig(**options):
    return Design(scheme="life-test", **{"beta": 0.1, "unit": "hours"} | options)


@each_kind
def test_work_past_the_limit_is_refused_before_it_starts_and_fewer_runs_are_a_way_on(work):
    with refused("too_much_work", "runs", "delta1", limit=1) as caught:
        work(runs=2_000_000, max_seconds=1, progress=leave)
    with pytest.raises(Gone):
        work(runs=100, max_seconds=caught.value.facts["seconds"] / 10, progress=leave)


@pytest.mark.parametrize("name", ["advise", "recommend", "sweep"])
def test_a_search_can_be_stopped_within_its_first_plan(name):
    reports = []

    def leave_soon(done, total):
        reports.append(done)
        if len(reports) == 2:
            raise Gone

    with pytest.raises(Gone):
        WORK[name](runs=100, progress=leave_soon)
    assert reports == [0, 0]


def test_python_allows_what_takes_minutes_but_not_what_takes_weeks():
    slow = partial(plan, rig(delta1="0.05", stations=1), **GUESSES, progress=leave)
    with pytest.raises(Gone):
        slow()
    with refused("too_much_work", "stations", limit=86_400):
        slow(runs=2_000_000)


def test_a_plans_progress_never_goes_back():
    shares = []
    design = rig(delta1=50, stations=4)
    plan(design, sigma=(400, 500), mu=(990, 1000), runs=2000, progress=lambda done, total: shares.append(done / total))
    assert (shares, shares[-1]) == (sorted(shares), 1)
    assert len(set(shares)) > 4


@pytest.mark.parametrize(
    ("options", "blamed"),
    [
        ({"resolution": 168}, "resolution_too_coarse"),
        ({"resolution": "0.01", "pilot": 2, "rule": "published", "beta": 0.01}, "pilot_too_small"),
    ],
)
def test_a_life_test_that_loses_its_power_blames_the_true_cause(options, blamed):
    found = plan(rig(delta1=100, **options), sigma=(300, 400), mu=(200, 200), runs=500)
    assert {each.code for each in found.warnings} & {"resolution_too_coarse", "pilot_too_small"} == {blamed}
