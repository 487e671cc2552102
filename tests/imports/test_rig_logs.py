import csv
import random
import shlex
from collections import Counter
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from tests.refusals import refused
from tests.service.rigs import RIG, enter_log, reference_log, small_rig
from tests.support import ENDLESS, ROOT, outside_data
from trialctl.core.messages import Option
from trialctl.core.times import Reader, read_by
from trialctl.imports.settings import Reading

HEAD = "arm,unit,start,end,outcome\n"
EXAMPLE = ROOT / "examples" / "rig.csv"
CALENDAR = RIG.replace(clock="calendar")


def load(trial, text, reading=None, **options):
    Path("log.csv").write_text(text, "utf-8")
    return trial.import_file("log.csv", Reading(**reading or {}), **options)


def units(trial):
    return [tuple(each[key] for key in ("arm", "unit", "start", "end", "outcome")) for each in trial.values()]


def stops(status):
    minima = map(float, status.decision.minima) if status.decision else (None, None)
    return [(a.pilot_ended_at, a.wanted, a.stopped_at, a.at_risk, m) for a, m in zip(status.arms, minima, strict=True)]


def as_text(rows):
    return HEAD + "".join(",".join(row.values()) + "\n" for row in rows)


def example_rows():
    return list(csv.DictReader(EXAMPLE.read_text("utf-8").splitlines()[1:]))


@pytest.fixture
def rig(db):
    return db.create("rig", arms=("a", "b"), design=RIG)


@pytest.fixture
def dated(db):
    return db.create("dated", arms=("a", "b"), design=CALENDAR)


@pytest.fixture
def bulbs(db):
    return db.create("bulbs", arms=("new", "old"), design=RIG)


def test_the_reference_log_gives_the_reference_answers(any_db):
    trial = any_db.create("t", arms=("new", "old"), design=RIG)
    status = load(trial, as_text(reference_log())).status
    assert stops(status) == [(1493.1, 41, 2559.7, 41, 1059.7), (1701.2, 59, 2766.2, 59, 1016.2)]
    assert [arm.checked for arm in status.arms] == [2750, 3000]
    assert (status.decision.statistic, status.decision.p_value) == (43.5, pytest.approx(0.0158177, abs=1e-7))
    trial.verify()


@pytest.mark.parametrize("seed", range(3))
def test_a_log_imported_as_it_grows_is_the_trial_entered_by_hand(db, bulbs, seed):
    rows, chance = example_rows(), random.Random(seed)
    for now in [*sorted(chance.sample(range(900, 2600), 5)), 2600]:
        seen = [
            row if float(row["end"]) <= now else row | {"end": str(now), "outcome": "running"}
            for row in chance.sample(rows, len(rows))
            if float(row["start"]) <= now
        ]
        status = load(bulbs, as_text(seen)).status
        again = load(bulbs, as_text(seen))
        assert (again.known, again.changes, again.status.receipt) == (len(seen), False, status.receipt)
    by_hand = db.create("hand", arms=("new", "old"), design=RIG)
    entered = enter_log(by_hand, rows, every=200)
    assert (stops(status), status.decision.p_value) == (stops(entered), entered.decision.p_value)
    assert sorted(units(bulbs)) == sorted(units(by_hand))
    bulbs.verify()


def test_a_dry_run_stores_nothing_and_undo_takes_back_a_whole_import(bulbs):
    before, rehearsed = bulbs.status(), bulbs.import_file(EXAMPLE, dry_run=True)
    assert (rehearsed.decides, rehearsed.status.decision, bulbs.status()) == (True, None, before)
    decision = bulbs.import_file(EXAMPLE).status.decision
    assert [len(event["units"]) for event in bulbs.log() if event["type"] == "started"] == [25, 25, 7]
    undone = bulbs.undo(reason="wrong file", reopen=True)
    assert ({each[-1] for each in units(bulbs)}, [arm.checked for arm in undone.arms]) == ({"void"}, [None, None])
    with refused("log_corrects", "reason", row=3):
        bulbs.import_file(EXAMPLE)
    assert bulbs.import_file(EXAMPLE, reason="right after all").status.decision.p_value == decision.p_value
    bulbs.verify()


