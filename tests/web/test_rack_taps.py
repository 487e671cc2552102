"""A tap does what its page showed, or says what has changed."""

import html
import random
import re

import pytest

from tests.service.rigs import RIG, small_rig
from tests.web.conftest import refusal_code
from tests.web.test_rack import RACK, TAP, answer, button, fields, tap, unit
from trialctl.report.threshold.rig_arms import rig_arms
from trialctl.service.snapshot import Snapshot
from trialctl.service.trial import record_of
from trialctl.web.rig_course import course_of


@pytest.fixture
def trial(db):
    return small_rig(db)


def nearly_decided(db):
    """Each arm wants 8 units, and a check at 2300 stops both. The minima are 1060 and 1000."""
    trial = db.create("rig", arms=("a", "b"), design=RIG.replace(pilot=5, wave=6))
    for arm, least in (("a", 1060), ("b", 1000)):
        trial.start(arm, count=6, meter=0)
        for number in range(5):
            trial.fail(arm, f"{arm.upper()}0{number + 1}", meter=least + 15 * number)
        trial.check(arm, meter=1200)
        trial.start(arm, count=2, meter=1200)
    return trial


def told(page):
    return html.unescape(re.search(r'<div id="told">(.*?)</div>', page.text, re.S)[1])


@pytest.mark.parametrize(("label", "typed"), [("Start 6 units of b", {}), ("Start these in b", {"count-1": "6"})])
def test_the_second_of_two_starts_is_refused_and_keeps_what_was_typed(visitor, trial, label, typed):
    pages = [visitor.get(RACK) for _ in range(2)]
    _, second = (tap(visitor, label, page, meter=1500, **typed) for page in pages)
    assert (refusal_code(second), trial.status().arms[1].entered) == ("changed_meanwhile", 6)
    assert (fields(second)["meter"], fields(second)["receipt"]) == ("1500", trial.status().receipt)


def test_a_start_that_was_taken_back_is_made_again(visitor, trial):
    tap(visitor, "Start these in b", meter=1600, **{"names-1": "SN101"})
    tap(visitor, "Take back: SN101")
    tap(visitor, "Start these in b", meter=1650, **{"names-1": "SN101"})
    assert [(each.unit, each.start) for each in trial.status().arms[1].units] == [("SN101", 1650)]


@pytest.mark.parametrize("label", ["Failed: A06", "Start 6 units of b", "Checked, all others running in a"])
def test_a_tap_sent_again_after_it_was_taken_back_is_not_called_stored(visitor, trial, label):
    page = visitor.get(RACK)
    tap(visitor, label, page, meter=1600)
    tap(visitor, "Take back")
    before, again = trial.status(), tap(visitor, label, page, meter=1600)
    assert (refusal_code(again), trial.status()) == ("tap_reversed", before)
    tap(visitor, label, again)
    assert trial.status().receipt != before.receipt


def test_a_taking_back_sent_again_after_a_new_failure_is_not_called_stored(visitor, trial):
    tap(visitor, "Failed: A06", meter=1600)
    page = visitor.get(RACK)
    tap(visitor, "Take back", page)
    tap(visitor, "Failed: A06", meter=1700)
    assert (refusal_code(tap(visitor, "Take back", page)), unit(trial, "A06")) == ("tap_reversed", ("failed", 1700))


def test_units_taken_off_at_the_checks_own_reading_are_each_taken_back(visitor, trial):
    trial.start("b", count=2, meter=1500)
    for label in ("Taken off: B01", "Taken off: B02", "Take back: B01", "Take back: B02"):
        tap(visitor, label, meter=1500)
    assert trial.status().arms[1].running == ["B01", "B02"]


def test_what_was_typed_for_another_tap_is_kept(visitor, trial):
    typed = {"meter": 1600, "names-1": "left, right", "note": "new lot"}
    page = tap(visitor, "Checked, all others running in a", **typed)
    assert (">left, right<" in page.text, 'value="new lot"' in page.text) == (True, True)
    page = tap(visitor, "Taken off: A06", **typed)
    assert (">left, right<" in page.text, 'name="note" value=""' in page.text) == (True, True)
    assert (trial.status().arms[0].checked, unit(trial, "A06")) == (1600, ("removed", 1600))


def test_a_check_that_has_come_to_take_the_decision_is_asked_about(visitor, db, monkeypatch):
    trial = nearly_decided(db)
    page, record = visitor.get(RACK), type(record_of(trial))
    apply = record.apply

    def overtaken(*arguments):
        monkeypatch.undo()
        trial.check("b", meter=2300)
        return apply(*arguments)

    monkeypatch.setattr(record, "apply", overtaken)
    question = tap(visitor, "Checked, all others running in a", page, meter=2300)
    assert trial.status().decision is None
    answer(visitor, question)
    assert trial.status().decision.statistic == 60


