from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, pairwise, permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import ENDLESS, codes, draws, finish_veteran
from trialctl import Design
from trialctl.core.threshold.on_values import Arm, Policy
from trialctl.core.threshold.outliers import outlying_side
from trialctl.core.threshold.patterns import Order


@pytest.fixture
def trial(db):
    return db.create("t", arms=("a", "b"), design=ENDLESS)


@settings(max_examples=300)
@given(st.integers(3, 40), st.integers(1, 300), st.integers(-400, 3000), st.integers(0, 3))
def test_a_value_is_flagged_when_its_exact_chance_is_under_one_in_ten_thousand(n, spread, distance, step):
    gap = Fraction(max(abs(distance) - step, 0), spread)
    chance = (1 + n * gap) ** (1 - n) / (n + 1) if distance < 0 else (1 + gap) ** (1 - n) * n / (n + 1)
    expected = None if chance >= Fraction(1, 10_000) else "below" if distance < 0 else "above"
    assert outlying_side(Decimal(50 + distance), n, Decimal(50), Decimal(spread), Decimal(step)) == expected


def test_a_chance_of_exactly_one_in_ten_thousand_is_not_flagged():
    assert outlying_side(Decimal(19), 4, Decimal(0), Decimal(1), Decimal(0)) is None
    assert outlying_side(Decimal("19.001"), 4, Decimal(0), Decimal(1), Decimal(0)) == "above"


@pytest.mark.parametrize("slip", ["10.5", "1050"])
def test_a_slipped_first_value_is_found_when_the_pilot_ends_and_is_kept(trial, slip):
    assert "suspicious_value" not in codes(trial.add("a", [slip, *draws(11)]))
    status = trial.add("a", draws(1, seed=1))
    assert [(w.arm, w.position) for w in status.warnings if w.code == "suspicious_value"] == [("a", 1)]
    assert status.arms[0].n == 13
    assert "suspicious_value" not in codes(trial.correct("a", 1, "105", reason="slip"))


def test_ordinary_data_raise_no_warning(db):
    trial = db.create("t", arms=("a", "b"), design=Design(delta1=1, beta=0.1))
    assert trial.add("a", draws(20)).warnings == []


@pytest.mark.parametrize("reverse", [False, True])
def test_values_in_order_of_size_are_flagged(trial, reverse):
    values = sorted(draws(21), key=float, reverse=reverse)
    # 13! 4! / 17! is 4.2e-4, and a third operation brings it to 7e-8.
    assert "sorted_values" not in codes(trial.add("a", values[:17]))
    assert "sorted_values" in codes(trial.add("a", values[17:]))


def test_order_within_an_operation_and_equal_values_are_harmless(trial):
    assert "sorted_values" not in codes(trial.add("a", sorted(draws(13), key=float) + sorted(draws(4, 1), key=float)))
    assert "sorted_values" not in codes(trial.add("b", [4] * 29 + [5]))


@settings(max_examples=40)
@given(st.lists(st.integers(1, 3), min_size=2, max_size=4).filter(lambda sizes: sum(sizes) <= 7), st.data())
def test_the_chance_of_a_rising_run_allows_for_ties(sizes, data):
    values = sorted(data.draw(st.lists(st.integers(0, 3), min_size=sum(sizes), max_size=sum(sizes))))
    spans = list(pairwise([0, *accumulate(sizes)]))
    order = Order()
    for start, end in spans:
        for value in values[start:end]:
            order.see(Decimal(value))
        order.close_operation(end)
    rising = [all(max(p[a:b]) <= min(p[b:c]) for (a, b), (_, c) in pairwise(spans)) for p in permutations(values)]
    assert order.rising.chance == pytest.approx(sum(rising) / len(rising))


@pytest.mark.parametrize(
    ("delta1", "resolution", "unit", "warns"),
    [(19, 1, None, True), (20, 1, None, False), (19, None, 1, True), (20, None, 1, False), (90, None, 5, True)],
)
def test_a_coarse_resolution_is_noticed_whether_declared_or_seen(db, delta1, resolution, unit, warns):
    # d = 3.912 / delta1, so a step of 1 crosses 0.2 between 19 and 20.
    design = Design(delta1=delta1, beta=0.1, pilot=20, resolution=resolution)
    trial = db.create("t", arms=("a", "b"), design=design)
    status = trial.add("a", [round(float(value)) * unit for value in draws(20)]) if unit else trial.status()
    assert ("coarse_resolution" in codes(status)) is warns


@pytest.mark.parametrize("rule", ["published", "guarded"])
def test_disagreeing_rules_are_reported_and_the_designs_rule_decides(db, rule):
    trial = db.create("t", arms=("a", "b"), design=Design(delta1=20, beta=0.05, pilot=5, rule=rule))
    trial.add("a", [10.5, 30, 40, 25, 28])
    status = trial.add("b", [0, 1, 2, 3, 2.5])
    assert status.decision.rejects == {"published": True, "guarded": False}
    assert status.decision.reject is (rule == "published")
    assert "rules_disagree" in codes(status)


LIVES = [1188.7, 1264.8, 1473.1, 1085.3, 1200.1, 1392.9, 1463.1, 1033.9, 1611.0, 1120.4, 1301.5]


@pytest.mark.parametrize("slips", [(1, 200), (1, 200, 1, 350), (11800, 12640)])
@pytest.mark.parametrize("place", [0, 5])
def test_slips_do_not_hide_each_other(trial, slips, place):
    values = [*LIVES[:place], *slips, *LIVES[place:]]
    expected = list(range(place + 1, place + len(slips) + 1))
    assert [warning.position for warning in trial.screen("a", values)] == expected
    assert [w.position for w in trial.add("a", values).warnings if w.code == "suspicious_value"] == expected
    assert trial.verify().ok


def test_sound_pilots_are_seldom_flagged():
    flagged = 0
    for seed in range(2000):
        arm = Arm.start("a", Policy.of(ENDLESS, 0))
        for position, value in enumerate(draws(13, seed), 1):
            arm.feed(Decimal(value), position)
        flagged += bool(arm.outliers.standing())
    assert flagged < 30


def test_a_surplus_value_far_below_the_minimum_is_named(db):
    trial = finish_veteran(db)
    # With n = 28 and S = 3166, the chance of 1e-4 lies 27.4 below the minimum of 4, and the resolution is 1.
    assert "surplus_below_minimum" not in codes(trial.add("standard", -23))
    found = [(w.arm, w.position) for w in trial.add("standard", -26).warnings if w.code == "surplus_below_minimum"]
    assert found == [("standard", 30)]
    assert "surplus_below_minimum" not in codes(trial.void("standard", 30, reason="r", reopen=True))


@pytest.mark.parametrize(("at", "words"), [("2962-03-01", "still to come"), ("0026-03-01", "long ago")])
def test_a_time_that_cannot_be_right_is_stored_with_a_warning(trial, at, words):
    assert trial.add("a", 1.25, at="now").warnings == []
    (warning,) = trial.add("a", [2.5, 3.75], at=at).warnings
    assert (warning.code, words in warning.message, "Values 2 to 3" in warning.message) == (
        "suspicious_time",
        True,
        True,
    )
    assert (trial.verify().values, trial.undo(reason="r").warnings) == (3, [])
