"""The files that release 0.2.0 imported add nothing to the trials that it stored."""

import shutil
from hashlib import sha256
from pathlib import Path

import pytest

import trialctl
from tests.refusals import refused
from tests.released.scenario import lay_out_files
from tests.support import FIXTURES


@pytest.fixture
def old():
    lay_out_files()
    with trialctl.connect(shutil.copy(FIXTURES / "0.2.0" / "trials.db", "old.db")) as db:
        yield db


@pytest.mark.parametrize(
    ("name", "file", "known"),
    [
        ("files", "keyed.csv", 2),
        ("files", "lives.csv", 140),
        ("signed", "lives.csv", 140),
        ("open", "survivors.csv", 3),
    ],
)
@pytest.mark.parametrize("saved_again", [False, True])
def test_a_file_of_values(old, name, file, known, saved_again):
    trial, data = old.trial(name), Path(file).read_bytes()
    assert sha256(data).hexdigest() in (FIXTURES / "0.2.0" / f"{name}.jsonl").read_text("utf-8")
    if saved_again:
        Path(file).write_bytes(data.decode().replace("\n", "\r\n").encode("utf-16"))
    receipt, repeat = trial.status().receipt, None
    if file == "survivors.csv":
        with refused("ambiguous_repeat", "continues"):
            trial.import_file(file)
        repeat = "continues"
    again = trial.import_file(file, repeat=repeat)
    assert (again.added, again.known, trial.status().receipt) == ({"new": 0, "old": 0}, known, receipt)


def test_a_rig_log(old):
    trial = old.trial("logged")
    receipt = trial.status().receipt
    assert (trial.import_file("rig.csv").changes, trial.status().receipt) == (False, receipt)
