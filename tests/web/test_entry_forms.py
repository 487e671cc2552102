"""The forms of the entry page and of corrections do what their maker saw, and offer nothing that would be refused."""

import html
import re

import pytest

from tests.service.rigs import small_rig
from tests.service.test_wear_out import LEAP, weibull
from tests.support import ENDLESS, draws, finish_veteran
from tests.web.conftest import refusal_code

PAGE, ADD, STATE = "/trial?name=t", "/trial/add?name=t", "/trial/state?name=t"
FIRST, UNDO = "/trial/correct?name=t&arm=a&position=1", "/trial/correct?name=t&action=undo"


def hidden(page):
    found = re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page.text)
    return {name: html.unescape(value) for name, value in found if name != "csrf_token"}


def forms(page):
    return re.findall(r'<form method="post".*?</form>', page.text, re.S)


@pytest.fixture
def trial(db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS.replace(censoring=True))
    trial.add("a", draws(12))
    return trial


def test_every_form_carries_the_receipt_of_its_page(visitor, db, trial):
    rig = small_rig(db)
    pages = [(trial, visitor.get(path)) for path in (PAGE, FIRST, UNDO)]
    pages.append((trial, visitor.post(STATE, action="abandon", reason="over", step="preview")))
    pages.append((rig, visitor.get("/trial/correct?name=rig&arm=a&position=A01")))
    for owner, page in pages:
        assert {f'name="receipt" value="{owner.status().receipt}"' in form for form in forms(page)} == {True}


@pytest.mark.parametrize(
    ("path", "typed"),
    [
        (ADD, {"arm": "a", "id": "k", "values": "104.25"}),
        ("/trial/note?name=t", {"text": "104.25"}),
        (STATE, {"action": "pause", "reason": "104.25"}),
        (STATE, {"action": "abandon", "reason": "104.25", "step": "preview"}),
        (FIRST, {"value": "104.25", "reason": "slip"}),
        (FIRST, {"action": "void", "reason": "104.25"}),
        (FIRST, {"action": "move", "reason": "104.25"}),
        (UNDO, {"reason": "104.25"}),
    ],
)
def test_a_form_made_for_another_trail_is_refused_and_kept_and_can_be_sent_again(visitor, trial, path, typed):
    receipt = trial.status().receipt
    path += f"&action={typed['action']}" if path == FIRST and "action" in typed else ""
    page = visitor.post(path, receipt=f"2:{'0' * 64}", **typed)
    assert (page.status_code, "104.25" in page.text, trial.status().receipt) == (422, True, receipt)
    assert hidden(page)["receipt"] == receipt
    assert visitor.post(path, receipt=receipt, **typed).status_code < 400


def test_others_values_block_no_value_or_note_but_a_new_pause_blocks_a_resume(visitor, trial):
    receipt = trial.status().receipt
    trial.add("a", 104)
    assert visitor.post(ADD, arm="a", id="k", values="105", receipt=receipt).status_code == 303
    assert visitor.post("/trial/note?name=t", text="tea", receipt=receipt).status_code == 303
    receipt = trial.pause("lunch").receipt
    trial.resume()
    trial.pause("fire")
    assert refusal_code(visitor.post(STATE, action="resume", receipt=receipt)) == "changed_meanwhile"
    assert trial.status().state == "paused"


def test_a_yes_holds_only_for_the_values_that_were_asked_about(visitor, trial):
    seen = hidden(visitor.post(ADD, arm="a", id="k", values="10.5"))["seen"]
    again = visitor.post(ADD, arm="a", id="k", values="1.05", answer="store", seen=seen)
    assert ('data-outcome="question"' in again.text, trial.status().arms[0].entered) == (True, 12)
    trial.add("a", 104)
    visitor.post(ADD, arm="a", id="k", values="10.5", answer="store", seen=seen)
    assert trial.status().arms[0].last_entry.value == "10.5"


def test_a_form_sent_again_says_if_its_values_were_undone_meanwhile(visitor, trial):
    def sent():
        return visitor.post(ADD, {"X-Fragment": "1"}, arm="a", id="k", values="104").text

    sent()
    trial.void("a", 1, reason="another")
    assert "later correction" not in sent()
    trial.undo(reason="slip")
    assert "later correction" in sent()


@pytest.mark.parametrize(
    ("tick", "words"), [({"censored": "on"}, "still working at 1950.5"), ({}, "failure at 1950.5")]
)
def test_a_preview_says_in_words_whether_the_unit_failed(visitor, trial, tick, words):
    trial.correct("a", 1, "1800+", reason="misread")
    assert words in visitor.post(FIRST, step="preview", value="1950.5", reason="later", **tick).text