@pytest.mark.parametrize(
    ("rows", "checked", "why"),
    [
        ("a,1,0,90,failed\na,2,0,70,running\na,3,0,80,running", 70, "earliest end among its running"),
        ("a,1,0,90,failed\na,2,0,95,removed", 95, "its last end"),
        ("a,1,0,90,failed\na,2,0,,running", None, "gives no end for the running '2'"),
        ("a,1,0,90,running\na,2,10,,", None, "gives no end for the running '2'"),
        ("a,1,0,90,failed\na,2,90,,running", 90, "its last end"),
        ("a,1,0,,running", None, "none of its units has an end"),
    ],
)
def test_an_arm_is_checked_as_far_as_the_log_vouches(rig, rows, checked, why):
    result = load(rig, f"{HEAD}{rows}\n")
    assert [arm.checked for arm in result.status.arms] == [checked, None]
    assert why in " ".join(result.summary())


def test_a_log_stands_beside_events_entered_by_hand(rig):
    rig.start("a", ["007", "008", "009", "extra"], meter=0)
    rig.fail("a", "007", meter="1188.7")
    rig.fail("a", "008", meter=1250)
    log = HEAD + "a,7,0,1188.69995,failed\na,8.0,0,1200,running\na,9,0,1300,running\n"
    first = load(rig, log)
    assert (first.changes, first.known, "no row for the running 'extra'" in first.checks[0]) == (False, 3, True)
    rig.void("a", "extra", reason="never fitted")
    second = load(rig, log + "a,extra,0,5,failed\n")
    assert (second.checked["a"], second.void) == ("1300", 1)
    assert [each[1:4] for each in units(rig)[:3]] == [("007", 0, 1188.7), ("008", 0, 1250), ("009", 0, 1300)]


@pytest.mark.parametrize("design", [RIG, CALENDAR], ids=["meter", "calendar"])
def test_an_exported_table_imports_to_the_same_trial(db, design):
    def when(hours):
        origin = datetime(2025, 1, 1, 0, 0, 7, 123456, UTC)
        return {"at": origin + timedelta(hours=hours)} if design.on_calendar else {"meter": hours}

    first, second = (db.create(name, arms=("=a", "b"), design=design) for name in "12")
    first.start("=a", ["-x", "007", "7", "gone"], note="'+lot 4", **when(0))
    first.start("b", ["1", "2"], **when(0))
    first.fail("=a", "007", note="-5 C; =smoke", **when(10))
    first.check("=a", **when(20))
    first.fail("=a", "7", **when(25))
    first.start("=a", "later", **when(30))
    first.fail("b", "1", **when(5))
    first.void("=a", "gone", reason="never fitted")
    first.export("out.csv")
    second.import_file("out.csv")
    kept = ("arm", "unit", "start", "end", "outcome", "age", "checked", "note")
    tables = [{tuple(map(row.get, kept)) for row in t.values() if row["outcome"] != "void"} for t in (first, second)]
    assert (len(tables[0]), tables[0]) == (6, tables[1])
    again = first.import_file("out.csv")
    assert (again.changes, "NOT stored" in " ".join(again.reading)) == (False, False)


@pytest.mark.parametrize(
    "row", ["A01,0,1010,failed", "A01,5,1000,failed", "A01,0,1000,removed", "A01,0,1500,running", "A01,0,,void"]
)
def test_a_contradiction_names_the_command_that_settles_it(db, cli, row):
    trial, log = small_rig(db), f"{HEAD}b,new,1500,,\na,{row}\n"
    before = trial.status()
    with refused("log_contradicts", row=3, unit="A01") as refusal:
        load(trial, log, reason="a reason is not enough")
    assert trial.status() == before
    cli(*shlex.split(str(refusal.value).split("'trialctl ")[1][:-2]), "--db", "trials.db")
    assert load(trial, log).added == {"a": 0, "b": 1}


