import csv
import json
import runpy
from math import log

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gammainc
from scipy.stats import poisson

import trialctl
from tests.refusals import refused
from tests.support import FIXTURES, ROOT, codes
from trialctl import Design
from trialctl.core.messages import Option
from trialctl.core.threshold.schemes import SCHEMES, VALUE_SCHEMES
from trialctl.stats.monte_carlo import generator
from trialctl.stats.threshold.exact.laws import Sampling, size_law
from trialctl.stats.threshold.plans.characteristics import with_early_stops
from trialctl.stats.threshold.plans.sweep import sweep
from trialctl.stats.threshold.plans.tolerances import smallest_pilot

REFERENCE = list(csv.DictReader((FIXTURES / "exact_plans.csv").read_text("utf-8").splitlines()))


def reference_plan(row):
    options = {key: row[key] for key in ("delta0", "delta1", "alpha", "penalty", "cost", "pilot", "rho2")}
    design = Design(**options, batch=row["k1"], batch2=row["k2"], rho=row["rho1"])
    return trialctl.plan(design, sigma=(row["sigma1"], row["sigma2"]))


def at_sizes(first, second, **options):
    design = Design(delta1=1, beta=0.1, **options)
    return trialctl.plan(design, sigma=(first / design.d, second / design.d))


@pytest.mark.parametrize("row", REFERENCE)
def test_the_reference_values_hold_to_a_millionth(row):
    plan = reference_plan(row)
    found = {key: getattr(plan, key) for key in ("d", "critical_value", "type1", "type2", "risk_ratio")}
    found |= {f"{key}{n}": getattr(arm, key) for n, arm in enumerate(plan.arms, 1) for key in ("mean_n", "operations")}
    assert found == pytest.approx({key: float(row[key]) for key in found}, rel=1e-6, abs=0)
    assert (plan.method, plan.standard_errors) == ("exact", {})


def test_the_papers_sizes_and_type_i_errors_are_within_three_and_a_half_standard_errors():
    paper = runpy.run_path(str(ROOT / "examples" / "paper.py"))
    scores = [z for result in paper["published"]() for z in paper["z_scores"](*result)]
    assert len(scores) == 100
    assert max(map(abs, scores)) < 3.5


def untuned_law(m, k, rho, size, top=130):
    """The recursion with every checkpoint and every count, and nothing left out."""
    points = [(n * (n - 1) / size, 0, n) for n in range(m, top)]
    points += [(n * (n - 1) / (rho * size), 1, n) for n in range(m, top, k)]
    running, over, now, law = np.eye(1, top)[0], np.zeros(top), 0, {}
    for time, switch, n in sorted(points):
        step = poisson.pmf(np.arange(top), time - now)
        # The last cell stands for every count from there up.
        running, over = (
            np.append(
                (full := np.convolve(v, step))[: top - 1],
                full[top - 1 :].sum() + v.sum() * poisson.sf(top - 1, time - now),
            )
            for v in (running, over)
        )
        now, look = time, n - (n - m) % k
        if switch:
            over[n - 1 :] += running[n - 1 :]
            running[n - 1 :] = 0
            continue
        emptied = (running, over) if time <= look * (look - 1) / (rho * size) else (over,)
        law[n] = sum(v[n - 1 :].sum() for v in emptied)
        for v in emptied:
            v[n - 1 :] = 0
    return law


@pytest.mark.slow
@settings(max_examples=30)
@given(st.integers(2, 30), st.integers(1, 40), st.sampled_from([0.05, 0.5, 0.9, 0.999]), st.floats(0.3, 40))
def test_leaving_out_unlikely_counts_changes_no_weighted_sum(pilot, batch, rho, size):
    law, full = size_law(Sampling(SCHEMES["double"], pilot, batch, rho, size)), untuned_law(pilot, batch, rho, size)
    for tilt in (-0.01, 0.1, 3):
        expected = sum(chance * np.exp(-tilt * n) for n, chance in full.items())
        assert law.chances @ np.exp(-tilt * law.sizes) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("scheme", VALUE_SCHEMES)
@pytest.mark.parametrize(("pilot", "size"), [(2, 3), (13, 560), (40, 6000)])
def test_a_stop_at_the_pilot_has_its_incomplete_gamma_chance(scheme, pilot, size):
    expected = gammainc(pilot - 1, pilot * (pilot - 1) / size)
    assert at_sizes(size, 1, pilot=pilot, scheme=scheme).law(0)[pilot] == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("scheme", VALUE_SCHEMES)
