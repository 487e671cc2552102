import pytest

from tests.web.axe import violations
from tests.web.bench import sees, signed_in, unfold
from tests.web.conftest import PASSWORD, PHONE


def reach(page, name):
    """Tab to the link, fold or button of this name, and press Enter."""
    for _ in range(60):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.textContent.trim()") == name:
            return page.keyboard.press("Enter")
    raise AssertionError(f"The keyboard does not reach {name}")


def type_in(page, *texts):
    for text in texts:
        page.keyboard.press("Tab")
        page.keyboard.type(text)


def sound(page, text):
    sees(page, text)
    assert violations(page) == []


@pytest.mark.slow
def test_accounts_are_managed_by_keyboard_on_a_phone(browser, served, bench):
    page = signed_in(browser, served.url, "lab manager", "manager", viewport=PHONE)
    reach(page, "Accounts")
    sees(page, "Changes")
    reach(page, "Add a user")
    type_in(page, "a-contractor-with-a-long-name@example.org", PASSWORD, PASSWORD)
    reach(page, "Keep to some trials")
    type_in(page, " ")
    sound(page, "Only these trials")
    reach(page, "Add the user")
    sound(page, "as enterer in 't'")
    reach(page, "Make a token")
    type_in(page, "logger")
    reach(page, "Make the token")
    sound(page, "cannot be shown again")
    assert page.get_by_label("Secret").input_value().startswith("tctl_")
    page.reload()
    sees(page, "added the token 'logger'")
    assert "tctl_" not in page.content()
    reach(page, "a-contractor-with-a-long-name@example.org")
    sees(page, "Save role and trials")
    unfold(page)
    sound(page, "Their access ends at once")
    page.get_by_role("link", name="lab manager (manager)").click()
    sound(page, "Present password")
    page.get_by_label("Present password").fill(PASSWORD)
    type_in(page, "a better one", "a better one\n")
    sees(page, "Your password is changed")
