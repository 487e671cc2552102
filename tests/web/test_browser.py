import pytest
from playwright.sync_api import expect

import trialctl
from tests.support import VETERAN, VETERAN_FILE, finish_veteran, process
from tests.web.bench import press, shows, signed_in, stored, unfold

pytestmark = pytest.mark.slow

FORM = {
    **{
        "Trial name": "vet",
        "Unit": "days",
        "Arm 1": "test",
        "Arm 2": "standard",
        "Difference to detect (delta1)": "20",
    },
    **{"Beta": "0.05", "Resolution": "1", "Pilot": "8", "Batch": "3", "Scale of arm 1": "130", "Scale of arm 2": "110"},
}


def test_the_veteran_trial_from_the_form_to_the_report_with_three_writers_and_a_restart(browser, served):
    test, standard = VETERAN.values()
    first = signed_in(browser, served.url, "site-a", "manager")
    first.get_by_role("link", name="New trial").click()
    unfold(first)
    for label, text in FORM.items():
        first.get_by_label(label, exact=True).fill(text)
    first.keyboard.press("Enter")
    expect(first.get_by_text("On average the trial takes")).to_be_visible()
    press(first, "Create the trial")
    expect(first.get_by_label("Values for test")).to_be_focused()
    first.keyboard.insert_text("\n".join(test[:3]))
    first.get_by_role("button", name="Store for test").dblclick()
    shows(first, 0, 3)
    first.keyboard.type("\n".join(test[3:14]) + "\n")
    shows(first, 0, 14)

    second = signed_in(browser, first.url, "site-b", "enterer")
    second.get_by_label("Values for standard").fill("\n".join(standard[:17]))
    second.keyboard.press("Enter")
    process("add", "vet", "test", *test[14:20])
    for page in (first, second):
        shows(page, 0, 20)
        shows(page, 1, 17)

    served.stop()
    first.keyboard.type("\n".join(test[20:23]) + "\n")
    expect(first.get_by_text("Waiting to be stored: 186, 52, 44")).to_be_visible()
    process("add", "vet", "standard", *standard[17:20])
    served.start()
    shows(first, 0, 23)
    shows(second, 1, 20)

    first.keyboard.type("\n".join(test[23:32]) + "\n")
    second.keyboard.type("\n".join(standard[20:28]) + "\n")
    expect(first.get_by_text("p = 0.8078, above alpha")).to_be_visible()
    first.get_by_role("link", name="Read the report").click()
    for row in ("(N) 32 28", "(T) 26 17", "Sampling operations 13 15", "site-a 26", "site-b 25", "bench-1 9"):
        expect(first.get_by_role("row", name=row)).to_be_visible()
    expect(first.get_by_text("minima, -3 days, is not above the critical value, 10.")).to_be_visible()


def test_a_question_and_a_refusal_lose_nothing_by_keyboard_alone(page):
    field = page.get_by_label("Values for a")
    page.keyboard.type("10.5\n106\n")
    expect(page.get_by_text("Is this right?")).to_be_visible()
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(field).to_have_value("10.5\n106")
    field.fill("1O5")
    page.keyboard.press("Enter")
    expect(page.get_by_text("'1O5' is not a number")).to_be_visible()
    expect(field).to_have_value("1O5")
    assert stored() == []
    field.fill("10.5")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Yes, store it").click()
    shows(page, 0, 13)
    expect(field).to_be_focused()


def test_a_lost_answer_a_reload_and_the_back_button_store_nothing_twice(page):
    page.route("**/trial/add*", lambda route: (route.fetch(), route.abort()), times=1)
    page.get_by_text("Note, time, decimal comma").first.click()
    page.locator("#at-0").fill("2026-03-01T09:00")
    page.get_by_label("Values for a").fill("104")
    page.get_by_role("button", name="Store for a").click()
    expect(page.get_by_text("not stored twice")).to_be_visible()
    page.reload()
    page.get_by_role("link", name="Log").click()
    page.go_back()
    expect(page.get_by_label("Values for a")).to_have_value("")
    assert [(event["value"], event["observed_at"]) for event in stored()] == [("104", "2026-03-01T00:00:00Z")]


def test_every_page_fits_a_phone_labels_its_controls_and_asks_no_other_host(page, served):
    with trialctl.connect() as db:
        finish_veteran(db, "x" * 200).note("y" * 300)
    asked, errors = set(), []
    page.on("request", lambda request: asked.add(request.url.split("/")[2] if "://" in request.url[:8] else None))
    page.on("console", lambda message: errors.append(message.text))
    page.set_viewport_size({"width": 360, "height": 700})

    def check():
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, page.url
        unlabelled = "input:not([type=hidden]), select, textarea"
        assert page.eval_on_selector_all(unlabelled, "all => all.filter(x => !x.labels.length).map(x => x.name)") == []

    for path in ("", "/values", "/log", "/verify", "/correct", "/report", "/import"):
        page.goto(f"{served.url}/trial{path}?name={'x' * 200}&arm=test&position=1")
        check()
    page.get_by_label("File", exact=True).set_input_files(VETERAN_FILE)
    press(page, "Preview")
    expect(page.get_by_text("unclear whether those rows")).to_be_visible()
    check()
    for path in ("/", "/new"):
        page.goto(served.url + path)
        check()
    assert asked - {None} == {served.url.split("/")[2]}
    assert [error for error in errors if "422" not in error] == []
