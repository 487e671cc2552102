from decimal import Decimal
from fractions import Fraction

import pytest

from tests.core.definition import true_d
from trialctl import Design, TrialError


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
    ("changes", "message"),
    [
        ({"delta1": None}, "needs delta1"),
        ({"delta0": 1}, "must be above delta0"),
        ({"delta1": "abc"}, "delta1: 'abc' is not a number"),
        ({"delta1": float("inf")}, "infinite"),
        ({"alpha": 0}, "alpha must be above 0"),
        ({"alpha": "1e-300"}, r"alpha: .* out of range.* in size\.$"),
        ({"alpha": 0.5}, "alpha must be above 0 and below 0.5"),
        ({"beta": 0.9}, "90% power"),
        ({"beta": None}, "needs either beta"),
        ({"penalty": 1}, "not both"),
        ({"beta": None, "penalty": 1}, "needs a cost"),
        ({"beta": None, "cost": 1}, "needs a penalty"),
        ({"beta": None, "penalty": 10, "cost1": 1}, "go together"),
        ({"beta": None, "penalty": 10, "cost": 1, "cost2": 1}, "either cost, or cost1"),
        ({"beta": None, "penalty": 10, "cost": 5}, "costs too much"),
        ({"beta": None, "penalty": -1, "cost": 5}, "penalty must be above 0"),
        ({"pilot": 1}, "at least 2"),
        ({"pilot": 2.5}, "whole number"),
        ({"pilot": True}, "bool"),
        ({"pilot": 10**9}, "at most"),
        ({"batch2": 0}, "batch2 must"),
        ({"rho": 0}, "between 0 and 1"),
        ({"rho2": 1}, "only when batch2 is 1"),
        ({"scheme": "triple"}, "scheme must be one of"),
        ({"rule": "guarded", "pilot": 4}, "at least 5"),
        ({"resolution": 0}, "resolution must be above 0"),
        ({"pilto": 5}, "Did you mean 'pilot'"),
    ],
)
def test_each_invalid_design_has_its_own_message(changes, message):
    with pytest.raises(TrialError, match=message):
        Design(**{"delta1": 1, "beta": 0.1} | changes)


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