@pytest.mark.parametrize("shape", [None, 1], ids=["skipping", "raw draws"])
def test_the_exact_plan_agrees_with_simulation(scheme, shape):
    design = Design(delta1=1, beta=0.1, scheme=scheme, pilot=5, batch=7, rho=0.85, rho2=0.4)
    plan = trialctl.plan(design, sigma=(9, 3))
    for difference, exact in ((0, plan.type1), (1, plan.power)):
        found = trialctl.simulate(design, sigma=(9, 3), mu=(difference, 0), runs=40_000, seed=difference, shape=shape)
        assert found.reject_rate == pytest.approx(exact, abs=4 * found.reject_rate_se)
        for ours, theirs in zip(plan.arms, found.arms, strict=True):
            assert theirs.mean_n == pytest.approx(ours.mean_n, abs=4 * theirs.se_n)
            assert theirs.operations == pytest.approx(ours.operations, abs=4 * theirs.se_operations)
            assert theirs.se_n * 200 == pytest.approx(ours.sd_n, rel=0.03)


def test_quantiles_split_the_law():
    plan = at_sizes(45, 60)
    for share, size in plan.arms[0].quantiles.items():
        below = [sum(chance for n, chance in plan.law(0).items() if n <= end) for end in (size - 1, size)]
        assert below[0] < float(share) <= below[1]


@pytest.mark.parametrize("pilot", [4, 5])
def test_advice_to_use_the_guarded_rule_names_the_pilot_that_it_needs(pilot):
    said = trialctl.plan(Design(delta1=1, beta=0.1, pilot=pilot), sigma=(8, 2)).warnings[0].message
    assert said.remedies == (Option("rule", "guarded"),)
    assert said.facts.get("least_pilot") == (5 if pilot < 5 else None)


def test_the_published_rule_exceeds_its_level():
    assert at_sizes(30, 8).type1 == pytest.approx(0.075, abs=0.001)
    assert codes(at_sizes(30, 8)) == ["level_exceeded"]
    assert codes(at_sizes(45, 60)) == []


def test_a_small_pilot_is_warned_of_with_one_that_would_do():
    plan = reference_plan(REFERENCE[1])
    assert plan.warnings[0].message.facts["cause"] == "early_stops"
    pilot = smallest_pilot(plan.design, plan.sigma)
    assert [codes(trialctl.plan(plan.design.replace(pilot=m), sigma=(9, 12))) for m in (pilot - 1, pilot)] == [
        ["pilot_too_small"],
        [],
    ]
    assert reference_plan(REFERENCE[5]).warnings[1].message.facts["cause"] == "large_batches"
    by_beta = trialctl.plan(Design(delta1=1, beta=1e-6, pilot=4), sigma=(3, 3))
    assert ("pilot_too_small" in codes(by_beta), by_beta.risk, by_beta.regret) == (True, None, None)


def test_the_papers_approximations_and_where_they_apply():
    found = reference_plan(REFERENCE[0]).approximations
    l1, l2 = log(10), log(1000 / (2 * 33.6897349954273))
    type1 = 0.05 + 0.01 * (3 / 72 - 3 / 96 + l1**2 / 18 + 3 * l1 / 36 - l1 / (32 * 108 * 5))
    regret = (
        50 * np.exp(-l2) * (-3 / 36 + 3 / 48 + l2**2 / 12 + 3 * l2 / 24 - l2 / (16 * 108 * 5))
        - 16.8448675 * (7 / 36) / 4
    )
    assert (*found.mean_n, found.type1, found.regret) == pytest.approx((44.75, 59.75, type1, regret))
    assert all(found.applies.values())
    assert not any(at_sizes(45, 20).approximations.applies.values())
    assert at_sizes(45, 60, pilot=7).approximations.applies == {"mean_n": True, "type1": False, "regret": False}


