"""A finished study under the log-rank test, against figures from an independent program and by hand."""

import shlex
from math import inf
from pathlib import Path

import pandas
import pytest

import trialctl
from tests.core.test_log_rank import RIG, RUNS, lives_of, log_rank
from tests.refusals import refused
from tests.support import VETERAN_ALL, VETERAN_DESIGN, VETERAN_FILE, codes

WHOLE_FILE = VETERAN_FILE.with_name("veteran_all.csv")
# Arm b's units fail one by one while all of a's work, so at a hazard ratio of 0.1 the factors are
# (5 + y) / (0.5 + y) for y = 5, 4, 3, 2: 1.82, 2, 2.29 and 2.8. The fourth takes the evidence past 20.
APART = {"a": ["90+", "70", "90+", "90+", "80"], "b": [30, 10, 50, 20, 40]}
AFTER = {2: 10 / 5.5 * 2, 4: 10 / 5.5 * 2 * 8 / 3.5 * 2.8}


@pytest.mark.parametrize(
    "run", [run for run in RUNS if run["run_as"] != "rig log"], ids=lambda run: f"{run['file']} {run['options']}"
)
def test_the_reference_runs_come_out_through_the_command(cli, run):
    arms = run["arm1"], run["arm2"]
    rows = [f"{arm},{age}{'' if failed else '+'}" for arm in arms[::-1] for age, failed in lives_of(run["file"], arm)]
    Path("f.csv").write_text("\n".join(["arm,life", *rows, ""]))
    options = shlex.split(run["options"]) + (["--together"] if run["run_as"] == "together" else [])
    found = cli("replay", "f.csv", "--test", "log-rank", "--beta", "0.1", "--arms", *arms, *options, "--json")
    figures = found["decision"] or found["standing"]
    assert figures.get("outcome", "none") == run["outcome"]
    assert found["evidence"]["failures"] == found["used"]["failures"] == [int(run["failures1"]), int(run["failures2"])]
    assert found["evidence"]["value"] == pytest.approx(float(run["evidence"]), rel=1e-6)
    assert (figures.get("stopped_at") or 0) == pytest.approx(float(run["stopped_at"] or 0), rel=1e-6)
    expected = [float(run[key]) for key in ("p_value", "hazard_lower", "hazard_upper")]
    assert [figures["p_value"], figures["lower_bound"], figures["upper_bound"] or inf] == pytest.approx(expected, 1e-4)


def test_it_gives_what_the_test_needed_beside_what_the_study_took():
    found = trialctl.replay(log_rank(hazard_ratio="0.1"), APART, together=True)
    assert (found.decision.outcome, found.evidence.value) == ("longer", pytest.approx(AFTER[4]))
    assert (found.used, found.study, found.warnings) == (([5, 5], [0, 4], 40), ([5, 5], [2, 5], 90), [])


def test_an_inspected_rig_is_visited_at_each_failure():
    design = log_rank(hazard_ratio="0.1", inspected=True, deadline=15, rule="anytime", **RIG)
    decision = trialctl.replay(design, APART, together=True).decision
    assert (decision.outcome, decision.stopped_at, decision.evidence) == ("inconclusive", 20, pytest.approx(AFTER[2]))


def test_a_deadline_after_the_end_of_the_data_is_not_reached():
    found = trialctl.replay(log_rank(hazard_ratio="0.5", deadline=91, **RIG), APART, together=True)
    assert (found.decision, found.used.duration) == (None, 90)


def test_a_budget_takes_only_so_many_units():
    found = trialctl.replay(log_rank(hazard_ratio="0.5", max_units=2), APART, together=True)
    assert (found.used, found.decision.at_limit) == (([2, 2], [0, 2], 30), True)


def test_a_part_of_a_wave_does_not_count():
    found = trialctl.replay(log_rank(hazard_ratio="0.1", wave=3), APART)
    assert (found.decision, found.used) == (None, ([3, 3], [1, 3], None))
    assert found.standing.p_value == pytest.approx(3.3 / 6 * 2.3 / 5 * 1.3 / 4)


def test_a_path_a_frame_and_lists_agree_with_a_live_trial(db):
    design = log_rank(hazard_ratio="0.4", wave=11)
    trial = db.create("t", arms=tuple(VETERAN_ALL), design=design)
    live = [trial.add(arm, values) for arm, values in VETERAN_ALL.items()][-1].decision
    for data in (WHOLE_FILE, str(WHOLE_FILE), pandas.read_csv(WHOLE_FILE), VETERAN_ALL):
        found = trialctl.replay(design.replace(**RIG), data, arms=list(VETERAN_ALL)).decision
        assert (found.evidence, found.sizes, found.upper_bound) == (live.evidence, live.sizes, live.upper_bound)


def test_draws_are_seeded_and_mend_a_sorted_file():
    design, arms = log_rank(hazard_ratio="0.1", wave=5), {"a": range(100, 130), "b": range(1, 31)}
    assert codes(trialctl.replay(design, arms)) == ["sorted_file"] * 2
    found = trialctl.replay(design, arms, seed=3, repeats=5)
    assert (found.warnings, found.repeats.outcomes, found.repeats.failures.max) == ([], {"longer": 5}, 4)
    assert found.looks == trialctl.replay(design, arms, seed=3).looks != trialctl.replay(design, arms, seed=4).looks


@pytest.mark.parametrize(
    ("design", "data", "settings", "code"),
    [
        ({}, {"a": [1, 2]}, {}, "not_two_arms"),
        ({}, {"a": ["1+"], "b": ["2+"]}, {}, "no_failures"),
        ({}, {"a": [1], "b": [-2]}, {"together": True}, "negative_life"),
        ({}, APART, {"together": True, "seed": 1}, "option_does_not_apply"),
        ({"deadline": 5, **RIG}, APART, {}, "replay_needs_a_clock"),
        (None, APART, {"together": True}, "option_of_another_test"),
    ],
)
def test_a_refusal_names_its_cause(design, data, settings, code):
    with refused(code):
        trialctl.replay(VETERAN_DESIGN if design is None else log_rank(hazard_ratio="0.5", **design), data, **settings)
