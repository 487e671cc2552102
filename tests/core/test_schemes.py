import decimal
from decimal import Decimal
from fractions import Fraction
from math import floor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.core.definition import run_arm, true_d
from tests.support import VETERAN, codes, finish_veteran
from trialctl import Design
from trialctl.core.threshold.on_values import Arm, Policy
from trialctl.core.threshold.schemes import VALUE_SCHEMES

cents = st.integers(-500, 1500).map(lambda n: str(Decimal(n) / 100))
values = st.one_of(
    st.lists(cents, min_size=30, max_size=90),
    st.lists(st.sampled_from(["4", "4", "4", "4", "4", "4.0", "9"]), min_size=10, max_size=60),
)
designs = st.builds(
    Design,
    delta1=st.sampled_from(["1", "2", "5", "40"]),
    beta=st.just("0.1"),
    pilot=st.integers(2, 9),
    batch=st.integers(1, 7),
    rho=st.sampled_from(["0.2", "0.6", "0.95"]),
    scheme=st.sampled_from(list(VALUE_SCHEMES)),
)


def live(design, numbers):
    arm = Arm.start("a", Policy.of(design, 0))
    for position, number in enumerate(numbers, 1):
        arm.feed(Decimal(str(number).lstrip(">")), position, str(number)[0] == ">")
    sample = arm.sample
    return (sample.n, sample.switch_at, sample.operations) if sample.phase == "stopped" else None


@pytest.mark.slow
@settings(max_examples=600)
@given(designs, values)
def test_the_machine_equals_a_naive_reading_of_the_definition(design, numbers):
    d = true_d(str(design.delta1), "0.05", "0.1")
    assert live(design, numbers) == run_arm(numbers, design.scheme, design.pilot, design.batch, design.rho, d)


@given(designs, values, st.integers(-(10**30), 10**30))
def test_shifting_all_values_changes_no_stop(design, numbers, shift):
    with decimal.localcontext(prec=60):
        shifted = [Decimal(number) + shift for number in numbers]
    assert live(design, shifted) == live(design, numbers)


def hair_either_side(target):
    """The two 38-digit decimals around an irrational number."""
    below = floor(target * 10**35)
    return f"{below}e-35", f"{below + 1}e-35"


@given(st.integers(2, 12), st.sampled_from(list(VALUE_SCHEMES)), st.sampled_from(["1", "3", "7"]))
def test_a_hair_decides_whether_an_arm_stops_at_its_pilot(pilot, scheme, gap):
    design = Design(delta1=gap, beta="0.1", pilot=pilot, scheme=scheme)
    below, above = hair_either_side(pilot * (pilot - 1) / true_d(gap, "0.05", "0.1"))
    assert float(below) == float(above)
    assert live(design, ["0"] * (pilot - 1) + [below])[::2] == (pilot, 1)
    assert live(design, ["0"] * (pilot - 1) + [above]) is None


@given(st.integers(2, 12))
def test_a_hair_decides_whether_the_batches_end(pilot):
    design = Design(delta1=1, beta="0.1", pilot=pilot, batch=5)
    below, above = hair_either_side(pilot * (pilot - 1) / true_d("1", "0.05", "0.1") / Fraction("0.6"))
    assert live(design, [below] + ["0"] * 40)[1] == pilot
    assert live(design, [above] + ["0"] * 40)[1] == pilot + 5


def test_a_hair_decides_the_size_of_a_final_draw():
    design = Design(delta1=1, beta="0.1", pilot=3, scheme="two-stage")
    below, above = hair_either_side(20 * 2 / true_d("1", "0.05", "0.1"))
    assert live(design, [below] + ["0"] * 40) == (20, None, 2)
    assert live(design, [above] + ["0"] * 40) == (21, None, 2)


def test_an_arm_can_stop_where_its_batches_end():
    # d = 3.912. At n = 2, rho*U*d = 4.7; at n = 6, U*d = 1.6.
    assert live(Design(delta1=1, beta="0.1", pilot=2), ["0", "2", "0", "0", "0", "0"]) == (6, 6, 2)


def test_an_arm_never_returns_to_batches(db):
    trial = db.create("t", arms=["a", "b"], design=Design(delta1=1, beta="0.1", pilot=2))
    assert trial.add("a", [0, 0.6]).arms[0].phase == "single"
    arm = trial.add("a", 1000).arms[0]
    assert (arm.phase, arm.needed, arm.switch_at) == ("single", 1, 2)


@pytest.mark.parametrize(("scheme", "step", "size"), [("double", 4, 17), ("two-stage", 4, 17), ("accelerated", 1, 15)])
def test_an_arm_with_no_spread_warns_and_goes_on_to_three_pilots(db, scheme, step, size):
    trial = db.create("t", arms=("a", "b"), design=Design(delta1=1, beta=0.1, pilot=5, scheme=scheme))
    status = trial.add("a", [7] * 5)
    assert (status.arms[0].needed, status.arms[0].switch_at, codes(status)) == (step, None, ["no_spread"])
    trial.add("a", [7] * (size - 5))
    status = trial.add("b", [7] * size)
    assert [arm.n for arm in status.arms] == [size, size]
    assert status.decision.warnings == ["no_spread"]
    assert status.decision.rejects == {"published": False, "guarded": False}


def test_the_callers_decimal_context_changes_nothing(db):
    with decimal.localcontext(prec=2, rounding=decimal.ROUND_UP, traps=[decimal.Inexact, decimal.FloatOperation]):
        trial = finish_veteran(db)
        trial.correct("test", 32, VETERAN["test"][31] + ".0", reason="r", reopen=True)
        assert [arm.n for arm in trial.status().arms] == [32, 28]
    assert trial.verify().values == 60
