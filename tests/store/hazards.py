"""Killed writers and many writers.

For a long run: python -m tests.store.hazards [KILLS] [DATABASE] [rig] [log-rank]
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import trialctl
from tests.support import ENDLESS, PATIENCE, draws

# The evidence hardly moves, so the trial never ends.
ENDLESS_LOG_RANK = trialctl.Design(test="log-rank", hazard_ratio="0.9999", beta="0.1", wave=2)

# Says when it is ready and after each call that returned, so that kills land among the writes and not the imports.
WRITER = f"""
import json, sys, trialctl
location, calls = json.load(open(sys.argv[1]))
trial = trialctl.connect(location, timeout={PATIENCE}).trial("t")
print("ready", flush=True)
sys.stdin.readline()
for key, arm, values in calls:
    if isinstance(values, dict):
        getattr(trial, values.pop("do"))(arm, id=key, **values)
    else:
        trial.add(arm, values, id=key)
    print(key, flush=True)
"""


def start_writer(location, calls, path):
    path.write_text(json.dumps([location, calls]))
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-c", WRITER, str(path)], text=True, **pipes)


def release(writers):
    for writer in writers:
        assert writer.stdout.readline() == "ready\n", writer.stderr.read()
    for writer in writers:
        writer.stdin.write("\n")
        writer.stdin.flush()


def kill_and_count(writer, calls):
    """How many calls were acknowledged. If the writer outran the kill, its last is taken as the one in doubt."""
    writer.kill()
    return min(writer.communicate()[0].count("\n"), len(calls) - 1)


def stored_calls(trial):
    calls = {}
    for event in trial.log():
        if event["type"] == "value":
            calls.setdefault(event["id"], []).append(event["value"])
    return calls


def kill_writers(location, kills, folder, design=ENDLESS):
    """Kill a writer at a random moment, check the record, retry the call in doubt; and count where the kills fell."""
    rng, expected, fell = random.Random(0), {}, Counter()
    with trialctl.connect(location, create=True) as db:
        trial = db.create("t", arms=("a", "b"), design=design)
        for kill in range(kills):
            calls = [(f"{kill}-{n}", rng.choice("ab"), draws(rng.randint(2, 30), rng.random())) for n in range(400)]
            writer = start_writer(location, calls, folder / "calls.json")
            release([writer])
            time.sleep(rng.uniform(0, 0.03))
            acknowledged = kill_and_count(writer, calls)
            fell["left a journal"] += Path(f"{location}-journal").exists()
            expected |= {key: values for key, _, values in calls[:acknowledged]}
            key, arm, values = calls[acknowledged]
            assert stored_calls(trial) in (expected, expected | {key: values})
            fell["stored, not acknowledged"] += trial.add(arm, values, id=key).repeated
            expected[key] = values
            assert stored_calls(trial) == expected
            assert trial.verify().values == sum(map(len, expected.values()))
    return {"kills": kills, "calls": len(expected), **fell}


def rig_calls(prefix, arm, first, rounds):
    """In each round three units start; one fails, one is removed, and one fails with a check."""
    calls = []
    for n in range(rounds):
        at, names = first + 1000 * n, [f"{prefix}-{n}{letter}" for letter in "xyz"]
        steps = [
            {"do": "start", "units": names, "meter": at},
            {"do": "fail", "units": names[:1], "meter": at + 100 + (n * 37) % 200},
            {"do": "remove", "units": names[1:2], "meter": at + 400},
            {"do": "check", "meter": at + 400},
            {"do": "fail", "units": names[2:], "meter": at + 500, "check": True},
        ]
        calls += [(f"{prefix}-{n}-{index}", arm, step) for index, step in enumerate(steps)]
    return calls


def wave_calls(prefix, first, rounds, earlier=0):
    """After so many ``earlier`` waves, each round starts two units an arm; three fail, and one is removed."""
    calls = []
    for n in range(rounds):
        at, (one, two) = first + 1000 * n, (f"{2 * (earlier + n) + unit:02}" for unit in (1, 2))
        steps = [
            (None, {"do": "start", "count": 2, "meter": at}),
            ("b", {"do": "fail", "units": [f"B{one}"], "meter": at + 100}),
            (None, {"do": "check", "meter": at + 150}),
            ("a", {"do": "fail", "units": [f"A{one}"], "meter": at + 200, "check": True}),
            ("b", {"do": "fail", "units": [f"B{two}"], "meter": at + 300}),
            ("a", {"do": "remove", "units": [f"A{two}"], "meter": at + 400}),
            (None, {"do": "check", "meter": at + 400}),
        ]
        calls += [(f"{prefix}-{n}-{index}", *step) for index, step in enumerate(steps)]
    return calls


def stored_ids(trial):
    return [event["id"] for event in trial.log() if "id" in event]


def kill_rig_writers(location, kills, folder, design=ENDLESS):
    """The same, for the commands of a life test."""
    rng, expected, fell, rounds = random.Random(0), [], Counter(), 0
    with trialctl.connect(location, create=True) as db:
        trial = db.create("t", arms=("a", "b"), design=design.replace(scheme="life-test", clock="meter"))
        for kill in range(kills):
            if design.starts_in_waves:
                calls, units = wave_calls(kill, kill * 10**6, 100, rounds), 4
            else:
                calls, units = rig_calls(kill, rng.choice("ab"), kill * 10**6, 100), 3
            writer = start_writer(location, calls, folder / "calls.json")
            release([writer])
            time.sleep(rng.uniform(0, 0.05))
            acknowledged = kill_and_count(writer, calls)
            fell["left a journal"] += Path(f"{location}-journal").exists()
            expected += [key for key, _, _ in calls[:acknowledged]]
            key, arm, step = calls[acknowledged]
            assert stored_ids(trial) in (expected, [*expected, key])
            fell["stored, not acknowledged"] += getattr(trial, step.pop("do"))(arm, id=key, **step).repeated
            expected.append(key)
            assert stored_ids(trial) == expected
            rounds = sum(key.endswith("-0") for key in expected)
            assert trial.verify().values == units * rounds
    return {"kills": kills, "calls": len(expected), **fell}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        database = sys.argv[2] if len(sys.argv) > 2 else f"{scratch}/kills.db"
        run = kill_rig_writers if "rig" in sys.argv[3:] else kill_writers
        design = ENDLESS_LOG_RANK if "log-rank" in sys.argv[3:] else ENDLESS
        print(run(database, int(sys.argv[1]) if len(sys.argv) > 1 else 200, Path(scratch), design))
