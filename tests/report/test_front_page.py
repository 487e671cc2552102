"""The page that a reviewer signs, in the PDF and in the HTML as Chromium prints it."""

import re
from pathlib import Path

import pytest
from freezegun import freeze_time
from playwright.sync_api import sync_playwright

import trialctl
from tests.report.test_life_test_report import decided_rig
from tests.report.test_pdf import overlong, pages_of, printed, words_of
from tests.report.test_reports import written
from tests.support import ENDLESS, chromium, draws, finish_veteran, sql
from tests.trust.tools import Authority, make_key
from tests.web.conftest import new_page


@pytest.fixture
def in_chromium():
    program = chromium()

    def print_html(trial):
        trialctl.write_report(trial, "r.html")
        with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as browser:
            page = new_page(browser)
            page.goto(Path("r.html").absolute().as_uri())
            page.pdf(path="r.pdf", format="A4")
        return pages_of("r.pdf")

    return print_html


@pytest.fixture(params=["pdf", "html"])
def on_paper(request):
    return printed if request.param == "pdf" else request.getfixturevalue("in_chromium")


@pytest.mark.slow
def test_the_first_page_has_all_that_a_reviewer_signs_for(db, cli, on_paper, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    trial = finish_veteran(db)
    make_key()
    cli("sign", "vet", "--key", "key", "--as", "early", "--meaning", "reviewed")
    trial.correct("test", 2, 202, reason="misread", reopen=True)
    cli("sign", "vet", "--key", "key", "--as", "late", "--meaning", "approved")
    with Authority("lab").serving() as authority:
        trial.stamp(authority.url)
    with freeze_time("2091-02-03 04:05:06"):
        trial.note("filed")
    first, second, *_ = pages = on_paper(trial)
    for said in (
        "REOPENED",
        "'test' is above that of 'standard'",
        "not shown",
        "coarse",
        "2091-02-03 04:05:06 UTC",
        "Outdated: Signed as reviewed by 'early'",
        "added to later. Signed as approved by 'late'",
        "decision. Time-stamped by 'lab stamps'",
        "whom to trust",
        "Meaning (such as approved)",
    ):
        assert said in first
    assert ("coarse_resolution" in first, "Contents" in first, "Contents" in second) == (False, False, True)
    for number, page in enumerate(pages, 1):
        assert f"Report (reopened): vet Receipt {trial.status().receipt}" in page
        assert f"Page {number} of {len(pages)}" in page
    for kind, count in (("Table", 9), ("Figure", 3)):
        assert re.findall(rf"{kind} (\d+)\. [A-Z]", " ".join(pages)) == [str(n + 1) for n in range(count)]
    assert written(trial, "json")["last_event_at"].startswith("2091-02-03T04:05:06")


@pytest.mark.slow
def test_a_trial_with_no_result_to_rely_on_says_so_first(db, on_paper):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    trial.add("a", "123.5")
    assert re.search("INTERIM.*collecting.*Question", on_paper(trial)[0])
    trial.abandon("The rig was sold. " * 500)
    assert re.search("ABANDONED.*Question.*The rig was sold.*Signature", on_paper(trial)[0])
    with sql("trials.db", guard=False) as connection:
        connection.exec_driver_sql("UPDATE events SET line = replace(line, '123.5', '124.5')")
    assert re.search("NOT verify.*Question.*Signatures.*does not verify", on_paper(trial)[0])


def test_many_warnings_and_signatures_are_counted_on_the_first_page_and_listed_later(db, cli):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    make_key()
    for number, value in enumerate(draws(6)):
        cli("sign", "t", "--key", "key", "--as", f"signer{number}", "--meaning", "reviewed")
        trial.add("a", value, at=f"209{number}-01-01T00:00Z")
    front, rest = written(trial, "md").split("## Design")
    assert re.findall(r"by 'signer(\d)'", front) == list("2345")
    assert "no longer cover the whole record: 1." in front
    assert (front.count("still to come"), f"({rest.count('still to come') - 1} more like it" in front) == (1, True)
    assert (rest.count("Outdated: Signed"), rest.count("Design only: Signed")) == (5, 1)


@pytest.mark.parametrize("rule", ["published", "assured"])
def test_the_p_value_is_never_the_published_rules(db, rule):
    trial = decided_rig(db, rule=rule)
    trial.void("a", "A07", reason="Never mounted", reopen=True)
    lines = [line.lower() for line in written(trial, "md").splitlines() if re.search(r"(?<!bootstrap )\bp = ", line)]
    assert len(lines) == 4
    named = [re.findall("published|guarded|assured", line[: line.index("p = ")])[-1:] for line in lines]
    assert named == [["guarded"]] * 4 if rule == "published" else ["published"] not in named


@pytest.mark.slow
def test_a_name_stays_text_in_the_printed_header(db, in_chromium):
    name = '"; } body { display: none } </style><b>\\41 é'
    pages = in_chromium(db.create(name, arms=("a", "b"), design=ENDLESS))
    assert len(pages) > 1
    assert all(f"Interim report: {name} Receipt 1:" in page for page in pages)


@pytest.mark.slow
def test_long_names_and_notes_are_whole_in_the_printed_html(db, in_chromium):
    text = "".join(in_chromium(overlong(db)))
    assert (text.count("Ж"), text.count("¤")) == (10_000, 500)
    assert max(word[3] for page in words_of("r.pdf") for word in page) < 555
