"""A life test's pages, as a browser without scripts uses them."""

import html
import json
import re
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

import pytest

from tests.report.test_reports import Page
from tests.service.rigs import RIG, small_rig
from tests.support import ENDLESS, HOSTILE, draws
from tests.web.conftest import Visitor, refusal_code
from trialctl.core.design import OPTIONS
from trialctl.core.errors import Stale
from trialctl.service.rig_corrections import UndoAtRig
from trialctl.service.trial import record_of
from trialctl.web import readings
from trialctl.web.design_form import FIELDS, FORMS
from trialctl.wording.rig import KNOWN_FAILURES

RACK, TAP, CORRECT = "/trial?name=rig", "/trial/tap?name=rig", "/trial/correct?name=rig"


@pytest.fixture
def trial(db):
    return small_rig(db)


def fields(response):
    found = re.findall(r'type="hidden" name="([\w-]+)" value="([^"]*)"', response.text)
    found += re.findall(r'name="(meter)"[^>]* value="([^"]*)"', response.text)
    return {name: html.unescape(value) for name, value in found if name != "csrf_token"}


def button(response, label):
    (value,) = re.findall(rf'name="tap" value="([^"]*)"[^>]*(?:aria-label="|>){re.escape(label)}', response.text)
    return html.unescape(value)


def tap(visitor, label, page=None, **typed):
    page = page or visitor.get(RACK)
    return visitor.post(TAP, **fields(page) | typed, tap=button(page, label))


def answer(visitor, question, **typed):
    assert "Is this right?" in question.text
    return visitor.post(TAP, **fields(question), answer="store", **typed)


def unit(trial, name):
    return next((each["outcome"], each["end"]) for each in trial.values() if each["unit"] == name)


def test_each_button_stores_once_however_often_its_page_sends_it(visitor, trial):
    for label, meter in (
        ("Take off the 1 marked of a", 1500),
        ("Start 6 units of b", 1500),
        ("Failed: B02", 2600),
        ("Both arms", 2700),
    ):
        page, before = visitor.get(RACK), len(list(trial.log()))
        assert [tap(visitor, label, page, meter=meter).status_code for _ in range(2)] == [303, 303]
        assert len(list(trial.log())) == before + 1
    assert [unit(trial, name) for name in ("A06", "B02", "B06")] == [
        ("removed", 1500),
        ("failed", 2600),
        ("running", 2700),
    ]


def test_starts_by_name_and_against_advice_that_has_changed(visitor, trial):
    stale = visitor.get(RACK)
    assert "Name the units" in tap(visitor, "Start these in b", meter=1500).text
    tap(visitor, "Start these in b", meter=1500, **{"names-1": "left 1, left 2\r\nright"})
    question = tap(visitor, "Start 6 units of b", stale, meter=1500, receipt="")
    assert ("now to start 3 units" in question.text, trial.status().arms[1].running) == (
        True,
        ["left 1", "left 2", "right"],
    )
    answer(visitor, question)
    assert trial.status().arms[1].entered == 9


def test_a_reading_serves_the_next_taps_but_not_a_failure_and_not_for_long(visitor, trial, monkeypatch):
    assert "reading first" in tap(visitor, "Start 6 units of b").text
    tap(visitor, "Start 6 units of b", meter="1600")
    page = visitor.get(RACK)
    assert "left from an earlier tap" in tap(visitor, "Failed: A06", page).text
    assert tap(visitor, "Taken off: B01", page).status_code == 303
    later = readings.time() + 301
    monkeypatch.setattr(readings, "time", lambda: later)
    assert "over 5 minutes ago" in tap(visitor, "Taken off: B02", page).text
    assert fields(visitor.get(RACK))["meter"] == ""
    tap(visitor, "Failed: A06", meter=1700)
    assert fields(visitor.get(RACK))["meter"] == ""
    assert [unit(trial, name)[0] for name in ("A06", "B01", "B02")] == ["failed", "removed", "running"]


def test_an_implausibly_early_failure_is_asked_about(visitor, db):
    trial = db.create("rig", arms=("a", "b"), design=RIG)
    trial.start("a", count=20, meter=0)
    for number in range(1, 11):
        trial.fail("a", f"A{number:02}", meter=1000 + 10 * number)
    question = tap(visitor, "Failed: A20", meter="112")
    assert "far below the others" in question.text
    assert fields(visitor.post(TAP, **fields(question), answer="change"))["meter"] == "112"
    assert unit(trial, "A20")[0] == "running"
    answer(visitor, question)
    assert unit(trial, "A20") == ("failed", 112)


