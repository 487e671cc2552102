"""The fit of a file or a DataFrame, with exact ages or with failures between two."""

from pathlib import Path

import pandas as pd
import pytest

import trialctl
from tests.refusals import refused
from tests.support import outside_data

BETWEEN = "arm,lower,upper\na,0,5\na,4,11\na,37,\nb,8,12\nb,20,20\n"


def test_a_frame_is_fitted_by_arm():
    frame = pd.DataFrame({"arm": [*"aaab"], "hours": [12, 15, 30, 9], "status": ["F", "F", "censored", "F"]})
    found = trialctl.fit(frame, name="a")
    assert (found.n, found.failures, found.threshold, found.scale, found.intervals) == (3, 2, 12, 21, None)
    with refused("too_many_arms"):
        trialctl.fit(frame)
    with refused("option_does_not_apply"):
        trialctl.fit(frame, [False] * 4, name="a")


def test_failures_between_two_ages_are_counted_and_kept_but_not_fitted(cli):
    Path("f.csv").write_text(BETWEEN)
    found = trialctl.fit(Path("f.csv"), name="a", reading=trialctl.Reading(lower_column="lower", upper_column="upper"))
    assert (found.n, found.failures, found.intervals) == (3, 2, [(0, 5), (4, 11), (37, None)])
    assert (found.threshold, found.scale, found.at_risk, found.bootstrap_p, found.plots) == (*[None] * 4, [])
    for exact in (found.figure, found.kaplan_meier):
        with refused("interval_censored"):
            exact()
    columns = "--lower-column=lower", "--upper-column=upper"
    assert "between two ages" in " ".join(cli("fit", "f.csv", *columns, "-o", "fit.html").split())
    assert "trialctl fit" in cli("replay", "f.csv", *columns, "--delta1=5", "--beta=0.1", code=1)


@pytest.mark.parametrize(
    ("name", "options", "counts"),
    [
        ("bcdeter.csv", "--lower-column lower --upper-column upper --arm-column treat", [(46, 21), (49, 37)]),
        ("mice.csv", "--lower-column l --upper-column u", [(96, 27), (48, 35)]),
        ("HeatExchanger.csv", "--arm-column Plant", [(100, 5), (100, 5), (100, 1)]),
    ],
)
def test_public_files_of_inspections(cli, name, options, counts):
    result = cli("fit", outside_data(f"lifetimes/{name}"), *options.split(), "--json")
    assert [(arm["n"], arm["failures"], arm["threshold"]) for arm in result["arms"]] == [(*n, None) for n in counts]
    assert {"lower", "upper"} <= {column["part"] for column in result["mapping"]["columns"]}
