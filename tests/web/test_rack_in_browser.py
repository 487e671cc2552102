"""The rack view on a phone."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest
from playwright.sync_api import expect

import trialctl
from tests.service.rigs import RIG, small_rig
from tests.web.bench import press, sees, unfold

pytestmark = pytest.mark.slow

RACK = "/trial?name=rig"


@pytest.fixture
def served_db(served):
    with trialctl.connect() as db:
        yield db


def tap(page, name, meter=None):
    if meter is not None:
        page.get_by_label("Meter").fill(str(meter))
    press(page, name)
    page.wait_for_function("() => !document.querySelector('[aria-busy]') || document.querySelector('dialog[open]')")


def test_a_whole_life_test_from_the_form_to_the_report(visit, served_db):
    page = visit("/new")
    unfold(page)
    form = {"Trial name": "rig", "Arm 1": "new", "Arm 2": "old", "Difference to detect (delta1)": "50", "Beta": "0.1"}
    for label, text in (form | {"Pilot": "5", "Wave": "6", "Unit": "hours"}).items():
        page.get_by_label(label, exact=True).fill(text)
    page.get_by_label("Scheme").select_option("life-test")
    page.get_by_label("Clock").select_option("meter")
    press(page, "Show the plan")
    press(page, "Create the trial")
    tap(page, "Start 6 units of new", 0)
    tap(page, "Start 6 units of old")
    for arm, least in (("new", 1060), ("old", 1000)):
        for number in range(5):
            tap(page, f"Failed: {arm[0].upper()}0{number + 1}", least + 15 * number)
    # S = 15 + 30 + 45 + 60 + 60 = 210 and K = (10^(1/3) + 5^(1/3) - 2) / 50, so each arm wants 8 units.
    tap(page, "Both arms checked", 1200)
    sees(page, "6 of 8 units have lasted long enough")
    for arm in ("new", "old"):
        tap(page, f"Take off the 1 marked of {arm}")
        tap(page, f"Start 2 units of {arm}")
    tap(page, "Both arms checked", 2300)
    sees(page, "This check takes the decision")
    tap(page, "Yes, store it")
    sees(page, "The difference of the thresholds")
    tap(page, "Take off the 2 marked of new")
    status = served_db.trial("rig").status()
    assert ([arm.stopped_at for arm in status.arms], status.decision.statistic) == ([2260, 2200], 60)
    page.get_by_role("link", name="Read the report").click()
    sees(page, "The difference of the thresholds")


def test_double_taps_reloads_and_the_keyboard(visit, served_db, script):
    trial, page = small_rig(served_db), visit(RACK, script)
    address = page.url
    page.get_by_label("Meter").fill("1600")
    page.get_by_role("button", name="Start 6 units of b").dblclick(delay=60)
    sees(page, "B06")
    page.reload()
    page.go_back()
    assert trial.status().arms[1].entered == 6
    page.goto(address)
    page.get_by_label("Meter").fill("2700")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Failed: B02").focus()
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Take back: B02")).to_be_in_viewport()
    page.wait_for_load_state()
    page.get_by_role("button", name="Take back: B02").press("Enter")
    sees(page, "Taken back: B02 now running")
    assert [event["type"] for event in trial.log()].count("failed") == 6
    boxes = [each.bounding_box() for each in page.locator("#units-1 button").all()]
    assert min(min(box["width"], box["height"]) for box in boxes) >= 56
    gaps = [max(b["x"] - a["x"] - a["width"], b["y"] - a["y"] - a["height"]) for a, b in pairwise(boxes)]
    assert min(gaps) >= 16


def test_others_entries_appear_and_times_are_in_the_devices_zone(visit, served_db):
    trial = served_db.create("rig", arms=("a", "b"), design=RIG.replace(clock="calendar"))
    page, then = visit(RACK), datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(days=2)
    sees(page, "In this device's time zone: Asia/Tokyo")
    trial.start("a", ["left", "right"], at=then - timedelta(hours=10))
    sees(page, "58.0")
    in_tokyo = then + timedelta(hours=9)
    page.get_by_label("When").fill(f"{in_tokyo:%Y-%m-%dT%H:%M}")
    tap(page, "Failed: left")
    expect(page.locator(".ended time")).to_contain_text(f"{in_tokyo:%H:%M}")
    expect(page.get_by_label("When")).to_have_value("")
    assert trial.values()[0]["age"] == 10


def test_a_reading_that_stood_in_its_field_is_asked_about(visit, served_db):
    small_rig(served_db)
    page = visit(RACK)
    page.get_by_label("Meter").fill("1600")
    page.clock.set_system_time(datetime.now(UTC) + timedelta(minutes=6))
    tap(page, "Taken off: A06")
    sees(page, "was typed over 5 minutes ago")


def test_a_time_that_came_twice_or_not_at_all_is_refused(visit, served_db):
    trial = served_db.create("rig", arms=("a", "b"), design=RIG.replace(clock="calendar"))
    trial.start("a", ["left", "right"], at="2025-01-01T00:00Z")
    page = visit(RACK, zone="Europe/Berlin")
    for typed in ("2025-03-30T02:30", "2025-10-26T02:00"):
        page.get_by_label("When").fill(typed)
        tap(page, "Failed: left")
        sees(page, f"The clocks changed at '{typed}'")
        press(page, "Close")
    page.get_by_label("When").fill("2025-10-26T03:00")
    tap(page, "Failed: left")
    page = visit("/trial/correct?name=rig&arm=a&position=left", zone="Europe/Berlin")
    page.get_by_label("New end").fill("2025-10-26T02:59")
    page.get_by_label("Reason").fill("an hour out")
    tap(page, "Correct it")
    sees(page, "came twice or not at all")
    assert trial.values()[0]["end"] == "2025-10-26T02:00:00Z"