@pytest.mark.slow
def test_a_late_failure_needs_a_manager_and_a_reason(app, visitor, trial, add_user):
    add_user("bench", "enterer"), add_user("chief", "manager")
    visitor.sign_in("bench")
    assert "ask a manager" in tap(visitor, "Failed: A06", meter=1450).text
    assert tap(visitor, "Failed: A06", meter=1450, reason="found late").status_code == 403
    (chief := Visitor(app)).sign_in("chief")
    question = answer(chief, tap(chief, "Failed: A06", meter=1450))
    assert unit(trial, "A06")[0] == "running"
    answer(chief, question, reason="found late")
    assert (unit(trial, "A06"), trial.status().corrections) == (("failed", 1450), 1)


@pytest.mark.slow
def test_only_its_maker_takes_a_tap_back_and_only_before_a_check(app, visitor, trial, add_user):
    add_user("bench", "enterer"), add_user("other", "enterer")
    visitor.sign_in("bench")
    (other := Visitor(app)).sign_in("other")
    tap(visitor, "Failed: A06", meter=1600)
    page = visitor.get(RACK)
    assert "Take back" not in other.get(RACK).text
    assert "Not taken back" in tap(other, "Take back: A06", page).text
    assert [tap(visitor, "Take back: A06", page).status_code for _ in range(2)] == [303, 303]
    assert unit(trial, "A06")[0] == "running"
    tap(visitor, "Start 6 units of b", meter=1600)
    tap(visitor, "Take back: B01")
    assert (trial.status().arms[1].running, trial.status().arms[1].voided) == ([], 6)
    tap(visitor, "Failed: A06", meter=1700)
    page = visitor.get(RACK)
    trial.check(meter=1800)
    assert "Not taken back" in tap(visitor, "Take back: A06", page).text
    assert unit(trial, "A06") == ("failed", 1700)
    trial.verify()


def test_on_the_calendar_a_tap_is_now_unless_a_time_is_given(visitor, db):
    trial = db.create("rig", arms=("a", "b"), design=RIG.replace(clock="calendar"))
    then = datetime.now(UTC) - timedelta(hours=30)
    tap(visitor, "Start 20 units of a", at_utc=then.isoformat())
    assert visitor.get(RACK).text.count('class="age">30.0<') == 20
    tap(visitor, "Failed: A03")
    assert trial.values()[2]["age"] == pytest.approx(30, abs=0.05)
    assert "in the future" in tap(visitor, "Failed: A04", at="2999-01-01T10:00").text


def test_a_unit_is_corrected_after_a_preview_and_not_from_a_stale_page(visitor, trial):
    url = f"{CORRECT}&arm=a&position=A05"
    form = fields(visitor.get(url)) | {"end": "1450", "outcome": "failed", "reason": "misread"}
    preview = visitor.post(url, **form)
    assert "to “started at 0 and failed at 1450”" in preview.text
    assert unit(trial, "A05") == ("failed", 1400)
    assert [visitor.post(url, **fields(preview), step="confirm").status_code for _ in range(2)] == [303, 303]
    assert refusal_code(visitor.post(url, **form | {"end": "1460"})) == "changed_meanwhile"
    assert (unit(trial, "A05"), trial.status().corrections) == (("failed", 1450), 1)
    visitor.post(url, action="void", reason="wrong batch")
    assert "misread | wrong batch" in visitor.get("/trial/values?name=rig").text
    visitor.post(url, **fields(visitor.get(url)) | {"step": "", "outcome": "removed", "reason": "right batch"})
    assert unit(trial, "A05") == ("removed", 1450)
    assert visitor.get(f"{CORRECT}&arm=a&position=Z").status_code == 404


def test_undo_is_previewed_and_refused_once_another_entry_is_the_last(visitor, trial):
    url = f"{CORRECT}&action=undo"
    preview = visitor.post(url, **fields(visitor.get(url)), reason="too soon")
    assert "It would be unchecked" in preview.text
    head = len(list(trial.log()))
    trial.remove("a", "A06", meter=1600)
    assert refusal_code(visitor.post(url, **fields(preview), step="confirm")) == "changed_meanwhile"
    with pytest.raises(Stale):
        record_of(trial).apply(UndoAtRig(reason="too soon", seen=head))
    assert unit(trial, "A06") == ("removed", 1600)


