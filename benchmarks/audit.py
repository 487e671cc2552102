"""How verify, export, restore and the JSON report grow with the trial, and verify beside a bare parse and hash."""

import hashlib
import json
from functools import partial
from itertools import count
from pathlib import Path

from harness import ENDLESS, QUICK, TRIALCTL, benchmark, draws, peak, race, ratio, tenfold

import trialctl

SMALL, LARGE = (100, 1_000) if QUICK else (10_000, 100_000)
_fresh = count()


def filled(size: int) -> trialctl.Trial:
    trial = trialctl.connect(f"{size}.db", create=True).create("t", arms=("a", "b"), design=ENDLESS)
    for seed, arm in enumerate("ab"):
        trial.add(arm, draws(size // 2, seed))
    trial.export(f"{size}.jsonl")
    return trial


def restore(size: int) -> None:
    with trialctl.connect(f"restored{next(_fresh)}.db", create=True) as db:
        db.restore(f"{size}.jsonl")


def parse_and_hash() -> None:
    with Path(f"{LARGE}.jsonl").open("rb") as file:
        for line in file:
            json.loads(line)
            hashlib.sha256(line[:-1]).hexdigest()


if __name__ == "__main__":
    with benchmark():
        trials = {size: filled(size) for size in (SMALL, LARGE)}
        db = ("--db", f"{LARGE}.db")
        jobs = {
            "verify": (lambda size: trials[size].verify(), ("verify", "t", *db)),
            "export": (
                lambda size: trials[size].export(f"e{next(_fresh)}.jsonl"),
                ("export", "t", "-o", "e.jsonl", *db),
            ),
            "restore": (restore, ("restore", f"{LARGE}.jsonl", "--db", "peak.db")),
            "JSON report": (
                lambda size: trialctl.write_report(trials[size], "r.json"),
                ("report", "t", "-o", "r.json", *db),
            ),
        }
        for name, (job, command) in jobs.items():
            took = race(5, large=partial(job, LARGE), small=tenfold(partial(job, SMALL)))
            ratio(f"{name} at {LARGE:,} values / at {SMALL:,}", took["large"], took["small"] / 10, most=12)
            peak(f"{name} at {LARGE:,} values, peak memory", TRIALCTL, *command, most=300)
        took = race(
            3, db=trials[LARGE].verify, file=partial(trialctl.verify_file, f"{LARGE}.jsonl"), bare=parse_and_hash
        )
        ratio("verify of a database / bare parse and hash", took["db"], took["bare"], most=6)
        ratio("verify of a trail / bare parse and hash", took["file"], took["bare"], most=6)
