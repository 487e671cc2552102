"""A survivor is never read as a failure or dropped without a question, however the file records it."""

import pytest

from tests.imports.test_accounting import lines
from tests.imports.test_censoring import BOTH, coded, marked
from tests.imports.test_observations import read
from tests.imports.test_stated_units import formatted_xls, formatted_xlsx
from tests.refusals import refused
from tests.tables.test_workbooks import edited, ods
from trialctl import Design
from trialctl.core.messages import Option

with_and_without_a_trial = pytest.mark.parametrize("arms", [("a", "b"), ()], ids=["trial", "no trial"])
ENDED = "a: 10 >50 30 / b: >50 20 40"


def ended(heading, failures, survivor):
    """A test that was ended at 50 hours."""
    one, two, three, four = (failures * 4)[:4]
    rows = f"a,10,{one} / a,50,{survivor} / b,50,{survivor} / b,20,{two} / a,30,{three} / b,40,{four}"
    return f"arm,hours,{heading} / {rows}"


@with_and_without_a_trial
@pytest.mark.parametrize(
    ("heading", "failed", "censored"),
    [
        *(("op", "=", ">"), ("op", "", ">"), ("", "", "+"), ("", "", "x"), ("k", "", "*"), ("runout", "", "RO")),
        *(("failure mode", "crack", "none"), ("failure mode", "crack", "OK"), ("failure code", "E17", "")),
        *(("removal reason", "crack", "end of test"), ("Ausfall", "ja", "nein"), ("cassé", "oui", "non")),
        ("failure date", "2026-03-01", ""),
    ],
)
def test_signs_and_words_are_asked_about_at_any_age(heading, failed, censored, arms):
    text = coded(heading, failed, censored)
    with refused("unknown_status_codes") as caught:
        marked(text, arms)
    assert {Option("censored", "CODE"), Option("status_column", "none")} <= set(caught.value.remedies)
    assert marked(text, arms, failed=failed or "blank", censored=censored or "blank") == BOTH
    assert marked(text, arms, status_column="none") == "a: 10 20 / b: 30 40"


@with_and_without_a_trial
@pytest.mark.parametrize(
    ("heading", "failures", "survivor"),
    [("tila", ["rikki"], "ehjä"), ("remarks", ["burnt", "split", "leak", "dim"], "fine"), ("q", ["k"], "")],
)
def test_a_code_that_goes_with_the_largest_tied_values_needs_no_known_word(heading, failures, survivor, arms):
    text = ended(heading, failures, survivor)
    with refused("unknown_status_codes") as caught:
        marked(text, arms)
    assert f"Column '{heading}'" in caught.value.facts["has"]
    assert marked(text, arms, censored=survivor or "blank", failed="rest") == ENDED


def test_so_does_one_that_a_few_earlier_units_have_too():
    rows = [f"a,{age},rikki" for age in range(10, 30)] + ["a,15.5,ehjä"] + ["a,50,ehjä"] * 5
    with refused("unknown_status_codes") as caught:
        marked(" / ".join(["arm,hours,tila", *rows]))
    assert "'ehjä' in 6 rows" in caught.value.facts["has"]


@pytest.mark.parametrize(
    "text",
    [
        ended("chamber", ["F"], "C"),
        ended("colour", ["red", "blue"], "red"),
        ended("failure mode", ["crack", "wear"], "wear"),
        ended("sign", ["%"], "%"),
        ended("failure mode", ["crack", ""], "").replace("50", "50+"),
        "arm,hours,maker / a,50,p / a,50,p / a,50,p / b,20,q / b,30,q",
        "arm,hours,days / a,24,1 / a,72,3 / b,72,3 / b,48,2",
        "arm,hours,censor time,status / a,10,50,F / b,50,50,S",
        "arm,hours,running hours / a,10,110 / b,20,130",
        "arm,hours / a,-5 / a,+7 / b,7 / b,3",
    ],
)
def test_other_columns_get_no_question(text):
    assert len(read(lines(text), ("a", "b"), value_column="hours").found) == text.count(" / ")


def test_an_answer_holds_for_an_arm_that_gives_no_hint():
    text = "a,q,b,q / 10,k,20,k / 50,z,30,z / 50,z,40,k"
    assert marked(text, censored="z") == "a: 10 >50 >50 / b: 20 >30 40"


def test_none_is_a_code_of_its_own_once_it_is_named():
    text = ended("failure mode", ["crack", "wear"], "none")
    with refused("unknown_status_codes") as caught:
        marked(text, status_column="failure mode", censored="none")
    assert "'none' in 2 rows" in caught.value.facts["has"]
    assert "blank" not in str(caught.value)
    unrecorded = text.replace("20,wear", "20,")
    with refused("missing_status", row=5):
        marked(unrecorded, censored="none", failed="rest")
    assert marked(unrecorded, censored="none", failed=["rest", "blank"]) == ENDED


def test_the_rest_does_not_swallow_a_mistyped_code():
    with refused("status_not_in_file", status="ehja"):
        marked(ended("tila", ["rikki"], "ehjä"), censored="ehja", failed="rest")


def test_a_sign_of_left_censoring_is_refused():
    with refused("interval_censored", row=3):
        marked(coded("op", "=", "<"), failed="=")


