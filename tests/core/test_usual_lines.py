"""The quick reader may pass a line on, but never reads one otherwise than the standard library does."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import ROOT
from trialctl.core.events import to_fields
from trialctl.core.usual_lines import reader


def is_usual(fields):
    return fields["type"] in ("value", "look") and not any("," in str(each) for each in fields.values())


LINES = [line for path in (ROOT / "tests/fixtures").rglob("*.jsonl") for line in path.read_bytes().splitlines()]
USUAL = sorted(line for line in LINES if is_usual(json.loads(line)))
ENVELOPE = b'{"seq":2,"prev":"0","at":"t","operator":"o",'
VALUE = ENVELOPE + b'"type":"value","arm":"a","position":1,"value":"5"'
LOOK = ENVELOPE + b'"type":"look","arm":"a","operation":1,"kind":"pilot","size":8,"n":8,"next":"single","take":1'


def as_read(line):
    if parts := reader()(line):
        place, stamp, event = parts
        return dict(zip(("seq", "prev", "at", "operator"), (*place, *stamp), strict=True)) | to_fields(event)
    return None


def test_the_frozen_trails_values_and_looks_are_read_and_no_other_line():
    assert len(USUAL) > 500
    assert [as_read(line) for line in USUAL] == [json.loads(line) for line in USUAL]
    assert {as_read(line) for line in set(LINES) - set(USUAL)} == {None}


@pytest.mark.parametrize("start", [VALUE, LOOK])
@pytest.mark.parametrize(
    "end",
    [
        rb',"other":1}',
        rb',"note":null}',
        rb',"scale":null}',
        rb',"scale":NaN}',
        rb',"scale":1e999}',
        rb',"row":true}',
        rb',"take":1.0}',
        rb',"arm":"b"}',
        rb', "\u0061rm" : "a"}',
        rb',"type":"note"}',
        rb',"\u0074ype":"note"}',
        rb',"arm":"\ud800"}',
        b',"arm":"\xff"}',
        b',"arm":"\t"}',
        b',"arm":' + b"[" * 5000,
        b",}",
        b"}{}",
        b"}\0",
    ],
    ids=lambda end: repr(end[:24]),
)
def test_a_line_that_its_event_would_not_stand_for_is_passed_on(start, end):
    assert as_read(start + b"}") == json.loads(start + b"}")
    assert as_read(start + end) is None


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_figure_is_read_to_its_last_bit(figure):
    assert as_read(LOOK + b',"scale":%r}' % figure)["scale"] == figure


@given(st.sampled_from(USUAL), st.integers(0, 400), st.integers(0, 2), st.text('0159-+.eE"\\u,:{} \0é', max_size=2))
def test_an_edited_line_is_read_as_edited_or_passed_on(line, at, cut, put):
    at %= len(line)
    edited = line[:at] + put.encode() + line[at + cut :]
    if (found := as_read(edited)) is not None:
        assert found == json.loads(edited, parse_int=float)