def test_a_check_of_both_arms_that_would_check_one_is_asked_about(visitor, db):
    trial = nearly_decided(db)
    trial.check("a", meter=1400)
    question = tap(visitor, "Both arms", meter=1300)
    assert trial.status().arms[1].checked == 1200
    answer(visitor, question)
    assert [arm.checked for arm in trial.status().arms] == [1400, 1300]


def test_a_late_failure_says_that_it_withdrew_a_stop_and_the_decision(visitor, db):
    trial = nearly_decided(db)
    trial.check(meter=2300)
    answer(visitor, tap(visitor, "Taken off: A07", meter=1250), reason="found late", reopen="on")
    page = visitor.get(RACK)
    assert ("'a' is no longer stopped" in told(page), "decision is superseded" in told(page)) == (True, True)
    assert ("has ended its pilot" in page.text.split('id="both"')[0], trial.status().decision) == (False, None)


def test_a_late_failure_says_that_it_reversed_the_decision(visitor, db):
    trial = nearly_decided(db)
    assert trial.check(meter=2300).decision.reject
    answer(visitor, tap(visitor, "Failed: A07", meter=2200), reason="found late", reopen="on")
    assert ("OPPOSITE" in told(visitor.get(RACK)), trial.status().decision.reject) == (True, False)


def test_a_tap_that_waited_to_be_sent_keeps_its_moment(visitor, db):
    trial = db.create("rig", arms=("a", "b"), design=RIG.replace(clock="calendar"))
    tap(visitor, "Start 20 units of a", waited=7200)
    tap(visitor, "Failed: A01")
    assert trial.values()[0]["age"] == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(
    ("code", "flag", "lives"),
    [
        ("tied_failures", "Tied failures", [1000] * 5 + [1200] * 5),
        ("wear_out", "Lives wear out", [1000, *range(1900, 1990, 10)]),
    ],
)
def test_a_doubt_of_the_model_is_on_the_page_and_named_in_its_bar(visitor, db, code, flag, lives):
    trial = db.create("rig", arms=("a", "b"), design=RIG.replace(pilot=10))
    for arm in "ab":
        trial.start(arm, count=10, meter=0)
        for number, life in enumerate(lives, 1):
            trial.fail(arm, f"{arm.upper()}{number:02}", meter=life)
    warning = next(each for each in trial.check(meter=2000).warnings if each.code == code)
    top, bar = html.unescape(visitor.get(RACK).text).split('id="both"')[0].split('class="bar"')
    assert (warning.message[:60] in top, flag in bar) == (True, True)


def test_the_page_and_a_tap_read_only_the_newest_events(visitor, trial, monkeypatch):
    for reading in range(1501, 1601):
        trial.check(meter=reading)
    page, read, lines = visitor.get(RACK), [], Snapshot.lines
    monkeypatch.setattr(Snapshot, "lines", lambda *a, **k: (read.append(each) or each for each in lines(*a, **k)))
    visitor.post(TAP, {"X-Fragment": "1"}, **fields(page) | {"meter": 1700}, tap=button(page, "Failed: A06"))
    assert 0 < len(read) < 40


@pytest.mark.slow
def test_the_chart_kept_in_memory_agrees_with_the_reports_count_of_units_at_risk(db):
    """Simulated entries, with corrections among them."""
    trial, rng = db.create("rig", arms=("a", "b"), design=RIG.replace(pilot=5, delta1=1)), random.Random(1)
    for at in range(0, 2000, 100):
        running = trial.start("a", count=5, meter=at).arms[0].running
        failed, removed = rng.sample(running, 2)
        trial.fail("a", failed, meter=at + rng.randint(1, 99))
        trial.remove("a", removed, meter=at + rng.randint(1, 99))
        trial.check("a", meter=at + 100)
        if at in (700, 1200):
            trial.undo(reason="too soon") if at == 700 else trial.void("a", failed, reason="dropped")
        arm = rig_arms(record_of(trial).snapshot().history(), trial.design)[0]
        risked = [since for span in arm.analysed.values() if (since := arm.at_risk_from(span)) is not None]
        expected = [(int(check), sum(since <= int(check) for since in risked)) for check in arm.checks]
        assert [point[:2] for point in course_of(trial).series[0][1:]] == expected
