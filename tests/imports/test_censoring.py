"""Statuses, counts and groups, as people record them. Each file is read rightly, asked about or refused."""

from pathlib import Path

import pytest

from tests.imports.test_accounting import lines
from tests.imports.test_observations import read
from tests.refusals import refused
from tests.tables.test_workbooks import xlsx
from trialctl import TrialError
from trialctl.core.messages import Option

BOTH = "a: 10 >20 / b: >30 40"
WIDE = "10,F,30,S / 20,S,40,F"


def marked(text, arms=("a", "b"), **settings):
    found = read(lines(text) if isinstance(text, str) else text, arms, **settings).by_arm()
    return " / ".join(f"{arm}: {' '.join(each.value.marked for each in rows)}" for arm, rows in found.items())


def coded(heading, failed, censored):
    return f"arm,hours,{heading} / a,10,{failed} / a,20,{censored} / b,30,{censored} / b,40,{failed}"


@pytest.mark.parametrize("arms", [("a", "b"), ()], ids=["trial", "no trial"])
@pytest.mark.parametrize(
    "text",
    [
        coded("status", "Failed", "Censored"),
        coded("x", "Failure", "Suspended"),
        coded("State F or S", "F", "S"),
        coded("cens", "f", "c"),
        coded("Type", "Exact", "Right"),
        coded("result", "died", "Survived"),
        coded("note", "fail", "right-censored"),
        "a,10,F / a,20,S / b,30,S / b,40,F",
        "arm,hours / a,10 / a,20+ / b,>30 / b,40",
        "lot,hours,x / a,10,Failed / a,20+, / b,>30,Censored / b,40,Failed".replace("lot", "group"),
        "arm,hours,status,event,sex / a,10,failed,1,0 / a,20,censored,0,0 / b,30,censored,0,1 / b,40,failed,1,1",
        "a,b / 10,30+ / > 20,40",
        f"a,status,b,status / {WIDE}",
        f"a,a status,b,b status / {WIDE}",
        f"a,a (status),b,b (status) / {WIDE}",
        f"a,status,b,status.1 / {WIDE}",
        f"a,,b, / hours,status,hours,status / {WIDE}",
        "a,b,status_b,status_a / 10,30,S,F / 20,40,F,S",
        "status,a,status,b / F,10,S,30 / S,20,F,40",
        "a,,b, / 10,Failed,30,Censored / 20,Censored,40,Failed",
    ],
)
def test_words_and_marks_need_no_option(text, arms):
    assert marked(text, arms) == BOTH


@pytest.mark.parametrize(
    ("heading", "failed", "censored"),
    [
        *(("status", "1", "0"), ("status", "0", "1"), ("status", "2", "1"), ("Censor", "1.0", "0.0")),
        *(("E", "1", "0"), ("x", "1", "0"), ("event", "TRUE", "FALSE"), ("censored", "F", "T"), ("done", "yes", "no")),
        *(("result", "fail", "pass"), ("outcome", "burnt", "fine"), ("mode", "crack", "censored")),
    ],
)
@pytest.mark.parametrize("arms", [("a", "b"), ()], ids=["trial", "no trial"])
def test_codes_are_shown_with_their_counts_and_one_settles_both(heading, failed, censored, arms):
    text = coded(heading, failed, censored)
    with refused("unknown_status_codes", "failed") as caught:
        marked(text, arms)
    assert f"'{failed}' in 2 rows, '{censored}' in 2 rows" in caught.value.facts["has"]
    assert Option("status_column", "none") in caught.value.remedies
    assert marked(text, arms, failed=failed) == BOTH
    assert marked(text, arms, status_column=heading, failed=[failed], censored=[censored]) == BOTH
    if censored != "censored":
        assert marked(text, arms, censored=censored) == BOTH
    assert marked(text, status_column="none") == "a: 10 20 / b: 30 40"


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        *(("sex", "0", "1"), ("sex", "F", "F"), ("site", "C", "S"), ("side", "Left", "Right"), ("rig", "1", "2")),
        *(("scale", "C", "C"), ("note", "failed early", "ok"), ("failure mode", "crack", "wear")),
        *(("weight", "70", "82"), ("state", "NY", "CA"), ("licence", "A", "B")),
    ],
)
def test_a_column_that_is_plainly_something_else_blocks_nothing(heading, first, second):
    assert marked(coded(heading, first, second), value_column="hours") == "a: 10 20 / b: 30 40"


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        ("arm,hours,count / a,10,2 / a,20+,1 / b,30,0 / b,40,3", {}, "a: 10 10 >20 / b: 40 40 40"),
        ("arm,hours,count / a,10,2 / b,40,3", {"count_column": "none"}, "a: 10 / b: 40"),
        ("arm,hours,k / a,10,2 / b,40,1", {"count_column": "k"}, "a: 10 10 / b: 40"),
        ("arm,count / a,10 / b,40", {}, "a: 10 / b: 40"),
        ("n,arm,hours / 1,a,10 / 2,a,20 / 1,b,30 / 2,b,40", {}, "a: 10 20 / b: 30 40"),
        ("a,count,b,count / 10,2,30,1 / 20,1,40,2", {}, "a: 10 10 20 / b: 30 40 40"),
        ("a,a status,b / 10,F,30 / 20,S,40", {}, "a: 10 >20 / b: 30 40"),
        ("a,status,b,status / 10,1,30,0 / 20,0,40,1", {"status_column": "status", "failed": 1}, BOTH),
        ("a,a cens,b,b cens / 10,1,30,0 / 20,0,40,1", {"status_column": "a cens", "failed": 1}, BOTH),
        ("a,status,b,status / 10,F,30,S / 20,S,40,F", {"arm": "b"}, "b: >30 40"),
        (coded("censored", "", "x"), {"censored": "x", "failed": "blank"}, BOTH),
        ("arm,hours,status / a,10,0 / b,20,0", {"failed": "1"}, "a: >10 / b: >20"),
        ("arm;hours / a;1,5+ / b;>2,25", {}, "a: >1.5 / b: >2.25"),
        ("arm,hours,status / a,10,F / c,?!,Left / c,5,7 / b,30,S", {"skip_other_arms": True}, "a: 10 / b: >30"),
        ("hours,status / 10,F / 20,F / 30,F / 60,S", {"arm": "a"}, "a: 10 20 30 >60"),
    ],
)
def test_layouts_and_answers(text, settings, expected):
    assert marked(text, **settings) == expected


