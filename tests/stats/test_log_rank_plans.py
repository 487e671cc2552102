"""Plans of a log-rank trial, against the figures of an independent simulation of 100,000 runs."""

import shlex

import pytest

import trialctl
from tests.core.test_log_rank import RIG, log_rank
from tests.refusals import refused
from trialctl.stats.log_rank import planner

BEARINGS = {"life_ratio": "1.5", "weibull_shape": "2.5"}
MARGIN = {"null_life_ratio": "0.8", "life_ratio": 1, "weibull_shape": 3, "wave": 6}
TYPED = shlex.split("--test log-rank --life-ratio 1.5 --weibull-shape 2.5 --beta 0.1")
THRESHOLD = trialctl.Design(delta1=50, beta=0.1)


def near(chance, runs):
    """Within four standard errors of the two simulations, and the table's rounding."""
    return pytest.approx(chance, abs=0.0005 + 4 * (chance * (1 - chance) * (1 / runs + 1 / 100_000)) ** 0.5)


@pytest.mark.parametrize(
    ("wave", "ratio", "reject", "failures", "units", "hours"),
    [
        (9, 1, 0.036, 19.6, 30.1, 1730),
        (9, 1.5**0.5, 0.448, 35.0, 48.9, 3340),
        (9, 1.5, 0.926, 24.0, 38.0, 2570),
        (9, 3, 1.000, 8.5, 18.6, 1210),
        (17, 1, 0.036, 19.3, 39.6, 1010),
        (17, 1.5, 0.927, 23.7, 44.6, 1450),
    ],
)
def test_the_bearings(wave, ratio, reject, failures, units, hours):
    design = log_rank(**BEARINGS, **RIG, wave=wave)
    found = trialctl.simulate(design, true_life_ratio=ratio, life=1000, runs=50_000, seed=1).scenario
    assert found.reject == near(reject, 50_000)
    assert (found.failures, found.units, found.duration) == pytest.approx((failures, units, hours), rel=0.015)


@pytest.mark.parametrize("scheme", [{}, RIG], ids=["values", "rig"])
@pytest.mark.parametrize(
    ("options", "rule", "level", "power"),
    [
        (BEARINGS, "anytime", 0.026, 0.679),
        (BEARINGS, "final-look", 0.044, 0.846),
        (MARGIN, "anytime", 0.011, 0.243),
        (MARGIN, "final-look", 0.044, 0.523),
    ],
)
def test_a_budget_of_18_units(scheme, options, rule, level, power):
    design = log_rank(**options, **scheme, rule=rule, max_units=18)
    found = planner.plan(design, remedies=False)
    assert (found.type1, found.power) == (near(level, found.runs), near(power, found.runs))
    assert [warning.code for warning in found.warnings] == ["underpowered"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "limits"),
    [
        (BEARINGS | {"max_units": 12}, {"max_units"}),
        (MARGIN | {"max_units": 18}, {"max_units"}),
        ({"hazard_ratio": "0.4", "wave": 10, "deadline": 2500} | RIG, {"deadline"}),
        (BEARINGS | RIG | {"max_units": 15, "deadline": 1500}, {"max_units", "deadline"}),
    ],
)
def test_each_remedy_for_an_underpowered_plan_gives_the_power_and_little_more(options, limits):
    design = log_rank(**options)
    found = trialctl.plan(design, life=1000, runs=5000)
    assert set(found.reach.limits) == limits
    assert {each.name for each in found.warnings[0].message.remedies} == {*limits, *found.reach.effect, "wave"}
    for changes in found.reach:
        changed = design.replace(**changes)
        ratio = changed.life_ratio or 1 / changed.hazard_ratio
        assert 0.89 < trialctl.simulate(changed, true_life_ratio=ratio, life=1000, seed=7).reject_rate < 0.925


def test_a_budget_can_be_too_small_for_any_effect_or_large_enough():
    assert trialctl.plan(log_rank(**BEARINGS, max_units=1), runs=200).reach.effect is None
    ample = trialctl.plan(log_rank(**BEARINGS, max_units=40), runs=2000)
    assert (ample.reach, ample.warnings) == (None, [])


def test_a_true_hazard_ratio_is_a_life_ratio_at_the_true_shape():
    design = log_rank(**BEARINGS)
    first = trialctl.simulate(design, true_hazard_ratio=0.25, shape=2, runs=500, seed=3)
    assert first == trialctl.simulate(design, true_life_ratio=2, shape=2, runs=500, seed=3)
    assert first != trialctl.simulate(design, true_life_ratio=2, shape=2, runs=500, seed=4)


