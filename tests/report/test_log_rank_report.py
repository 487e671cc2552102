"""What a log-rank trial's report lists and draws."""

import json
from functools import partial
from pathlib import Path
from random import Random

import pytest
from lifelines import KaplanMeierFitter, WeibullFitter
from lifelines.statistics import logrank_test

import trialctl
from tests.service.test_log_rank import RIG, VALUES, make, old_fails
from trialctl.report.figures import sketched
from trialctl.report.log_rank.plots import survival_curves
from trialctl.report.model import build_report


def as_json(trial):
    trialctl.write_report(trial, "r.json")
    return json.loads(Path("r.json").read_text("utf-8"))


@pytest.mark.parametrize("design", [VALUES, RIG, RIG.replace(clock="calendar", inspected=True, max_units=8)])
@pytest.mark.parametrize("kind", ["md", "html", "json"])
def test_a_trial_with_no_entry_has_an_interim_report(db, design, kind):
    report = trialctl.write_report(make(db, design), f"r.{kind}")
    assert (report.interim, report.fault, "2011.06931" in Path(f"r.{kind}").read_text("utf-8")) == (True, None, True)


def test_the_curves_and_numbers_at_risk_are_those_of_the_waves_analysed(db):
    trial, ages, failed = make(db, VALUES), [2, 5, 5, 9], [True, False, True, True]
    trial.add("new", [*ages, 1], censored=[not each for each in failed] + [False])
    trial.add("old", [1, 3, 4, 8])
    findings = build_report(trial).findings
    curves, risk = sketched(partial(survival_curves, trial.status(), findings.analysed, findings.whole), 4).axes
    drawn = dict(zip(*curves.lines[0].get_data(), strict=True))
    assert drawn == pytest.approx(KaplanMeierFitter().fit(ages, failed).survival_function_["KM_estimate"].to_dict())
    counts = {text.get_position()[0]: int(text.get_text()) for text in risk.texts if text.get_position()[1] == 1}
    assert counts == {tick: sum(age >= tick for age in ages) for tick in counts} != {}


def test_units_are_listed_at_the_true_ages_at_which_they_count(db):
    trial = make(db, RIG.replace(life_ratio=1, null_life_ratio="0.5", weibull_shape=2, wave=2))
    trial.start(count=2, meter=100)
    trial.fail("new", "N01", meter=110)
    trial.fail("new", "N02", meter=140)
    trial.fail("old", "O01", meter=130)
    trial.check(meter=150)
    data = as_json(trial)
    units = {row["unit"]: (row["age"], row["censored"]) for arm in data["arms"] for row in arm["register"]}
    # N02's stretched end, at 180, has yet to count.
    assert units == {"N01": ("10", False), "N02": ("25", True), "O01": ("30", False), "O02": ("50", True)}
    tables = [(look["at"], *look["tables"][0].values()) for look in data["looks"]]
    assert tables == [("120", 2, 2, 1, 0), ("130", 1, 2, 0, 1)]
    assert "were divided by 0.5" in data["methods"]


def test_the_looks_end_at_the_stop(db):
    trial = make(db, VALUES)
    trial.add("new", range(50, 58))
    trial.add("old", [1, 2, 3, 4, 1, 2, 3, 4])
    data = as_json(trial)
    assert (data["looks"][0]["evidence"], data["conclusion"]) == (
        pytest.approx(old_fails(4)),
        "'new' lasts longer than 'old'.",
    )
    assert data["looks"][-1]["evidence"] == data["decision"]["evidence"] > 20 > data["looks"][-2]["evidence"]


def test_values_in_order_of_size_are_warned_of_but_not_those_sorted_within_their_waves(db):
    trial, lives = make(db, VALUES.replace(hazard_ratio="0.9")), Random(1).sample(range(1, 500), 40)
    trial.add("new", sorted(lives))
    trial.add("old", [life for first in range(0, 40, 4) for life in sorted(lives[first : first + 4])])
    assert [each.arm for each in build_report(trial).warnings if each.code == "sorted_file"] == ["new"]


def test_the_lives_analysed_are_described_as_not_deciding(db):
    trial, new, old = make(db, VALUES), [2, 5, 6, 9], [1, 3, 7, 8]
    trial.add("new", [*new, 100])
    trial.add("old", old)
    data = as_json(trial)
    for arm, ages in zip(data["arms"], (new, old), strict=True):
        theirs = WeibullFitter().fit(ages)
        assert (arm["weibull"]["shape"], arm["weibull"]["life"]) == pytest.approx((theirs.rho_, theirs.lambda_), 1e-3)
    assert data["comparison"]["log_rank_p"] == pytest.approx(logrank_test(new, old).p_value)
    trialctl.write_report(trial, "r.md")
    assert "do not decide" in Path("r.md").read_text("utf-8")


def test_a_failure_found_at_a_visit_is_described_as_lying_since_the_one_before(db):
    trial = make(db, RIG.replace(inspected=True))
    trial.check(meter=50)
    trial.start(count=4, meter=100)
    for number, visit in enumerate((110, 130, 160), 1):
        trial.fail("new", f"N0{number}", meter=visit - 1)
        trial.fail("old", f"O0{number}", meter=visit)
        trial.check(meter=visit)
    ages = build_report(trial).findings.lives.ages["new"]
    assert sorted(zip(*ages, strict=True)) == [(0, 10), (10, 30), (30, 60), (60, float("inf"))]


def test_a_trials_plots_are_matplotlib_figures(db):
    trial = make(db, VALUES)
    trial.add("new", [2, 5, 6, 9])
    trial.add("old", [1, 3, 4, 8])
    labels = [each.axes[0].get_ylabel() for each in trialctl.figures(trial).values()]
    assert labels == ["still working", "evidence", "share failed"]