@pytest.mark.parametrize(
    ("stored", "row", "names"),
    [("MAR1", "1-Mar,0,100.4,failed", 2), ("N1O", "N10,0,100.4,failed", 2), ("N1", "N1,0,100,failed", None)],
)
def test_a_row_that_may_be_a_stored_unit_is_asked_about(rig, stored, row, names):
    load(rig, f"{HEAD}a,{stored},0,100.4,failed\n")
    with refused("unit_may_be_renamed" if names else "log_contradicts", "continues"):
        load(rig, f"{HEAD}a,{row}\n")
    assert load(rig, f"{HEAD}a,{row}\n", repeat="continues").known == 1
    if names:
        load(rig, f"{HEAD}a,{row}\n", repeat="new", reason="its twin")
        assert len(units(rig)) == names


def test_a_unit_that_changed_arms_is_not_counted_in_both(rig):
    load(rig, HEAD + "a,x,0,,\na,y,0,,\n")
    with refused("unit_in_other_arm", unit="x", arm="b", stored_arm="a"):
        load(rig, HEAD + "b,x,0,,\na,y,0,,\n")


@pytest.mark.parametrize("late", ["old,O27,1400,2000,failed\n", "old,X,0,900,failed\nnew,Y,0,1300,removed\n"])
def test_late_rows_need_a_reason_and_decide_once(db, bulbs, late):
    rows = [row for row in example_rows() if f",{row['unit']}," not in late]
    bulbs.import_file(EXAMPLE)
    for given, needs in (({}, ["reason", "reopen"]), ({"reason": "found"}, ["reopen"])):
        with refused("log_corrects", row=len(rows) + 2) as caught:
            load(bulbs, as_text(rows) + late, **given)
        assert {each.name for each in caught.value.remedies} == {"import", *needs}
    rehearsed = load(bulbs, as_text(rows) + late, reason="found", reopen=True, dry_run=True)
    assert (rehearsed.reopens, rehearsed.status.decision) == (True, bulbs.status().decision)
    result = load(bulbs, as_text(rows) + late, reason="found", reopen=True)
    afresh = load(db.create("afresh", arms=("new", "old"), design=RIG), as_text(rows) + late).status
    assert (stops(result.status), result.status.state) == (stops(afresh), afresh.state)
    assert [event["type"] for event in bulbs.log()].count("reopened") == 1
    assert result.corrections == late.count("\n")
    bulbs.verify()


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        ("Rig 4\nSerial no.;Supplier;Installed (h);Meter at end;Status\nx;A;0;1,5;Dead\ny;A;1;2;Suspended\n", {}),
        ("group,ID,start_hours,Failed at,Removed at\na,x,0,1.5,\na,y,1,,2\nTotal,2,,,\n", {}),
        (
            "Unit,StartDate,Start hours,End date,End hours,State\nx,2025-01-01,0,2025-01-02,1.5,F\ny,,1,,2,S\n",
            {"arm": "a", "removed": "S"},
        ),
        ("rig,Supplier,unit,start,end,outcome\na,a,x,0,1.5,failed\na,a,y,1,2,removed\n", {}),
        ("grade,unit,start,end,outcome\na,x,0,1.5,failed\nc,y,1,2,removed\n", {"arm": "a"}),
        ("arm,unit,from,to,failed?\na,x,0,1.5,yes\na,y,1,2,no\na,spare,,,\n", {"removed": "no"}),
        (
            "x,p,7,0,1.5\ny,p,8,1,2\n",
            {"unit_column": "A", "rename": {"p": "a"}, "outcome_column": "3", "start_column": "D", "end_column": "E"}
            | {"failed": 7, "removed": 8},
        ),
    ],
    ids=range(7),
)
def test_logs_as_people_write_them(rig, text, reading):
    load(rig, text, reading)
    assert units(rig) == [("a", "x", 0, 1.5, "failed"), ("a", "y", 1, 2, "removed")]


