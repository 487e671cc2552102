"""Weibull lives, against R's survival package, lifelines and SciPy; and the test that they suggest."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullAFTFitter, WeibullFitter
from lifelines.statistics import logrank_test
from scipy import stats

import trialctl
from tests.refusals import refused
from tests.support import ROOT, VETERAN_ALL, VETERAN_FILE, outside_data
from trialctl.report.weibull import Lives
from trialctl.stats.weibull import NO_MAXIMUM, NOT_POSITIVE, TOO_FEW, Ages, compare_lives, fit_weibull, why_unfitted

# From survreg and survdiff: a file, its arms, each one's shape, life and B10, and then the comparison.
FROM_R = """
Snubber.csv New Old 1.5158 1552.12 351.697 2.25042 1099.38 404.447
    1.80896 1.17871 0.812285 1.71042 0.697029
NewSpring.csv New Old 1.51035 6272.77 1413.76 1.01585 2343.28 255.711
    1.1311 2.97248 1.90951 4.62716 2.88336e-07
ApplianceCord.csv B7 B6 3.27704 142.815 71.8687 3.17019 148.625 73.0814
    3.20631 0.961294 0.747117 1.23687 0.75949
CircuitPack05.csv Vendor2 Vendor1 0.438922 5576640 33092.6 0.423854 3551210 17562
    0.430671 2.18504 0.496445 9.61716 0.292787
gehan.csv 6-MP control 1.35373 33.7652 6.40506 1.3705 9.48214 1.83566
    1.36576 3.55137 1.93188 6.5285 4.16881e-05
waltons_dataset.csv miR-137 control 2.0734 29.1103 9.83297 6.65205 60.5999 43.2068
    3.90877 0.584539 0.526721 0.648704 2.03598e-28
bcdeter.csv 1 2 1.12041 57.5245 7.71904 2.14499 27.9252 9.78059
    1.67797 1.76192 1.26812 2.44799 nan
