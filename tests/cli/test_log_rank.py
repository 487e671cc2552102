"""The log-rank test at the terminal."""

import subprocess
import sys
from pathlib import Path

import pytest

DESIGN = ("--test", "log-rank", "--hazard-ratio", "0.2", "--beta", "0.1", "--wave", 4)
RIG = ("--scheme", "life-test", "--clock", "meter")


def test_the_status_and_decision_have_the_promised_fields(cli):
    made = cli("new", "t", "--arms", "new", "old", *DESIGN, "--json")
    assert made["evidence"] == {"value": 1, "reject_at": 20, "futile_at": 0.1, "failures": [0, 0], "waves": 0}
    assert (made["design"]["scheme"], made["design"]["rule"], made["arms"][0]["needed"]) == ("group", "anytime", 4)
    cli("add", "t", "new", 1, 2, 3, 4)
    decision = cli("add", "t", "old", 5, 6, "7+", 8, "--json")["decision"]
    # Three failures of 'new', with 4, 3 and 2 at risk beside 4.
    assert decision["evidence"] == pytest.approx(0.2 * 8 / 4.8 * 0.2 * 7 / 4.6 * 0.2 * 6 / 4.4)
    expected = {"outcome": "futile", "reject": False, "p_value": 1, "failures": [3, 0], "stopped_at": None}
    infinite = {"hazard_ratio": None, "upper_bound": None, "life_ratio_bounds": None, "statistic": None, "minima": None}
    assert {key: decision[key] for key in expected | infinite} == expected | infinite
    assert "no proof that the arms are equal" in cli("status", "t")
    assert [each["use"] for each in cli("add", "t", "new", 9) and cli("values", "t", "--json")].count("surplus") == 1


def test_a_design_file_takes_the_options_and_another_tests_option_is_named(cli):
    Path("d.toml").write_text(
        'test = "log-rank"\narms = ["B", "A"]\nlife_ratio = 1\nnull_life_ratio = 0.8\nweibull_shape = 3\nbeta = 0.1\n'
        'scheme = "life-test"\ninspected = true\n'
    )
    assert "whether 'B' is no more than 20% worse than 'A'" in " ".join(cli("new", "t", "--design", "d.toml").split())
    assert "--pilot" in cli("new", "u", "--design", "d.toml", "--pilot", 13, code=1)
    assert "--max-units" in cli("new", "u", "--arms", "a", "b", "--delta1", 5, "--beta", 0.1, "--max-units", 9, code=1)


def test_the_prompt_starts_a_wave(cli):
    cli("new", "t", "--arms", "new", "old", *DESIGN, *RIG)
    assert "random order" in cli("enter", "t", input="wave 0\nold: fail O02 40\ncheck both 50\n")
    assert cli("status", "t", "--json")["evidence"]["failures"] == [0, 1]


@pytest.mark.slow
def test_an_entry_that_does_not_decide_loads_no_numpy(cli):
    cli("new", "t", "--arms", "new", "old", *DESIGN, *RIG)
    script = (
        "import sys; from trialctl.cli.group import trialctl as run\n"
        "for line in ('start t --meter 0', 'fail t old O01 --meter 5', 'check t --meter 9', 'status t'):\n"
        "    run(line.split(), standalone_mode=False)\n"
        "sys.exit(' '.join({'numpy', 'scipy', 'matplotlib'} & set(sys.modules)) or None)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.slow
def test_the_demo_runs_to_its_report(cli):
    done = cli("demo", "log-rank", "--json")
    assert (done["simulated"], done["decision"]["outcome"], done["warnings"]) == (True, "longer", [])
    page = Path(done["report"]).read_text("utf-8")
    assert [part in page for part in ("Kaplan-Meier", "The evidence after each look", "2011.06931")] == [True] * 3
    assert cli("verify", done["trial"], "--db", done["database"], "--json")["ok"]


@pytest.mark.parametrize(("units", "said"), [(16, True), (17, False)])
def test_new_says_when_a_budget_is_plainly_too_small(cli, units, said):
    bearings = ("--test", "log-rank", "--life-ratio", 1.5, "--weibull-shape", 2.5, "--beta", 0.1, "--max-units", units)
    assert ("budget is too small" in " ".join(cli("new", "t", "--arms", "a", "b", *bearings).split())) == said


def test_the_readmes_demo_ends_with_no_doubt_of_its_own(cli):
    done = cli("demo", "veteran-log-rank", "--json")
    assert (done["decision"]["outcome"], done["decision"]["sizes"]) == ("futile", [36, 36])
    assert (done["warnings"], done["simulated"]) == ([], False)
    assert "demo veteran-log-rank" in cli("demo")


def test_help_lists_each_option_under_the_test_that_takes_it(cli):
    for command in ("new", "plan"):
        text = cli(command, "--help")
        marks = ("Either test", "--beta P", "The log-rank test (", "--sides N", "The threshold test (", "--pilot N")
        assert sorted(marks, key=text.index) == list(marks)
