"""The pages as a browser without scripts uses them."""

import html
import io
import re
from pathlib import Path
from urllib.parse import urlencode

import pytest

import trialctl
from tests.report.test_reports import Page
from tests.support import ENDLESS, HOSTILE, VETERAN, VETERAN_DESIGN, draws, finish_veteran

ADD = "/trial/add?name=t"


@pytest.fixture
def trial(db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    trial.add("a", draws(12))
    return trial


def hidden_fields(response):
    found = re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', response.text.split("</form>")[0])
    return {name: html.unescape(value) for name, value in found}


def test_a_form_sent_twice_stores_once(visitor, trial):
    for _ in range(2):
        assert visitor.post(ADD, arm="a", id="k", values="101\r\n\r\n102\r\n").status_code == 303
        assert visitor.post("/trial/note?name=t", text="tea").status_code == 303
    assert [event["type"] for event in trial.log()][13:] == ["value", "look", "phase", "value", "note"]
    reused = visitor.post(ADD, arm="a", id="k", values="103")
    assert ("already used" in reused.text, ">103</textarea>" in reused.text, 'value="k"' in reused.text) == (
        True,
        True,
        False,
    )


def test_a_refused_entry_keeps_what_was_typed(visitor, trial):
    response = visitor.post(ADD, arm="b", id="k", values="7\n1,5", note="cold")
    assert response.status_code == 422
    for kept in (">7\n1,5</textarea>", 'value="cold"', "“Decimal comma”"):
        assert kept in response.text
    assert trial.status().arms[1].n == 0


def test_a_suspicious_value_waits_for_an_answer(visitor, trial):
    assert "Is this right?" in visitor.post(ADD, arm="a", id="k", values="10.5").text
    assert ">10.5</textarea>" in visitor.post(ADD, arm="a", id="k", values="10.5", answer="change").text
    assert trial.status().arms[0].n == 12
    visitor.post(ADD, arm="a", id="k", values="10.5", answer="store")
    assert trial.status().arms[0].n == 13


@pytest.mark.slow
def test_a_design_is_fixed_only_as_it_was_shown(visitor, db):
    form = {"trial": "r", "arm1": "a", "arm2": "b", "delta1": 4, "penalty": 10, "cost": 0.01, "pilot": 8, "batch": 3}
    assert "needs delta1" in visitor.post("/new", **form | {"delta1": ""}).text
    shown = visitor.post("/new", **form, sigma1=18.669, sigma2=22.486).text
    assert "0.05658" in shown
    seen = re.search(r'name="create" value="(\w+)"', shown)[1]
    assert (visitor.post("/new", **form | {"pilot": 9}, create=seen).status_code, db.trials()) == (200, [])
    visitor.post("/new", **form, create=seen)
    assert db.trial("r").design.pilot == 8


def test_an_import_is_previewed_and_its_confirmation_counts_once(visitor, trial):
    url = "/trial/import?name=t"
    unclear = visitor.post(url, file=(io.BytesIO(b'arm,value\nb,"1,234"\n'), "lab/é.csv"))
    assert "“Decimal point” for 1234" in unclear.text
    preview = visitor.post(url, **hidden_fields(unclear), decimal=".", repeat="new")
    assert ("Would store 1 value" in preview.text, trial.status().arms[1].n) == (True, 0)
    for _ in range(2):
        assert visitor.post(url, **hidden_fields(preview)).status_code == 303
    assert [(event.get("file"), event.get("value")) for event in trial.log(last=2)] == [("é.csv", None), (None, "1234")]
    assert trial.status().arms[1].n == 1


def test_corrections_and_pauses(visitor, db):
    trial, url = finish_veteran(db, "t"), "/trial/correct?name=t&arm=test&position=5"
    refused = visitor.post(url, value="2100", reason="slip")
    assert ("“Reopen the trial”" in refused.text, 'value="slip"' in refused.text) == (True, True)
    visitor.post(url, value="2100", reason="slip", reopen="on")
    assert "From 21 to 2100: slip" in visitor.get("/trial/values?name=t").text
    assert "reason is empty" in visitor.post("/trial/state?name=t", action="pause").text
    visitor.post("/trial/state?name=t", action="pause", reason="audit")
    assert "is paused" in visitor.post(ADD, arm="test", id="k", values="5").text
    visitor.post("/trial/state?name=t", action="resume")
    visitor.post(url, action="void", reason="unsure")
    assert (trial.status().halt, trial.status().arms[0].voided) == (None, 1)


@pytest.mark.slow
def test_no_page_shows_the_statistic_before_the_decision(visitor, db):
    trial = db.create("t", arms=tuple(VETERAN), design=VETERAN_DESIGN)
    trial.add("test", VETERAN["test"][:32])
    trial.add("standard", VETERAN["standard"][:27])
    pages = [visitor.get(f"/trial{page}?name=t") for page in ("", "/live", "/values", "/log", "/verify", "/report")]
    pages.append(visitor.post("/trial/import?name=t", file=(io.BytesIO(b"standard\n22\n"), "last.csv")))
    assert "decision would be taken" in pages[-1].text
    assert not [page for page in pages if re.search(r"difference of the minima|\s-3\b|p = 0\.8", Page(page.text).text)]


@pytest.mark.slow
def test_downloads_are_the_exports_and_long_lists_have_pages(visitor, trial):
    receipt = trial.add("a", draws(150, 1)).receipt
    Path("t.jsonl").write_bytes(visitor.get("/trial/download?name=t&kind=jsonl").data)
    assert trialctl.verify_file("t.jsonl", receipt).values == 162
    trial.export("t.csv")
    assert visitor.get("/trial/download?name=t&kind=csv").data == Path("t.csv").read_bytes()
    trialctl.write_report(trial, "t.pdf")
    assert "kind=pdf" in visitor.get("/trial/verify?name=t").text
    assert visitor.get("/trial/download?name=t&kind=pdf").data == Path("t.pdf").read_bytes()
    assert "matches the receipt" in visitor.get(f"/trial/verify?name=t&receipt={receipt}").text
    assert "does NOT verify" in visitor.get(f"/trial/verify?name=t&receipt=3:{'0' * 64}").text
    assert "before=63" in visitor.get("/trial/values?name=t").text
    assert "Event 1," in visitor.get("/trial/log?name=t&before=50").text
    assert visitor.get("/trial?name=nope").status_code == 404


def test_users_text_stays_text_in_every_page_and_header(visitor, db):
    name = '../"' + HOSTILE + "\r\nX-Evil: 1"
    trial = db.acting_as(HOSTILE).create(name, arms=(HOSTILE, "b"), design=ENDLESS.replace(unit=HOSTILE))
    query = urlencode({"name": name, "arm": HOSTILE, "position": 1, "kind": "md"})
    form = hidden_fields(visitor.get(f"/trial?{query}"))
    assert visitor.post(f"/trial/add?{query}", **form, values="5", note=HOSTILE).status_code == 303
    trial.correct(HOSTILE, 1, 6, reason=HOSTILE)
    trial.pause(HOSTILE)
    for path in (
        "/",
        *(f"/trial{page}" for page in ("", "/live", "/values", "/log", "/verify", "/correct", "/import")),
    ):
        text = visitor.get(f"{path}?{query}").text
        assert "<script>alert" not in text
        assert "<script>alert(1)</script>" in Page(text).text
        assert "\u202e" not in Page(text).text
    download = visitor.get(f"/trial/download?{query}")
    assert re.fullmatch(r"attachment; filename=[\w-]+\.md", download.headers["Content-Disposition"])