"""
COLUMNS = {
    "NewSpring.csv": ["--arm-column", "Method", "--value-column", "Thousands of Cycles"],
    "gehan.csv": ["--status-column", "cens", "--failed", "1", "--censored", "0", "--value-column", "time"],
    "waltons_dataset.csv": ["--status-column", "E", "--failed", "1", "--censored", "0"],
    "bcdeter.csv": ["--lower-column", "lower", "--upper-column", "upper", "--arm-column", "treat"],
}
COMPARED = "common_shape", "life_ratio", "lower", "upper", "log_rank_p"


@pytest.mark.parametrize("row", np.reshape(FROM_R.split(), (-1, 14)).tolist(), ids=lambda row: row[0])
def test_public_files_agree_with_r(cli, row):
    name, first, second, *expected = row
    found = cli("fit", outside_data(f"lifetimes/{name}"), "--arms", first, second, *COLUMNS.get(name, ()), "--json")
    figures = [arm["weibull"][key] for arm in found["arms"] for key in ("shape", "life", "b10")]
    figures += [found["comparison"][key] for key in COMPARED]
    assert np.array(figures, float) == pytest.approx(np.array(expected, float), rel=2e-5, abs=0, nan_ok=True)


def test_censored_lives_agree_with_lifelines():
    frame = pd.read_csv(VETERAN_FILE.with_name("veteran_all.csv"))
    frame = pd.DataFrame({"days": frame.days, "died": frame.status != "censored", "first": frame.treatment == "test"})
    ours = [trialctl.fit(VETERAN_ALL[name]) for name in ("test", "standard")]
    arms = [frame[frame["first"]], frame[~frame["first"]]]
    own = [WeibullFitter().fit(arm.days, arm.died) for arm in arms]
    for fit, theirs in zip(ours, own, strict=True):
        assert fit.weibull == pytest.approx((theirs.rho_, theirs.lambda_, theirs.percentile(0.9)), rel=1e-4)
    both = WeibullAFTFitter().fit(frame, "days", "died")
    expected = [
        np.exp(both.params_["rho_", "Intercept"]),
        np.exp(both.params_["lambda_", "first"]),
        *np.exp(both.confidence_intervals_.loc["lambda_", "first"]),
        logrank_test(arms[0].days, arms[1].days, arms[0].died, arms[1].died).p_value,
        stats.chi2.sf(2 * (sum(each.log_likelihood_ for each in own) - both.log_likelihood_), 1),
    ]
    assert ours[0].compare(ours[1]) == pytest.approx(expected, rel=1e-3)


def inspected(seed, life):
    """Simulated lives, of which a few are known exactly, and the rest only by visits 20 apart up to age 120."""
    lives = life * np.random.default_rng(seed).weibull(2.5, 40)
    lower = np.minimum(lives // 20 * 20, 120)
    upper = np.where(lives < 120, lower + 20, np.inf)
    lower[:3] = upper[:3] = lives[:3]
    return Ages(lower, upper)


def test_failures_between_two_ages_agree_with_lifelines():
    arms = inspected(1, 110), inspected(2, 60)
    lower, upper = np.concatenate(arms, axis=1)
    frame = pd.DataFrame({"lower": np.maximum(lower, 1e-9), "upper": upper, "first": np.arange(80) < 40})
    both = WeibullAFTFitter().fit_interval_censoring(frame, "lower", "upper")
    bounds = both.confidence_intervals_.loc["lambda_", "first"]
    expected = np.exp([both.params_["rho_", "Intercept"], both.params_["lambda_", "first"], *bounds])
    found = compare_lives(*arms)
    assert (found[:4], found.log_rank_p) == (pytest.approx(expected, rel=1e-3), None)


@pytest.mark.parametrize(("shape", "life"), [(0.1, 1e-30), (1, 1), (400, 1e30)])
def test_the_fit_is_the_same_on_any_scale(shape, life):
    plain = np.random.default_rng(3).exponential(size=30)
    own_shape, _, own_life = stats.weibull_min.fit(plain, floc=0)
    ages = life * plain ** (1 / shape)
    assert fit_weibull(Ages(ages, ages))[:2] == pytest.approx(
        (shape * own_shape, life * own_life ** (1 / shape)), rel=1e-3, abs=0
    )


@pytest.mark.parametrize(
    ("intervals", "reason"),
    [
        ([], TOO_FEW),
        ([(5, None), (9, None)], TOO_FEW),
        ([(1, 1), (2, 2), (9, None)], TOO_FEW),
        ([(0, 0), (1, 1), (2, 2), (4, 4)], NOT_POSITIVE),
        ([(-1, None), (1, 1), (2, 2), (4, 4)], NOT_POSITIVE),
        ([(7, 7), (7, 7), (7, 7), (3, None)], NO_MAXIMUM),
        ([(0, 7), (0, 7), (0, 7), (7, None)], NO_MAXIMUM),
        ([(0, 5), (0, 5), (5, 9), (5, 9)], NO_MAXIMUM),
        ([(0, 1), (0, 2), (0, 3), (8, None), (9, None)], NO_MAXIMUM),
    ],
)
def test_lives_that_allow_no_fit_get_a_sentence_and_no_number(intervals, reason):
    ages = Ages.between(intervals)
    lives = Lives({"a": ages, "b": inspected(1, 100)}, None)
    assert (lives.laws["a"], lives.comparison, why_unfitted(ages)) == (None, None, reason)
    assert any("fitted to 'a'" in getattr(block, "text", "") for block in lives.blocks())


def test_a_survivor_at_age_zero_changes_nothing():
    assert trialctl.fit([3, 5, 9, "0+"]).weibull == pytest.approx(trialctl.fit([3, 5, 9]).weibull)


def test_the_plot_has_the_middle_of_each_step_and_the_fitted_line():
    found = trialctl.fit([10, "15+", 20, 40])
    points, line = found.probability_plot().axes[0].lines
    # Kaplan-Meier falls from 1 to 3/4, 3/8 and 0.
    assert list(points.get_xdata()) == [10, 20, 40]
    assert np.exp(-np.exp(points.get_ydata())) == pytest.approx([7 / 8, 9 / 16, 3 / 16])
    law = stats.weibull_min(found.weibull.shape, scale=found.weibull.life)
    assert np.exp(-np.exp(line.get_ydata())) == pytest.approx(law.sf(line.get_xdata()))
    with refused("no_weibull_fit"):
        trialctl.fit([10, 20]).probability_plot()


def test_turnbull_shares_out_a_failure_that_spans_two_intervals():
    ages, shares = Ages.between([(0, 1), (1, 2), (1, 2), (0, 2), (2, None)]).shares_failed()
    # Four in five fail by age 2, and the three that can be placed divide as one to two.
    assert (list(ages), list(shares)) == ([1, 2], pytest.approx([4 / 15, 4 / 5]))


EXPONENTIAL = stats.expon.ppf((np.arange(40) + 0.5) / 40)
FILES = {
    "a threshold": ("threshold", 500 + 100 * EXPONENTIAL),
    "a threshold, censored": ("threshold", [*(500 + 100 * EXPONENTIAL[:30]), *["640+"] * 10]),
    "no threshold": ("log-rank", 100 * EXPONENTIAL),
    "wear-out": ("log-rank", 100 * EXPONENTIAL ** (1 / 5)),
    "early failures": ("log-rank", 100 * EXPONENTIAL**3),
    "too few to check": ("log-rank", 500 + 100 * EXPONENTIAL[::4]),
    "no failure": ("log-rank", ["5+", "9+"]),
}


def suggestion(cli, values, arms):
    Path("f.csv").write_text("arm,life\n" + "".join(f"{arm},{value}\n" for arm in arms for value in values))
    return cli("fit", "f.csv", "--unit", "load cycles", "--json")["suggestion"]


@pytest.mark.parametrize("arms", ["a", "ab", "abc"])
@pytest.mark.parametrize("kind", FILES)
def test_the_threshold_test_is_suggested_only_where_the_data_support_it(cli, kind, arms):
    assert suggestion(cli, FILES[kind][1], arms)["test"] == FILES[kind][0]


@pytest.mark.slow
@pytest.mark.parametrize("kind", FILES)
def test_the_suggested_command_runs_as_printed(cli, kind):
    program, *words = shlex.split(suggestion(cli, FILES[kind][1], "ab")["command"])
    design = cli(*words, "--json")["design"]
    assert (program, design.get("test", "threshold"), design["unit"]) == ("trialctl", FILES[kind][0], "load cycles")


def test_the_terminal_ends_with_the_command_that_python_gives(cli):
    file = ROOT / "examples" / "lives.csv"
    new, old = (trialctl.fit(file, name=name) for name in ("new", "old"))
    assert cli("fit", file).splitlines()[-1].strip() == new.suggest(old).command
    assert cli("fit", file, "--json")["arms"][0] == new.to_dict()


def test_arms_fitted_in_different_units_are_not_compared():
    with refused("units_differ"):
        trialctl.fit([1, 4, 6, 9], unit="days").compare(trialctl.fit([24, 96, 140, 200], unit="hours"))
