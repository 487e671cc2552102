"""One rack, worked from two phones on a slow network."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

import trialctl
from tests.service.rigs import RIG
from tests.web.bench import sees
from tests.web.test_rack_in_browser import RACK, tap

pytestmark = pytest.mark.slow

ARMS = ("Supplier A", "Supplier B")


@pytest.fixture
def trial(served):
    with trialctl.connect() as db:
        yield db.create("rig", arms=ARMS, design=RIG.replace(pilot=5, wave=6))


@pytest.fixture
def phone(visit):
    def opened():
        page = visit(RACK)
        network = page.context.new_cdp_session(page)
        network.send("Network.enable")
        slow = {"offline": False, "latency": 200, "downloadThroughput": -1, "uploadThroughput": -1}
        network.send("Network.emulateNetworkConditions", slow)
        return page

    return opened


def hold_taps(page):
    """Keeps the page's taps from the server, until the function returned is called."""
    held, released = [], []
    page.route("**/trial/tap*", lambda route: route.continue_() if released else held.append(route))

    def release():
        released.append(True)
        for route in held:
            route.continue_()

    return release


def named(page, name):
    return page.get_by_role("button", name=name)


def touch(page, name, meter):
    page.get_by_label("Meter").fill(str(meter))
    named(page, name).click()
    expect(named(page, name)).to_have_attribute("aria-busy", "true")


def idle(page):
    expect(page.locator("[aria-busy]")).to_have_count(0)


def places(page):
    """Where each row in view is."""
    return page.evaluate("""Object.fromEntries([...document.querySelectorAll(".units li")]
        .map((row) => [row.querySelector("strong").textContent, row.getBoundingClientRect().top])
        .filter(([, top]) => top > 0 && top < innerHeight))""")


def entries(trial):
    kinds = ("started", "failed", "removed", "checked")
    return [(each["type"], *each.get("units", ()), each["reading"]) for each in trial.log() if each["type"] in kinds]


def test_to_the_decision_and_the_log_holds_exactly_what_was_tapped(trial, phone):
    one, two = phone(), phone()
    releases = [hold_taps(page) for page in (one, two)]
    for page in (one, two):
        touch(page, "Start 6 units of Supplier A", 0)
    releases[0]()
    idle(one)
    releases[1]()
    expect(two.locator("dialog [data-code=changed_meanwhile]")).to_be_visible()
    named(two, "Close").click()
    tap(two, "Start 6 units of Supplier B")
    failures = {one: [(f"A0{n + 1}", 1060 + 15 * n) for n in range(5)]}
    failures[two] = [(f"B0{n + 1}", 1000 + 15 * n) for n in range(5)]
    releases = [hold_taps(page) for page in (one, two)]
    for page, ends in failures.items():
        for name, reading in ends:
            touch(page, f"Failed: {name}", reading)
    for release in releases:
        release()
    idle(one), idle(two)
    tap(one, "Both arms checked", 1200)
    for page, arm in zip((one, two), ARMS, strict=True):
        tap(page, f"Start 2 units of {arm}", 1200)
    tap(one, "Checked, all others running in Supplier A", 2300)
    tap(two, "Checked, all others running in Supplier B", 2300)
    sees(two, "This check takes the decision")
    tap(two, "Yes, store it")
    expect(two.get_by_text(re.compile("^The threshold")).first).to_be_in_viewport()
    expect(one.get_by_role("link", name="Decided")).to_be_in_viewport()
    log = entries(trial)
    assert log[:2] == [("started", *(f"{letter}0{n}" for n in range(1, 7)), "0") for letter in "AB"]
    assert sorted(log[2:12]) == [("failed", name, str(at)) for ends in failures.values() for name, at in ends]
    assert log[12:] == [
        ("checked", "1200"),
        ("started", "A07", "A08", "1200"),
        ("started", "B07", "B08", "1200"),
        *[("checked", "2300")] * 2,
    ]


def test_no_row_moves_and_its_arm_is_in_view(trial, phone):
    for arm in ARMS:
        trial.start(arm, count=20, meter=0)
    for number in (2, 5, 11, 13, 14):
        trial.fail(ARMS[1], f"B{number:02}", meter=1000 + number**2)
    one, two = phone(), phone()
    one.get_by_label("Meter").fill("1400")
    named(one, "Failed: B15").evaluate("(button) => button.scrollIntoView({block: 'center'})")
    before = places(one)
    tap(two, "Both arms checked", 1300)
    tap(two, "Failed: B16", 1350)
    expect(named(one, "Failed: B16")).to_have_count(0)
    assert ({"B13", "B14", "B16"} <= set(before), places(one)) == (True, pytest.approx(before, abs=1))
    tap(one, "Failed: B15")
    assert places(one) == pytest.approx(before, abs=1)
    heading = one.get_by_role("heading", name=ARMS[1])
    box = heading.bounding_box()
    on_top = one.evaluate("([x, y]) => document.elementFromPoint(x, y).textContent", [50, box["y"] + 5])
    assert (on_top, entries(trial)[-1]) == (ARMS[1], ("failed", "B15", "1400"))


def test_taps_behind_one_that_is_refused_are_named_and_not_sent(trial, phone):
    trial.start(ARMS[0], count=6, meter=0)
    page = phone()
    release = hold_taps(page)
    touch(page, "Failed: A01", 1000)
    touch(page, "Checked, all others running in Supplier A", 1100)
    trial.remove(ARMS[0], "A01", meter=900)
    release()
    expect(page.get_by_role("dialog")).to_contain_text("Checked, all others running in Supplier A")
    named(page, "Close").click()
    idle(page)
    page.route("**/trial/tap*", lambda route: route.abort())
    tap(page, "Failed: A02")
    expect(page.get_by_role("dialog")).to_contain_text("No answer came for “Failed: A02")
    assert entries(trial)[1:] == [("removed", "A01", "900")]


