"""A file's own columns on the import page, used as a browser would use them."""

import html
import io
import re

import pytest

import trialctl
from tests.support import ENDLESS
from tests.web.conftest import refusal_code
from trialctl import Design

URL = "/trial/import?name=t"
CENSORING = Design(delta1="1e-6", beta=0.1, censoring=True)


def forms(response):
    """The form that stores, if there is one, and the form that reads again."""
    return re.findall(r'<form method="post" enctype.*?</form>', response.text, re.DOTALL)


def hidden(form):
    fields = {}
    for name, value in re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', form):
        fields.setdefault(name, []).append(html.unescape(value))
    return fields


def lists(response):
    """By its label, each list's entries: their words, and their choice and whether it is selected."""
    found = re.findall(r'<label for="co[^>]*>([^<]*)</label>\s*<select(.*?)</select>', response.text, re.DOTALL)
    return {
        html.unescape(label): {
            html.unescape(words): (html.unescape(choice), bool(selected))
            for choice, selected, words in re.findall(r'value="([^"]*)"( selected)?>([^<]*)<', entries)
        }
        for label, entries in found
    }


def shown(response):
    return {label: next(words for words, (_, on) in each.items() if on) for label, each in lists(response).items()}


def choose(visitor, response, picks, ticks=()):
    chosen = [lists(response)[label][words][0] for label, words in (shown(response) | picks).items()]
    ticked = re.findall(r'name="choice" value="([^"]*)" checked', response.text)
    return visitor.post(URL, **hidden(forms(response)[-1]), choice=[*chosen, *ticked, *ticks])


def upload(visitor, data, **fields):
    return visitor.post(URL, file=(io.BytesIO(data), "f.csv"), **fields)


def store(visitor, preview):
    assert visitor.post(URL, **hidden(forms(preview)[0])).status_code == 303


def test_a_wrong_guess_is_changed_from_the_lists(visitor, db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    preview = upload(visitor, b"arm,value,<b>retest,comment\na,10.5,11.5,x\nb,20.5,21.5,y\n")
    assert list(shown(preview).items()) == [
        ("A: arm", "As found: arm"),
        ("B: value", "As found: value"),
        ("C: <b>retest", "As found: left out"),
        ("D: comment", "As found: note"),
    ]
    assert "<b>retest" not in preview.text
    store(visitor, choose(visitor, preview, {"C: <b>retest": "Value column", "D: comment": "Leave it out"}))
    assert [(float(each["value"]), each["note"]) for each in trial.values()] == [(11.5, None), (21.5, None)]


def test_a_question_about_codes_is_settled_from_the_lists(visitor, db):
    trial = db.create("t", arms=("a", "b"), design=CENSORING)
    asked = upload(visitor, b"arm,hours,status\na,10,1\na,20,0\nb,30,1\n")
    preview = choose(visitor, asked, {"Code '1'": "Censored", "Code '0'": "Failed"})
    assert (shown(preview)["Code '1'"], shown(preview)["C: status"]) == ("Censored", "As found: status")
    store(visitor, preview)
    assert [each["status"] for each in trial.values()] == ["censored", "failed", "censored"]
    grown = upload(visitor, b"arm,hours,status\na,10,1\na,20,0\nb,30,1\nb,45,0\n", repeat="continues")
    assert shown(grown)["Code '1'"] == "As found: censored"


def test_a_second_column_of_notes_joins_the_one_that_was_found(visitor, db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    preview = upload(visitor, b"arm,value,lot,comment\na,10.5,L7,dim\n")
    store(visitor, choose(visitor, preview, {"C: lot": "Note column"}))
    assert all(part in next(iter(trial.values()))["note"] for part in ("L7", "dim"))


def test_a_logs_outcomes_are_settled_from_the_lists(visitor, db):
    trial = db.create("t", arms=("a", "b"), design=Design(delta1=50, beta=0.1, scheme="life-test", clock="meter"))
    asked = upload(visitor, b"arm,unit,start,end,outcome\na,A1,0,10,k\na,A2,0,20,p\n")
    store(visitor, choose(visitor, asked, {"Code 'k'": "Failed", "Code 'p'": "Removed"}))
    assert [each["outcome"] for each in trial.values()] == ["failed", "removed"]


def test_a_question_offers_to_leave_the_column_out_and_keeps_that_answer(visitor, db):
    trial = db.create("t", arms=("a", "b"), design=CENSORING)
    asked = upload(visitor, b"arm,hours,status\na,10,1\na,20,0\nb,30,1\n")
    assert 'value="status_column:none">' in asked.text
    store(visitor, choose(visitor, choose(visitor, asked, {}, ["status_column:none"]), {}))
    assert [each["status"] for each in trial.values()] == ["failed"] * 3


def test_a_column_for_each_arm_is_given_its_arm(visitor, db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    asked = upload(visitor, b"left,right\n10.5,20.5\n12.5,19.5\n")
    store(visitor, choose(visitor, asked, {"A: left": "Values of 'b'", "B: right": "Values of 'a'"}))
    assert [float(each["value"]) for each in trial.values("a")] == [20.5, 19.5]


def test_one_part_for_two_columns_is_refused_and_can_be_mended(visitor, db):
    db.create("t", arms=("a", "b"), design=ENDLESS)
    asked = upload(visitor, b"arm,x,x\na,10.5,11.5\nb,20.5,21.5\n")
    refused = choose(visitor, asked, {"B: x": "Value column", "C: x": "Value column"})
    assert refusal_code(refused) == "conflicting_options"
    assert "21.5</td>" in choose(visitor, refused, {"B: x": "Find it from the file"}).text


def test_choices_for_one_file_are_not_applied_to_another(visitor, db):
    db.create("t", arms=("a", "b"), design=ENDLESS)
    first = upload(visitor, b"arm,x,y\na,10.5,11.5\n")
    other = upload(visitor, b"arm,value,z\na,7.5,8.5\n", **hidden(forms(first)[-1]), choice="value_column:3")
    assert "7.5</td>" in other.text


@pytest.mark.parametrize(("zone", "clock"), [("Pacific/Auckland", "22:00:00 NZDT"), ("Europe/Berlin", "10:00:00 CET")])
def test_a_preview_has_its_times_in_the_pages_zone(visitor, db, zone, clock):
    db.create("t", arms=("a", "b"), design=Design(delta1=50, beta=0.1, scheme="life-test", clock="calendar"))
    visitor.client.set_cookie("trialctl-zone", zone)
    preview = upload(visitor, b"arm,unit,start,end,outcome\na,A1,2026-01-02 09:00+00:00,,running\n").text
    assert (f">2026-01-02 {clock}</td>" in preview, "09:00:00Z" in preview) == (True, False)


def test_a_program_may_still_post_a_columns_heading(visitor, db):
    trial = db.create("posted", arms=("a", "b"), design=trialctl.Design(delta1=1, beta="0.1"))
    file = io.BytesIO(b"who,x,y\na,1.5,7.5\nb,2.5,8.5\n"), "f.csv"
    visitor.post("/trial/import?name=posted", file=file, arm_column="who", value_column="y", previewed="1")
    assert [each["value"] for each in trial.values()] == [7.5, 8.5]
