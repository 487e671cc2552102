from decimal import Decimal
from fractions import Fraction
from math import floor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.core.definition import assured_factor, run_arm, true_d
from tests.core.test_censoring import lives
from tests.core.test_schemes import cents, designs, live
from tests.refusals import refused
from tests.support import VETERAN, VETERAN_ALL, VETERAN_DESIGN, codes
from trialctl import Design
from trialctl.core.threshold.on_values import Arm, Policy
from trialctl.core.threshold.rules import ASSURED, RULES

BULBS = Design(delta1=50, beta=0.1, rule="assured")
any_values = st.one_of(
    st.lists(cents, min_size=60, max_size=110),
    st.lists(lives, min_size=60, max_size=110),
    # Many censored values lie just under a minimum that then falls a little.
    st.lists(st.sampled_from(["4", "4", "9", ">3.99", ">3.99", "3.98"]), min_size=60, max_size=110),
)
any_design = st.builds(
    lambda design, rule: design.replace(rule=rule, pilot=max(design.pilot, RULES[rule].least_pilot), censoring=True),
    designs,
    st.sampled_from(list(RULES)),
)


@pytest.mark.parametrize(("failures", "factor"), [(5, 0.0679669128), (13, 0.0086708871), (40, 0.0021733497)])
def test_the_assured_factor(failures, factor):
    assert float(ASSURED.factor(BULBS, failures)) == pytest.approx(factor, abs=5e-11)


@pytest.mark.parametrize("failures", [5, 13, 10**6])
def test_it_has_fifty_digits(failures):
    ratio = Fraction(ASSURED.factor(BULBS, failures)) / assured_factor("50", "0.05", "0.1", failures - 3)
    assert abs(ratio - 1) < Fraction(1, 10**49)


def test_a_hair_decides_an_assured_stop():
    below = floor(13 / assured_factor("50", "0.05", "0.1", 10) * 10**35)
    assert live(BULBS, ["0"] * 12 + [f"{below}e-35"])[0] == 13
    assert live(BULBS, ["0"] * 12 + [f"{below + 1}e-35"]) is None


def test_the_assured_rule_needs_a_pilot_of_five():
    with refused("pilot_too_small", rule="assured", least=5):
        BULBS.replace(pilot=4)


@pytest.mark.slow
@settings(max_examples=300)
@given(any_design, any_values)
def test_every_scheme_under_every_rule_equals_its_definition(design, values):
    aims = str(design.delta1), "0.05", "0.1"
    factor = (lambda r: assured_factor(*aims, r - 3)) if design.rule == "assured" else None
    expected = run_arm(values, design.scheme, design.pilot, design.batch, design.rho, true_d(*aims), factor)
    assert live(design, values) == expected


@pytest.mark.slow
@settings(max_examples=300)
@given(any_design, any_values)
def test_leap_stops_where_sequential_does_in_no_more_operations(design, values):
    leap, singly = (live(design.replace(scheme=scheme), values) for scheme in ("leap", "sequential"))
    assert (leap and leap[0]) == (singly and singly[0])
    assert leap is None or leap[2] <= singly[2]


@pytest.mark.slow
@settings(max_examples=200)
@given(any_design, any_values)
def test_no_stop_falls_among_the_certain_values(design, values):
    arm, promised = Arm.start("a", Policy.of(design, 0)), 0
    for position, value in enumerate(values, 1):
        certain = arm.sample.certain(arm.policy)
        assert certain >= arm.sample.next_look - arm.sample.n
        promised = max(promised, arm.sample.n + certain)
        arm.feed(Decimal(value.lstrip(">")), position, value[0] == ">")
        assert arm.sample.phase != "stopped" or arm.sample.n >= promised


@pytest.mark.parametrize(
    ("data", "scheme", "rule", "first", "second", "p"),
    [
        (VETERAN_ALL, "leap", "published", (33, 5, 33, 32, 4262), (30, 9, 30, 27, 3359), 0.798923),
        (VETERAN_ALL, "double", "assured", (35, 16, 35, 34, 4297), (33, 18, 33, 30, 3499), 0.832671),
        (VETERAN_ALL, "leap", "assured", (35, 5, 35, 34, 4297), (33, 7, 33, 30, 3499), 0.832671),
        (VETERAN, "leap", "published", (32, 4), (28, 7), 0.807779),
    ],
    ids=range(4),
)
def test_the_veterans_give_the_independent_answers(db, data, scheme, rule, first, second, p):
    trial = db.create("t", arms=tuple(data), design=VETERAN_DESIGN.replace(scheme=scheme, rule=rule, censoring=True))
    for (name, values), expected in zip(data.items(), (first, second), strict=True):
        while (arm := trial.status().arms[name]).needed:
            trial.add(name, values[arm.n :][: arm.needed])
        found = arm.n, arm.operations, arm.at_risk, arm.failures, round(arm.scale * (arm.failures - 1))
        assert found[: len(expected)] == expected
    decision = trial.status().decision
    assert (decision.p_value, decision.rule) == (pytest.approx(p, abs=5e-7), rule)
    assert (list(decision.rejects), trial.verify().ok) == (["published", "guarded"], True)


def test_one_at_a_time_the_user_is_told_how_many_are_sure(cli):
    cli("new", "t", "--arms", "a", "b", "--delta1", 50, "--beta", 0.1, "--pilot", 5, "--rho", 0.1)
    # S * d = 156.5, which 13 * 12 = 156 just fails to reach.
    said = cli("add", "t", "a", 1000, 1200, 1400, 1600, 1800)
    assert "take 1 value (n = 5). The next 9 are sure to be needed" in said
    assert [arm["certain"] for arm in cli("status", "t", "--json")["arms"]] == [9, 5]


def test_a_leap_is_always_kept_whole_and_one_that_a_slip_asked_for_is_dropped(db):
    trial = db.create("t", arms=("a", "b"), design=Design(delta1=50, beta=0.1, pilot=5, scheme="leap"))
    assert trial.add("a", [1000, 1200, 1400, 1600, 18000]).arms[0].needed == 34
    assert trial.correct("a", 5, 1800, reason="slip").arms[0].needed == 9
    trial.add("a", range(1001, 1010))
    status = trial.correct("a", 5, 1080, reason="slip")
    assert (status.arms[0].phase, status.arms[0].n, "batch_split" in codes(status)) == ("stopped", 14, False)
    assert (next(trial.log())["format"], trial.verify().ok) == (2, True)
