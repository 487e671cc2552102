"""Finding a trial in the list, and an event in the log."""

import html
import re
import time
from datetime import UTC, datetime, timedelta

import pytest
from freezegun import freeze_time
from playwright.sync_api import expect

from tests.report.test_reports import Page
from tests.service.rigs import RIG, small_rig
from tests.support import ENDLESS, HOSTILE, draws, finish_veteran
from tests.web.bench import sees
from tests.web.conftest import refusal_code
from trialctl import Design


def listed(visitor, **query):
    page = visitor.get("/", query_string=query).text
    return {
        html.unescape(re.search(r"<a [^>]*>(.*?)</a>", row)[1]): " ".join(Page(row).text.split())
        for row in re.findall(r"<li>(.*?)</li>", page, re.S)
    }


def logged(visitor, name="t", **query):
    page = visitor.get("/trial/log", query_string={"name": name, **query}).text
    return [int(seq) for seq in re.findall(r">Event (\d+),", page)]


@pytest.fixture
def fifty(db):
    for number in range(46):
        db.create(f"Lot {number}", arms=("a", "b"), design=ENDLESS)
    db.trial("Lot 1").add("a", draws(4))
    db.trial("Lot 17").pause("oven broken")
    db.trial("Lot 27").abandon("no funds")
    db.acting_as("site-b").create("Straße", arms=("coated", "bare"), design=ENDLESS)
    finish_veteran(db)
    small_rig(db)
    late = db.create("late", arms=("a", "b"), design=RIG.replace(clock="calendar"))
    late.start("a", count=20, at=datetime.now(UTC) - timedelta(days=3))
    late.check("a", at=datetime.now(UTC) - timedelta(days=2))


def test_search_and_state_narrow_the_list(visitor, fifty):
    assert len(listed(visitor)) == 50
    assert list(listed(visitor, search="7 LOT")) == ["Lot 37", "Lot 27", "Lot 17", "Lot 7"]
    assert list(listed(visitor, search="7", state="collecting")) == ["Lot 37", "Lot 7"]
    for search in ("STRASSE", "coat", "site-b"):
        assert list(listed(visitor, search=search)) == ["Straße"]
    for state, name in (("paused", "Lot 17"), ("abandoned", "Lot 27"), ("decided", "vet")):
        assert list(listed(visitor, state=state)) == [name]
    nothing = visitor.get("/", query_string={"search": f'">{HOSTILE}'}).text
    assert ("0 of 50 trials" in nothing, "<script>alert" in nothing) == (True, False)
    refused = visitor.get("/?state=done")
    assert (refused.status_code, refusal_code(refused)) == (422, "unknown_filter")


def test_the_list_says_what_each_trial_is_waiting_for(visitor, fifty):
    rows = listed(visitor)
    for name, said in (
        ("Lot 1", "a: Take 9 values to complete the pilot"),
        ("Lot 1", "b: Take 13 values"),
        ("Lot 17", "Waiting for a manager to resume it. Paused by bench-1: oven broken"),
        ("Lot 27", "Nothing more to do"),
        ("vet", "Nothing more to do"),
        ("rig", "6 of 53 units"),
        ("rig", "start 47 units"),
        ("rig", "b: Start 6 units"),
        ("late", "A check is due"),
    ):
        assert said.replace(" ", "") in rows[name].replace(" ", "")


def test_neither_search_nor_counts_tell_of_a_trial_out_of_reach(visitor, fifty, add_user):
    add_user("guest", "reviewer", ["Lot 7", "vet"])
    visitor.sign_in("guest")
    assert list(listed(visitor, search="lot")) == ["Lot 7"]
    page = visitor.get("/?state=paused").text
    assert [said for said in ("0 of 2 trials", "paused (0)", "collecting (1)", "any (2)") if said not in page] == []


