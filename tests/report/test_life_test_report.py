import re
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from tests.report.test_reports import Page, written
from tests.service.rigs import RIG, enter_log, reference_log, small_rig
from tests.support import HOSTILE, process, sql
from trialctl.report.figures import sketched
from trialctl.report.model import build_report
from trialctl.report.threshold.trial_plots import rig_plots

FOR_VALUES = r"(?i)(?<!p-)(?<!critical )\bvalues?\b|operation|saved|order matters|exact type I|\blooks?\b"


def decided_rig(db, **options):
    """Arm a wants 53, which it has when 47 more reach the age of 1000, at 2500. Arm b runs 100 hours behind it."""
    trial = small_rig(db, **options)
    trial.start("b", count=6, meter=1500)
    trial.start("a", count=48, meter=1500)
    trial.remove("a", "A07", meter=1600, note="dropped")
    for number in range(1, 6):
        trial.fail("b", f"B0{number}", meter=2300 + 100 * number)
    trial.fail("a", "A08", meter=2600)
    trial.start("a", "late", meter=2700)
    trial.start("b", count=47, meter=2800)
    trial.check(meter=4000)
    return trial


def drawn(trial):
    figure = sketched(partial(rig_plots, build_report(trial).rigs, "hours"), 8)
    return [{line.get_label(): line.get_xydata().tolist() for line in axes.lines} for axes in figure.axes]


def test_the_report_gives_the_figures_of_the_reference_log(db):
    trial = db.create("rig", arms=("new", "old"), design=RIG)
    enter_log(trial, reference_log())
    text = written(trial, "md")
    for row in ("1493.1 | 1701.2", "5128 | 7467.2", "wanted | 41 | 59", "2559.7 | 2766.2", "1059.7 | 1016.2"):
        assert f"{row} |" in text
    assert "p = 0.01582" in text


@pytest.mark.slow
def test_each_unit_counts_as_it_was_at_the_stop(db):
    trial = decided_rig(db)
    text = written(trial, "md").replace("&gt;", ">")
    for row in (
        "| Stopped at | 2500 | 3700 |",
        "| Minimum (M, hours) | 1000 | 900 |",
        "| A01 | 0 | 1000 | failed | 1000 | yes |",
        "| A06 | 0 |  | running | >2500 | yes |",
        "| A07 | 1500 | 1600 | removed | >100 |  | dropped |",
        "| A08 | 1500 | 2600 | failed | >1000 | yes |",
        "| late | 2700 |  | running | surplus |  |",
        "| a | 2 | 1500 | 4000 | 2500 |",
    ):
        assert row in text
    assert not re.findall(FOR_VALUES, text)
    data = written(trial, "json")
    assert [data["fits"][0][key] for key in ("n", "failures", "at_risk", "scale")] == [54, 5, 53, 2500 / 4]
    assert data["arms"][0]["pilot"]["factor"] == pytest.approx((10 ** (1 / 3) + 5 ** (1 / 3) - 2) / 50)
    assert (data["type1"], "operations_saved" in data["arms"][0]) == (None, False)
    assert [b"Kaplan-Meier" in image for image in Page(written(trial, "html")).images] == [False, True, True]


def test_the_plot_has_each_end_and_the_count_at_risk(db):
    units, _, risk, _ = drawn(decided_rig(db))
    assert units["failed"] == [[1000, 1], [1100, 2], [1200, 3], [1300, 4], [1400, 5], [2600, 8]]
    assert (units["removed"], len(units["running"])) == ([[1600, 7]], 48)
    assert (units["pilot's end"][0][0], units["stop"][0][0]) == (1400, 2500)
    assert risk["at risk"] == [[0, 0], [1000, 6], [2500, 53], [2500, 53]]
    assert risk["wanted"] == [[1400, 53], [2500, 53]]