@pytest.mark.parametrize(
    "value", ["", "7", '["undo"]', '["fail", "a", "A06"]', '["fail", "a", []]', '["back"]', '["start"]']
)
def test_a_button_that_the_page_never_had_stores_nothing(visitor, trial, value):
    before = trial.status()
    assert (visitor.post(TAP, tap=value, id="k", meter=1600).status_code in (404, 422), trial.status()) == (
        True,
        before,
    )


@pytest.mark.slow
def test_users_text_stays_text_on_every_page_and_a_reviewer_has_no_buttons(visitor, db, add_user):
    trial = db.create("rig", arms=(HOSTILE, "b"), design=RIG.replace(unit=HOSTILE))
    trial.start(HOSTILE, [HOSTILE, "x"], meter=0)
    pressed = html.unescape(re.search(r'-fail" name="tap" value="([^"]*)"', visitor.get(RACK).text)[1])
    assert json.loads(pressed) == ["fail", HOSTILE, [HOSTILE]]
    assert visitor.post(TAP, tap=pressed, id="k", meter=5, note=HOSTILE).status_code == 303
    query = urlencode({"name": "rig", "arm": HOSTILE, "position": HOSTILE})
    for path in ("/", *(f"/trial{page}" for page in ("", "/live", "/values", "/log", "/verify", "/correct"))):
        response = visitor.get(f"{path}?{query}")
        assert (response.status_code, "<script>alert" in response.text, "\u202e" in Page(response.text).text) == (
            200,
            False,
            False,
        )
    add_user("reader", "reviewer")
    visitor.sign_in("reader")
    assert ("1 running" in visitor.get(RACK).text, 'name="tap"' in visitor.get(RACK).text) == (True, False)


@pytest.mark.parametrize(
    ("scheme", "rule", "made"),
    [
        ("life-test", "", "assured"),
        ("life-test", "guarded", "guarded"),
        ("leap", "", "published"),
        ("leap", "assured", "assured"),
    ],
)
def test_the_form_has_every_option_and_each_schemes_own_rule(visitor, db, scheme, rule, made):
    assert set(OPTIONS) <= {*FIELDS, *FORMS["differ"].fixed, "inspected"}
    form = {"trial": "r", "arm1": "a", "arm2": "b", "delta1": 50, "beta": 0.1, "scheme": scheme, "rule": rule}
    seen = re.search(r'name="create" value="(\w+)"', visitor.post("/new", **form).text)[1]
    page = visitor.get(visitor.post("/new", **form, create=seen).location)
    assert (db.trial("r").design.rule, KNOWN_FAILURES in page.text) == (made, scheme == "life-test")


def test_the_entry_page_says_how_many_are_certain(visitor, db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS.replace(delta1=1, rule="assured"))
    certain = trial.add("a", draws(13)).arms[0].certain
    assert f"The next {certain:,} are sure to be needed" in visitor.get("/trial?name=t").text


def test_a_check_can_be_taken_back_unless_it_moved_an_arm_on(visitor, trial):
    answer(visitor, tap(visitor, "Checked, all others running in a", meter=16000))
    tap(visitor, "Take back the check")
    assert trial.status().arms[0].checked == 1500
    trial.start("a", count=60, meter=1500)
    answer(visitor, tap(visitor, "Checked, all others running in a", meter=16000))
    assert (trial.status().arms[0].phase, "Take back" in visitor.get(RACK).text) == ("stopped", False)


def test_a_leap_of_the_meter_and_a_failure_beyond_the_check_are_asked_about(visitor, trial):
    assert (
        "far beyond the reading before it, 1500" in tap(visitor, "Checked, all others running in a", meter=16000).text
    )
    answer(visitor, tap(visitor, "Failed: A06", meter=21000))
    assert "after the check at 2600" in tap(visitor, "Checked, all others running in a", meter=2600).text
    assert trial.status().arms[0].checked == 1500


def test_the_undo_page_says_at_once_that_it_stops_at_a_correction(visitor, trial):
    trial.fail("a", "A06", meter=1450, reason="found late")
    assert "The last change is a correction" in visitor.get(f"{CORRECT}&action=undo").text
