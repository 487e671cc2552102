"""A trial reads a file as it read the last one with the same header, however that one came."""

from pathlib import Path

import pandas as pd
import pytest

from tests.support import draws
from tests.web.conftest import Visitor
from tests.web.test_column_lists import CENSORING, store, upload
from trialctl import Reading
from trialctl.imports.mapping import ColumnMapping
from trialctl.service.imported import remembered
from trialctl.service.trial import record_of
from trialctl.web.app import create_app
from trialctl.web.exposure import Exposure

ROWS = [("ab"[n % 2], value, n % 3 // 2) for n, value in enumerate(draws(20))]
STORED = [
    (arm, float(value), "censored" if flag else "failed") for arm, value, flag in sorted(ROWS, key=lambda r: r[0])
]
ANSWERS = {"value_column": "y", "status_column": "flag", "censored": "1"}


def sheet(rows):
    lines = [f"{arm},{value},{float(value) * 3:.2f},{flag}\n" for arm, value, flag in ROWS[:rows]]
    Path("f.csv").write_text("arm,y,z,flag\n" + "".join(lines))
    return Path("f.csv")


def stored(trial):
    return [(each["arm"], float(each["value"]), each["status"]) for arm in "ab" for each in trial.values(arm)]


@pytest.fixture
def trial(db):
    return db.create("t", arms=("a", "b"), design=CENSORING)


@pytest.fixture
def ways(trial, db, cli):
    def terminal(path, **answers):
        cli("import", "t", path, *(f"--{name.replace('_', '-')}={value}" for name, value in answers.items()))

    def page(path, **answers):
        visitor = Visitor(create_app(db, Exposure(), "k" * 32))
        store(visitor, upload(visitor, path.read_bytes(), **answers))

    return {
        "terminal": terminal,
        "python": lambda path, **answers: trial.import_file(path, Reading(**answers)),
        "frame": lambda path, **answers: trial.import_file(pd.read_csv(path, dtype=str), Reading(**answers)),
        "page": page,
    }


@pytest.mark.parametrize(
    ("first", "second"), [("terminal", "python"), ("python", "frame"), ("frame", "page"), ("page", "terminal")]
)
def test_a_grown_file_needs_no_options(trial, ways, first, second):
    ways[first](sheet(12), **ANSWERS)
    ways[second](sheet(20))
    assert stored(trial) == STORED


def test_forgetting_the_columns_asks_again(trial, cli):
    trial.import_file(sheet(12), Reading(**ANSWERS))
    cli("import", "t", sheet(20), "--forget-columns", code=1)
    assert len(stored(trial)) == 12


def test_the_mapping_that_is_shown_is_the_one_that_is_stored(trial, cli):
    said = cli("import", "t", sheet(12), "--value-column=y", "--status-column=flag", "--censored=1", "--json")
    mapping = said["import"]["mapping"]
    assert [column["part"] for column in mapping["columns"]] == ["arm", "value", "left_out", "status"]
    assert remembered(record_of(trial).cached_snapshot().history()) == [ColumnMapping.from_dict(mapping)]


def test_an_import_stored_with_no_mapping_leaves_nothing_to_remember(trial):
    with record_of(trial).ledger() as ledger:
        reading = {"notes": [], "ids": False, "added": 0, "positions": {}}
        ledger.record(ledger.machine.imported("f.csv", "0" * 64, reading, ledger.stamp))
        ledger.finish()
    assert remembered(record_of(trial).cached_snapshot().history()) == []
    trial.import_file(sheet(20), Reading(**ANSWERS))
    assert stored(trial) == STORED
