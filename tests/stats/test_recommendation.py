from itertools import product

import numpy as np
import pytest

import trialctl
from tests.refusals import refused
from trialctl import Design


def nine_plans(design, sigma, spread=1.5, **options):
    ranges = ([scale / spread, scale, scale * spread] for scale in sigma)
    return [trialctl.plan(design, sigma=scales, **options) for scales in product(*ranges)]


def recommend(design, sigma, prices=(1, 0), **options):
    return trialctl.recommend(design, sigma=sigma, observation_cost=prices[0], operation_cost=prices[1], **options)


def assess(design, sigma, spread, prices):
    """Cost and worst figures, from nine separate plans."""
    plans = nine_plans(design, sigma, spread)
    cost = np.mean([sum(prices[0] * arm.mean_n + prices[1] * arm.operations for arm in p.arms) for p in plans])
    return cost, max(p.type1 for p in plans), max(p.risk_ratio for p in plans)


@pytest.mark.slow
@pytest.mark.parametrize("prices", [(1, 0), (1, 4)])
def test_the_recommendation_qualifies_and_beats_a_brute_force_grid(prices):
    design, sigma = Design(delta1=1, penalty=100, cost=1), (4, 5)
    best = trialctl.recommend(design, sigma=sigma, observation_cost=prices[0], operation_cost=prices[1]).best
    cost, type1, ratio = assess(best.design, sigma, 1.5, prices)
    assert (best.cost, best.worst_type1, best.worst_risk_ratio) == pytest.approx((cost, type1, ratio))
    assert type1 <= 0.06
    assert ratio <= 1.5
    grid = [
        design.replace(pilot=m, batch=k, batch2=k, rho=r, rho2=r)
        for m in (9, 18, 22, 26)
        for k in (1, 5, 9)
        for r in (0.6, 0.9)
    ]
    rivals = [
        found[0]
        for found in (assess(each, sigma, 1.5, prices) for each in grid)
        if found[1] <= 0.06 and found[2] <= 1.5
    ]
    assert cost <= min(rivals)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "sigma", "prices", "search", "examined", "answer"),
    [
        ({"delta1": 1, "beta": 0.1}, (4, 5), (1, 4), {}, 985, (17, 8, 9, 0.9, 0.9, 58.852085)),
        ({"delta1": 1, "penalty": 100, "cost": 1}, (4, 5), (1, 0), {}, 98, (16, 1, 1, 0.9, 0.9, 59.057449)),
        (
            {"delta1": 50, "beta": 0.06, "scheme": "group"},
            (400, 500),
            (0, 5),
            {"scale_range": 1.2},
            # With free observations many designs cost the same to the last digit, so rounding steers the walk.
            pytest.approx(1019, rel=0.1),
            (82, 2, 44, 0.99, 0.99, 10.000018),
        ),
    ],
)
def test_the_published_rule_keeps_the_answers_of_the_first_release(options, sigma, prices, search, examined, answer):
    found = recommend(Design(**options), sigma, prices, **search)
    design = found.best.design
    assert (design.pilot, *design.batches, *map(float, design.rhos), found.best.cost) == pytest.approx(answer)
    assert (found.examined, found.best.method, found.best.standard_errors) == (examined, "exact", {})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "sigma"),
    [
        ({"beta": 0.06, "rule": "guarded"}, (4, 5)),
        ({"beta": 0.1, "rule": "guarded"}, (1, 6)),
        ({"beta": 0.1, "rule": "guarded", "resolution": 0.5}, (4, 5)),
        ({"beta": 0.1, "resolution": 0.4}, (4, 5)),
        ({"penalty": 100, "cost": 1, "rule": "guarded"}, (2, 6)),
    ],
)
def test_designs_are_judged_under_their_own_rule_and_resolution(options, sigma):
    design, settings = Design(delta1=1, **options), {"runs": 2000, "seed": 3}
    found = recommend(design, sigma, **settings)
    assert (found.best.design.rule, found.best.design.resolution) == (design.rule, design.resolution)
    assert found.best.qualifies
    for each in (found.best, found.given):
        plans = nine_plans(each.design, sigma, **settings)
        for name in found.limits:
            worst = max((getattr(plan, name), plan.standard_errors[name]) for plan in plans)
            assert (getattr(each, f"worst_{name}"), each.standard_errors[f"worst_{name}"]) == worst
            assert (worst[0] > found.limits[name]) == (name in each.exceeded)
        assert each.cost == pytest.approx(np.mean([sum(arm.mean_n for arm in plan.arms) for plan in plans]))
        assert (each.method, "cost" in each.standard_errors) == ("simulated", "resolution" in options)


@pytest.mark.slow
def test_a_guarded_recommendation_keeps_its_limit_in_fresh_trials_and_wastes_little():
    design = recommend(Design(delta1=1, beta=0.1, rule="guarded"), (4, 5), max_beta_ratio=1.2, runs=4000).best.design

    def worst_miss(each):
        ranges = product((4 / 1.5, 4, 6), (5 / 1.5, 5, 7.5))
        return 1 - min(trialctl.simulate(each, sigma=s, mu=(1, 0), runs=40_000, seed=9).reject_rate for s in ranges)

    assert worst_miss(design) <= 0.12 < worst_miss(design.replace(pilot=design.pilot - 4))


@pytest.mark.slow
def test_the_guarded_rule_finds_a_design_where_the_published_one_has_none():
    design = Design(delta1=1, beta=0.1)
    none = recommend(design, (5, 0.2), max_pilot=10, max_level_ratio=1)
    assert (none.best, none.nearest.exceeded) == (None, ["type1"])
    found = recommend(design.replace(rule="guarded"), (5, 0.2), max_pilot=10, max_level_ratio=1, runs=2000)
    assert found.best.worst_type1 < 0.05


@pytest.mark.slow
def test_a_capped_pilot_is_made_up_for_by_batches():
    found = recommend(Design(delta1=1, beta=0.08, rule="guarded"), (4, 5), max_pilot=8, runs=2000)
    assert found.best.design.pilot <= 8
    assert max(plan.type2 for plan in nine_plans(found.best.design, (4, 5), runs=2000)) <= 0.16


@pytest.mark.slow
def test_an_error_too_rare_to_count_is_not_taken_for_none():
    found = recommend(Design(delta1=1, beta=1e-6, resolution=0.001), (1, 1), max_level_ratio=5, runs=300)
    assert (found.best, found.nearest.exceeded, found.nearest.unsettled) == (None, [], ["type2"])


@pytest.mark.parametrize(("options", "code"), [({"runs": 5}, "setting_out_of_range"), ({"seed": -1}, "bad_seed")])
def test_bad_runs_and_seeds_are_refused(options, code):
    with refused(code):
        recommend(Design(delta1=1, beta=0.1), (4, 5), **options)
