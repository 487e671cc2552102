"""Remedies in the words of the page and of the API."""

import ast
import html
import io
from dataclasses import fields

from tests.service.rigs import small_rig
from tests.support import finish_veteran
from tests.test_layout import nodes
from trialctl import Reading
from trialctl.core.errors import InputError
from trialctl.core.messages import Command, Option, worded
from trialctl.core.threshold.design import OPTIONS
from trialctl.web import terms


def named(kind):
    """The names that the source gives to an Option or a Command as literal text."""
    calls = [node for _, node in nodes(ast.Call) if getattr(node.func, "id", None) == kind.__name__ and node.args]
    parts = [each.args[0] for each in calls]
    parts += [branch for each in parts if isinstance(each, ast.IfExp) for branch in (each.body, each.orelse)]
    return {each.value for each in parts if isinstance(each, ast.Constant)}


def test_every_option_and_command_in_the_source_has_words_for_the_page():
    # Settings and a design's options are also named through variables.
    options = named(Option) | {each.name for each in fields(Reading)} | set(OPTIONS)
    assert {"reopen", "meter"} <= named(Option)
    assert options - {*terms.LABELS, *terms.SEVERAL, *terms.TERMINAL_OPTIONS} == set()
    assert named(Command) - {*terms.PLACES, *terms.TERMINAL_COMMANDS} == set()


def test_every_label_is_on_some_page(visitor, db):
    finish_veteran(db)
    small_rig(db)
    db.create("days", arms=("a", "b"), design=db.trial("rig").design.replace(clock="calendar", unit="days"))
    paths = ["/new", "/new?question=margin", "/accounts", "/trial/verify?name=vet"]
    paths += [f"/trial{tab}?name={name}" for tab in ("", "/import") for name in ("vet", "rig", "days")]
    paths += ["/trial/correct?name=vet&arm=test&position=1", "/trial/correct?name=rig&arm=a&position=A01"]
    pages = html.unescape("".join(visitor.get(path).text for path in paths))
    for name in ("vet", "days"):
        pages += visitor.post(f"/trial/import?name={name}", file=(io.BytesIO(b"x,y\n1,2\n"), "f")).text
    assert [label for label in terms.LABELS.values() if label not in pages] == []


def test_a_remedy_is_reworded_and_a_users_text_is_not():
    error = InputError("{text!r}: {new:add}.", text="x --new", new=Option("new"))
    assert terms.on_the_page(error) == "'x --new': use “All are new”."


def test_a_command_keeps_its_unit_and_its_values():
    remedy = Command("correct", ("rig", "a", "A01"), (Option("at", "2020-01-01T10:00Z"), Option("reason", "WHY")))
    said = InputError("{remedy}", remedy=remedy).message
    page, api = worded(said, terms.page_terms), worded(said, terms.api_terms)
    assert page == "“Change” in the “Values” tab for 'a', 'A01' with “New end: 2020-01-01T10:00Z” and “Reason”"
    assert api == """/api/v1/correct for 'a', 'A01' with "at": "2020-01-01T10:00Z" and "reason\""""


def test_what_only_a_terminal_does_says_so():
    for remedy in (Option("db"), Command("sweep"), Command("verify", options=(Option("file", "t.jsonl"),))):
        assert "at a terminal" in terms.page_terms(remedy)
        assert "at a terminal" in terms.api_terms(remedy)


def test_no_page_of_a_decided_trial_names_an_option_or_a_command(visitor, db):
    finish_veteran(db)
    pages = [visitor.get(f"/trial{tab}?name=vet") for tab in ("", "/live", "/verify", "/report")]
    pages.append(visitor.post("/trial/import?name=vet", file=(io.BytesIO(b'arm,value\ntest,"1,234"\n'), "a.csv")))
    for page in pages:
        text = html.unescape(page.text.split("</head>")[-1])
        assert (" --" in text, "'trialctl " in text) == (False, False), page.request.path