@pytest.mark.parametrize(
    ("text", "settings", "refusal"),
    [
        (coded("status", "Failed", "Left"), {}, refused("interval_censored", row=3)),
        (coded("status", "Exact", "Interval"), {"failed": "Exact"}, refused("interval_censored", row=3)),
        ("arm,hours / a,10 / a,100-200 / b,5", {}, refused("interval_censored", row=3)),
        (
            "arm,hours,one,two / a,10,Fail,Fail / b,20,Fail,Suspend",
            {},
            refused("status_conflict", "status_column", row=3),
        ),
        ("arm,hours,status,event / a,1.5,F,1 / a,20,S,0 / b,30,S,1", {}, refused("status_conflict", row=4)),
        ("arm,hours,status / a,10,F / b,20+,F", {}, refused("status_conflict", row=3, cell="20+")),
        ("arm,hours,status / a,10,F / b,20,", {}, refused("missing_status", row=3)),
        (
            "arm,hours,status / a,10,1 / a,20,0 / b,30,2",
            {"failed": "1"},
            refused("unknown_status_codes", unknown="'0', '2'"),
        ),
        (
            "arm,hours,status / a,10,Failed / a,20,Censored / b,30,Faild",
            {"censored": "Censored"},
            refused("unknown_status_codes", unknown="'Faild'"),
        ),
        (coded("status", "1", "0"), {"failed": "2"}, refused("unknown_status_codes", unknown="'1', '0'")),
        (coded("status", "1", "1"), {"failed": "true"}, refused("unknown_status_codes", unknown="'1'")),
        (
            coded("status", "1", "0"),
            {"failed": "1", "censored": "1.0"},
            refused("conflicting_options", "failed", "censored"),
        ),
        ("arm,hours / a,10 / b,20", {"failed": "1"}, refused("no_status_column")),
        (
            "arm,hours,note / a,10,dim / b,20,still running",
            {},
            refused(
                "unknown_status_codes",
                has="Column 'note' may say which units failed: it has 'dim' in 1 row, 'still running' in 1 row.",
            ),
        ),
        ("a,b,status / 10,30,F / 20,40,S", {}, refused("status_of_unknown_arm")),
        ("arm,hours,n / a,10,1 / a,20,12 / b,30,1", {}, refused("ambiguous_count_column", "count_column")),
        ("arm,hours,frequency / a,10,50 / b,30,50", {}, refused("ambiguous_count_column", "count_column")),
        ("arm,hours,count / a,10,1 / a,20,2 / b,30,3", {}, refused("ambiguous_count_column", "count_column")),
        ("arm,hours,count / a,10,1 / b,30,2.5", {}, refused("bad_count", row=3)),
        ("arm,hours,count / a,10,1 / b,30,", {}, refused("bad_count", row=3)),
        ("arm,hours,count / a,10,1 / b,30,99999999999", {}, refused("too_many_values")),
        ("arm,hours,note,count / a,10,x,1 / b,30,y,7,2 / b,40,z,1", {}, refused("uneven_row", "uneven_rows", row=3)),
        (
            "arm,hours,note,status / a,10,x,1 / b,30,y,1,0 / b,40,z,0",
            {"failed": "1"},
            refused("uneven_row", "uneven_rows", row=3),
        ),
        ("arm,hours / a,10 / c,20 / b,30", {}, refused("unknown_arm", "skip_other_arms")),
    ],
)
def test_refusals_name_the_cause(text, settings, refusal):
    with refusal:
        marked(text, **settings)


