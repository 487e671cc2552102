"""Every cell that is not empty is read or named, and two plausible readings get a question."""

from decimal import Decimal

import pytest

from tests.imports.test_observations import read
from tests.refusals import refused
from trialctl import TrialError
from trialctl.core.messages import Option


def lines(text):
    return text.replace(" / ", "\n") + "\n"


def digits(content, arms=("a", "b"), **settings):
    found = read(content, arms, **settings).by_arm()
    return " / ".join(f"{arm}: {' '.join(each.value.digits for each in rows)}" for arm, rows in found.items())


def notes(content, **settings):
    return " ".join(read(content, ("a", "b"), **settings).notes)


HOURS = "a: 1188.5 1500 / b: 1077.4 990"
UNIT_FIRST = "101,1188.5,201,1077.4 / 107,1500,204,990"


@pytest.mark.parametrize("arms", [("a", "b"), ()], ids=["trial", "no trial"])
@pytest.mark.parametrize(
    "text",
    [
        f"a,,b, / unit,hours,unit,hours / {UNIT_FIRST}",
        f"a,a,b,b / serial,life,serial,life / {UNIT_FIRST}",
        f"Rig 4 / a,,b, / id,value,id,value / {UNIT_FIRST}",
        f"a,,b, / unit,life,unit,life / ,(h),,(h) / {UNIT_FIRST}",
        "no,a,,,b, / ,unit,hours,,unit,hours / 1,101,1188.5,,201,1077.4 / 2,102,1500,,202,990",
        "reading,arm,hours / 1,a,1188.5 / 2,a,1500 / 3,b,1077.4 / 4,b,990",
        "measurement,arm,life (h) / 1,a,1188.5 / 2,a,1500 / 1,b,1077.4 / 2,b,990",
        "serial,arm,hours / 8812,a,1188.5 / 1203,a,1500 / 77,b,1077.4 / 9,b,990",
    ],
)
def test_units_numbers_and_row_numbers_are_not_the_values(text, arms):
    assert digits(lines(text), arms) == HOURS


def test_the_arms_may_be_the_lower_row_of_the_header():
    assert digits(lines("unit,,hours, / a,b,a,b / 101,201,1188.5,1077.4 / 107,204,1500,990")) == HOURS


@pytest.mark.parametrize("header", ["date,a,date,b", "a,,b, / date,hours,date,hours"])
def test_each_arm_keeps_its_own_times(header):
    found = read(lines(f"{header} / 2026-03-01T10:00Z,5,2026-04-02T10:00Z,7"), ("a", "b")).found
    assert [each.observed_at[:10] for each in found] == ["2026-03-01", "2026-04-02"]


