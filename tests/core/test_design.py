from decimal import Decimal
from fractions import Fraction

import pytest

from tests.core.definition import true_d
from tests.refusals import refused
from trialctl import Design


@pytest.mark.parametrize(
    ("delta1", "cost", "size", "critical"),
    [(4, 0.01, 46.22, 0.930), (4, 0.001, 56.97, 0.755), (6, 0.01, 32.08, 1.340), (6, 0.001, 39.24, 1.095)],
)
def test_the_papers_rain_designs(delta1, cost, size, critical):
    design = Design(delta1=delta1, penalty=10, cost=cost)
    assert design.d * 18.669 == pytest.approx(size, abs=0.006)
    assert design.critical_value == pytest.approx(critical, abs=0.0005)


def test_d_has_fifty_digits():
    assert abs(Fraction(Design(delta1=3, beta=0.1).exact_d) / true_d("3", "0.05", "0.1") - 1) < Fraction(1, 10**49)


def test_the_three_ways_to_state_the_loss_agree():
    by_beta = Design(delta1=4, beta=0.00025)
    assert Design(delta1=4, penalty=10, cost=0.01).exact_d == by_beta.exact_d
    assert Design(delta1=4, penalty=10, cost1=0.002, cost2=0.008).exact_d == by_beta.exact_d


@pytest.mark.parametrize(("gap", "beta", "critical"), [(20, "0.05", 10), (7, "0.05", "3.5"), (3, "0.005", 1)])
def test_a_tie_with_a_round_critical_value_does_not_reject(db, gap, beta, critical):
    design = Design(delta1=gap, beta=beta, pilot=2)
    assert design.exact_critical_value == Decimal(critical)
    trial = db.create("t", arms=("a", "b"), design=design)
    trial.add("a", [critical, Decimal(critical) + Decimal("0.1")])
    assert trial.add("b", [0, 0.1]).decision.reject is False
    assert trial.correct("b", 1, "-1e-30", reason="r", reopen=True).decision.reject is True


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"delta1": None}, "missing_effect"),
        ({"delta0": 1}, "effect_on_wrong_side"),
        ({"delta1": "abc"}, "not_a_number"),
        ({"delta1": float("inf")}, "infinite_value"),
        ({"alpha": 0}, "bad_option"),
        ({"alpha": "1e-300"}, "out_of_range"),
        ({"alpha": 0.5}, "bad_option"),
        ({"beta": 0.9}, "bad_option"),
        ({"beta": None}, "missing_loss"),
        ({"penalty": 1}, "loss_given_twice"),
        ({"beta": None, "penalty": 1}, "missing_cost"),
        ({"beta": None, "cost": 1}, "missing_penalty"),
        ({"beta": None, "penalty": 10, "cost1": 1}, "missing_cost"),
        ({"beta": None, "penalty": 10, "cost": 1, "cost2": 1}, "cost_given_twice"),
        ({"beta": None, "penalty": 10, "cost": 5}, "sampling_too_costly"),
        ({"beta": None, "penalty": -1, "cost": 5}, "bad_option"),
        ({"pilot": 1}, "bad_option"),
        ({"pilot": 2.5}, "bad_option"),
        ({"pilot": True}, "wrong_type"),
        ({"pilot": 10**9}, "bad_option"),
        ({"batch2": 0}, "bad_option"),
        ({"rho": 0}, "bad_option"),
        ({"rho2": 1}, "bad_option"),
        ({"scheme": "triple"}, "bad_option"),
        ({"rule": "guarded", "pilot": 4}, "pilot_too_small"),
        ({"resolution": 0}, "bad_option"),
        ({"pilto": 5}, "unknown_option"),
    ],
)
def test_each_invalid_design_has_its_own_code(changes, code):
    with refused(code) as caught:
        Design(**{"delta1": 1, "beta": 0.1} | changes)
    if code == "bad_option":
        assert caught.value.facts["option"] in changes


@pytest.mark.parametrize(
    "options",
    [
        {"beta": 0.1, "rho": 1, "batch": 1, "unit": "days"},
        {"penalty": 10, "cost": "1e-100"},
        {"penalty": 10, "cost1": "0." + "7" * 40, "cost2": "0." + "7" * 40},
        {"penalty": "1e100", "cost1": 1, "cost2": 2},
    ],
)
def test_a_design_can_be_made_again_from_its_options(options):
    design = Design(delta1=1, **options)
    assert Design(**design.options()) == design


def test_replacing_the_loss_drops_the_old_form():
    assert Design(delta1=1, beta=0.1).replace(penalty=10, cost=2) == Design(delta1=1, penalty=10, cost=2)
