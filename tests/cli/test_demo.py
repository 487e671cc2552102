import os
from pathlib import Path

import pytest

from tests.support import process, strict_json

pytestmark = pytest.mark.slow


def test_the_demo_runs_twice_on_every_patient_and_touches_no_database(tmp_path):
    env = os.environ | {"TRIALCTL_DB": "mine.db", "TMPDIR": str(tmp_path), "TEMP": str(tmp_path)}
    text = process("demo", env=env).stdout
    for words in ("Kalbfleisch", "137 patients", ">87", "from batches to one at a time", "-14.93", "report."):
        assert words in text
    again = strict_json(process("demo", "--json", env=env).stdout)
    counts = [[arm[key] for key in ("n", "operations", "at_risk", "failures")] for arm in again["arms"]]
    assert counts == [[33, 14, 33, 32], [30, 17, 30, 27]]
    assert [arm["scale"] for arm in again["arms"]] == pytest.approx([4262 / 31, 3359 / 26])
    assert (again["decision"]["minima"], again["decision"]["p_value"]) == (
        ["1", "4"],
        pytest.approx(0.798923, abs=1e-6),
    )
    assert ("[poor_fit]" in text) == ("[poor_fit]" in Path(again["report"]).read_text("utf-8"))
    assert [path.name[:14] for path in tmp_path.iterdir()] == ["trialctl-demo-"] * 2


def test_the_life_test_demo_says_that_it_is_simulated_and_stops_where_the_method_does(tmp_path):
    env = os.environ | {"TRIALCTL_DB": "mine.db", "TMPDIR": str(tmp_path), "TEMP": str(tmp_path)}
    text = process("demo", "life-test", env=env).stdout
    status = strict_json(process("demo", "life-test", "--json", env=env).stdout)
    assert (status["state"], status["simulated"], status["warnings"]) == ("decided", True, [])
    assert f"p = {status['decision']['p_value']:.4g}" in text
    for told in (text, Path(status["report"]).read_text("utf-8")):
        assert "This rig is simulated" in told
    units = strict_json(process("values", "simulated-rig", "--json", "--db", status["database"]).stdout)
    for arm in status["arms"]:
        own = [unit for unit in units if unit["arm"] == arm["name"]]
        # Following the advice starts no unit too many, so the last ones stop the arm on reaching the minimum.
        least = min(unit["age"] for unit in own if unit["outcome"] == "failed")
        assert len(own) == arm["wanted"]
        assert arm["stopped_at"] == pytest.approx(max(unit["start"] for unit in own) + least)
    assert [path.name[:14] for path in tmp_path.iterdir()] == ["trialctl-demo-"] * 2
