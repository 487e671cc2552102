"""Public files of life data, against summaries that were worked out apart from this reader."""

import csv
from decimal import Decimal

import pytest

from tests.support import outside_data
from trialctl import TrialError
from trialctl.core.threshold.summary import summary_of
from trialctl.imports.observations import read_observations
from trialctl.imports.settings import Reading
from trialctl.tables.sources import Source

NEED_NOTHING = (
    *("ApplianceCord.csv", "Snubber.csv", "CircuitPack05.csv", "BleedSystem.csv", "BondStrength.csv"),
    *("HeaterComparison.csv", "PartA.csv", "ifluid.csv", "ffood.csv", "VENDOR.csv.gz"),
)
NEED_AN_ANSWER = (
    *("InkjetPenA.csv", "waltons_dataset.csv", "lymphoma.csv", "gehan.dat", "anderson.csv", "surpyval_lung.csv"),
    *("cancer.csv", "aml_leukemia.csv", "gehan.csv", "mastectomy.csv", "leukemia.xlsx", "NewSpring.csv"),
)


def reference(name):
    with outside_data("../reference/lifetimes.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["file"] == name]
    figures = ("n", "failures", "at_risk", "minimum", "spread")
    settings = {key: rows[0][key] for key in ("value_column", "arm_column", "status_column", "count_column")}
    if rows[0]["failed_code"] in ("0", "1", "2", "True"):
        settings["failed"] = rows[0]["failed_code"]
    expected = {row["arm"]: tuple(Decimal(row[key]) for key in figures) for row in rows}
    return {key: text for key, text in settings.items() if text}, expected


def summaries(name, **settings):
    found = read_observations(Source.of(outside_data(f"lifetimes/{name}")), Reading(**settings))
    arms = {arm: summary_of(each.value for each in rows) for arm, rows in found.by_arm().items()}
    return {arm: (s.n, s.failures, s.at_risk, s.minimum, s.spread) for arm, s in arms.items()}


@pytest.mark.parametrize("name", NEED_NOTHING + NEED_AN_ANSWER)
def test_naming_columns_and_numeric_codes_is_enough(name):
    settings, expected = reference(name)
    assert summaries(name, **settings) == expected


@pytest.mark.parametrize("name", NEED_NOTHING)
def test_read_rightly_with_no_options(name):
    assert summaries(name) == reference(name)[1]


@pytest.mark.parametrize("name", NEED_AN_ANSWER)
def test_asked_about_with_no_options(name):
    with pytest.raises(TrialError) as caught:
        summaries(name)
    assert {"status_column", "value_column", "arm_column"} & {each.name for each in caught.value.remedies}


@pytest.mark.parametrize("name", NEED_NOTHING + NEED_AN_ANSWER)
def test_fit_gives_the_same_figures(cli, name):
    settings, expected = reference(name)
    options = [part for key, text in settings.items() for part in (f"--{key.replace('_', '-')}", text)]
    arms = cli("fit", outside_data(f"lifetimes/{name}"), *options, "--json")["arms"]
    found = {arm["name"]: [arm[key] for key in ("n", "failures", "at_risk", "threshold", "scale")] for arm in arms}
    assert found == {
        arm: pytest.approx([float(each) for each in (n, failures, at_risk, minimum, spread / (failures - 1))])
        for arm, (n, failures, at_risk, minimum, spread) in expected.items()
    }