@pytest.mark.parametrize(
    ("head", "cells", "reading"),
    [
        ("start,end", "2025-03-29T13:00+01:00,2025-03-30 14:30+02:00", {}),
        ("start,end", "29/03/2025 13:00,30/03/2025 2:30 pm", {"time_zone": "Europe/Berlin"}),
        ("start (UTC),end (UTC)", "45745.5,Mar 30 2025 12:30", {}),
        ("Start date,Start time,End time,End date", "29.03.2025,0.5,12:30,30.03.2025", {"time_zone": "UTC"}),
        ("Started,Time,Ended,Time", "3/29/25,7:00,3/30/25,7:30", {"time_zone": "-05:00"}),
    ],
)
def test_times_are_right_across_a_change_of_the_clocks(dated, head, cells, reading):
    load(dated, f"arm,unit,{head},outcome\na,x,{cells},failed\n", reading)
    assert units(dated) == [("a", "x", "2025-03-29T12:00:00Z", "2025-03-30T12:30:00Z", "failed")]


def test_a_workbook_with_its_own_dates_and_times_cut_to_the_minute(dated):
    dated.start("a", "007", at="2025-03-01T09:30:41.5Z")
    book = openpyxl.Workbook()
    book.active.append(["Arm", "Unit", "Start date", "Start time", "End", "Outcome"])
    for arm, unit in (("a", 7), (None, 8)):
        book.active.append([arm, unit, datetime(2025, 3, 1), time(9, 30), datetime(2025, 3, 2, 10, 0, 1), "failed"])  # noqa: DTZ001
    book.active.merge_cells("A2:A3")
    book.save("log.xlsx")
    dated.import_file("log.xlsx", Reading(time_zone="UTC"))
    assert [each[1:4] for each in units(dated)] == [
        ("007", "2025-03-01T09:30:41.500000Z", "2025-03-02T10:00:01Z"),
        ("8", "2025-03-01T09:30:00Z", "2025-03-02T10:00:01Z"),
    ]


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("arm,unit,start,last seen working,found failed\na,1,0,10,20\n", refused("interval_censored")),
        ("arm,unit,start,last seen,failed at\na,1,0,10,20\n", refused("interval_censored")),
        (HEAD + "a,1,0,10-20,failed\n", refused("interval_censored", row=2)),
        (HEAD + "a,1,0,<20,failed\n", refused("interval_censored", row=2)),
        (HEAD + "a,1,0,20,found dead\n", refused("interval_censored", row=2)),
        (HEAD + "a,1,0,5,failed\na,2,30,20,failed\n", refused("ends_before_start", row=3)),
        (HEAD + "a,1,0,,failed\n", refused("missing_end")),
        (HEAD + "a,1,,5,failed\n", refused("missing_start")),
        (HEAD + "a,,0,5,failed\n", refused("empty_text")),
        (HEAD + "a,1,0,5,\n", refused("missing_outcome")),
        (HEAD + "a,1,0,5,censored\n", refused("ambiguous_outcome", "removed", "running")),
        (HEAD + "c,1,0,5,failed\n", refused("unknown_arm", label="c")),
        (HEAD + "a,x,0,5,failed\na,X,0,6,failed\n", refused("duplicate_unit", earlier=2, row=3)),
        (HEAD + "a,1,0,1,200,failed\n", refused("uneven_row")),
        (HEAD + "a,1,1500,,\na,2,15", refused("half_written")),
        (HEAD + "a,1,2025-01-01,2025-01-02,failed\n", refused("date_on_meter")),
        ("arm,unit,start (days),end (days),outcome\na,1,0,5,failed\n", refused("unit_mismatch", theirs="days")),
        ("arm,hours\na,1200\nb,1300\n", refused("not_a_rig_log")),
        ("1200\n1300\n", refused("not_a_rig_log")),
    ],
)
def test_an_impossible_log_is_refused_with_the_cause(rig, text, refusal):
    with refusal:
        load(rig, text)
    assert len(list(rig.log())) == 1


