"""``import --follow`` as a process of its own."""

import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.support import (
    ENDLESS,
    PATIENCE,
    VETERAN,
    VETERAN_DESIGN,
    draws,
    finish_veteran,
    restore_ctrl_c,
    strict_json,
    wait_until,
)

LOG = Path("log.csv")


@pytest.fixture
def start():
    started = []

    def run(*args, **options):
        command = [sys.executable, "-m", "trialctl", "import", args[0], LOG, "--follow", *args[1:]]
        pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
        started.append(subprocess.Popen(command, encoding="utf-8", **pipes, **options))
        return started[-1]

    yield run
    for each in started:
        with each:
            each.kill()


def append(text):
    with LOG.open("a") as file:
        file.write(text)


def wait_for(trial, count):
    wait_until(lambda: trial.status().arms[0].entered >= count)


@pytest.mark.slow
def test_json_lines_up_to_the_decision(db, start):
    db.create("vet", arms=tuple(VETERAN), design=VETERAN_DESIGN)
    follower = start("vet", "--json")

    def report():
        return strict_json(follower.stdout.readline())

    assert [report()["follow"]["event"] for _ in range(2)] == ["started", "waiting"]
    append("arm,value\n" + "".join(f"test,{value}\n" for value in VETERAN["test"][:3]))
    first = report()
    assert (first["import"]["added"]["test"], first["arms"][0]["needed"]) == (3, 5)
    append("".join(f"test,{value}\n" for value in VETERAN["test"][3:32]))
    append("".join(f"standard,{value}\n" for value in VETERAN["standard"][:28]))
    last = strict_json(follower.communicate(timeout=PATIENCE)[0].splitlines()[-1])
    assert (follower.returncode, last["state"], last["follow"]["left_over"]) == (0, "decided", 0)
    assert last["decision"]["statistic"] == finish_veteran(db, "by hand").status().decision.statistic


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_words_and_ctrl_c(db, start):
    db.create("vet", arms=tuple(VETERAN), design=VETERAN_DESIGN)
    append("arm,value\ntest,5\n")
    follower, lines = start("vet", preexec_fn=restore_ctrl_c), []
    while not "".join(lines[-1:]).startswith("Receipt"):
        lines.append(follower.stdout.readline() or pytest.fail(follower.stderr.read()))
    follower.send_signal(signal.SIGINT)
    assert follower.communicate(timeout=PATIENCE)[1] == "Stopped following. The same command goes on from here.\n"
    assert follower.returncode == 130
    assert "Stored 1 value for 'test'.\n" in lines
    assert lines[-3].startswith("Next for 'test': take 7")


@pytest.mark.slow
def test_two_followers_killed_again_and_again(any_db, location, start):
    trial, rng = any_db.create("t", arms=("a", "b"), design=ENDLESS), random.Random(1)
    values = [value for value in draws(40) for _ in range(rng.randint(1, 2))]
    append(f"arm,value\na,{values[0]}\n")
    followers = [start("t", "--db", location), start("t", "--db", location)]
    wait_for(trial, 1)
    for index, value in enumerate(values[1:], 1):
        append(f"a,{value}\n")
        time.sleep(rng.random() / 10)
        if not index % 13:
            LOG.rename(f"log.csv.{index}")
        if not index % 10:
            wait_for(trial, index - 3)
            victim = followers.pop(0)
            assert victim.poll() is None, victim.stderr.read()
            victim.kill()
            followers.append(start("t", "--db", location))
    wait_for(trial, len(values))
    assert [each["value"] for each in trial.values("a")] == list(map(float, values))
    assert trial.verify().values == len(values)


def test_refusals(cli, db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    assert "standard input" in cli("import", "t", "-", "--follow", code=2)
    assert "--dry-run" in cli("import", "t", LOG, "--follow", "--dry-run", code=2)
    assert "is a workbook" in cli("import", "t", "later.xlsx", "--follow", code=1)
    Path("folder").mkdir()
    assert "needs a file" in cli("import", "t", "folder", "--follow", code=1)
    append("arm,value\na,1\na,oops\n")
    assert "'oops'" in cli("import", "t", LOG, "--follow", code=1)
    trial.abandon("fire")
    assert "was abandoned" in cli("import", "t", LOG, "--follow", code=1)
