"""A trial's export, read back into it and into another."""

import pytest

from tests.refusals import refused
from trialctl import Design, connect

VALUES = ["0.30000000000000004", "12", "15.5"]


@pytest.fixture
def trials(tmp_path):
    with connect(tmp_path / "t.db", create=True) as db:
        one, other = (db.create(name, arms=("a", "b"), design=Design(delta1=5, beta=0.1)) for name in ("one", "other"))
        one.add("a", VALUES)
        one.export(tmp_path / "e.csv")
        yield one, other, tmp_path / "e.csv"


def test_another_trial_gets_the_same_digits_and_no_time_that_was_not_given(trials):
    _, other, path = trials
    other.import_file(path)
    assert [(each["entered_as"], each["observed_at"]) for each in other.values()] == [(text, None) for text in VALUES]
    assert other.values()[0]["value"] == 0.1 + 0.2


def test_a_trial_knows_its_own_export(trials):
    one, _, path = trials
    result = one.import_file(path)
    assert (result.changes, result.known) == (False, 3)


def test_an_edited_export_and_another_trials_are_asked_about(trials):
    one, other, path = trials
    other.add("a", VALUES)
    with refused("ambiguous_repeat"):
        other.import_file(path)
    path.write_bytes(path.read_bytes().replace(b",15.5,", b",16.5,"))
    with refused("ambiguous_repeat"):
        one.import_file(path)