@pytest.mark.parametrize(
    ("cells", "refusal"),
    [
        ("0,1200", refused("number_on_calendar")),
        ("12000,13000", refused("number_on_calendar")),
        ("01/02/2025,01/03/2025", refused("ambiguous_date", "date_order")),
        ("2025-01-01,2999-01-01", refused("future_time")),
        ("2025-01-01,2025-10-26 02:30", refused("ambiguous_local_time")),
    ],
)
def test_a_doubtful_time_is_refused(dated, cells, refusal):
    with refusal:
        load(dated, f"{HEAD}a,1,{cells},failed\n", {"time_zone": "Europe/Berlin"})


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        (HEAD + "a,x,1,5,failed\nb,y,2,6,failed\n", {}),
        (HEAD + "a,x,1,5,failed\nb,y,2,6,failed\n", {"value_column": "end"}),
        ("arm,start,end hours\na,1,5\nb,2,6\n", {}),
        ("arm,unit,start,end,outcome,hours\na,x,2025-01-01,2025-01-02,failed,24\n", {}),
    ],
)
def test_starts_and_ends_are_never_stored_as_values(db, text, reading):
    with refused("rig_log_for_values") as caught:
        load(db.create("t", arms=("a", "b"), design=ENDLESS), text, reading)
    assert Option("scheme", "life-test") in caught.value.remedies


def test_lives_beside_starts_and_ends_are_values(db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    load(trial, "arm,start,end,value\na,0,5,5\nb,0,6,6\n")
    assert [each["value"] for each in trial.values()] == [5, 6]


def test_the_command_reports_in_words_and_json(bulbs, cli):
    said = cli("import", "bulbs", EXAMPLE, "--dry-run")
    assert "Would store 25 starts, 16 failures, 9 removals and 1 check for 'new'" in said
    assert "--value-column is for" in cli("import", "bulbs", EXAMPLE, "--value-column", "end", code=1)
    report = cli("import", "bulbs", EXAMPLE, "--json")["import"]
    assert (report["added"], report["checked"]) == ({"new": 25, "old": 32}, {"new": "1400", "old": "2600"})


def test_a_mended_log_names_the_check_that_stands_and_the_old_log_cannot_restore_it(bulbs, cli):
    bulbs.import_file(EXAMPLE)
    mended = [row | {"end": "1600"} if row["outcome"] == "running" else row for row in example_rows()]
    mended = [row for row in mended if float(row["end"]) <= 1600]
    *_, stored, way_back = load(bulbs, as_text(mended)).summary()
    assert stored.startswith("'old' was already checked up to 2600, but the log goes only to 1600")
    assert "the decision rests on it" in way_back
    cli(*shlex.split(way_back.split("'trialctl ")[1][:-2]), "--db", "trials.db")
    corrected = bulbs.status()
    assert (corrected.decision, corrected.arms[1].checked) == (None, 1600)
    with refused("check_taken_back", "reason", checked="2600"):
        bulbs.import_file(EXAMPLE)
    assert bulbs.status() == corrected
    assert bulbs.import_file(EXAMPLE, reason="right after all").status.state == "decided"
    assert [event.get("reason") for event in bulbs.log() if event["type"] == "checked"][-1] == "right after all"
    bulbs.verify()


def test_a_log_may_grow_past_a_corrected_check_but_not_bring_back_a_corrected_end(rig):
    load(rig, HEAD + "a,x,0,9000,running\na,y,0,9000,running\n")
    rig.check("a", meter=900, reason="a digit slipped")
    assert load(rig, HEAD + "a,x,0,950,running\na,y,0,950,running\n").checked["a"] == "950"
    load(rig, log := HEAD + "a,x,0,1000,failed\na,y,0,950,running\n")
    rig.correct("a", "x", outcome="running", reason="it was only unplugged")
    with refused("log_corrects", "reason"):
        load(rig, log)
    assert load(rig, log, reason="dead after all").corrections == 1
    rig.verify()


def test_a_note_that_cannot_be_stored_is_named(rig):
    log = "arm,unit,start,end,outcome,note\na,x,0,90,failed,smoke\na,y,0,95,failed,{}\n"
    first, same, noted = (" ".join(load(rig, log.format(note)).reading) for note in ("", "", "cracked"))
    assert "NOT stored" not in first + same
    assert "NOT stored, for want of a new event (use 'trialctl note'): 1 row (3)" in noted


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ("a,y,0,21000,failed\na,z,0,2600,running", "failure_after_check"),
        ("a,y,0,21000,failed\na,z,0,2600,removed", "suspicious_reading"),
        ("a,z,0,26000,running", "suspicious_reading"),
    ],
)
@pytest.mark.parametrize("dry_run", [True, False])
def test_a_slipped_digit_in_a_log_is_warned_of(rig, rows, code, dry_run):
    result = load(rig, f"{HEAD}a,w,0,900,failed\na,x,0,1000,failed\n{rows}\n", dry_run=dry_run)
    assert [each.code for each in result.status.warnings] == [code]


