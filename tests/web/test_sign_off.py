import re

import pytest

from tests.support import ENDLESS
from tests.web.conftest import PASSWORD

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
