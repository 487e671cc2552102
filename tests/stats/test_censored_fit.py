import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from matplotlib.figure import Figure
from scipy import stats

import trialctl
from tests.refusals import refused
from tests.support import ROOT, VETERAN, VETERAN_ALL, VETERAN_DESIGN, VETERAN_FILE, VETERAN_OPTIONS
from trialctl.core.errors import InputError
from trialctl.core.values import parse_values
from trialctl.stats.threshold.replay import replay
from trialctl.tables.order import arrangement

ALL_FILE = VETERAN_FILE.with_name("veteran_all.csv")


def split(marked):
    return np.array([float(each.lstrip(">")) for each in marked]), np.array([">" in each for each in marked])


def read(marked):
    return parse_values(marked, censoring=True)


def simulated(rng, n, censoring, step=None, shape=1):
    """About half are censored."""
    lives = 5 + 10 * rng.weibull(shape, n)
    off = np.full(n, 12.0) if censoring == "cap" else 5 + rng.exponential(10, n)
    ages = np.minimum(lives, off)
    return np.floor(ages / step) * step if step else ages, lives > off


@pytest.mark.parametrize("marked", [*VETERAN_ALL.values(), [">1", ">2", "2", "2", ">3", "5", ">5"], [">4", ">4", ">9"]])
def test_kaplan_meier_agrees_with_lifelines_and_is_what_is_drawn(marked):
    ages, censored = split(marked)
    theirs, found = KaplanMeierFitter().fit(ages, ~censored), trialctl.fit(ages, censored)
    times, shares = found.kaplan_meier()
    assert times.tolist() == sorted(set(ages))
    assert shares == pytest.approx(theirs.predict(times).to_numpy())
    curve, marks = found.figure("survival").axes[0].lines[:2]
    assert marks.get_xdata().tolist() == sorted(set(ages[censored]))
    for line in (curve, marks):
        assert line.get_ydata() == pytest.approx(theirs.predict(line.get_xdata()).to_numpy())


def test_the_test_is_of_the_time_on_test_against_uniform_values():
    marked = [*VETERAN_ALL["standard"], ">1", ">2"]
    ages, censored = split(marked)
    failures = np.sort(ages[~censored])
    at_risk = ages[ages >= failures[0]]
    run = np.array([(np.minimum(at_risk, age) - failures[0]).sum() for age in (*failures[1:], np.inf)])
    found = trialctl.fit(marked)
    assert (found.n, found.failures, found.at_risk, found.threshold) == (71, 64, 69, 3)
    assert (found.scale, found.ks_distance, found.ks_p) == pytest.approx(
        (run[-1] / 63, *stats.kstest(run[:-1] / run[-1], "uniform")[:2])
    )


@pytest.mark.slow
@pytest.mark.parametrize("step", [None, 1])
@pytest.mark.parametrize("censoring", ["cap", "loss"])
def test_the_bootstrap_holds_its_level(censoring, step):
    rng = np.random.default_rng(2)
    p = np.array([trialctl.fit(*simulated(rng, 30, censoring, step)).bootstrap_p for _ in range(150)])
    assert np.mean(p < 0.05) < 0.1
    assert p.mean() == pytest.approx(0.5, abs=0.09)


def test_the_example_that_measures_that_level_runs(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["fit_level.py", "3"])
    runpy.run_path(ROOT / "examples" / "fit_level.py")
    assert "| 60 | 0." in capsys.readouterr().out


@pytest.mark.parametrize(("shape", "rate"), [(3, "rising"), (0.4, "falling")])
def test_a_poor_fit_says_which_way_the_model_is_wrong(shape, rate):
    found = trialctl.fit(*simulated(np.random.default_rng(1), 200, "loss", shape=shape))
    assert (found.poor, found.failure_rate) == (True, rate)
    assert (found.warning().code, found.warning().message.facts["failure_rate"]) == ("poor_fit", rate)


def test_censored_values_below_the_first_failure_change_only_n():
    plain, early = (trialctl.fit([*extra, *VETERAN["standard"]]) for extra in ([], [">1", "2+"]))
    # A Weibull law has no threshold, and learns from them.
    assert early.to_dict() | {"weibull": None} == plain.to_dict() | {"n": 66, "weibull": None}


@pytest.mark.parametrize(
    ("marked", "expected"),
    [
        ([">5", ">7"], (0, 0, None, None)),
        ([">5", "6", ">7"], (1, 2, 6, None)),
        (["6", "8", *[">10"] * 5000], (2, 5002, 6, 20002)),
        ([*["6"] * 5, ">6"], (5, 6, 6, 0)),
    ],
)
def test_too_few_failures_give_what_can_be_given(marked, expected):
    found = trialctl.fit(marked)
    assert (found.failures, found.at_risk, found.threshold, found.scale) == expected
    assert (found.bootstrap_p, found.warning()) == (None, None)
    found.figure().savefig("fit.png")