QUOTED = 'arm,value,note / a,1188.5,"5 inch / a,1320.1,ok / a,1077.4,bent 2" / a,1200,ok'
SPLIT = {"multiline_cells": "split"}
NO_STATUS = {"status_column": "none"}
QUESTIONS = [
    ("arm,hours,result / a,1188.5,1 / a,1500,0 / b,1077.4,1 / b,990,1", {}, NO_STATUS, HOURS),
    ("arm,hours,result / a,1188.5,1 / a,1500,1 / b,1077.4,1 / b,990,1", {}, NO_STATUS, HOURS),
    ("arm,hours,result / a,1188.5,pass / a,1500,fail / b,1077.4,pass / b,990,pass", {}, NO_STATUS, HOURS),
    ("arm,hours,result / a,1188.5,1 / a,1500,0 / b,1077.4,11 / b,990,1", {}, NO_STATUS, HOURS),
    (QUOTED, {}, SPLIT, "a: 1188.5 1320.1 1077.4 1200"),
    (QUOTED, {}, {"multiline_cells": "keep"}, "a: 1188.5 1200"),
    (QUOTED.replace(",", ";").replace(".", ","), {}, SPLIT, "a: 1188.5 1320.1 1077.4 1200"),
    ('arm,value,note / a,5," / a,7," / b,6,x', {}, SPLIT, "a: 5 7 / b: 6"),
    ('arm,value,note / a,5,"open / a,7,"fine, too" / b,6,x', {}, SPLIT, "a: 5 7 / b: 6"),
    ('note,arm,value / "5 inch,a,5 / bent 2",a,7 / x,b,6', {}, SPLIT, "a: 5 7 / b: 6"),
    ('arm,value,"note / a,5,x / a,7,2" / b,6,x', {}, SPLIT, "a: 5 7 / b: 6"),
    ('arm,value,note / a,5,"open / b,6,x', {}, SPLIT, "a: 5 / b: 6"),
    ("group,hours / x,5 / y,9 / x,7", {"arm": "a"}, {"arm_column": "none"}, "a: 5 9 7"),
    ("group,hours / 1,5.5 / 2,9 / 1,7", {"arm": "a"}, {"arm_column": "none"}, "a: 5.5 9 7"),
    ("Supplier,hours / x,5 / y,9 / x,7", {"arm": "a"}, {"rename": {"x": "a", "y": "b"}}, "a: 5 7"),
    ("x,5 / y,9 / x,7", {"arm": "a"}, {"arm_column": "none"}, "a: 5 9 7"),
    ("arm,result,temp / a,1,20.5 / a,0,21 / b,1,22", {}, NO_STATUS | {"value_column": "result"}, "a: 1 0 / b: 1"),
    ("arm,value,hours / a,1,20.5 / a,0,21 / b,1,22", NO_STATUS, {"value_column": "hours"}, "a: 20.5 21 / b: 22"),
    ("arm,hours,result / a,20.5,2 / a,21,1 / b,22,2", {}, NO_STATUS, "a: 20.5 21 / b: 22"),
    ("arm,reading,hours / a,20,100 / a,21,200", {}, {"value_column": "reading"}, "a: 20 21"),
    ("arm,time,status / a,9,1 / a,13,0 / b,5,1", {}, NO_STATUS, "a: 9 13 / b: 5"),
    ("arm,failed / a,1 / a,0 / b,1", {}, {"value_column": "failed"}, "a: 1 0 / b: 1"),
    ("unit,arm,hours / 101,a, / 102,a, / 103,b,", {}, {"value_column": "unit"}, "a: 101 102 / b: 103"),
    (f"a,,b, / {UNIT_FIRST}", {"arm": "a"}, {"value_column": "2"}, "a: 1188.5 1500"),
    (f"a,,b, / x,y,x,y / {UNIT_FIRST}", {}, {"value_column": "y"}, HOURS),
    ("arm,value / a,5,,b,6 / a,7,,b,8 / a,4,,b,3", {"value_column": "E"}, {"arm_column": "D"}, "b: 6 8 3"),
    ("arm;value / a;5 / a;3;88,5 / b;6", {}, {"uneven_rows": "skip"}, "a: 5 / b: 6"),
    ("arm,value,note / a,5, / a,3,8.5, / b,6,", {}, {"uneven_rows": "keep"}, "a: 5 3 / b: 6"),
    ("arm;value;id;note / a;5;1;x / a;3;8.5;2;x / b;6;3;x", {}, {"uneven_rows": "skip"}, "a: 5 / b: 6"),
    ("arm,value / a,5 / b,6 / a,,8.5", {}, {"uneven_rows": "skip"}, "a: 5 / b: 6"),
]


@pytest.mark.parametrize(("text", "given", "answer", "expected"), QUESTIONS)
def test_two_readings_get_a_question_that_an_option_settles(text, given, answer, expected):
    with pytest.raises(TrialError) as caught:
        digits(lines(text), **given)
    assert next(iter(answer)) in {each.name for each in caught.value.remedies}
    assert digits(lines(text), **given, **answer) == expected


def test_a_second_group_far_down_the_file_is_not_pooled():
    with refused("several_arms", row=502) as caught:
        digits("group,hours\n" + "x,5.5\n" * 500 + "y,7\n", arm="a")
    assert Option("arm_column", "none") in caught.value.remedies


@pytest.mark.parametrize(
    ("text", "cut"),
    [
        ("arm,value / a,1188.5 / a,1411.9", "a,10"),
        ("arm,value / a,1188.5 / a,1411.9", "a,1077"),
        ("arm,value / a,1188.5 / a,1411", "a,1077."),
        ("arm,value / a,1188.50 / a,1411.95", "a,1077.4"),
        ("arm,value / a,1188 / a,1411", "a,107"),
        ("arm,value / a,1188.25 / a,1411", "a,1"),
        ("arm;value / a;1188,5 / a;1411,9", "a;1077"),
        ("arm,value / a,1.1885E+03 / a,1.4119E+03", "a,1.0774E+0"),
        ("arm,value,by / a,88,x / a,1411,x", "a,107"),
        ("a,b / 1188.5,990.5 / 1411.9,870.1", "1077.4,9"),
        ("arm,value,id / a,5,S-011 / a,7,S-012", "a,6,S-01"),
        ("arm,value,date / a,5,2026-03-11 / a,7,2026-03-12", "a,6,2026-03-1"),
    ],
)
def test_a_last_line_that_may_be_half_written_is_asked_about(text, cut):
    with refused("half_written") as caught:
        digits(lines(text) + cut)
    assert Option("last_line", "skip") in caught.value.remedies
    assert digits(lines(text) + cut, last_line="skip") == digits(lines(text), last_line="skip")
    assert "1 row with no line end (4)" in notes(lines(text) + cut, last_line="skip")
    assert digits(lines(text) + cut, last_line="keep") == digits(lines(text) + cut + "\n") != digits(lines(text))


