"""Counts at each age, failures between two ages, Prism's tables and several notes; and the rule for asking."""

import pytest

from tests.imports.test_accounting import lines
from tests.imports.test_censoring import BOTH, marked
from tests.imports.test_observations import read
from tests.imports.test_survivors import with_and_without_a_trial
from tests.refusals import refused
from tests.support import outside_data
from tests.tables.test_workbooks import xlsx
from trialctl import Reading, TrialError
from trialctl.imports.observations import read_observations
from trialctl.tables.sources import Source

COUNTS = ",group,day,dead,censored,sex / 1,a,0,0,0,M / 2,a,1,2,1,M / 3,b,1,0,1,M / 4,b,4,1,0,M"
COUNTED = "a: 1 1 >1 / b: >1 4"
PRISM = "who,days,a,b / p,10,1, / q,20,0, / r,30,,0 / s,40,,1"


@with_and_without_a_trial
@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        (COUNTS, {}, COUNTED),
        (COUNTS.replace("dead,censored", "x,y"), {"failed_count_column": "x", "censored_count_column": "y"}, COUNTED),
        ("arm,hours,deaths / a,5,3 / b,7,1 / b,9,0", {"failed_count_column": "deaths"}, "a: 5 5 5 / b: 7"),
        (PRISM, {}, BOTH),
        (PRISM, {"failed": "0"}, "a: >10 20 / b: 30 >40"),
        (PRISM, {"arm": "b"}, "b: >30 40"),
        ("days,a,b / 10,F,NA / 20,S,NA / 30,NA,S / 40,NA,F", {}, BOTH),
        ("arm,AVAL,CNSR / a,10,0 / a,20,1 / b,30,3 / b,40,0", {"failed": "0", "censored": "rest"}, BOTH),
        ("arm,lower,upper / a,10,10 / a,20, / b,30,Inf / b,40,40", {}, BOTH),
    ],
)
def test_layouts(text, settings, expected, arms):
    assert marked(text, arms, **settings) == expected


def test_codes_under_both_arms_at_one_age_are_no_lives():
    assert marked("days,a,b / 10,1,0 / 20,0,1 / 30,1,", failed="1") == "a: 10 >20 30 / b: >10 20"


@with_and_without_a_trial
@pytest.mark.parametrize(
    "text",
    [
        "Hours,a,b / 100,2,1 / 200,0,3 / 300,1,0 / 400,4,2",
        "Day,a,b / 1,0,1 / 2,2,3 / 3,1,0 / 4,4,2",
        "Hours,a,b / 100,0,1 / 200,1,0 / 300,0,0 / 400,1,1",
        "Hours,a,b / 100.5,1, / 200.5,0, / 150.2,,1 / 300.1,,0 / 320,11, / 420,1, / 444,,1",
        "Hours,a,b / 100.5,2, / 200.5,1, / 150.2,,2 / 300.1,,1 / 320,2,",
        ",a,b / 100,2,1 / 200,0,3 / 300,1,0 / 400,4,2",
        "a,b / 1, / 0, / ,1 / ,0",
    ],
)
def test_counts_and_codes_under_the_arms_names_are_no_lives(text, arms):
    with pytest.raises(TrialError) as caught:
        marked(text, arms)
    # With no arms to go by, a column of 0 and 1 may as well be the status of the ages.
    assert caught.value.code in ("may_be_counts_or_codes", *(() if arms else ("unknown_status_codes",)))


def test_the_answers_for_small_numbers_under_the_arms_names():
    text = "Hours,a,b / 100,2,1 / 200,0,3 / 300,1,0"
    assert marked(text, arm="a", value_column="Hours", failed_count_column="a") == "a: 100 100 300"
    assert marked(text, arm="a", value_column="a") == "a: 2 0 1"
    assert marked("Day,a,b / 1,5,7 / 2,8,3 / 3,4,9") == "a: 5 8 4 / b: 7 3 9"


