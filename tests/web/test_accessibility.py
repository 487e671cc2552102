from tests.web.axe import violations


def test_axe_finds_a_fault_that_is_put_there(page):
    page.evaluate("document.querySelector('main').append(document.createElement('input'))")
    assert ("label", "<input>") in violations(page)