def test_undo_says_that_the_corrections_of_an_import_stand(db, cli):
    load(trial := small_rig(db), HEAD + "a,A06,0,1450,failed\nb,x,1600,,\n", reason="found late")
    assert "corrections that this import made still stand" in cli("undo", "--db", "trials.db", "rig", "--reason", "r")
    with refused("last_is_a_correction"):
        trial.undo(reason="r")


@pytest.mark.parametrize("gap", ["\t", ","], ids=["tab", "comma"])
@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2025-03-14 22:00", "2025-03-16 03:30"),
        ("3/14/2025 10:00 PM", "3/16/2025 3:30 AM"),
        ("14 Mar 2025 22:00", "16 Mar 2025 03:30"),
        ("2025-03-29 22:00 CET", "2025-03-31 04:30 CEST"),
    ],
)
def test_a_space_in_a_time_splits_no_cell(dated, gap, start, end):
    rows = [HEAD.strip().split(","), *(["a", name, start, end, "failed"] for name in "123")]
    load(dated, "".join(gap.join(row) + "\n" for row in rows), {"time_zone": "UTC"})
    assert [each["age"] for each in dated.values()] == [29.5] * 3


def test_a_column_of_failures_counts_over_the_last_sight(rig):
    log = "arm,unit,start,last seen,died\na,x,0,80,95\na,y,0,90,\n"
    with refused("interval_censored", "failed_at_column"):
        load(rig, log)
    with refused("missing_outcome", "removed", row=3):
        load(rig, log, {"failed_at_column": "died"})
    load(rig, log, {"failed_at_column": "died", "removed": "blank"})
    assert units(rig) == [("a", "x", 0, 95, "failed"), ("a", "y", 0, 90, "removed")]


@pytest.mark.slow
def test_a_clinical_table_of_dates_is_a_log_once_its_columns_are_named(db):
    path = outside_data("lifetimes/udca.csv")
    trial = db.create("udca", arms=("0", "1"), design=CALENDAR)
    named = {"start_column": "entry.dt", "end_column": "last.dt", "time_zone": "UTC"}
    with refused("missing_column", "failed_at_column"):
        trial.import_file(path, Reading(**named))
    trial.import_file(path, Reading(**named, failed_at_column="death.dt", removed="blank"))
    counts = {("0", "failed"): 10, ("0", "removed"): 74, ("1", "failed"): 6, ("1", "removed"): 80}
    assert Counter((arm, outcome) for arm, *_, outcome in units(trial)) == counts
    rows = csv.DictReader(path.read_text("utf-8").splitlines())
    ends = {row["id"]: row["death.dt"] or row["last.dt"] for row in rows}
    assert {unit: end[:10] for _, unit, _, end, _ in units(trial)} == ends