@pytest.mark.parametrize(
    ("heading", "usual", "late"), [("x", "1", "0"), ("x", "", "censored"), ("note", "ok", "still running at the end")]
)
def test_a_status_that_shows_only_far_down_is_not_missed(heading, usual, late):
    rows = [f"{'ab'[n % 2]},{n}.5,{usual}" for n in range(500)]
    code, fact = ("unknown_status_codes", "has") if usual else ("missing_status", "codes")
    with refused(code) as caught:
        marked(" / ".join([f"arm,hours,{heading}", *rows, f"a,900.5,{late}"]))
    assert f"'{late}' in 1 row" in caught.value.facts[fact]


def test_a_workbook_s_flags():
    book = xlsx(S=[["arm", "hours", "event"], ["a", 10, True], ["a", 20, False], ["b", 30, False], ["b", 40, True]])
    assert marked(book, failed=True) == BOTH


def test_the_reading_says_what_was_found():
    notes = read(lines(coded("status", "1", "0") + " / c,5,1"), ("a", "b"), failed="1", skip_other_arms=True).notes
    assert notes[-3:] == [
        "In column 'status', '1' is a failure; '0' is censored.",
        "Found 1 failure and 1 censored for 'a', 1 failure and 1 censored for 'b'.",
        "Left out: 1 row of the group 'c' (6).",
    ]


@pytest.mark.parametrize(
    ("text", "arms", "expected"),
    [
        ("time,voltage / 5.5,26 / 7,26 / 1,30 / 2.5,30", (), "26: 5.5 7 / 30: 1 2.5"),
        ("hours,x / 5.5,26 / 7,26 / 1,30 / 2.5,30", (), "26: 5.5 7 / 30: 1 2.5"),
        ("t,sex,Rx / 5,0,0 / 7+,1,0 / 3,0,1 / 2,1,1", ("0", "1"), "0: 5 >7 / 1: 3 2"),
        ("time,Rx / 5,0 / 7,0 / 3,1 / 2,1", (), "0: 5 7 / 1: 3 2"),
        ("hours,x / 5,Failed / 7,Failed / 3,Censored / 2,Censored", (), "hours: 5 7 >3 >2"),
    ],
)
def test_numbers_may_be_arms_and_outcomes_may_not(text, arms, expected):
    assert marked(text, arms, **({"value_column": "t"} if arms else {})) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Failed,Censored / 5,7 / 3,9",
        "y,x / 1.5,26 / 2,26 / 3,26 / 4,30 / 5,30 / 6.5,30",
        "hours,x / 5,0 / 7,0 / 3,1 / 2,1",
    ],
)
def test_what_may_not_be_arms_is_asked_about(text):
    with pytest.raises(TrialError) as caught:
        marked(text, ())
    assert {"arm_column", "status_column"} & {each.name for each in caught.value.remedies}


@pytest.mark.parametrize(
    "text",
    [
        "kv,hours,status / 26,5,F / 26,8,F / 26,9,S / 30,oops,Left / 30,1,F / 34,2,F / 34,3,F / 34,7,F",
        "at 26,at 30,at 34 / 5,oops,2 / 8,1,3 / 9+,,7",
    ],
)
def test_groups_are_picked_whatever_the_others_hold(cli, text):
    Path("f.csv").write_text(lines(text))
    low, high = (f"{'at ' * text.startswith('at')}{level}" for level in (26, 34))
    arms = cli("fit", "f.csv", "--arms", high, low, "--json")["arms"]
    assert [(arm["name"], arm["n"], arm["failures"]) for arm in arms] == [(high, 3, 3), (low, 3, 2)]
    assert [arm["name"] for arm in cli("fit", "f.csv", "--arm", low, "--json")["arms"]] == [low]