@pytest.mark.parametrize(
    ("text", "given", "expected"),
    [
        ("arm,value / a,1188.5 / a,1411.9 / a,10.4", {}, "a: 1188.5 1411.9 10.4"),
        ("arm,value / a,1188 / a,1411 / a,987", {}, "a: 1188 1411 987"),
        ("arm,value / a,1188.5 / a,1411 / a,1200", {}, "a: 1188.5 1411 1200"),
        ("arm,value,note / a,5.5,x / a,7.5,x / a,6.5", {}, "a: 5.5 7.5 6.5"),
        ('arm,value,note / a,5,"checked / at 5, 6 pm" / b,6,"x / 12, High St"', {}, "a: 5 / b: 6"),
        ('arm,value,note / a,5,2" pipe / b,6,3" pipe', {}, "a: 5 / b: 6"),
        ("arm,value,note / a,5,cold, wet / b,6,x / b,7,x", {}, "a: 5 / b: 6 7"),
        ("group,hours / x,5 / x,9", {"arm": "a"}, "a: 5 9"),
        ("operator,hours / x,5 / y,9", {"arm": "a"}, "a: 5 9"),
        ("arm,value,temp / a,1,20.5 / a,2,21 / b,3,22", {}, "a: 1 2 / b: 3"),
        ("arm,result,temp / a,5.5,20 / b,6,21", {}, "a: 5.5 / b: 6"),
        ("arm,sample / a,1200 / b,1350", {}, "a: 1200 / b: 1350"),
        ("arm,time,weight / a,09:30,5.5 / b,10:15,6", {}, "a: 5.5 / b: 6"),
        ("Arms,a,b / arm,value,note,by / a,5,x,x / b,6,x,x", {}, "a: 5 / b: 6"),
        ("arm,value,,,mean / a,5,,a,6 / a,7,,b,6 / b,6", {}, "a: 5 7 / b: 6"),
    ],
)
def test_what_has_one_plausible_reading_gets_no_question(text, given, expected):
    assert digits(lines(text).rstrip(), **given) == expected


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("arm,value," + ",".join("cdefghijklm") + " / a,5" + ",x" * 11, "'i', 'j' and 3 more."),
        ("arm,value / a,5 / b,6,,late / b,7", "1 cell under no heading (D3)"),
        ("a,5,x / b,6,y", "2 cells under no heading (C1, C2)"),
        ("a / 5 / # 1188.5 / 7", "1 row of comment (3)"),
        ("arm,value / a,5 / arm,value / b,6", "1 row repeating the header (3)"),
        ("a,b,note / 5,6, / ,,lost / 7,9,", "1 row with no value (3)"),
    ],
)
def test_what_is_not_read_is_named(text, said):
    assert said in notes(lines(text))


@pytest.mark.parametrize(
    ("noisy", "clean"),
    [
        ("1188.7000000000116", "1188.7"),
        ("1188.6999999999534", "1188.7"),
        ("7.4999999999999997E-2", "0.075"),
        ("1.1887000000000116e3", "1188.7"),
        ("0.1000000000003638", "0.1"),
        ("2.5000000000582077", "2.5"),
    ],
)
def test_binary_noise_is_taken_off(noisy, clean):
    (found,) = read(f"b\n{noisy}\n").found
    assert (found.value.number, found.value.text) == (Decimal(clean), noisy)


@pytest.mark.parametrize(
    "long",
    ["3.141592653589793", "1000000.00000001", "1700000000.123456", "1188.70000000001160000001", "1188.700001234567"],
)
def test_a_long_value_that_is_no_noise_is_kept(long):
    assert read(f"b\n{long}\n").found[0].value.digits == long
