"""Whatever we write as CSV comes back as it was, with no option."""

import csv
import io
import random
import re
from pathlib import Path

import pytest

from trialctl import Design
from trialctl.service.outputs import write_csv
from trialctl.tables.settings import TableSettings
from trialctl.tables.sources import Source
from trialctl.tables.table import open_table

PIECES = (*"'''=+-@;;,|\" \t\r\n\\_#5é＝\x1b\u200b\u202e", "_x000A_", "_x005F", "_x1234_", "007", " C", "\\n", '="')
NOTES = ["-5 C", "'tis", "'=1", "=1+1", "@home", "a\tb", "two\nlines;=2", r"-C:\temp\new", '="007"', "lot;5", "NA"]


def cells(data):
    return [row for _, row in open_table(Source("f.csv", data), TableSettings()).rows]


def text(rng):
    return "".join(rng.choices(PIECES, k=rng.randint(1, 6)))


@pytest.mark.parametrize("seed", range(4))
def test_any_text_comes_back_and_none_is_a_formula(seed):
    rng = random.Random(seed)
    for _ in range(100):
        rows = [["arm", "value", "note"], *([text(rng), "-1.50", text(rng)] for _ in range(rng.randint(1, 5)))]
        write_csv(file := io.StringIO(), rows)
        assert cells(file.getvalue().encode()) == rows
        lines = file.getvalue().splitlines()
        assert len(lines) == len(rows)
        for cell in (cell for row in csv.reader(lines) for cell in row):
            assert re.fullmatch(r"[+-]\d+(\.\d+)?", cell) or not re.search(r'(^|;)[\s"]*[=+\-@＝]', cell)


def test_what_an_earlier_release_guarded_comes_back_and_other_text_is_left_alone():
    written = "arm,value,note\n'+5V,-1,'-5 C:\\temp\n'-5V,2,'+cmd;'=2\n'tis,3,lot_x1234_a\n"
    assert cells(written.encode())[1:] == [
        ["+5V", "-1", r"-5 C:\temp"],
        ["-5V", "2", "+cmd;=2"],
        ["'tis", "3", "lot_x1234_a"],
    ]


def copied(db, trial, design, fields):
    """The fields of the trial, and those of a new one that has imported its CSV."""
    trial.export("t.csv")
    copy = db.create("copy", arms=("+5V", "-5V"), design=design)
    copy.import_file(Path("t.csv"))
    return [[[row[field] for field in fields] for row in each.values()] for each in (trial, copy)]


@pytest.mark.parametrize("with_ids", [False, True])
def test_a_trial_of_values_comes_back(db, with_ids):
    design = Design(delta1="1e-6", beta=0.1, censoring=True)
    trial = db.create("t", arms=("+5V", "-5V"), design=design)
    for n, note in enumerate(NOTES):
        value = f"{(n * 7) % 11}.125" + ("+" if n % 3 else "")
        at = f"2025-03-01T09:{n:02}:00.25Z"
        trial.add(("+5V", "-5V")[n % 2], value, note=note, id=f"-00{n}" if with_ids else None, at=at)
    sent, back = copied(db, trial, design, ("arm", "value", "status", "observed_at", "note"))
    assert back == sent
    # An id names a whole entry and not a row, so a new trial does not take it.
    header, *rows = cells(Path("t.csv").read_bytes())
    assert [row[header.index("id")] or None for row in rows] == [row["id"] for row in trial.values()]


def test_a_rig_comes_back(db):
    design = Design(delta1="1e-6", beta=0.1, scheme="life-test", clock="meter")
    trial = db.create("t", arms=("+5V", "-5V"), design=design)
    for arm in ("+5V", "-5V"):
        trial.start(arm, ["007", "7", "=A1", "'=A1", "-1"], meter=0)
        trial.fail(arm, "007", meter="12.125", note="-5 C")
    sent, back = copied(db, trial, design, ("arm", "unit", "start", "end", "outcome", "age"))
    assert back == sent


def test_a_running_unit_of_an_arm_that_is_named_like_a_comment_comes_back(db):
    design = Design(delta1=50, beta=0.1, scheme="life-test", clock="calendar", unit="hours")
    trial, copy = (db.create(name, arms=("# 1", "# 2"), design=design) for name in ("t", "copy"))
    for arm in ("# 1", "# 2"):
        trial.start(arm, ["a"], at="2025-01-01T00:00Z")
    trial.export("t.csv")
    copy.import_file("t.csv")
    assert [(row["arm"], row["outcome"]) for row in copy.values()] == [("# 1", "running"), ("# 2", "running")]
