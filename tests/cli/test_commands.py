import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from freezegun import freeze_time

from tests.support import COMMAND, HOSTILE, VETERAN, VETERAN_OPTIONS, process


@pytest.fixture
def vet(cli):
    return cli("new", "vet", "--arms", *VETERAN, *VETERAN_OPTIONS)


def test_new_explains_the_design_and_what_to_collect(vet):
    for words in ("every 4.343", "critical value, 10", "likelier", "assured", "Order matters", "take 8 values"):
        assert words in vet


def test_an_option_overrides_the_design_file(cli):
    Path("d.toml").write_text('arms = ["é", "b"]\nsigma = [1, 2]\ndelta1 = 4\nbeta = 0.1\npilot = 9\n', "utf-16")
    status = cli("new", "t", "--design", "d.toml", "--penalty", 10, "--cost", 0.01, "--json")
    assert status["design"]["critical_value"] == pytest.approx(0.930010, abs=1e-6)
    assert [(arm["name"], arm["needed"]) for arm in status["arms"]] == [("é", 9), ("b", 9)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("pilto = 3", "Did you mean 'pilot'"),
        ("alpha = 0,05", "line 1"),
        ("[design]\nx = 1", "no [heading]"),
        ("arms = 'a'", "array of two"),
    ],
)
def test_a_bad_design_file_is_explained(cli, content, message):
    Path("d.toml").write_text(content + "\n")
    assert message in cli("new", "t", "--design", "d.toml", code=1)


def test_a_design_file_in_a_code_page_is_read_only_where_that_is_plain(cli):
    text = 'arms = ["{}", "b"]\r\ndelta1\xa0= 1\r\nbeta = 0.1\r\n'
    Path("d.toml").write_bytes(text.format("témoin").encode("cp1252"))
    assert cli("new", "t", "--design", "d.toml", "--json")["arms"][0]["name"] == "témoin"
    Path("d.toml").write_bytes(text.format("контроль").encode("cp1251"))
    assert "Save it as UTF-8" in cli("new", "u", "--design", "d.toml", code=1)


def test_negative_values_need_no_separator_but_a_mistyped_option_is_wrong_usage(cli, vet):
    assert cli("add", "vet", "test", "-1e-3", "-.5", "−2", "--note", "-cold", "--json")["arms"][0]["n"] == 3
    assert "--note" in cli("add", "vet", "test", 1, "--nte", "x", code=2)
    assert "infinite" in cli("add", "vet", "test", "-inf", code=1)
    assert "not a number" in cli("add", "vet", "test", "-12h", code=1)
    assert cli("correct", "vet", "test", 1, "-4", "--reason", "sign", "--json")["arms"][0]["n"] == 3
    assert "--reason" in cli("pause", "vet", code=2)
    assert "Did you mean 'status'" in cli("stats", code=2)


def test_status_tells_someone_who_was_away_where_things_stand(cli, vet):
    with freeze_time("2026-03-01 09:00:00-05:00"):
        cli("add", "vet", "test", *VETERAN["test"][:9], "--operator", "night-shift")
        cli("pause", "vet", "--reason", "holidays")
    text = cli("status", "vet")
    for words in (
        "is paused",
        "holidays",
        "Take 2 values",
        "Roughly 48 more",
        "242",
        "night-shift",
        "03-01 14:00:00 UTC",
    ):
        assert words in text
    assert "test: 9, batches" in cli("list")


def test_the_deciding_add_gives_the_decision_and_the_audit_and_no_view_did_before(cli, vet):
    cli("add", "vet", "test", *VETERAN["test"][:32])
    views = [cli("add", "vet", "standard", *VETERAN["standard"][:27])]
    views += [cli(command, "vet") for command in ("status", "log", "report")]
    assert not [view for view in views if " -3" in view or "difference of the minima" in view]
    assert "statistic" not in str(cli("report", "vet", "--json"))
    text = cli("add", "vet", "standard", VETERAN["standard"][27])
    for words in (
        "not shown",
        "no proof",
        "-3",
        "likelier",
        "18 saved",
        cli("status", "vet", "--json")["receipt"],
    ):
        assert words in text
    assert len(text[text.index("Decision:") : text.index("Receipt:")].split()) < 120


