"""What the tests share: real data, ways to run the command, and tools for tampering with a record."""

import csv
import hashlib
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from sqlalchemy import create_engine, make_url

from trialctl import Design

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
VETERAN_FILE = ROOT / "trialctl" / "data" / "veteran.csv"
COMMAND = shutil.which("trialctl", path=Path(sys.executable).parent)
# In seconds. A wait ends on its condition; this only keeps a broken test from hanging.
PATIENCE = 180

SAMPLING = ["--pilot", "8", "--batch", "3", "--rho", "0.6", "--resolution", "1"]
VETERAN_OPTIONS = ["--delta1", "20", "--beta", "0.05", *SAMPLING]
VETERAN_DESIGN = Design(delta1=20, beta=0.05, pilot=8, batch=3, resolution=1)
# An arm under this design goes on for as long as a test can feed it.
ENDLESS = Design(delta1="1e-6", beta=0.1)
HOSTILE = "<script>alert(1)</script> =1+1 $x_1$ | *b* [l](http://x.example) \x1b[31m\x07\u202e"


def read_arms(path):
    arms = {}
    with path.open(newline="", encoding="utf-8") as file:
        for arm, value in list(csv.reader(file))[1:]:
            arms.setdefault(arm, []).append(value)
    return arms


VETERAN = read_arms(VETERAN_FILE)
VETERAN_ALL = {"test": [], "standard": []}
for _row in csv.DictReader(VETERAN_FILE.with_name("veteran_all.csv").read_text("utf-8").splitlines()):
    VETERAN_ALL[_row["treatment"]].append(">" * (_row["status"] == "censored") + _row["days"])


def outside_data(name):
    """Real data that may not be distributed with the project."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not distributed with the project, and there is no copy beside the checkout")
    return path


def lacking(what):
    """Skip the test, except where TRIALCTL_TEST_NO_SKIPS says that everything is installed."""
    if os.environ.get("TRIALCTL_TEST_NO_SKIPS"):
        pytest.fail(what)
    pytest.skip(what)


def program(*names):
    """The path of a program that goes by one of these names. Without it, the test is skipped."""
    return next(filter(None, map(shutil.which, names)), None) or lacking(f"no {names[0]} on PATH")


def chromium():
    return program("chromium", "chromium-browser", "google-chrome")


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "The condition was never met."
        time.sleep(0.02)


def draws(count, seed=0, threshold=100, scale=10):
    rng = random.Random(seed)
    return [f"{threshold + rng.expovariate(1 / scale):.8f}" for _ in range(count)]


def process(*args, code=0, **kwargs):
    """The installed command, in a process of its own."""
    done = subprocess.run([COMMAND, *map(str, args)], capture_output=True, encoding="utf-8", timeout=PATIENCE, **kwargs)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def restore_ctrl_c():
    """For ``preexec_fn``: tests that run in the background would pass on their deafness to Ctrl-C."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def codes(status):
    return [warning.code for warning in status.warnings]


def finish_veteran(db, name="vet"):
    trial = db.create(name, arms=tuple(VETERAN), design=VETERAN_DESIGN)
    trial.add("test", VETERAN["test"][:32], id="first")
    trial.add("standard", VETERAN["standard"][:28])
    return trial


def rechain(events):
    """The lines of a forged trail whose chain is sound."""
    previous, lines = "0" * 64, []
    for seq, event in enumerate(events, 1):
        lines.append(json.dumps(event | {"seq": seq, "prev": previous}))
        previous = hashlib.sha256(lines[-1].encode()).hexdigest()
    return lines


@contextmanager
def sql(location, guard=True):
    """A plain connection, as someone with the database in hand would have; if asked, with the triggers dropped."""
    on_server = str(location).startswith("postgresql")
    url = make_url(location).set(drivername="postgresql+psycopg") if on_server else f"sqlite:///{location}"
    engine = create_engine(url, isolation_level="AUTOCOMMIT")
    try:
        with engine.connect() as connection:
            if not guard and on_server:
                connection.exec_driver_sql("ALTER TABLE events DISABLE TRIGGER USER")
            elif not guard:
                for (name,) in connection.exec_driver_sql("SELECT name FROM sqlite_master WHERE type='trigger'").all():
                    connection.exec_driver_sql(f"DROP TRIGGER {name}")
            yield connection
    finally:
        engine.dispose()
