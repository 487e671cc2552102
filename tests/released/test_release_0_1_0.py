"""What release 0.1.0 printed, stored and exported still holds. Its recordings are never regenerated."""

import gzip
import json
import re
import shutil
from pathlib import Path

import pytest

import trialctl
from tests.released.scenario import TRIALS, play, public_surface, review_commands
from tests.support import FIXTURES

RELEASE = FIXTURES / "0.1.0"
OUTPUTS = json.loads(gzip.decompress((RELEASE / "outputs.json.gz").read_bytes()))
# Prose may change, and a hash follows from the lines, which are compared by themselves.
FREE = {
    "message",
    "notes",
    "conclusion",
    "level_note",
    "unchecked",
    "prev",
    "receipt",
    "receipts",
    "database",
    "report",
}

# The demo runs on the censored patients too. tests/cli/test_demo.py holds it to its figures on those data.
DEMO_DATA = {
    *("n", "operations", "switch_at", "scale", "entered", "sizes"),
    *("position", "value", "p_value", "lower_bound", "upper_bound"),
}


def assert_kept(old, new, where):
    """JSON may gain fields, and nothing else."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{where} {key}"
            if key == "warnings" and value is not None and all(isinstance(each, dict) for each in value):
                # A later release may warn of more.
                found = [(each["code"], each["arm"], each["position"]) for each in new[key]]
                assert all((each["code"], each["arm"], each["position"]) in found for each in value), where
            elif where.startswith("demo ") and key in DEMO_DATA:
                assert type(new[key]) is type(value), f"{where} {key}"
            elif key not in FREE and not (key == "reading" and isinstance(value, list)):
                assert_kept(value, new[key], f"{where} {key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_kept(*pair, f"{where} {index}")
    else:
        assert new == (pytest.approx(old, rel=1e-6) if isinstance(old, float) else old), where


def masked(path):
    """A trail's bytes, less its prose, the last digits of SciPy's figures, and the hashes that depend on those."""
    text = re.sub(r'"prev":"\w+"|"notes":\[.*?"\],|"software":".*?"', "", path.read_text("utf-8"))
    return re.sub(r'("p_value"|_bound"):([-\d.e]+)', lambda match: f"{match[1]}:{float(match[2]):.6g}", text)


def test_every_command_prints_and_stores_what_it_did(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    # A new trial names the release that made it.
    outputs = json.loads(json.dumps(OUTPUTS).replace('"software": "0.1.0"', f'"software": "{trialctl.__version__}"'))
    for (line, old), (_, new) in zip(outputs, play(line for line, _ in OUTPUTS), strict=True):
        assert_kept(old, new, line)
    for name in TRIALS:
        assert masked(Path(f"{name}.jsonl")) == masked(RELEASE / f"{name}.jsonl")


def test_its_database_reads_as_it_did_and_is_not_changed_by_that():
    shutil.copy(RELEASE / "trials.db", ".")
    recorded = dict(OUTPUTS)
    for line, new in play(review_commands()):
        assert_kept(recorded[line], new, line)
        assert "receipt" not in new or new["receipt"] == recorded[line]["receipt"]
    for name in ("trials.db", *(f"{trial}.jsonl" for trial in TRIALS)):
        assert Path(name).read_bytes() == (RELEASE / name).read_bytes()


@pytest.mark.parametrize("name", TRIALS)
def test_its_trails_restore_and_its_trials_go_on_with_their_receipts_intact(cli, name):
    shutil.copy(RELEASE / "trials.db", ".")
    status = dict(OUTPUTS)[f"status {name}"]
    assert_kept(status, cli("restore", RELEASE / f"{name}.jsonl", "--db", "new.db", "--json"), name)
    for db in ("trials.db", "new.db"):
        assert_kept(status["arms"], cli("note", name, "later", "--db", db, "--json")["arms"], name)
        assert cli("verify", name, "--receipt", status["receipt"], "--db", db, "--json")["ok"]


def test_every_public_name_parameter_and_option_remains():
    recorded, present = json.loads((RELEASE / "surface.json").read_text("utf-8")), public_surface()
    for name, parameters in recorded.items():
        for key, was in parameters.items():
            # An argument that was required may gain a default: every call that worked still does.
            assert present[name][key] == was or was == [*present[name][key][:1], "none"], (name, key)
        if not name.startswith("trialctl "):
            in_order = [key for key, (kind, _) in parameters.items() if kind == "POSITIONAL_OR_KEYWORD"]
            assert list(present[name])[: len(in_order)] == in_order, name
            assert all(present[name][key][1] != "none" for key in present[name].keys() - parameters), name