def test_users_text_never_acts_on_the_terminal(cli):
    said = cli("new", HOSTILE, "--arms", HOSTILE, "[bold]b", *VETERAN_OPTIONS, "--unit", HOSTILE, "--operator", HOSTILE)
    said += cli("add", HOSTILE, HOSTILE, 1, "--note", "x\nReceipt: forged", "--id", HOSTILE)
    said += cli("pause", HOSTILE, "--reason", HOSTILE) + cli("add", HOSTILE, HOSTILE, 1, code=1)
    said += cli("status", HOSTILE) + cli("log", HOSTILE) + cli("report", HOSTILE) + cli("list", HOSTILE, code=2)
    listed = cli("list")
    assert not set(said + listed) & set("\x1b\x07\u202e")
    assert "\nReceipt: forged" not in said
    assert "[bold]b" in listed
    assert "\\x1b[31m" in listed


def test_a_terminal_that_cannot_show_a_name_does_not_fail_the_entry(cli):
    cli("new", "t", "--arms", "温度", "b", *VETERAN_OPTIONS)
    assert "Stored 5" in process("add", "t", "温度", 5, env=os.environ | {"PYTHONIOENCODING": "cp1252"}).stdout


@pytest.mark.skipif(os.name == "nt", reason="needs a POSIX pipe")
def test_a_stored_value_is_not_reported_as_failed_when_the_output_is_closed(cli, vet):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([COMMAND, "add", "vet", "test", "5"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, cli("status", "vet", "--json")["arms"][0]["n"]) == (0, 1)


@pytest.mark.parametrize("command", [["add", "vet", "test", *VETERAN["test"][:12]], ["status", "vet"]])
def test_everyday_commands_load_no_heavy_library(vet, command):
    script = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from trialctl.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", script, *command], capture_output=True, text=True, check=True)
    loaded = set(done.stdout.splitlines()[-1].split())
    assert "sqlalchemy" in loaded
    assert not loaded & {"numpy", "scipy", "alembic", "matplotlib", "flask", "rich"}


@pytest.mark.parametrize(
    ("words", "offer"), [("trialctl stat", "status"), ("trialctl add V", "vet"), ("trialctl add vet s", "standard")]
)
def test_the_shell_completes_commands_trials_and_arms(vet, words, offer):
    asking = {"_TRIALCTL_COMPLETE": "bash_complete", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
    assert process(env=os.environ | asking).stdout.split() == [f"plain,{offer}"]


def test_an_entry_gives_a_few_digits_and_the_log_the_detail(cli):
    cli("new", "t", "--arms", "a", "b", "--delta1", 50, "--beta", 0.1, "--pilot", 3)
    # The scale is 100 and d is ln(50) / 50.
    assert "switch at 4.694, stop at 7.824." in cli("add", "t", "a", 100, 140, 260)
    assert "switch at 4.69443, stop at 7.82405" in cli("log", "t")


def test_close_bounds_far_from_zero_keep_their_estimate_between_them(cli):
    cli("new", "t", "--arms", "a", "b", "--delta0", 1000, "--delta1", 1000.5, "--beta", 0.1, "--pilot", 5)
    cli("add", "t", "a", 1000.1, 1000.11, 1000.12, 1000.13, 1000.14)
    said = cli("add", "t", "b", 0.09, 0.1, 0.11, 0.12, 0.13)
    lower, upper = map(float, re.search(r"between ([\d.]+) and ([\d.]+) ", said).groups())
    assert 999.9 < lower < 1000.01 < upper < 1000.1


def test_a_correction_that_makes_a_failure_of_a_survivor_says_so(cli):
    cli("new", "lives", "--arms", "a", "b", "--delta1", 50, "--beta", 0.1, "--censoring")
    cli("add", "lives", "a", "1400+", "1400+", 1100)
    said = [
        "counts as a failure" in " ".join(cli("correct", "lives", "a", position, value, "--reason", "slip").split())
        for position, value in ((1, 900), (2, "1500+"), (3, 1200))
    ]
    assert said == [True, False, False]