@pytest.mark.parametrize("settings", [{}, {"status_column": "outcome"}, {"value_column": "end"}])
def test_ends_are_lives_only_where_the_starts_are_0(settings):
    text = "unit,start,end,outcome / N1,{},1093.3,failed / N2,{},2600,running / N3,0,900,failed"
    with refused("may_be_readings", column="'start'"):
        marked(text.format(0, 1400), (), **settings)
    assert marked(text.format(0, 0), (), value_column="end") == "end: 1093.3 >2600 900"


def test_the_trials_unit_picks_the_values_from_other_kinds_of_quantity():
    def values(other, unit):
        source = Source("f.csv", lines(f"arm,Life (h),{other} / a,100.5,23.1 / b,120.5,23.4").encode())
        return [each.value.digits for each in read_observations(source, Reading(), ("a", "b"), unit=unit).found]

    assert values("Temp (C)", "hours") == ["100.5", "120.5"]
    assert values("Load (kN)", "kN") == ["23.1", "23.4"]
    for other in ("Life (min)", "Anzahl"):
        with refused("ambiguous_value_column"):
            values(other, "hours")


def test_a_third_arm_in_prisms_layout_is_asked_about():
    text = "days,a,b,c / 10,1,, / 20,0,, / 25,,,1 / 30,,0, / 40,,1,"
    with refused("column_without_arm", "skip_other_arms"):
        marked(text)
    assert marked(text, skip_other_arms=True) == BOTH


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("arm,lower,upper / a,0,5 / a,4,9 / b,7, / b,8,8", {}),
        ("arm,lower,upper / a,,5 / a,4,9 / b,7,NA / b,8,8", {"value_column": "upper"}),
        ("arm,l,u / a,0,5 / a,4,9 / b,7,Inf / b,8,8", {}),
        ("arm,x,y / a,0,5 / a,4,9 / b,7, / b,8,8", {"lower_column": "x", "upper_column": "y"}),
        ("arm,Years Lower,Years Upper,kind / a,0,5,Left / a,4,9,Interval / b,7,7,Right / b,8,8,Exact", {}),
    ],
)
def test_failures_between_two_ages_are_for_an_analysis_and_not_for_a_trial(text, settings):
    found = read(lines(text), (), **settings).found
    assert [(each.arm, each.lower and each.lower.digits, each.value.marked) for each in found] == [
        *(("a", "0", "5"), ("a", "4", "9"), ("b", None, ">7"), ("b", None, "8"))
    ]
    with refused("interval_censored", "inspected", row=2):
        marked(text, **settings)


def test_each_of_several_notes_is_kept_under_its_heading():
    text = lines("arm,hours,station,lot / a,10,S1,7 / b,20,,8 / b,30,,")
    notes = [each.note for each in read(text, ("a", "b"), note_column=["station", "lot"]).found]
    assert notes == ["station: S1; lot: 7", "lot: 8", None]


@with_and_without_a_trial
@pytest.mark.parametrize(
    ("text", "given", "code", "answer"),
    [
        ("arm,AVAL,CNSR / a,10,0 / a,20,1 / b,30,3 / b,40,2", {}, "unknown_status_codes", {"status_column": "none"}),
        ("arm,hours,age_at_entry / a,10,3 / b,30,0", {}, "late_entry", {"note_column": "age_at_entry"}),
        ("arm,hours,last ok / a,10,5 / b,30,25", {}, "may_be_bounds", {"lower_column": "none"}),
        ("arm,hours,deaths / a,5,13 / b,7,1", {}, "ambiguous_count_column", {"failed_count_column": "deaths"}),
        ("arm,hours,n / a,100,2 / a,200,1 / b,150,3", {}, "ambiguous_count_column", {"count_column": "n"}),
        (
            "arm,hours,mode / a,10,crack / a,50,none / b,13,crack",
            {},
            "unknown_status_codes",
            {"failed": "crack", "censored": "none"},
        ),
        (COUNTS, {"status_column": "none"}, "ambiguous_count_column", {"count_column": "none"}),
    ],
)
def test_what_could_change_the_meaning_is_asked_about(text, given, code, answer, arms):
    with refused(code, *answer):
        marked(text, arms, **given)
    assert marked(text, arms, **given, **answer)


