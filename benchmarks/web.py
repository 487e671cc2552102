"""Twenty clients entering at once on loopback, beside a bare Flask form that commits one row on the same server."""

import os
import re
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from http.client import HTTPConnection
from statistics import median, quantiles
from urllib.parse import urlencode

from harness import ENDLESS, QUICK, TRIALCTL, benchmark, draws, race, ratio, row

import trialctl

CLIENTS = 20
TURNS, EACH = (1, 2) if QUICK else (10, 10)
LONG = 200 if QUICK else 20_000
BARE = """
import logging, sqlite3, threading, flask, waitress
app, lock = flask.Flask("bare"), threading.Lock()
db = sqlite3.connect("bare.db", isolation_level=None, check_same_thread=False)
db.executescript("PRAGMA synchronous=EXTRA; CREATE TABLE t (x)")

@app.route("/trial", methods=["GET"])
def form():
    return '<input name="csrf_token" value="none">'

@app.post("/trial/add")
def add():
    with lock:
        db.execute("INSERT INTO t VALUES (?)", (flask.request.form["values"],))
    return "stored"

logging.disable()
server = waitress.create_server(app, host="127.0.0.1", port=0, threads=8)
print(f"Serving on :{server.effective_port}", flush=True)
server.run()
"""


@contextmanager
def server(*command: str) -> Iterator[int]:
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | {"XDG_CONFIG_HOME": "."}
    ) as child:
        try:
            yield int(next(line for line in child.stdout if line.startswith("Serving")).rsplit(":", 1)[1])
        finally:
            child.kill()


def client(port: int, number: int, taps: int) -> list[float]:
    """Enters its values as the page's script does, sending each ``taps`` times. Returns each first send's time."""
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", "/trial?name=t")
        page = connection.getresponse()
        token = re.search(r'name="csrf_token" value="([^"]+)"', page.read().decode())[1]
        headers = {"Cookie": page.getheader("Set-Cookie", "").split(";")[0], "X-Fragment": "1"}
        headers["Content-Type"] = "application/x-www-form-urlencoded"
        times = []
        for n, value in enumerate(draws(EACH, number)):
            body = urlencode({"csrf_token": token, "arm": "ab"[n % 2], "id": f"{number}-{n}", "values": value})
            for _ in range(taps):
                start = time.perf_counter()
                connection.request("POST", "/trial/add?name=t", body, headers)
                answer = connection.getresponse().read()
                times.append(time.perf_counter() - start)
                if b"Is this right" in answer:
                    connection.request("POST", "/trial/add?name=t", f"{body}&answer=store", headers)
                    connection.getresponse().read()
        return times[::taps]


def crowd(port: int, numbers: range, taps: int = 1) -> list[float]:
    with ThreadPoolExecutor(len(numbers)) as pool:
        return [seconds for times in pool.map(lambda number: client(port, number, taps), numbers) for seconds in times]


def poll(port: int, trial: trialctl.Trial) -> None:
    """A value, and then the fragment that shows it, with its chart."""
    trial.add("a", 110)
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", f"/trial/live?name={trial.name}")
        if b"<svg" not in connection.getresponse().read():
            sys.exit("The fragment has no chart.")


if __name__ == "__main__":
    with benchmark():
        db = trialctl.connect("trials.db", create=True)
        trial, long, short = (db.create(name, arms=("a", "b"), design=ENDLESS) for name in ("t", "long", "short"))
        long.add("a", draws(LONG))
        short.add("a", draws(20))
        with (
            server(TRIALCTL, "serve", "--db", "trials.db", "--port", "0") as ours,
            server(sys.executable, "-c", BARE) as bare,
        ):
            polls = race(30, long=partial(poll, ours, long), short=partial(poll, ours, short))
            ratio(f"a value and its poll, after {LONG:,} values / after 20", polls["long"], polls["short"], most=1.5)
            begun = 0
            for label, size in (("one client", 1), (f"{CLIENTS} clients", CLIENTS)):
                mine, theirs = [], []
                for _ in range(TURNS):
                    numbers = range(begun, begun := begun + size)
                    mine += crowd(ours, numbers)
                    theirs += crowd(bare, numbers)
                ratio(f"entry latency / bare form, median, {label}", median(mine), median(theirs))
            ratio("the same, 95th percentile", quantiles(mine, n=20)[-1], quantiles(theirs, n=20)[-1])
            for _ in range(TURNS):
                crowd(ours, range(begun, begun := begun + CLIENTS), taps=2)
        sent = Counter((f"{c}-{n}", value) for c in range(begun) for n, value in enumerate(draws(EACH, c)))
        kept = Counter((event["id"], event["value"]) for event in trial.log() if event["type"] == "value")
        found = f"{(sent - kept).total()} lost, {(kept - sent).total()} doubled"
        twice = TURNS * CLIENTS * EACH
        row(f"{trial.verify().values:,} entries, {twice:,} of them sent twice", found, "none", sent == kept)