def test_a_grown_log_is_read_as_before_with_no_options(dated):
    log = "lot,who,a,b,how\np,x,01/02/2025 09:00,03/02/2025 09:00,7\n"
    named = {"unit_column": "who", "start_column": "3", "end_column": "4", "outcome_column": "how", "failed": "7"}
    first = load(dated, log, named | {"rename": {"p": "a"}, "date_order": "dmy", "time_zone": "+02:00"})
    assert [event["reading"]["mapping"] for event in dated.log() if event["type"] == "imported"] == [first.mapping]
    log += "p,y,04/02/2025 09:00,05/02/2025 09:00,8\n"
    with refused("unknown_outcome", "removed", row=3):
        load(dated, log)
    load(dated, log, {"removed": "8"})
    log += "p,z,06/02/2025 09:00,07/02/2025 09:00,8\n"
    with refused("not_a_rig_log"):
        load(dated, log, {"forget_columns": True})
    load(dated, log)
    assert units(dated)[1:] == [
        ("a", "y", "2025-02-04T07:00:00Z", "2025-02-05T07:00:00Z", "removed"),
        ("a", "z", "2025-02-06T07:00:00Z", "2025-02-07T07:00:00Z", "removed"),
    ]


def test_what_a_log_settled_holds_for_the_next_with_its_header(dated):
    with read_by(Reader(ZoneInfo("Asia/Tokyo"))):
        load(dated, HEAD + "a,x,13/01/2025 09:00,,\n")
    load(dated, HEAD + "a,y,01/02/2025 09:00,,\n")
    assert [each[2] for each in units(dated)] == ["2025-01-13T00:00:00Z", "2025-02-01T00:00:00Z"]


def test_an_arm_that_was_given_is_not_that_of_another_file(rig):
    log = "unit,start,end,outcome\nx,0,5,failed\n"
    load(rig, log, {"arm": "a"})
    assert load(rig, log + "y,5,,\n").added == {"a": 1, "b": 0}
    Path("other.csv").write_text(log.replace("x", "z"))
    with refused("missing_column", "arm"):
        rig.import_file("other.csv")


def test_columns_that_were_empty_at_first_are_settled_by_their_cells(rig):
    head = "arm,unit,start,end date,end hours,failed?\n"
    load(rig, head + "a,x,0,,,\n")
    load(rig, head + "a,x,0,2025-01-01,50,yes\n")
    assert units(rig) == [("a", "x", 0, 50, "failed")]


def test_several_notes_are_kept_under_their_headings(rig):
    log = "arm,unit,start,end,outcome,lot,mode\na,x,0,5,failed,L7,crack\na,y,0,6,removed,L8,\n"
    load(rig, log, {"note_column": ["lot", "mode"]})
    assert [each["note"] for each in rig.values()] == ["lot: L7; mode: crack", "lot: L8"]


@pytest.mark.parametrize(
    ("heading", "cells", "code", "answer"),
    [
        ("qty", (1, 5), "ambiguous_count_column", {"count_column": "none"}),
        ("age_at_entry", (0, 300), "late_entry", {"note_column": "age_at_entry"}),
        ("censored", (0, 1), "ambiguous_status_column", {"outcome_column": "none"}),
        ("finding", ("", "suspended"), "ambiguous_status_column", {"outcome_column": "none"}),
        ("qty", (1, 1), None, {}),
        ("censored", (0, 0), None, {}),
        ("failure mode", ("crack", "short"), None, {}),
        ("entered", ("2025-01-01", "2025-01-02"), None, {}),
    ],
)
def test_a_column_that_could_change_what_a_row_means_is_asked_about(rig, heading, cells, code, answer):
    log = f"arm,unit,start,failed at,{heading}\na,x,0,5,{cells[0]}\na,y,0,6,{cells[1]}\n"
    if code:
        with refused(code, *answer):
            load(rig, log)
    assert load(rig, log, answer).failed == {"a": 2, "b": 0}
    assert not load(rig, log).changes
