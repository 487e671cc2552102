import re
import sys

import pytest

from tests.support import ENDLESS, finish_veteran
from tests.web.conftest import PASSWORD, refusal_code

VERIFY = "/trial/verify?name=t"


@pytest.fixture
def trial(db):
    made = db.create("t", arms=("a", "b"), design=ENDLESS)
    made.add("a", 100)
    return made


@pytest.fixture
def form(trial, visitor, add_user):
    """Sends the form of a page that was opened now."""
    add_user("qa", "reviewer")
    visitor.sign_in("qa")
    fields = dict(re.findall(r'name="(csrf_token|seen)" value="([^"]+)"', visitor.get(VERIFY).text))
    fields |= {"meaning": "approved", "password": PASSWORD}
    return lambda **other: visitor.client.post("/trial/sign-off?name=t", data=fields | other)


@pytest.mark.slow
def test_a_reviewer_signs_off_with_their_password_and_it_is_called_the_servers_word(trial, visitor, form):
    assert [form(**wrong).status_code for wrong in ({"password": "a guess"}, {"meaning": "liked"})] == [422, 422]
    assert form().status_code == 303
    assert [(each.type, each.by, each.meaning) for each in trial.verify().endorsements] == [
        ("sign_off", "qa", "approved")
    ]
    page = visitor.get(VERIFY).text
    assert all(said in page for said in ("Signed off on the page as approved", "not a key&#39;s signature"))
    front = visitor.get("/trial/report?name=t").text.split("<h2>Contents")[0]
    assert all(said in front for said in ("Signed off on the page as approved", "not a key&#39;s signature"))
    trial.correct("a", 1, 101, reason="misread")
    assert "no longer the whole record" in visitor.get(VERIFY).text


def test_what_was_entered_since_the_page_was_read_is_not_signed_off(trial, form):
    trial.add("a", 101)
    answer = form()
    assert (answer.status_code, "nothing was signed" in answer.text, trial.verify().endorsements) == (422, True, ())


def test_with_no_users_nobody_can_sign_off(trial, visitor):
    answer = visitor.post("/trial/sign-off?name=t", meaning="approved", seen=trial.status().receipt)
    assert (answer.status_code, trial.verify().endorsements) == (422, ())


def offered(page):
    """The receipt that a page offers to sign, if any."""
    return re.findall(r'name="seen" value="([^"]+)"', page.text)


@pytest.mark.slow
def test_a_mistyped_password_never_leads_to_approving_a_decision_that_was_not_seen(db, visitor, add_user):
    vet = finish_veteran(db)
    add_user("qa", "reviewer")
    visitor.sign_in("qa")

    def sign(seen, password):
        return visitor.post("/trial/sign-off?name=vet", meaning="approved", seen=seen, password=password)

    page = visitor.get("/trial/verify?name=vet")
    (seen,) = offered(page)
    verdict = re.search('<p class="lead">.*</p>', visitor.get("/trial?name=vet").text)[0]
    mistyped = sign(seen, "a slip")
    assert (refusal_code(mistyped), offered(mistyped)) == ("wrong_password", [seen])
    assert all(verdict in each.text and f"<code>{seen}</code>" in each.text for each in (page, mistyped))
    vet.void("test", 1, reason="wrong patient", reopen=True)
    for refused in (sign(seen, "a slip"), sign(seen, PASSWORD)):
        assert (refusal_code(refused), offered(refused)) == ("trail_moved_on", [])
        assert "There is no decision" in refused.text
    assert vet.verify().endorsements == ()


def test_an_older_reports_receipt_offers_no_sign_off_unless_only_others_have_signed(trial, visitor, form):
    report = trial.status().receipt
    assert form().status_code == 303
    assert offered(visitor.get(f"{VERIFY}&receipt={report}")) == [trial.status().receipt]
    trial.note("later")
    page = visitor.get(f"{VERIFY}&receipt={report}")
    assert ("It matches the receipt given" in page.text, offered(page)) == (True, [])


def test_a_wrong_receipt_is_told_from_the_page_of_a_refused_sign_off(visitor, form):
    action = re.search(r'<form action="([^"]+)">', form(password="a slip").text)[1]
    page = visitor.get(action, query_string={"name": "t", "receipt": "2:" + "0" * 64})
    assert ("does NOT verify" in page.text, offered(page)) == (True, [])


def test_a_pdf_is_offered_only_with_its_extra(trial, visitor, monkeypatch):
    assert "kind=pdf" in visitor.get(VERIFY).text
    monkeypatch.setitem(sys.modules, "typst", None)
    page = visitor.get(VERIFY).text
    assert ("kind=pdf" in page, "pdf extra" in page) == (False, True)
