"""A file with a header that was read before is read in the same way, however it has grown."""

import json

import pytest

from tests.imports.test_accounting import lines
from tests.refusals import refused
from tests.tables.test_workbooks import xlsx
from trialctl import Reading
from trialctl.imports.mapping import ColumnMapping
from trialctl.imports.observations import read_observations
from trialctl.tables.sources import Source


class Reader:
    """It keeps each mapping as a trail would."""

    def __init__(self):
        self.mappings = []

    def __call__(self, text, name="f.csv", **settings):
        source = Source(name, lines(text).encode() if isinstance(text, str) else text)
        self.last = read_observations(source, Reading(**settings), ("a", "b"), remembered=self.mappings)
        self.mappings.append(ColumnMapping.from_dict(json.loads(json.dumps(self.last.mapping.to_dict()))))
        return " ".join(f"{each.arm}{each.value.marked}" for each in self.last.found)


@pytest.fixture
def read():
    return Reader()


@pytest.mark.parametrize(
    ("text", "settings", "more", "expected"),
    [
        ("arm,x,y / a,1,5", {"value_column": "y"}, "b,2,7", "a5 b7"),
        ("arm,hours,status / a,5,1", {"failed": "1"}, "b,7,0", "a5 b>7"),
        ("arm,hours,status / a,5,1 / a,6,0", {"status_column": "none"}, "b,7,0", "a5 a6 b7"),
        ("arm;hours / a;1.234", {"decimal": ","}, "b;2.500", "a1234 b2500"),
        ("arm,hours / x,5", {"rename": {"x": "a", "y": "b"}}, "y,7", "a5 b7"),
        ("hours / 5", {"arm": "b"}, "7", "b5 b7"),
        ("arm,hours,status / a,5,", {"failed": "blank", "status_column": "status"}, "b,7,censored", "a5 b>7"),
        ("arm,life,other / a,5, / b,6,", {}, "a,7,3.5 / b,8,2.5", "a5 b6 a7 b8"),
        ("arm,x,y / a,5.5, / b,6,", {}, "a,7,3.5 / b,8,2.5", "a5.5 b6 a7 b8"),
        ("arm,hours,count / a,5,1 / b,6,2", {}, "a,7,3", "a5 b6 b6 a7 a7 a7"),
        ("arm,hours,id / a,5,", {}, "b,7,S2", "a5 b7"),
        ("days,a,b / 5,1,", {}, "7,,0 / 9,1,1", "a5 b>7 a9 b9"),
        ("arm,day,dead,censored / a,1,2,0", {}, "b,2,0,1", "a1 a1 b>2"),
        ("a,a censored,b,b censored / 5,,6,", {}, ",7,,8", "a5 b6 a>7 b>8"),
        ("a,,b, / x,y,x,y / 1,5,2,6", {"value_column": "y"}, "3,7,4,8", "a5 b6 a7 b8"),
        ("a,9 / arm,value / a,5", {"header_row": 2}, "b,7", "a5 b7"),
    ],
)
def test_a_grown_file_needs_no_option(read, text, settings, more, expected):
    read(text, **settings)
    assert read(f"{text} / {more}") == expected
    assert read(f"{text} / {more}") == expected


def test_what_was_open_is_asked_about_when_it_first_matters(read):
    text = "arm,hours,status,date / a,5,1,2026-03-01 / a,6,0,"
    read(text, failed="1")
    with refused("unknown_status_codes", unknown="'2'"):
        read(f"{text} / b,7,2,")
    assert read(f"{text} / b,7,2,", censored="2") == "a5 a>6 b>7"
    with refused("ambiguous_date"):
        read(f"{text} / b,7,2,01/02/2026")
    read(f"{text} / b,7,2,01/02/2026", date_order="mdy")
    read(f"{text} / b,7,2,03/04/2026 12:00Z")
    assert read.last.found[-1].observed_at == "2026-03-04T12:00:00Z"


def test_a_column_that_was_left_out_is_still_watched(read):
    read("arm,hours,remark / a,5,dim")
    with refused("unknown_status_codes"):
        read("arm,hours,remark / a,5,dim / b,7,still running")


def test_options_win_and_the_columns_can_be_forgotten(read):
    text = "arm,x,y,status / a,1.5,5,1 / b,2.5,7,0"
    assert read(text, value_column="y", failed="1") == "a5 b>7"
    assert read(text, failed="0") == "a>5 b7"
    assert read(text, value_column="x") == "a>1.5 b2.5"
    assert read(text, status_column="none") == "a1.5 b2.5"
    assert read(text, failed="1") == "a1.5 b>2.5"
    with refused("ambiguous_value_column"):
        read(text, forget_columns=True)


@pytest.mark.parametrize(("first", "second"), [("a.csv", "b.csv"), ("standard input", "standard input")])
def test_an_arm_is_not_remembered_for_another_file(read, first, second):
    read("hours / 5", first, arm="a")
    with refused("no_arm_column"):
        read("hours / 7", second)


def test_one_arms_column_is_not_remembered_for_another_arm(read):
    assert read("a,b / 5,7", "one.csv", arm="a", value_column="A") == "a5"
    assert read("a,b / 6,8", "two.csv", arm="b") == "b8"
    read("x,y / 5,7 / 9,4", arm="a", value_column="x")
    with refused("ambiguous_value_column"):
        read("x,y / 5,7 / 9,4", arm="b")
    assert read("x,y / 6,8", "other.csv", arm="b") == "b6"


def test_each_header_has_its_own_mapping_in_whatever_form_it_is_saved(read):
    read("arm;x;y / a;1,5;5,5", value_column="y")
    read("arm,y,x / a,1,5", value_column="x")
    assert read("arm,x,y / a,1.5,5.5") == "a5.5"
    assert read(xlsx(S=[["arm", "y", "x"], ["b", 2, 7]])) == "b7"


def test_the_sheet_is_remembered(read):
    rows = [["arm", "hours"], ["a", 5]]
    read(xlsx(lives=rows))
    assert read(xlsx(others=[["arm", "watts"], ["a", 60]], lives=[*rows, ["b", 7]])) == "a5 b7"


def test_a_decimal_mark_does_not_change_under_earlier_rows(read):
    read("arm;hours / a;1.234", decimal=",")
    with refused("wrong_decimal_mark", "forget_columns"):
        read("arm;hours / a;1.234 / b;2.5")
