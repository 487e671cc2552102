"""Plans for the assured rule and the leap scheme, against figures that were worked out apart from this code."""

import json

import numpy as np
import pytest
from scipy.special import gammainc

import trialctl
from tests.refusals import refused
from tests.support import codes
from trialctl import Design
from trialctl.core.threshold.rules import ASSURED
from trialctl.core.threshold.schemes import VALUE_SCHEMES
from trialctl.stats.threshold.exact.boundary import Boundary

BULBS, SIGMA = Design(delta1=50, beta=0.1), (400, 500)
SURE = BULBS.replace(rule="assured")


@pytest.mark.parametrize(("failures", "factor"), [(5, 0.0679669128), (13, 0.0086708871), (40, 0.0021733497)])
def test_the_assured_factor_has_its_check_values(failures, factor):
    assert SURE.d / Boundary.of(SURE).divisor(failures) == pytest.approx(factor, abs=1e-10)


@pytest.mark.parametrize("beta", ["0.4", "0.1", "1e-30"])
def test_the_next_possible_stop_is_the_live_rules(beta):
    design, rng = SURE.replace(beta=beta), np.random.default_rng(2)
    boundary, failures = Boundary.of(design), rng.integers(5, 60, 40)
    n, spread = failures + rng.integers(0, 30, 40), np.round(10 ** rng.uniform(0, 6, 40))
    live = [ASSURED.certain(design, int(s), int(a), int(r)) for s, a, r in zip(spread, n, failures, strict=True)]
    assert boundary.certain(n, failures, spread * design.d).tolist() == live
    least = [5 + ASSURED.certain(design, int(s), 5, 5) for s in spread]
    assert np.maximum(boundary.least_steps(spread, design.d), 6).tolist() == least


@pytest.mark.parametrize(
    ("rule", "rates"), [("published", (0.060, 0.108)), ("guarded", (0.045, 0.144)), ("assured", (0.045, 0.097))]
)
def test_the_bulbs_have_their_error_rates(rule, rates):
    plan = trialctl.plan(BULBS.replace(rule=rule), sigma=SIGMA)
    assert (plan.type1, plan.type2) == pytest.approx(rates, abs=0.0015)
    assert "rate_not_kept" not in codes(plan)


def test_the_assured_rules_sizes_are_exact_and_its_rates_simulated():
    plan = trialctl.plan(SURE, sigma=SIGMA, runs=500)
    assert [arm.mean_n for arm in plan.arms] == pytest.approx([34.2, 41.9], abs=0.1)
    assert (plan.method, plan.arms[0].method, plan.arms[0].se_operations) == ("simulated", "exact", None)
    assert not any(plan.approximations.applies.values())


@pytest.mark.parametrize("scheme", VALUE_SCHEMES)
@pytest.mark.parametrize(("pilot", "beta", "scale"), [(5, 0.1, 100), (13, 0.1, 4000), (8, 1e-9, 200)])
def test_an_assured_stop_at_the_pilot_has_its_incomplete_gamma_chance(scheme, pilot, beta, scale):
    design = SURE.replace(scheme=scheme, pilot=pilot, beta=beta)
    factor = (0.1 ** (-1 / (pilot - 3)) + (2 * beta) ** (-1 / (pilot - 3)) - 2) / 50
    found = trialctl.plan(design, sigma=(scale, 1), runs=100).law(0)[pilot]
    assert found == pytest.approx(gammainc(pilot - 1, pilot / scale / factor), rel=1e-8, abs=0)


@pytest.mark.parametrize("scheme", VALUE_SCHEMES)
@pytest.mark.parametrize("shape", [None, 1], ids=["skipping", "raw draws"])
def test_the_assured_plan_agrees_with_simulation(scheme, shape):
    design = Design(delta1=1, beta=0.1, rule="assured", scheme=scheme, pilot=6, batch=7, rho=0.85, rho2=0.4)
    plan = trialctl.plan(design, sigma=(9, 3), runs=4000)
    found = trialctl.simulate(design, sigma=(9, 3), mu=(1, 0), runs=15_000, seed=1, shape=shape)
    assert found.reject_rate == pytest.approx(
        plan.power, abs=4 * np.hypot(found.reject_rate_se, plan.standard_errors["power"])
    )
    for ours, theirs in zip(plan.arms, found.arms, strict=True):
        assert theirs.mean_n == pytest.approx(ours.mean_n, abs=4 * theirs.se_n)
        margin = 4 * np.hypot(theirs.se_operations, ours.se_operations or 0)
        assert theirs.operations == pytest.approx(ours.operations, abs=margin + 1e-3)


