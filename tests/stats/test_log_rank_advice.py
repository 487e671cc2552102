"""Advice on a log-rank trial's wave and stations."""

from statistics import fmean

import pytest

from tests.refusals import refused
from trialctl import Design, advise, plan

LARGE = {"test": "log-rank", "life_ratio": 2, "weibull_shape": 2.5, "beta": 0.1}
RIG = LARGE | {"scheme": "life-test", "unit": "hours"}


def priced(design, unit, trip, hour):
    """A design's cost and power, from a plan with a seed that the advice does not use."""
    found = plan(design, life=1000, runs=3000, seed=77)
    costs = [unit * each.units + trip * each.waves + hour * each.duration for each in found.scenarios.values()]
    return fmean(costs), found.power


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limits", "costs"),
    [({}, (100, 300, 0.2)), ({}, (5, 0, 1)), ({"deadline": 3000}, (100, 10, 0))],
    ids=["units and trips", "time", "a deadline"],
)
def test_the_choice_is_as_cheap_as_the_best_of_all_waves_and_stations(limits, costs):
    design = Design(**RIG, **limits, stations=6)
    every = {
        (wave, stations): priced(design.replace(wave=wave, stations=stations), *costs)
        for stations in range(1, 7)
        for wave in range(1, stations + 1)
    }
    prices = dict(zip(("observation_cost", "operation_cost", "time_cost"), costs, strict=True))
    best = advise(design, life=1000, runs=5000, **prices).best
    cost, power = every[best.design.wave, best.design.stations]
    powerful = sorted(cost for cost, power in every.values() if power >= 0.9)
    assert cost <= 1.03 * powerful[0] < powerful[-1] / 1.1
    assert (best.cost, power > 0.88) == (pytest.approx(cost, rel=0.03), True)
    assert best.design.replace(wave=design.wave, stations=6) == design


@pytest.mark.slow
def test_only_stations_that_were_given_are_a_limit():
    hurry = {"observation_cost": 20, "time_cost": 1, "life": 1000, "runs": 300}
    free = Design(**RIG)
    assert advise(free, **hurry).best.design.stations > free.stations == 3
    assert advise(Design(**RIG, stations=3), **hurry).best.design.stations == 3
    assert advise(free, stations=2, **hurry).best.design.stations == 2
    of_values = advise(Design(**LARGE), stations=5, **hurry).best.design
    assert (of_values.wave, of_values.stations) == (5, None)


def test_a_budget_that_no_wave_can_mend_is_called_underpowered():
    found = advise(Design(**RIG, max_units=3), observation_cost=1, runs=500)
    assert (found.best, found.nearest.exceeded[-1], found.stations) == (None, "type2", 3)
    assert [each.code for each in found.warnings] == ["underpowered"]


def test_every_visit_to_an_inspected_rig_is_a_trip():
    best = advise(Design(**RIG, stations=2), operation_cost=1, life=1000, inspect_every=100, runs=200).best
    assert (best.design.inspected, best.cost) == (True, pytest.approx(1 + best.duration / 100))


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({}, "no_costs"),
        ({"observation_cost": 1, "scale_range": 2}, "option_of_another_test"),
        ({"time_cost": 1}, "missing_life"),
        ({"observation_cost": 1, "stations": 0}, "setting_out_of_range"),
        ({"observation_cost": 1, "max_seconds": 0.001}, "too_much_work"),
    ],
)
def test_advice_that_cannot_be_given_is_refused(settings, code):
    with refused(code):
        advise(Design(**RIG), **settings)