@pytest.mark.parametrize(("value", "ticked"), [("1800+", True), ("1800", False)])
def test_a_void_value_comes_back_as_it_was_by_default(visitor, trial, value, ticked):
    trial.correct("a", 1, value, reason="misread")
    trial.void("a", 1, reason="slip")
    page = visitor.get(FIRST).text
    assert ('name="censored" checked' in page, 'value="1800"' in page) == (ticked, True)


@pytest.mark.parametrize(("end", "outcome"), [("fail", "failed"), ("remove", "removed"), (None, "running")])
def test_a_void_unit_comes_back_as_it_was_by_default(visitor, db, end, outcome):
    rig = db.create("t", arms=("a", "b"), design=ENDLESS.replace(scheme="life-test", clock="meter"))
    rig.start("a", ["X"], meter=0)
    if end:
        getattr(rig, end)("a", "X", meter=70)
    before = rig.values()[0]
    rig.void("a", "X", reason="slip")
    path = "/trial/correct?name=t&arm=a&position=X"
    page = visitor.get(path)
    chosen = re.search(r'value="(\w+)" selected', page.text)[1]
    preview = visitor.post(path, **hidden(page), outcome=chosen, reason="it was right")
    visitor.post(path, **hidden(preview), step="confirm")
    assert (rig.values()[0]["outcome"], rig.values()[0]["end"]) == (outcome, before["end"])


def test_only_the_actions_that_the_state_allows_are_offered(visitor, db, trial):
    def offered(path=PAGE):
        return re.findall(r'<option value="(\w+)"', visitor.get(path).text)

    assert offered() == ["pause", "conclude", "abandon"]
    trial.pause("lunch")
    assert offered() == ["resume", "conclude", "abandon"]
    finish_veteran(db)
    assert offered("/trial?name=vet") == []
    refused = visitor.post("/trial/state?name=vet", action="abandon", reason="no funds", step="preview")
    assert (refusal_code(refused), "no funds" in refused.text) == ("wrong_state", True)


def test_a_correction_that_would_be_refused_has_its_reason_and_no_form(visitor, db, trial):
    def barred(path):
        page = visitor.get(path)
        return forms(page) or refusal_code(page)

    db.create("empty", arms=("a", "b"), design=ENDLESS)
    assert barred("/trial/correct?name=empty&action=undo") == "nothing_to_undo"
    trial.move("a", 1, reason="slip")
    assert barred(FIRST) == "value_moved"
    for each in (trial, small_rig(db)):
        each.abandon("no funds")
        assert "/trial/correct" not in visitor.get(f"/trial/values?name={each.name}").text
    for path in (FIRST, UNDO, "/trial/correct?name=rig&arm=a&position=A01"):
        assert barred(path) == "wrong_state"


def test_an_opening_note_stays_in_view(visitor, db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    trial.note("Take off at 1800.")
    trial.add("a", draws(40))
    trial.note("tea")
    assert "Take off at 1800." in visitor.get(PAGE).text


def test_wear_out_comes_first_before_and_with_the_decision(visitor, db):
    trial, lives = db.create("t", arms=("a", "b"), design=LEAP), {"a": weibull(3, 1), "b": weibull(3, 2)}
    for part, state in ((slice(13), "collecting"), (slice(13, None), "decided")):
        status = [trial.add(arm, values[part]) for arm, values in lives.items()][-1]
        # Its last sentence names the other test, in the page's own terms.
        (warning,) = (each.message.rpartition(". ")[0] for each in status.warnings if each.code == "wear_out")
        for path in (PAGE, "/trial/live?name=t"):
            standing = visitor.get(path).text.partition('id="standing"')[2]
            said = re.sub(r"<[^>]*>", "", standing.partition(">")[2]).strip()
            assert (status.state, said.startswith(warning), said.count(warning)) == (state, True, 1)
    last = f"/trial/correct?name=t&arm=a&position={len(lives['a'])}"
    assert warning in visitor.post(last, step="preview", value="1400", reason="slip", reopen="on").text


def test_a_long_reason_does_not_hide_what_became_of_the_decision(visitor, db):
    finish_veteran(db)
    visitor.post("/trial/correct?name=vet&arm=test&position=5", value="2100", reason="misread " * 90, reopen="on")
    flash = re.search(r'flash" role="status">(.*?)</p>', visitor.get("/trial?name=vet").text)[1]
    assert ("misread ..." in flash, "decision is superseded" in flash) == (True, True)
