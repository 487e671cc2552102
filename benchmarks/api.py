"""An API entry beside a bare Flask route that commits one row, and instruments that outlast a killed server."""

import json
import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from http.client import HTTPConnection
from itertools import count
from pathlib import Path

from harness import ENDLESS, QUICK, TRIALCTL, benchmark, draws, race, ratio, row, tenfold
from web import server

import trialctl
from trialctl.service.tokens import Tokens

INSTRUMENTS, EACH, KILLS = (3, 10, 1) if QUICK else (20, 100, 5)
INSTRUMENT = Path(__file__).resolve().parents[1] / "examples" / "instrument.py"
SERVE = (TRIALCTL, "serve", "--db", "trials.db", "--port")
BARE = """
import sqlite3, flask, waitress
app = flask.Flask("bare")
db = sqlite3.connect("bare.db", isolation_level=None, check_same_thread=False)
db.executescript("PRAGMA synchronous=EXTRA; CREATE TABLE t (x)")

@app.post("/api/v1/add")
def add():
    db.execute("INSERT INTO t VALUES (?)", flask.request.json["values"])
    return {"stored": True}

server = waitress.create_server(app, host="127.0.0.1", port=0, threads=8)
print(f"Serving on :{server.effective_port}", flush=True)
server.run()
"""


def poster(port: int, secret: str) -> Callable[[], None]:
    connection, numbers, values = HTTPConnection("127.0.0.1", port), count(), draws(2000)
    headers = {"Authorization": f"Bearer {secret}", "Content-Type": "application/json"}

    def post() -> None:
        n = next(numbers)
        body = {"trial": "timed", "arm": "ab"[n % 2], "values": [values[n]], "id": str(n)}
        connection.request("POST", "/api/v1/add", json.dumps(body), headers)
        reply = connection.getresponse()
        if (answer := reply.read()) and reply.status != 200:
            sys.exit(answer.decode())

    return post


def through_kills(trial: trialctl.Trial, secrets: list[str]) -> None:
    def stored() -> int:
        return sum(arm.entered for arm in trial.status().arms)

    sent = [[(f"{i}-{n}", "ab"[n % 2], value) for n, value in enumerate(draws(EACH, i))] for i in range(INSTRUMENTS)]
    running, port = [], 0
    with ExitStack() as stack, Path("retries.log").open("w") as retries:
        for life in range(1, KILLS + 2):
            # Leaving the block kills the server, with requests under way.
            with server(*SERVE, str(port)) as port:
                for secret, rows in zip(secrets, sent, strict=True) if not running else ():
                    lines = Path(f"{len(running)}.txt")
                    lines.write_text("".join(" ".join(each) + "\n" for each in rows))
                    child = subprocess.Popen(
                        [sys.executable, INSTRUMENT, f"http://127.0.0.1:{port}", trial.name],
                        stdin=stack.enter_context(lines.open()),
                        stdout=subprocess.DEVNULL,
                        stderr=retries,
                        env=os.environ | {"TRIALCTL_TOKEN": secret, "no_proxy": "127.0.0.1"},
                    )
                    stack.callback(child.kill)
                    running.append(child)
                due = life * INSTRUMENTS * EACH / (KILLS + 1)
                while (life > KILLS or stored() < due) and any(child.poll() is None for child in running):
                    time.sleep(0.02)
    wanted = Counter(each for rows in sent for each in rows)
    kept = Counter((event["id"], event["arm"], event["value"]) for event in trial.log() if event["type"] == "value")
    tries = Path("retries.log").read_text().count("Trying again")
    label = f"{trial.verify().values:,} entries by {INSTRUMENTS} instruments, {KILLS} kills, {tries} retries"
    row(label, f"{(wanted - kept).total()} lost, {(kept - wanted).total()} doubled", "none", wanted == kept)


if __name__ == "__main__":
    with benchmark():
        db = trialctl.connect("trials.db", create=True)
        db.create("timed", arms=("a", "b"), design=ENDLESS)
        secrets = [Tokens(db).add(f"instrument {n}", "enterer")[1] for n in range(INSTRUMENTS)]
        with server(*SERVE, "0") as ours, server(sys.executable, "-c", BARE) as bare:
            times = race(100, ours=tenfold(poster(ours, secrets[0])), bare=tenfold(poster(bare, secrets[0])))
        ratio("API entry / bare Flask route that commits one row", times["ours"] / 10, times["bare"] / 10, most=2.5)
        through_kills(db.create("killed", arms=("a", "b"), design=ENDLESS), secrets)
