from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tests.support import SAMPLING, VETERAN, VETERAN_FILE, VETERAN_OPTIONS
from trialctl import fit


def test_the_fit_agrees_with_scipy(cli):
    found = cli("fit", VETERAN_FILE, "--json", "-o", "fit.html")["arms"]
    for arm, values in zip(found, VETERAN.values(), strict=True):
        values = np.array(values, dtype=float)
        scale = (values - values.min()).sum() / 63
        plain = stats.kstest(values, "expon", args=(values.min(), scale))
        assert [arm[key] for key in ("threshold", "scale", "ks_distance", "ks_p")] == pytest.approx(
            [values.min(), scale, *plain[:2]]
        )
        assert arm["bootstrap_p"] < arm["ks_p"]
    assert Path("fit.html").read_text("utf-8").count("<img") == 3


@pytest.mark.parametrize("rounded", [False, True])
def test_the_bootstrap_p_value_is_calibrated_with_or_without_rounding(rounded):
    samples = 4 + 3 * np.random.default_rng(5).standard_exponential((200, 40))
    p = np.array([fit(np.floor(row) if rounded else row).bootstrap_p for row in samples])
    assert np.mean(p < 0.05) < 0.1
    assert p.mean() == pytest.approx(0.5, abs=0.1)


def test_a_wrong_model_is_a_poor_fit_and_too_few_values_are_none():
    assert fit(np.random.default_rng(1).normal(50, 5, 80)).warning().code == "poor_fit"
    assert [fit([1] * n).bootstrap_p for n in (1, 9)] == [None, None]


def test_a_replay_in_file_order_is_the_live_trial(cli):
    found = cli("replay", VETERAN_FILE, *VETERAN_OPTIONS, "--json")
    assert [(arm["n"], arm["switch_at"], arm["operations"]) for arm in found["arms"]] == [(32, 26, 13), (28, 17, 15)]
    assert found["decision"]["p_value"] == pytest.approx(0.807779, abs=1e-6)
    rng = np.random.default_rng(0)
    first, second = (
        rng.choice(np.array(v[:n], float), (50_000, n)).min(1) for v, n in zip(VETERAN.values(), (32, 28), strict=True)
    )
    assert found["bootstrap"]["mean"] == pytest.approx(
        np.mean(first - second), abs=4 * np.std(first - second) / 1000**0.5
    )
    assert found["bootstrap"]["se"] == pytest.approx(np.std(first - second), rel=0.2)
    assert (
        cli("replay", VETERAN_FILE, *VETERAN_OPTIONS, "--arms", "Standard", "test", "--json")["decision"]["statistic"]
        == 3
    )


def test_data_that_run_out_give_no_decision(cli):
    options = ("replay", VETERAN_FILE, "--delta1", 2, "--beta", 0.05, *SAMPLING)
    found = cli(*options, "--repeats", 5, "--json")
    assert (found["decision"], found["ran_out"], found["repeats"]["ran_out"]) == (None, ["test", "standard"], 5)
    assert "run out" in cli(*options)


def test_seeded_draws_repeat_and_give_a_spread(cli):
    options = ("replay", VETERAN_FILE, *VETERAN_OPTIONS, "--seed", 3, "--repeats", 100)
    found = cli(*options, "--json")
    assert found == cli(*options, "--json")
    sizes = found["repeats"]["arms"][1]["n"]
    # The whole arm's scale is 113, and d is 0.23.
    assert sizes["min"] < sizes["mean"] == pytest.approx(26, abs=2)
    assert "Of 100 draws" in cli(*options)
