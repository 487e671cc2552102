"""The example instrument, and the manual's curl command, against a real server."""

import os
import re
import subprocess
import sys

import pytest

import trialctl
from tests.support import ROOT, program
from trialctl.service.tokens import Tokens

pytestmark = pytest.mark.slow


@pytest.fixture
def bulbs(served, cli):
    cli("new", "bulbs", "--design", ROOT / "examples" / "bulbs.toml")
    with trialctl.connect() as db:
        yield db.trial("bulbs"), os.environ | {"TRIALCTL_TOKEN": Tokens(db).add("rig", "enterer")[1], "no_proxy": "*"}


def instrument(served, environment):
    command = [sys.executable, "-S", ROOT / "examples" / "instrument.py", served.url, "bulbs"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, env=environment, text=True, **pipes)


def stored(trial):
    return [(event["operator"], event["value"]) for event in trial.log() if event["type"] == "value"]


def test_it_waits_for_the_server_and_stores_a_repeated_line_once(served, bulbs):
    trial, environment = bulbs
    served.stop()
    running = instrument(served, environment)
    print("S1 new 1012.50\nS2 old 990", file=running.stdin, flush=True)
    assert "Trying again" in running.stderr.readline()
    served.start()
    running.communicate("S1 new 1012.50\n")
    assert (running.returncode, stored(trial)) == (0, [("rig", "1012.50"), ("rig", "990")])


def test_it_ends_at_a_refusal(served, bulbs):
    trial, environment = bulbs
    _, errors = instrument(served, environment).communicate("S1 new 1000\nS1 new 2000\nS2 new 3000\n")
    assert ("409" in errors, stored(trial)) == (True, [("rig", "1000")])


def test_the_manuals_curl_command_can_be_run_twice(served, bulbs):
    program("curl")
    trial, environment = bulbs
    command = re.search(r"```console\n(.*?)```", (ROOT / "docs" / "api.md").read_text("utf-8"), re.DOTALL)[1]
    for _ in range(2):
        subprocess.run(
            [program("bash"), "-c", command.replace("http://127.0.0.1:8000", served.url)], env=environment, check=True
        )
    assert stored(trial) == [("rig", "1012.50")]