@pytest.mark.parametrize(
    ("options", "arguments", "code", "remedy"),
    [
        (RIG | {"deadline": 900}, {}, "missing_life", ["life"]),
        (RIG, {"inspect_every": 100}, "missing_life", ["life"]),
        (RIG | {"inspected": True}, {"life": 1000}, "missing_inspect_every", ["inspect_every"]),
        (RIG, {"life": 1000, "inspect_every": 5000}, "visits_too_rare", ["inspect_every"]),
        ({}, {"life": 0}, "setting_out_of_range", []),
        ({}, {"sigma": (1, 1)}, "option_of_another_test", ["sigma"]),
        ({"life_ratio": "0.9"}, {}, "effect_on_wrong_side", []),
        ({"wave": 9, "max_units": 8}, {}, "wave_too_large", ["max_units"]),
        ({"life_ratio": "1.001"}, {"max_seconds": 60}, "too_much_work", ["life_ratio"]),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, arguments, code, remedy):
    with refused(code, *remedy):
        trialctl.plan(log_rank(**BEARINGS | options), **arguments)


def test_each_test_takes_only_its_own_arguments():
    with refused("option_of_another_test", "life"):
        trialctl.plan(THRESHOLD, sigma=(400, 500), life=1000)
    with refused("option_of_another_test"):
        trialctl.compare(log_rank(**BEARINGS), sigma=(400, 500))
    with refused("missing_pair", "mu"):
        trialctl.simulate(THRESHOLD, sigma=(400, 500))
    for truth in ({}, {"true_life_ratio": 1, "true_hazard_ratio": 1}):
        with refused("truth_not_stated", "true_life_ratio"):
            trialctl.simulate(log_rank(**BEARINGS), **truth)


@pytest.mark.parametrize(
    ("name", "ends"),
    [("wave", (4, 12)), ("stations", (9, 20)), ("deadline", (2000, 5000)), ("life_ratio", (1.5, 2)), ("sides", (1, 2))],
)
def test_a_sweep_is_a_plan_at_each_point(name, ends):
    design = log_rank(**BEARINGS, **RIG, wave=4, stations=12)
    rows = trialctl.sweep(design, name, ends, steps=2, life=1000, runs=200)
    plans = [trialctl.plan(design.replace(**{name: end}), life=1000, runs=200) for end in ends]
    assert [(row[name], row["power"], row["duration"]) for row in rows] == [
        (end, plan.power, plan.scenarios["alternative"].duration) for end, plan in zip(ends, plans, strict=True)
    ]


def test_the_plan_in_json(cli):
    found = cli("plan", *TYPED, "--life", 1000, "--scheme", "life-test", "--json")
    assert found["fixed"]["failures"] == pytest.approx(33.3, abs=0.05)
    assert (found["type1"], found["type2"], found["power"]) == tuple(near(x, 20_000) for x in (0.036, 0.074, 0.926))
    for name, hours in {"null": 1730, "halfway": 3340, "alternative": 2570}.items():
        each = found["scenarios"][name]
        assert each["reject"] + each["futile"] + each["inconclusive"] == pytest.approx(1)
        assert each["duration_90"] > each["duration"] == pytest.approx(hours, rel=0.02)
    assert cli("plan", *TYPED, "--runs", 100, "--json")["scenarios"]["null"]["duration"] is None


@pytest.mark.slow
def test_the_commands(cli, tmp_path):
    few = (*TYPED, "--runs", 200)
    visits = ("--scheme", "life-test", "--life", 1000, "--inspect-every", 168)
    assert cli("plan", *few, *visits, "--json")["design"]["inspected"]
    assert "[underpowered]" in cli("plan", *few, "--max-units", 9, "-o", tmp_path / "plan.html")
    assert cli("simulate", *few, "--true-life-ratio", 5, "--seed", 1, "--json")["reject"] == 1
    assert "Simulated" in cli("simulate", *few, *visits, "--true-hazard-ratio", 1)
    rows = cli("sweep", *few, "--vary", "true-life-ratio", 0.2, 5, "--steps", 2, "--json")["rows"]
    assert [row["reject"] for row in rows] == [0, 1]
    assert "Power" in cli("sweep", *few, *visits, "--vary", "inspect-every", 50, 500, "--steps", 2)
    cli("sweep", *few, "--vary", "max-units", 9, 30, "--steps", 2, "-o", tmp_path / "units.svg")
    assert "mean failures and units" in (tmp_path / "units.svg").read_text("utf-8")
    assert "--compare" in cli("plan", *few, "--compare", code=1)
    assert "--life" in cli("plan", "--delta1", 50, "--beta", 0.1, "--sigma", 400, 500, "--life", 9, code=1)