def test_a_lower_minimum_puts_units_at_risk_from_then_on(db):
    trial = small_rig(db)
    trial.start("a", ["x", "y", "z"], meter=1500)
    trial.remove("a", "x", meter=2450)
    trial.start("a", "w", meter=1600)
    trial.start("a", "v", meter=1900)
    trial.fail("a", "w", meter=2520, check=True)
    trial.check(meter=3000)
    assert drawn(trial)[2]["at risk"] == [[0, 0], [1000, 6], [2500, 8], [2520, 10], [2820, 11], [3000, 11]]


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["assured", "published"])
def test_an_interim_report_has_no_statistic(db, rule):
    empty = db.create("empty", arms=("a", "b"), design=RIG)
    trial = small_rig(db, rule=rule)
    trial.start("a", count=60, meter=1500)
    trial.check(meter=2600)
    trial.start("b", count=2, meter=2600)
    trial.fail("b", "B01", meter=3000)
    assert re.search("Arm 'b'.* 1 later failure", written(trial, "md"))
    trial.abandon("The rig was sold")
    for each in (empty, trial):
        text = Page(written(each, "html")).text
        assert ("Interim report" in text, "ABANDONED" in text) == (each is empty, each is trial)
        assert not re.findall("difference of the minima|Minimum|Threshold|Next: .*sold", text)
        assert not re.findall(FOR_VALUES, written(each, "md"))
        assert written(each, "json")["interim"]
        assert not re.search('"(minimum|threshold|statistic)":', Path("r.json").read_text("utf-8"))


def test_corrections_withdraw_stops_and_checks(db):
    trial = decided_rig(db)
    trial.undo(reason="Nobody had looked", reopen=True)
    trial.void("a", "A07", reason="Never mounted")
    trial.fail("a", "A06", meter=1450, reason="Found late")
    text, arm = written(trial, "md"), written(trial, "json")["arms"][0]
    assert (arm["checks"], arm["stop"], arm["pilot"]["reading"]) == (["1500"], None, "1400")
    assert [row["use"] for row in arm["register"] if row["unit"] in ("A07", "late")] == ["void", "unchecked"]
    assert "Superseded decision" in text
    corrections = text[text.index("## Corrections") : text.index("## Warnings")]
    assert all(reason in corrections for reason in ("Nobody had looked", "Never mounted", "Found late"))


def test_the_units_of_an_undone_start_share_a_row(db):
    trial = db.create("rig", arms=("a", "b"), design=RIG)
    trial.start("a", count=3, meter=0)
    trial.undo(reason="Too many")
    assert re.search(r"\| 4 to 6 \|.* A01 .* void.*Likewise A02 and A03", written(trial, "md"))


@pytest.mark.slow
def test_a_calendar_report_has_the_same_bytes_in_any_zone(db, monkeypatch):
    trial = db.create("rig", arms=("a", "b"), design=RIG.replace(clock="calendar", pilot=5))
    start = datetime(2024, 3, 1, 23, 30, tzinfo=UTC)
    trial.start("a", count=6, at=start)
    for number in range(1, 6):
        trial.fail("a", f"A0{number}", at=start + timedelta(hours=900 + 100 * number, minutes=20), check=True)
    monkeypatch.setenv("TZ", "Pacific/Auckland")
    for kind in ("html", "json"):
        process("report", "rig", "-o", f"other.{kind}", "--db", "trials.db")
        written(trial, kind)
        assert Path(f"r.{kind}").read_bytes() == Path(f"other.{kind}").read_bytes()
    assert "| A01 | 2024-03-01 23:30:00 | 2024-04-12 15:50:00 | failed | 1000.3333 | yes |" in written(trial, "md")


def test_names_of_units_stay_text(db):
    trial = db.create("rig", arms=("a", "b"), design=RIG.replace(unit=r"$\bad{$"))
    trial.start("a", [r"$\bad{$<b>", HOSTILE], meter=0, note=HOSTILE)
    trial.fail("a", HOSTILE, meter=5, check=True)
    for page in (Page(written(trial, "html")), Page(MarkdownIt().enable("table").render(written(trial, "md")))):
        assert not page.tags & {"script", "a", "em", "b", "li"}
        assert r"$\bad{$<b>" in page.text


@pytest.mark.slow
def test_a_tampered_life_test_says_so(db):
    trial = decided_rig(db)
    with sql("trials.db", guard=False) as connection:
        connection.exec_driver_sql("UPDATE events SET line = replace(line, '\"1100\"', '\"1150\"')")
    assert "does NOT verify" in Page(written(trial, "html")).text
