"""One zone on every page, and an import that does what its preview showed."""

import io
from datetime import datetime, timedelta, timezone

import pytest

from tests.service.rigs import small_rig
from tests.support import ENDLESS
from tests.web.conftest import PASSWORD, refusal_code
from tests.web.test_pages import hidden_fields
from trialctl import Design
from trialctl.core.times import Reader, local, read_by, to_local, to_utc

RIG = "/trial/import?name=rig"


@pytest.fixture
def trial(db):
    return db.create("t", arms=("a", "b"), design=ENDLESS)


def log(row):
    return io.BytesIO(b"arm,unit,start,end,outcome\n" + row + b"\n"), "log.csv"


def test_pages_are_in_the_devices_zone_and_downloads_in_utc(visitor, trial):
    trial.add("b", 104, at="2026-01-01T20:00:07Z")
    visitor.client.set_cookie("trialctl-zone", "Pacific/Auckland")
    page = visitor.get("/trial/values?name=t&arm=b").text
    assert ("2026-01-02 09:00:07 NZDT" in page, "Pacific/Auckland" in page) == (True, True)
    assert "2026-01-01 20:00:07 UTC" in visitor.get("/trial/download?name=t&kind=md").text


def test_a_log_keeps_the_zone_in_which_it_was_first_read(visitor, db):
    trial = db.create("rig", arms=("a", "b"), design=Design(delta1=50, beta=0.1, scheme="life-test", clock="calendar"))
    rows = b"a,A1,2026-01-02 09:00,,running"
    for zone in ("Pacific/Auckland", "Europe/Berlin"):
        visitor.client.set_cookie("trialctl-zone", zone)
        visitor.post(RIG, **hidden_fields(visitor.post(RIG, file=log(rows))))
        rows += b"\na,A2,2026-01-02 09:00,,running"
    assert [unit["start"] for unit in trial.values()] == ["2026-01-01T20:00:00Z"] * 2


def test_a_log_that_would_now_decide_the_trial_is_previewed_again(visitor, db):
    trial = db.create("rig", arms=("a", "b"), design=Design(delta1=5000, beta=0.1, scheme="life-test", clock="meter"))
    trial.start("b", [f"B{n}" for n in range(40)], meter=0)
    for n in range(30):
        trial.fail("b", f"B{n}", meter=100 + n)
    rows = [f"a,A{n},0,{100 + n},failed" if n < 30 else f"a,A{n},0,900,running" for n in range(40)]
    preview = visitor.post(RIG, file=log("\n".join(rows).encode()))
    trial.check("b", meter=900)
    again = visitor.post(RIG, **hidden_fields(preview))
    assert (refusal_code(again), trial.status().decision) == ("stale_preview", None)
    assert visitor.post(RIG, **hidden_fields(again)).status_code == 303
    assert trial.status().decision


def test_values_that_decide_the_trial_are_stored_as_previewed(visitor, db):
    trial, url = db.create("t", arms=("a", "b"), design=Design(delta1=5000, beta=0.1)), "/trial/import?name=t"
    rows = "arm,value\n" + "".join(f"{arm},{100 + n * 7 % 41}\n" for arm in "ab" for n in range(40))
    preview = visitor.post(url, file=(io.BytesIO(rows.encode()), "v.csv"))
    assert visitor.post(url, **hidden_fields(preview)).status_code == 303
    assert trial.status().decision


def test_an_enterer_cannot_give_a_reason(visitor, db, add_user):
    small_rig(db)
    add_user("eve", "enterer")
    visitor.sign_in("eve")
    assert 'name="reason"' not in visitor.get(RIG).text
    assert visitor.post(RIG, file=log(b"a,A06,0,1450,failed"), reason="late", previewed="1").status_code == 403


def test_a_sign_off_is_marked_once_it_is_outdated(visitor, trial, add_user):
    trial.add("a", 100)
    add_user("rae", "reviewer")
    visitor.sign_in("rae")
    receipt = trial.status().receipt
    visitor.post("/trial/sign-off?name=t", meaning="reviewed", password=PASSWORD, seen=receipt)
    assert "Outdated" not in visitor.get("/trial/log?name=t").text
    trial.add("a", 101)
    assert "Outdated" in visitor.get("/trial/log?name=t").text


def test_a_zone_with_a_long_name_is_written_so_that_it_can_be_typed_back():
    with read_by(Reader(timezone(timedelta(hours=1), "W. Europe Standard Time"))):
        assert to_utc(local("1969-03-01T08:30:00Z")) == "1969-03-01T08:30:00Z"


def test_a_time_before_1970_is_shown_where_the_system_refuses_it():
    class OnWindows(datetime):
        def astimezone(self, tz=None):
            if tz is None:
                raise OSError(22, "Invalid argument")
            return super().astimezone(tz)

    moment = OnWindows.fromisoformat("1969-03-01T08:30:00Z")
    assert to_local(moment) == moment


@pytest.mark.slow
def test_a_new_device_gets_its_zone_on_its_first_page(visit):
    page = visit("/trial/import?name=t", zone="Pacific/Auckland")
    page.get_by_text("Times are in this device's time zone: Pacific/Auckland").wait_for()
    page.get_by_role("link", name="Report").click()
    page.get_by_role("banner").get_by_role("link", name="trialctl").wait_for()