def test_names_and_a_note_wait_for_their_own_tap(trial, phone):
    trial.start(ARMS[0], count=6, meter=0)
    page = phone()
    page.get_by_text("Note, decimal comma").click()
    page.get_by_label("Note on the next").fill("new lot")
    page.get_by_text("Start by name").last.click()
    page.get_by_label("Names for Supplier B").fill("SN101")
    tap(page, "Checked, all others running in Supplier A", 100)
    page.reload()
    release = hold_taps(page)
    touch(page, "Start these in Supplier B", 100)
    touch(page, "Taken off: A01", 100)
    release()
    idle(page)
    assert [(each["units"], each.get("note")) for each in list(trial.log())[-2:]] == [
        (["SN101"], "new lot"),
        (["A01"], None),
    ]
    expect(page.get_by_label("Names for Supplier B")).to_have_value("")


def test_a_tap_on_a_button_that_has_just_changed_is_refused_aloud(trial, phone):
    trial.start(ARMS[0], count=6, meter=0)
    one, two = phone(), phone()
    # The finger lands in the very moment in which “Take back” takes the button's place.
    named(one, "Taken off: A03").evaluate("""(button) => {
        button.scrollIntoView({block: "center"});
        const {x, y} = button.getBoundingClientRect(), place = {clientX: x + 20, clientY: y + 20, bubbles: true};
        const land = () => document.elementFromPoint(x + 20, y + 20).dispatchEvent(new MouseEvent("click", place));
        const {form} = button;
        form.addEventListener("updating", () => form.addEventListener("updated", land, {once: true}), {once: true});
    }""")
    tap(two, "Failed: A03", 1000)
    expect(one.get_by_role("dialog")).to_contain_text("Not stored")
    assert trial.values()[2]["outcome"] == "failed"


def test_a_failures_reading_leaves_the_field_at_the_tap_and_comes_back_if_not_stored(trial, phone):
    trial.start(ARMS[0], count=6, meter=0)
    page = phone()
    meter, release = page.get_by_label("Meter"), hold_taps(page)
    touch(page, "Failed: A01", 1400)
    named(page, "Failed: A02").click()
    meter.press("End")
    meter.press_sequentially("1600")
    release()
    idle(page)
    assert (entries(trial)[1:], meter.input_value()) == ([("failed", "A01", "1400")], "1600")
    page.route("**/trial/tap*", lambda route: route.abort())
    tap(page, "Failed: A02")
    expect(meter).to_have_value("1600")


def test_a_failure_behind_a_tap_with_the_same_reading_is_asked_about(trial, phone):
    trial.start(ARMS[0], count=6, meter=0)
    page = phone()
    release = hold_taps(page)
    touch(page, "Taken off: A01", 1400)
    named(page, "Failed: A02").click()
    release()
    expect(page.get_by_role("dialog")).to_contain_text("left from an earlier tap")
    named(page, "No, change it").click()
    expect(page.get_by_label("Meter")).to_have_value("1400")


def test_a_time_serves_one_tap_and_comes_back_with_take_back(served, phone):
    with trialctl.connect() as db:
        trial = db.create("rig", arms=ARMS, design=RIG.replace(clock="calendar"))
        trial.start(ARMS[0], count=6, at="2025-01-01T00:00Z")
        page = phone()
        when, release = page.get_by_label("When"), hold_taps(page)
        when.fill("2025-03-01T09:30")
        named(page, "Failed: A01").click()
        expect(when).to_have_value("")
        named(page, "Failed: A02").click()
        release()
        expect(page.get_by_role("dialog")).to_contain_text("means now")
        named(page, "No, change it").click()
        idle(page)
        tap(page, "Take back: A01")
        tap(page, "Failed: A03")
        assert [each["end"] for each in trial.values()[:3]] == [None, None, "2025-03-01T00:30:00Z"]
        tap(page, "Take back: A03")
        page.clock.set_system_time(datetime.now(UTC) + timedelta(minutes=6))
        tap(page, "Failed: A04")
        expect(page.get_by_role("dialog")).to_contain_text("has stood in its field")


def test_take_back_gives_the_reading_back_unless_another_is_typed(trial, phone):
    trial.start(ARMS[0], count=6, meter=0)
    page = phone()
    tap(page, "Failed: A01", 1400.5)
    tap(page, "Take back: A01")
    tap(page, "Failed: A02")
    assert entries(trial)[-1] == ("failed", "A02", "1400.5")
    tap(page, "Take back: A02", 1450)
    expect(page.get_by_label("Meter")).to_have_value("1450")


def test_no_button_takes_the_place_of_one_that_has_gone(trial, phone):
    page = phone()
    tap(page, "Start 6 units of Supplier A", 0)
    check, back = named(page, "Checked, all others running in Supplier A"), named(page, "Take back")
    back.scroll_into_view_if_needed()
    before, gone = check.bounding_box(), back.bounding_box()
    trial.start(ARMS[1], count=6, meter=0)
    expect(back).to_have_count(0)
    assert check.bounding_box() == pytest.approx(before, abs=1)
    there = "({x, y, width, height}) => document.elementFromPoint(x + width / 2, y + height / 2).closest('button')"
    assert page.evaluate(there, gone) is None
