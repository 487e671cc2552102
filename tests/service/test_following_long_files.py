"""A long followed file is read by its new rows alone, and must give just what reading it whole gives."""

import random
from unittest.mock import patch

import pytest

import trialctl
from tests.refusals import refused
from tests.service.test_following import LOG, UNITS, append, follow, steps
from tests.support import ENDLESS
from trialctl import Design
from trialctl.imports.follow.excerpts import Excerpt
from trialctl.service import intake
from trialctl.service.trial import record_of

pytestmark = pytest.mark.slow
RIG = Design(scheme="life-test", clock="meter", unit="hours", delta1=0.01, beta=0.1, wave=25)
LIVES = random.Random(1).sample(range(100, 999), 500)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def new_trial(name="t", design=ENDLESS):
    return trialctl.connect(f"{name}.db", create=True).create("t", arms=("a", "b"), design=design)


def table(head, row, odd=()):
    """500 rows, of which row 420 is in neither the start nor the end that an excerpt keeps."""
    lines = [
        row.format(arm="ab"[n % 2], n=n, half=n // 2, life=life, start=n * 1000, end=n * 1000 + life)
        for n, life in enumerate(LIVES)
    ]
    lines[420:420] = odd
    return "\n".join([head.strip(), *lines, ""])


def outcome(name, design, text, acts):
    """All that is said and stored, less what tells one file or trail from another."""
    trial = new_trial(name, design)
    LOG.write_text(text)
    script = steps("", *(act if isinstance(act, str) else lambda act=act: act(trial) for act in acts))
    try:
        said = [
            (each.message, each.imported.reading, each.imported.first_rows)
            for each in follow(trial, script)
            if each.imported
        ]
    except trialctl.TrialError as error:
        said = [error.code, error.message]
    events = [{key: each[key] for key in each.keys() - {"at", "prev"}} for each in record_of(trial).snapshot().events()]
    for each in events:
        if isinstance(each.get("reading"), dict):
            each["reading"].pop("follow", None)
    return said, events[1:]


PLAIN, LOGGED = table("arm,value", "{arm},{life}"), table(UNITS, "{arm},u{n},{start},{end},failed")
KEYED = table("arm,id,value", "{arm},{half},{life}")
CASES = {
    "values": (
        ENDLESS,
        PLAIN,
        ["a,7\n", "a,7\nb,", "8\r", "\nb,9\n", lambda trial: trial.add("a", [5]), "a,6\n", "a,5\n"],
    ),
    "a void": (ENDLESS, PLAIN, ["a,7\n", lambda trial: trial.void("a", 3, reason="slip"), "a,8\n"]),
    "an import meanwhile": (
        ENDLESS,
        PLAIN,
        ["a,7\n", lambda trial: (append("a,8\n"), trial.import_file(LOG)), "b,9\n"],
    ),
    "ids": (ENDLESS, KEYED, ["b,250,7\n", "a,250,8\n", "b,251,9\na,251,6\n", "a,0251,5\n"]),
    "an id again": (ENDLESS, KEYED, ["a,250,7\n", "a,210,8\n"]),
    "an id entered by hand": (ENDLESS, KEYED, [lambda trial: trial.add("a", [7], id="250"), "a,250,7\n", "a,251,8\n"]),
    "statuses": (ENDLESS, table("arm,value,status", "{arm},{life},failed"), ["a,7,censored\n", "b,8,censored\n"]),
    "a comma far above": (ENDLESS, table("arm;value", "{arm};{life}", ["a;1,5"]), ["a;1,234\n", "a;1.5\n"]),
    "a hole far above": (ENDLESS, table("arm,value", "a,{life}", ["b,"]), ["a,7\n", "b,8\n"]),
    "a note of two lines": (ENDLESS, table("arm,value,note", "{arm},{life},"), ['a,7,"x\ny"\n', "b,8,\n"]),
    "units": (RIG, LOGGED, ["a,x,600000,,running\n", "a,x,600000,600500,failed\n", "b,y,600000,600700,failed\n"]),
    "a unit again": (RIG, LOGGED, ["a,x,600000,600500,failed\n", "a,u420,601000,601500,failed\n"]),
    "an undo": (
        RIG,
        LOGGED,
        ["a,x,600000,600500,failed\n", lambda trial: trial.undo(reason="slip"), "b,y,600000,600700,failed\n"],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_new_rows_alone_give_what_the_whole_file_gives(case):
    quick = outcome("quick", *CASES[case])
    with patch.object(Excerpt, "of", return_value=None):
        assert quick == outcome("whole", *CASES[case])
    assert len(quick[1]) > 500


@pytest.mark.parametrize(
    ("design", "text", "reader", "rows"),
    [
        (ENDLESS, KEYED, "read_values", ["a,250,7\n", "b,250,8\n"]),
        (RIG, LOGGED, "read_log", ["a,x,600000,600500,failed\n", "b,y,600000,600700,failed\n"]),
    ],
    ids=["values", "rig log"],
)
def test_a_file_that_only_grows_is_read_whole_once(design, text, reader, rows):
    LOG.write_text(text)
    with patch.object(intake, reader, wraps=getattr(intake, reader)) as read:
        events = follow(new_trial(design=design), steps("", *rows))
    assert sum(sum(each.imported.added.values()) for each in events if each.imported) == 502
    assert sum(len(call.args[0].data) >= len(text) for call in read.call_args_list) == 1


def test_a_bad_new_row_is_named_by_its_place_in_the_file():
    LOG.write_text(PLAIN)
    with refused("unknown_arm") as caught:
        follow(new_trial(), steps("", "a,7\n", "c,8\n"))
    assert "Row 503" in caught.value.message