def test_the_logs_filters_combine(visitor, db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    other = db.acting_as("night shift").trial("t")
    trial.add("a", 101, note="Cold room", id="web-5e1f")  # event 2
    other.add("b", 102)
    other.add("a", 103)
    other.note("the room is cold")
    trial.correct("b", 1, 104, reason="slip")  # event 6
    assert logged(visitor, type="values") == [4, 3, 2]
    assert logged(visitor, type="values", arm="A") == [4, 2]
    assert logged(visitor, who="NIGHT") == [5, 4, 3]
    assert logged(visitor, text="cold room") == [5, 2]
    assert logged(visitor, text="cold", who="night") == [5]
    assert logged(visitor, type="corrections", text="slip", arm="b") == [6]
    assert logged(visitor, text="5e1f") == []
    assert not [page for page in ("", "/live", "/log") if "5e1f" in visitor.get(f"/trial{page}?name=t").text]
    assert [visitor.get(f"/trial/log?name=t&{bad}").status_code for bad in ("type=x", "arm=c")] == [422, 404]


def test_every_event_of_a_life_test_is_under_a_kind_and_a_check_under_both_arms(visitor, db):
    trial = small_rig(db)
    kinds = re.findall(r'<option value="([^"]+)"', visitor.get("/trial/log?name=rig").text.split("</select>")[0])
    assert sorted(seq for kind in kinds for seq in logged(visitor, "rig", type=kind)) == list(range(1, 10))
    assert [event["type"] for event in trial.log()][7:] == ["checked", "pilot_ended"]
    assert logged(visitor, "rig", arm="b") == [8]


@pytest.mark.slow
def test_a_filter_reaches_the_whole_trail_and_lasts_from_page_to_page(visitor, db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    trial.add("b", draws(150))
    trial.add("a", draws(6000))
    page, found = "/trial/log?name=t&arm=b&type=values", []
    while page:
        text = visitor.get(html.unescape(page)).text
        found += map(int, re.findall(r"value (\d+):", text))
        page = next(iter(re.findall(r'href="([^"]+)">Earlier', text)), None)
    assert found == list(range(150, 0, -1))


def test_without_a_script_times_are_in_the_servers_zone(visitor, db, monkeypatch):
    with freeze_time("2026-03-01 12:00:05"):
        trial = db.create("t", arms=("a", "b"), design=RIG.replace(clock="calendar"))
        trial.start("a", count=1, at="2026-03-01T03:00:00Z")
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "IST-5:30")
        time.tzset()
        text = Page(visitor.get("/trial/log?name=t").text).text
    time.tzset()
    for said in ("1 March 2026 at 08:30:00", "1 March 2026 at 17:30:05", "IST, at present UTC+05:30"):
        assert said in text


@pytest.mark.slow
def test_by_keyboard_from_the_list_to_an_event_in_the_readers_zone(visit, bench, script):
    bench.add("b", 104, at="2026-03-01T20:00:07Z", note="cold")
    page = visit("/", script)
    page.get_by_label("Trial, arm or creator").focus()
    page.keyboard.type("T\n")
    sees(page, "1 of 1 trial")
    page.get_by_role("link", name="t", exact=True).press("Enter")
    page.get_by_role("link", name="Log").press("Enter")
    page.get_by_label("Type").focus()
    page.keyboard.type("v")
    for _ in range(3):
        page.keyboard.press("Tab")
    page.keyboard.type("cold\n")
    expect(page.get_by_role("listitem")).to_have_count(1)
    expect(page.get_by_label("Type")).to_have_value("values")
    sees(page, "observed 2 March 2026 at 05:00:07" if script else "in the server's time zone")
    expect(page.get_by_text("Asia/Tokyo")).to_have_count(int(script))


def test_the_log_finds_a_unit_that_a_long_list_leaves_unnamed(visitor, db):
    rig = db.create("many", arms=("a", "b"), design=Design(delta1=50, beta=0.1, scheme="life-test", clock="meter"))
    rig.start("a", [f"unit{n}" for n in range(30)], meter=0)
    pages = [visitor.get(f"/trial/log?name=many&text={unit}").text for unit in ("unit22", "unit32")]
    assert ["started at 0" in page for page in pages] == [True, False]