@pytest.mark.parametrize(
    "text",
    [
        "entry,arm,hours / 1,a,10 / 2,b,30",
        "arm,hours,date of entry,serial / a,10,2026-03-01,8812 / b,30,2026-03-02,77",
        "arm,hours,age at entry / a,10,0 / b,30,0",
        "arm,value,lower,upper / a,10,8,12 / b,30,25,35",
        "arm,hours,status / a,10,failed / b,30,failed / b,,planned",
    ],
)
def test_what_could_not_is_not(text):
    assert marked(text) == "a: 10 / b: 30"


@pytest.mark.parametrize("skip_missing", [False, True])
@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("arm,hours,status / a,10,failed / a,,censored / a,30,failed", {}),
        ("arm,hours,status / a,10,failed / a,,censored", {}),
        ("arm,hours,status / a,10,1 / a,NA,0", {"failed": "1"}),
        ("arm,hours,note / a,10, / a,,still running", {}),
        ("a,status,b,status / 10,F,20,F / ,S,30,F", {}),
        ("days,a,b / 10,1, / ,0, / 30,,1", {}),
        ("arm,day,dead,censored / a,1,2,0 / a,,0,3", {}),
    ],
)
def test_a_survivor_with_no_age_is_refused(text, settings, skip_missing):
    with refused("status_without_age", row=3):
        marked(text, skip_missing=skip_missing, **settings)


@pytest.mark.parametrize("heading", [[], [["a", "b"]]])
def test_a_second_table_is_asked_about(heading):
    book = xlsx(S=[["a", "b"], [1200, 1310], [1250, 1350], [None], [None], *heading, [61, 58], [63, 57.5]])
    with refused("may_be_totals", "totals"):
        marked(book)
    assert marked(book, totals="skip") == "a: 1200 1250 / b: 1310 1350"
    assert marked(book, totals="keep") == "a: 1200 1250 61 63 / b: 1310 1350 58 57.5"


def test_a_duration_in_days_pools_no_arms():
    source = Source("f.csv", b"arm,test time\nnew,41d 03:09:00\nold,2d 01:30:00\n")
    found = read_observations(source, Reading(), unit="hours").found
    assert [(each.arm, each.value.digits) for each in found] == [("new", "987.15"), ("old", "49.5")]


def test_our_own_rig_log_gives_its_ages():
    header = "arm,unit,start,end,outcome,age,checked,entered_at,operator,note,reason"
    rows = ("a,1,5,15,failed,10", "a,2,0,20,running,20", "b,3,0,30,removed,30", "b,4,1,41,failed,40")
    rows += ("b,5,0,9,void,9", "b,6,50,,running,")
    assert marked(" / ".join([header, *(f"{row},20,2026-03-01T10:00:00Z,me,," for row in rows)]), ()) == BOTH


@pytest.mark.parametrize(
    ("name", "settings", "expected"),
    [
        ("ggbulksurv_sample_data.csv", {}, {"WT": (50, 47), "Drug1": (50, 46), "Drug2": (50, 42)}),
        ("prism_survival.tab", {}, {"Control": (10, 8), "Treatment A": (10, 8), "Treatment B": (7, 6)}),
        ("bcdeter.csv", {}, {"1": (46, 21), "2": (49, 37)}),
        ("bcdeter.csv", {"value_column": "upper"}, {"1": (46, 21), "2": (49, 37)}),
        ("mice.csv", {}, {"ce": (96, 27), "ge": (48, 35)}),
        ("HeatExchanger.csv", {}, {"1": (100, 5), "2": (100, 5), "3": (100, 1)}),
    ],
)
def test_public_files_give_their_published_units_and_failures(name, settings, expected):
    arms = read(outside_data(f"lifetimes/{name}").read_bytes(), (), **settings).by_arm()
    assert {arm: (len(rows), sum(not each.value.censored for each in rows)) for arm, rows in arms.items()} == expected


@pytest.mark.parametrize("settings", [{"value_column": "exit"}, {"value_column": "time", "failed": "1"}])
def test_a_public_file_with_late_entry_is_asked_about(settings):
    with refused("late_entry", column="'entry'"):
        read(outside_data("lifetimes/channing.csv").read_bytes(), (), **settings)
