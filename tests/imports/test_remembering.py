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
        self.last = read_observations(source, Reading(**settings), ("a", "b"), unit="hours", remembered=self.mappings)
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
        ("hours,a,b / 5,1,", {}, "7,,0 / 9,1,", "a5 b>7 a9"),
        ("arm,hours,dead,censored / a,1,2,0", {}, "b,2,0,1", "a1 a1 b>2"),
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


def test_a_later_word_is_not_taken_for_the_opposite_of_a_remembered_one(read):
    read("arm,hours,mode / a,5,crack", failed="crack")
    with refused("unknown_status_codes", unknown="'leak'"):
        read("arm,hours,mode / a,5,crack / b,7,leak")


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


@pytest.mark.parametrize(
    ("first", "second"), [("a.csv", "b.csv"), ("standard input", "standard input"), ("lives.csv", "lives.csv")]
)
def test_an_arm_is_not_remembered_for_another_file(read, first, second):
    read("hours / 5", first, arm="a")
    with refused("no_arm_column"):
        read("hours / 7", second)


def test_each_arms_file_keeps_its_arm_as_it_grows(read):
    read("hours / 5", "a.csv", arm="a")
    read("hours / 7", "b.csv", arm="b")
    assert read("hours / 5 / 6", "a.csv") == "a5 a6"
    assert read("hours / 7 / 8", "b.csv") == "b7 b8"


@pytest.mark.parametrize(
    ("text", "one", "other", "expected"),
    [
        ("arm,hours,status / a,{},1 / b,7,0", {"failed": "1"}, {"censored": "1"}, "a{} b>7"),
        ("group,hours / x,{} / y,7", {"rename": {"x": "a", "y": "b"}}, {"rename": {"x": "b", "y": "a"}}, "a{} b7"),
        ("arm,x,y / a,{},3 / b,7,9", {"value_column": "x"}, {"value_column": "y"}, "a{} b7"),
        ("hours,a,b / {},1, / 7,,0", {"failed": "1"}, {"failed": "0"}, "a{} b>7"),
        ("arm;hours / a;{} / b;7.125", {"decimal": "."}, {"decimal": ","}, "a{} b7.125"),
    ],
)
def test_a_file_is_read_as_the_import_that_it_continues_and_a_third_is_asked_about(read, text, one, other, expected):
    read(text.format(10), **one)
    read(text.format(20), **other)
    assert read(text.format(10)) == expected.format(10)
    with refused("earlier_readings_differ", *(name.replace("decimal", "decimal_point") for name in one)):
        read(text.format(30))
    assert read(text.format(30), **one) == expected.format(30)


def test_a_reading_that_was_put_right_is_no_rival(read):
    read("arm,hours,status / a,5,1 / a,6,0", failed="0")
    read("arm,hours,status / a,5,1 / a,6,0", failed="1")
    assert read("arm,hours,status / b,7,0") == "b>7"


@pytest.mark.parametrize(
    ("heading", "cell", "option"),
    [("status", "0", "status_column"), ("status", "censored", "status_column"), ("qty", "6", "count_column")],
)
def test_an_answer_of_none_covers_only_the_codes_that_were_there(read, heading, cell, option):
    text = f"arm,hours,{heading},note / a,5,1,dim"
    read(text, **{option: "none"})
    assert read(f"{text} / a,6,1,cracked") == "a5 a6"
    with refused("new_codes", option, codes=f"'{cell}'"):
        read(f"{text} / a,6,1,cracked / b,7,{cell},")
    read(f"{text} / a,6,1,cracked / b,7,{cell},", **{option: "none"})
    assert read(f"{text} / a,6,1,cracked / b,7,{cell}, / b,8,{cell},") == "a5 a6 b7 b8"


def test_a_remembered_column_answers_only_for_the_unit_that_it_overruled(read):
    read("arm,life / a,100.5", value_column="life")
    with refused("unit_mismatch"):
        read("arm,life / ,min / a,6030")
    read("arm,life / ,min / a,6030", value_column="life")
    assert read("arm,life / ,min / a,6030 / b,7300") == "a6030 b7300"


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
