"""What a person would type, and expect."""

import gzip
import re
import subprocess
import sys
from pathlib import Path

import click
import pytest

from tests.cli.terminal import Terminal
from tests.support import finish_veteran
from trialctl.cli import main

DESIGN = ("--delta1", 50, "--beta", 0.1)


@pytest.mark.parametrize(
    ("words", "arms"),
    [(("--arms", "a,b"), ["a", "b"]), (("--arms=a, b",), ["a", "b"]), (("--arms", "a,b", "c"), ["a,b", "c"])],
)
def test_arms_may_be_parted_by_a_comma(cli, words, arms):
    assert [arm["name"] for arm in cli("new", "t", *words, *DESIGN, "--json")["arms"]] == arms


def test_a_short_option_gives_the_help(cli):
    assert [cli(*words, "-h") for words in ((), ("add",))] == [cli(*words, "--help") for words in ((), ("add",))]


def test_the_only_trial_needs_no_name(cli, db):
    finish_veteran(db)
    for command in ("status", "log", "values", "verify"):
        assert cli(command) == cli(command, "vet")
    finish_veteran(db, "other")
    assert "Name a trial: 'vet', 'other'" in cli("status", code=2)


def test_status_states_the_hypothesis(cli):
    cli("new", "t", "--arms", "new", "old", *DESIGN, "--delta0", 5, "--unit", "hours")
    said = cli("status")
    assert "of 'new' is over 5 hours above that of 'old'" in said
    assert "difference of 50 hours" in said


def test_a_value_may_name_its_unit(cli):
    cli("new", "t", "--arms", "a", "b", *DESIGN, "--unit", "hours")
    assert "Stored 4 values" in cli("add", "t", "a", 1200, "h", "1100hrs", "1000:30:00", "50 days")
    assert [each["value"] for each in cli("values", "--json")] == [1200, 1100, 1000.5, 1200]
    assert "one length of time or two values" in cli("add", "t", "a", "50 days", "10:30:00", code=1)
    assert "not a number of 'hours'" in cli("add", "t", "a", "1200 km", code=1)
    assert "hours and minutes, or minutes and seconds" in cli("add", "t", "a", "1:30", code=1)


def test_verify_does_what_was_meant_or_names_the_cause(cli, db):
    receipt = finish_veteran(db).export("vet.jsonl")
    Path("vet.jsonl.gz").write_bytes(gzip.compress(Path("vet.jsonl").read_bytes()))
    for words in (("vet.jsonl",), ("vet.jsonl", "--db", "none.db"), ("--file", "vet.jsonl.gz")):
        for pasted in (f"Receipt: {receipt}", f'"receipt": "{receipt}",'):
            assert cli("verify", *words, "--receipt", pasted, "--json")["receipt_checked"] == receipt
    cli("export", "vet", "-o", "vet.csv")
    cli("report", "vet", "-o", "vet.json")
    for name, what in (("vet.csv", "a table of values"), ("vet.json", "a JSON report")):
        assert what in cli("verify", "--file", name, code=1)
        assert what in cli("restore", name, "--db", "new.db", code=1)
    assert "no file 'other.jsonl'" in cli("verify", "other.jsonl", code=1)


@pytest.mark.slow
@pytest.mark.parametrize("columns", [40, 62])
@pytest.mark.parametrize("words", [("plan", *DESIGN, "--sigma", 400, 500, "--compare"), ("values",), ("log",)])
def test_a_narrow_terminal_splits_no_number(cli, db, words, columns):
    finish_veteran(db)
    # Standard error has a progress bar, if the machine is slow enough.
    with Terminal(*words, columns=columns, stderr=subprocess.DEVNULL) as terminal:
        screen = re.sub(r"\x1b\[[\d;]*m", "", terminal.finish())
    assert max(map(len, screen.splitlines())) <= columns
    assert set(re.findall(r"\d[\d.,]*\d", screen)) == set(re.findall(r"\d[\d.,]*\d", cli(*words)))


def test_windows_does_not_expand_what_was_typed(cli, monkeypatch):
    given = {}
    monkeypatch.setattr(click.Group, "main", lambda self, **settings: given.update(settings))
    monkeypatch.setattr("gc.set_threshold", lambda _: None)
    monkeypatch.setattr("gc.freeze", lambda: None)
    monkeypatch.setattr(sys, "argv", ["trialctl", "note", "t", "*"])
    main()
    assert given["windows_expand_args"] is False


@pytest.mark.parametrize("typed", ["1 h 30 min", "2 days 3:00:00", "1h 30min"])
def test_one_length_of_time_is_not_taken_for_two_values(cli, typed):
    cli("new", "t", "--arms", "a", "b", *DESIGN, "--unit", "hours")
    assert "one length of time or two" in cli("add", "t", "a", *typed.split(), code=1)
    assert "one length of time or two" in cli("enter", "t", input=typed, code=1)