def test_the_guarded_rule_is_simulated_marked_so_and_holds_its_level():
    plan = at_sizes(30, 8, rule="guarded")
    assert (plan.method, plan.arms[0].method, codes(plan)) == ("simulated", "exact", [])
    assert plan.type1 < 0.05
    for difference, key in ((0, "type1"), (1, "power")):
        counted = trialctl.simulate(plan.design, sigma=plan.sigma, mu=(difference, 0), runs=200_000, seed=1)
        margin = 4 * np.hypot(counted.reject_rate_se, plan.standard_errors[key])
        assert getattr(plan, key) == pytest.approx(counted.reject_rate, abs=margin)


def test_weighted_runs_find_stops_too_rare_to_see():
    arms, weights = with_early_stops(Sampling(SCHEMES["double"], 13, 4, 0.7, 560), 40_000, 44, generator(1))
    assert (weights * (arms.n == 13)).mean() == pytest.approx(gammainc(12, 156 / 560), rel=0.1, abs=0)


@pytest.mark.parametrize(
    ("delta1", "cost", "level"), [(4, 0.01, 0.088), (4, 0.001, 0.053), (6, 0.01, 0.038), (6, 0.001, 0.019)]
)
def test_whole_days_move_the_level_of_the_rain_designs(delta1, cost, level):
    design = Design(delta1=delta1, penalty=10, cost=cost, pilot=8, batch=3, resolution=1)
    plan = trialctl.plan(design, sigma=(18.669, 22.486))
    assert plan.type1 == pytest.approx(level, abs=0.0005 + 3.5 * plan.standard_errors["type1"])
    assert (plan.method, plan.arms[0].method, "coarse_resolution" in codes(plan)) == ("simulated", "simulated", True)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scheme", VALUE_SCHEMES)
@pytest.mark.parametrize(
    ("options", "sigma"),
    [
        ({"delta1": "1e100"}, ("1e-100", "1e-100")),
        ({"delta1": "1e-100", "pilot": 2}, ("1e-100", "1e-99")),
        ({"alpha": "1e-100", "beta": "1e-100"}, (1, 0.001)),
        ({"alpha": 0.499, "beta": 0.499, "rho": "1e-9"}, (1e4, 1)),
        ({"pilot": 400_000, "batch": 500_000}, (10, 1000)),
        ({"batch": 100_000, "rho": "0.999999"}, (10, 1000)),
        ({"rule": "guarded", "pilot": 5}, (1e-9, 30)),
        ({"rule": "guarded", "resolution": 100}, (1, 2)),
    ],
)
def test_extreme_designs_give_finite_figures(scheme, options, sigma):
    design = Design(**{"delta1": 1, "beta": 0.1, "scheme": scheme} | options)
    plan = trialctl.plan(design, sigma=sigma, runs=200)
    assert json.dumps(plan.to_dict(), allow_nan=False)
    assert plan.type2 + plan.power == pytest.approx(1)
    found = trialctl.simulate(design, sigma=sigma, mu=(0, 0), runs=200, seed=1)
    for exact, arm in zip(plan.arms, found.arms, strict=True):
        assert arm.mean_n == pytest.approx(exact.mean_n, abs=0.5 * exact.sd_n + 1e-6)


@pytest.mark.parametrize(
    ("sigma", "refusal"),
    [
        ((1e9, 1), refused("too_large_to_plan", limit=200_000)),
        ((0, 1), refused("scale_not_positive", given="0")),
        ((1,), refused("not_a_pair", count=1)),
        (None, refused("missing_pair", "sigma")),
        (("x", 1), refused("unreadable_setting", setting="sigma")),
    ],
)
def test_what_cannot_be_planned_is_refused(sigma, refusal):
    with refusal:
        trialctl.plan(Design(delta1=1, beta=0.1), sigma=sigma)


def test_a_sweep_says_which_point_cannot_be_planned_and_keeps_the_remedy():
    with refused("cap_below_threshold", "cap", variable="cap", point="900", threshold="1000"):
        sweep({"delta1": 50, "beta": 0.1}, (400, 500), "cap", (1500, 900), mu=(1000, 1000), steps=2)


def test_the_pilot_that_is_named_suits_the_designs_own_rule():
    design = Design(delta1=1, beta=0.1, pilot=5, rule="guarded")
    larger = design.replace(pilot=smallest_pilot(design, (1, 3), runs=2000))
    assert [codes(trialctl.plan(each, sigma=(1, 3), runs=2000)) for each in (design, larger)] == [
        ["pilot_too_small"],
        [],
    ]