def test_python_gives_figures_and_refuses_what_it_cannot_do():
    complete, censored = trialctl.fit(VETERAN["test"], unit="days"), trialctl.fit(VETERAN_ALL["test"])
    assert isinstance(complete.figure(), Figure)
    assert [axes.get_title() for axes in censored.figure().axes] == ["Survival", "Time on test"]
    assert len(complete.figure(*complete.plots).axes) == 5
    assert complete.figure("ecdf").axes[0].get_xlabel() == "value (days)"
    assert json.loads(json.dumps(censored.to_dict()))["failures"] == 64
    with refused("no_such_plot", plots="survival, time_on_test"):
        censored.figure("histogram")
    for given in (([1, 2], [True]), ([],), ([1, float("nan")],)):
        with pytest.raises(InputError):
            trialctl.fit(*given)


def test_an_order_that_no_trial_gives_is_noticed():
    values = read(VETERAN_ALL["test"])
    rising = sorted(values)
    orders = {
        "sorted by value": [rising, rising[::-1], sorted(values[:30]) + sorted(values[30:]), read([*"1234567"])],
        "failed and censored": [sorted(values, key=lambda value: value.censored)],
        "equal values": [[value for value in values[:25] for _ in range(2)]],
    }
    for words, each in orders.items():
        assert [words in (arrangement(order) or "") for order in each] == [True] * len(each)
    assert [arrangement(read(marked)) for marked in (["1"], ["1", "2", "3"], ["7"] * 40)] == [None] * 3


def test_a_random_order_is_seldom_called_sorted():
    rng = np.random.default_rng(0)
    pools = read(VETERAN_ALL["test"]), read([*"112233445", *[">6"] * 200]), read([*"12"] * 15)
    alarms = [arrangement([pool[at] for at in rng.permutation(len(pool))]) for pool in pools for _ in range(300)]
    assert sum(map(bool, alarms)) <= 3


def test_the_bootstrap_of_a_replay_resamples_failures_alone():
    arms = {"a": read([">1", *["50"] * 30]), "b": read([">2", *["20"] * 30])}
    assert replay(VETERAN_DESIGN, arms).bootstrap[:2] == (30, 0)


def test_a_replay_of_every_patient_is_the_live_trial(cli):
    found = cli("replay", ALL_FILE, *VETERAN_OPTIONS, "--arms", "test", "standard", "--json")
    counts = [[arm[key] for key in ("n", "operations", "at_risk", "failures")] for arm in found["arms"]]
    assert counts == [[33, 14, 33, 32], [30, 17, 30, 27]]
    assert found["decision"]["p_value"] == pytest.approx(0.798923, abs=1e-6)
    assert "sorted_file" not in [warning["code"] for warning in found["warnings"]]


def test_a_sorted_file_that_fits_badly_is_called_both(cli):
    rng = np.random.default_rng(3)
    rows = [
        f"{arm},{min(age, 60):.1f}{'+' * (age > 60)}\n"
        for arm in "abc"
        for age in sorted(rng.normal(55, 5, 60).tolist())
    ]
    Path("worn.csv").write_text("arm,hours\n" + "".join(rows))
    pair, design = ("worn.csv", "--arms", "c", "a"), ("--delta1", 5, "--beta", 0.1)

    def warned(*args):
        return {(warning["code"], warning["arm"]) for warning in cli(*args, "--json")["warnings"]}

    poor, disorder = ({(code, arm) for arm in "ca"} for code in ("poor_fit", "sorted_file"))
    assert warned("fit", *pair) == poor | disorder
    assert warned("replay", *pair, *design) >= poor | disorder
    assert warned("replay", *pair, *design, "--seed", 1) & (poor | disorder) == poor
    assert "The model does not fit 'c' or 'a'" in cli("fit", *pair)
    assert "not both" in cli("fit", *pair, "--arm", "a", code=2)


def test_arms_with_one_failure_or_none_are_shown_and_run_out(cli):
    Path("few.csv").write_text("arm,hours\na,5+\na,9+\nb,4\nb,9+\n")
    arms = cli("fit", "few.csv", "--json", "-o", "fit.html")["arms"]
    assert [(arm["failures"], arm["at_risk"], arm["threshold"]) for arm in arms] == [(0, 0, None), (1, 2, 4)]
    assert Path("fit.html").read_text("utf-8").count("<img") == 2
    assert "has 0 failures, and a test needs 4" in cli("fit", "few.csv")
    assert "the file has 1 for 'b'" in cli("replay", "few.csv", *VETERAN_OPTIONS, "--repeats", 3)