@pytest.mark.parametrize("sign", "+-")
def test_a_sign_before_only_the_largest_values_is_asked_about(sign):
    text = f"arm,hours / a,10 / a,{sign}50 / b,{sign}50 / b,20"
    with refused("sign_may_mark_censoring", row=3) as caught:
        marked(text)
    assert Option("status_column", "none") in caught.value.remedies
    assert ">" not in marked(text, status_column="none")


@pytest.mark.slow
@pytest.mark.parametrize("book", [formatted_xlsx, formatted_xls])
def test_a_mark_in_a_cells_format(book):
    for code in ('0"+"', '">"0', r"0.0\+", "0+", r"\>\ #,##0", '0"+ h"', 'General"+"', '[>=90]0"+";0', '[<90]0;0"+"'):
        assert marked(book(code)) == "a: 36 / b: >90", code
    for code in ("+0;-0", "0.00E+00", '[>90]0"+";0', '0;0"+"', "0_+", "* 0"):
        assert marked(book(code)) == "a: 36 / b: 90", code
    for code in ('0"*"', '"<"0', '0" susp."'):
        with refused("format_may_mark_censoring", row=2, column="'b'") as caught:
            marked(book(code))
        assert Option("status_column", "none") in caught.value.remedies
        assert marked(book(code), status_column="none") == "a: 36 / b: 90"


@pytest.mark.parametrize("shown", [b"90+", b"&gt;90", "≥ 90".encode()])
def test_a_mark_that_an_ods_cell_shows(shown):
    assert marked(edited(ods([("a", "b"), (36, 90)]), b">90<", b">" + shown + b"<")) == "a: 36 / b: >90"


@with_and_without_a_trial
@pytest.mark.parametrize(
    "text",
    [
        "a,a censored,b,b censored / 10,,,30 / ,20,40,",
        "a failed,a suspended,b failed,b suspended / 10,,,30 / ,20,40,",
        "censored_a,a,censored_b,b / ,10,30, / 20,,,40",
        "a,,b, / failed,suspended,failed,suspended / 10,,,30 / ,20,40,",
        "arm,failure time,suspension time / a,10, / a,,20 / b,,30 / b,40,",
        "arm,Failed,Censored / a,10,- / a,-,20 / b,NA,30 / b,40",
        "arm,hours,still running at / a,10, / a,,20 / b,,30 / b,40,",
        "arm,time,censored time / a,10, / a,20,20 / b,30,30 / b,40,",
    ],
)
def test_a_pair_of_columns_is_read_as_one(text, arms):
    assert marked(text, arms) == BOTH


def test_naming_the_failures_column_drops_no_survivor():
    text = "arm,failure time,suspension time / a,10, / a,,20 / b,,30 / b,40,"
    assert marked(text, value_column="failure time", skip_missing=True) == BOTH
    with refused("only_survivors", "value_column", other_column="'failure time'"):
        marked(text, value_column="suspension time", skip_missing=True)


def test_a_survivor_far_down_its_column_is_read():
    rows = [f"{n}.5,,{n}.25," for n in range(400)]
    assert marked(" / ".join(["a,a censored,b,b censored", *rows, ",900,,901"])).count(">90") == 2


@pytest.mark.parametrize(
    ("text", "settings", "refusal"),
    [
        (
            "a,a censored,b,b censored / 10,20,40,30 / 15,,45,",
            {},
            refused("two_ages", row=2, age="10", other_column="'a'", other_age="20"),
        ),
        (
            "arm,vika,kesto / a,10, / a,,20 / b,40,",
            {"value_column": "vika", "skip_missing": True},
            refused("may_be_survivors", column="'kesto'"),
        ),
        (
            "a,a kesto,b,b kesto / 10,,,30 / ,20,40,",
            {},
            refused("may_be_survivors", column="'a kesto'", other_column="'a'"),
        ),
        ("arm,failed (h),suspended (min) / a,10, / b,,20", {}, refused("unit_mismatch")),
    ],
)
def test_a_pair_that_cannot_be_read_is_refused(text, settings, refusal):
    with refusal:
        marked(text, **settings)


def test_another_group_s_own_column_is_no_pair():
    text = "arm,value,score / a,10, / c,,7 / b,20, / c,,8"
    assert marked(text, value_column="value", skip_other_arms=True) == "a: 10 / b: 20"


def test_a_status_under_no_heading_is_not_said_to_be_left_out():
    notes = read(lines("a,,b, / 10,F,30,S / 20,S,40,F,oops"), ("a", "b")).notes
    assert [note for note in notes if "Left out" in note] == ["Left out: 1 cell under no heading (E3)."]


@pytest.mark.parametrize("censoring", [True, False])
def test_a_trial_with_censoring_is_told_when_nothing_is_censored(db, tmp_path, censoring):
    trial = db.create("t", arms=("a", "b"), design=Design(delta1=1, beta=0.1, censoring=censoring))
    (tmp_path / "f.csv").write_text("a,b\n10,30\n20,\n")
    said = "Found 2 failures and 0 censored for 'a', 1 failure and 0 censored for 'b'."
    assert (said in trial.import_file(tmp_path / "f.csv", dry_run=True).reading) == censoring