@pytest.mark.parametrize(
    ("sizes", "operations"),
    [
        ((31.3, 45), (5.72, 6.88)),
        ((60, 150), (7.64, 9.66)),
        ((200, 450), (10.23, 11.76)),
        ((600, 5000), (12.28, 15.95)),
    ],
)
def test_leaps_take_their_tabled_operations(sizes, operations):
    plan = trialctl.plan(BULBS.replace(scheme="leap"), sigma=[size / BULBS.d for size in sizes], runs=150_000)
    for arm, expected in zip(plan.arms, operations, strict=True):
        assert 0 < arm.se_operations < 0.015
        assert arm.operations == pytest.approx(expected, abs=0.01 + 3 * arm.se_operations)


def test_leaps_have_the_exact_sizes_and_rates_of_singles():
    leap, singly = (trialctl.plan(BULBS.replace(scheme=each), sigma=SIGMA) for each in ("leap", "sequential"))
    assert (leap.type1, leap.type2, leap.law(0), leap.law(1)) == (
        singly.type1,
        singly.type2,
        singly.law(0),
        singly.law(1),
    )
    assert (leap.method, leap.arms[0].method, leap.arms[0].se_n, leap.standard_errors) == ("exact", "exact", None, {})
    assert (leap.runs, leap.seed, singly.runs) == (4000, 0, None)


def test_a_promised_rate_that_is_not_kept_is_warned_of():
    # The guarded test allows a whole step for rounding, which the assured sizes do not make up for.
    plan = trialctl.plan(SURE.replace(resolution=2.5), sigma=SIGMA, runs=10_000)
    (warning,) = plan.warnings
    assert (warning.code, warning.message.facts["exceeded"]) == ("rate_not_kept", ["beta"])
    # The guarded rule promises alpha alone, and with a pilot of 5 is about 2% over it at n* = (200, 1).
    guarded = BULBS.replace(rule="guarded", pilot=5)
    assert "rate_not_kept" not in codes(trialctl.plan(guarded.replace(pilot=13), sigma=SIGMA, runs=2000))
    warning = trialctl.plan(guarded, sigma=(200 / BULBS.d, 1 / BULBS.d)).warnings[0]
    assert (warning.code, warning.message.facts["exceeded"]) == ("rate_not_kept", ["alpha"])


def test_one_draw_that_would_be_vast_is_refused_and_left_out_of_a_comparison():
    design = SURE.replace(pilot=5, beta="1e-12")
    for work in (trialctl.plan, lambda *given, sigma: trialctl.simulate(*given, sigma=sigma, mu=(0, 0))):
        with refused("too_large_to_plan"):
            work(design.replace(scheme="two-stage"), sigma=SIGMA)
    assert set(VALUE_SCHEMES) - set(trialctl.compare(design, sigma=SIGMA, runs=100)) >= {"two-stage"}


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scheme", VALUE_SCHEMES)
@pytest.mark.parametrize(
    ("options", "sigma"),
    [
        ({"delta1": "1e100"}, ("1e-100", "1e-100")),
        ({"alpha": "1e-100", "beta": "1e-100", "pilot": 200}, (1, 0.001)),
        ({"alpha": 0.499, "beta": 0.499, "rho": "1e-9", "pilot": 5}, (1e4, 1)),
        ({"beta": "1e-6", "rho": "0.001", "pilot": 6}, (2, 1)),
        ({"pilot": 400_000, "batch": 500_000}, (10, 1000)),
    ],
)
def test_extreme_assured_designs_give_finite_figures(scheme, options, sigma):
    design = Design(**{"delta1": 1, "beta": 0.1, "scheme": scheme, "rule": "assured"} | options)
    plan = trialctl.plan(design, sigma=sigma, runs=200)
    assert json.dumps(plan.to_dict(), allow_nan=False)
    found = trialctl.simulate(design, sigma=sigma, mu=(0, -1), runs=200, seed=1)
    for exact, arm in zip(plan.arms, found.arms, strict=True):
        assert arm.mean_n == pytest.approx(exact.mean_n, abs=0.5 * exact.sd_n + 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["published", "assured"])
def test_a_recommendation_is_judged_by_its_own_rules_sizes(rule):
    given = BULBS.replace(rule=rule, scheme="leap")
    found = trialctl.recommend(given, sigma=SIGMA, observation_cost=1, operation_cost=5, scale_range=1, runs=300)
    for each in (found.best, found.given):
        plan = trialctl.plan(each.design, sigma=SIGMA, runs=300)
        assert each.design.rule == rule
        assert each.cost == pytest.approx(sum(arm.mean_n + 5 * arm.operations for arm in plan.arms))
        assert each.worst_type2 == pytest.approx(plan.type2)
    assert "cost" in found.given.standard_errors
