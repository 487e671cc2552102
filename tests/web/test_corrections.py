"""In a real browser: a correction is screened and previewed, and made only on the state that was shown."""

import pytest
from playwright.sync_api import expect

import trialctl
from tests.support import VETERAN, codes, finish_veteran
from tests.web.bench import press, sees, shows

NINTH = "/trial/correct?name=t&arm=a&position=9"


def ask(page, button="Correct it", value=None, reason="slip"):
    if value is not None:
        page.get_by_label("New value").fill(value)
    page.get_by_label("Reason").fill(reason)
    press(page, button)


def confirm(page):
    press(page, "Confirm")
    sees(page, "Last entries")


def corrections(trial):
    return [event["value"] for event in trial.log() if "old" in event and "value" in event]


@pytest.mark.slow
def test_a_correction_is_screened_and_can_be_edited_and_is_made_once(visit, bench, script):
    page = visit(NINTH, script)
    ask(page, value="10.4")
    sees(page, "10.4, lies far below the others")
    press(page, "Go back and edit")
    expect(page.get_by_label("Reason")).to_have_value("slip")
    ask(page, value="104")
    sees(page, "to 104.")
    expect(page.get_by_text("Is this right?")).to_be_hidden()
    assert corrections(bench) == []
    confirm(page)
    page.go_back()
    confirm(page)
    assert corrections(bench) == ["104"]


@pytest.mark.slow
@pytest.mark.parametrize("previewed", [False, True])
def test_the_second_of_two_corrections_from_stale_pages_is_refused_with_the_new_state(visit, bench, previewed):
    page = visit(NINTH)
    if previewed:
        ask(page, value="105")
        sees(page, "What this would do")
    other = visit(NINTH)
    ask(other, value="104", reason="misread")
    confirm(other)
    press(page, "Confirm") if previewed else ask(page, value="105")
    expect(page.get_by_role("alert")).to_contain_text("it is now 104")
    expect(page.get_by_text("to 104 on")).to_contain_text("misread")
    expect(page.get_by_label("New value")).to_have_value("105")
    assert corrections(bench) == ["104"]
    ask(page)
    confirm(page)
    assert corrections(bench) == ["104", "105"]


@pytest.mark.slow
def test_a_preview_that_other_entries_have_made_untrue_is_shown_again(visit, bench):
    page = visit(NINTH)
    ask(page, "Void it")
    sees(page, "from n = 11")
    bench.add("a", 104)
    press(page, "Confirm")
    sees(page, "from n = 12")
    assert bench.status().arms[0].voided == 0
    confirm(page)
    assert bench.status().arms[0].voided == 1


@pytest.mark.slow
def test_the_preview_says_what_becomes_of_the_stop_and_the_decision(visit):
    with trialctl.connect() as db:
        finish_veteran(db)
    page = visit("/trial/correct?name=vet&arm=test&position=5")
    page.get_by_label("Reopen the trial").check()
    ask(page, value="2100")
    sees(page, "'test' would go back to collecting")
    sees(page, "The decision would be superseded")
    with trialctl.connect() as db:
        assert db.trial("vet").status().decision.sizes == [32, 28]


@pytest.mark.slow
@pytest.mark.parametrize(("kept", "n"), [(True, 9), (False, 7)])
def test_batches_are_kept_unless_that_is_unticked(visit, kept, n):
    with trialctl.connect() as db:
        trial = db.create("u", arms=("a", "b"), design=trialctl.Design(delta1=50, beta=0.1, pilot=5))
        trial.add("a", [1005, 1040, 1080, 1120, 11800])
        trial.add("a", [1010, 1020, 1500, 1900])
        page = visit("/trial/correct?name=u&arm=a&position=5")
        expect(page.get_by_label("Keep batches")).to_be_checked()
        page.get_by_label("Keep batches").set_checked(kept)
        ask(page, value="1180")
        sees(page, f"n = {n}")
        confirm(page)
        assert (trial.status().arms[0].n, "batch_split" in codes(trial.status())) == (n, not kept)


@pytest.mark.slow
def test_a_value_is_moved_and_an_entry_undone(visit, bench, script):
    page = visit(NINTH, script)
    ask(page, "Move it to b")
    sees(page, "It would become value 1 of 'b'")
    confirm(page)
    shows(page, 0, 11)
    shows(page, 1, 1)
    bench.add("b", [104, 105])
    page.get_by_role("link", name="Undo the last entry").click()
    ask(page, "Undo it")
    sees(page, "Value 3 of 'b', 105, would be void")
    confirm(page)
    assert [(arm.n, arm.voided) for arm in bench.status().arms] == [(11, 1), (1, 2)]


@pytest.mark.slow
def test_an_undo_never_takes_an_entry_that_came_after_its_preview(visit, bench):
    page = visit("/trial/correct?name=t&action=undo")
    ask(page, "Undo it")
    sees(page, "What this would do")
    bench.add("b", 104)
    press(page, "Confirm")
    expect(page.get_by_role("alert")).to_contain_text("Nothing was changed")
    assert [arm.voided for arm in bench.status().arms] == [0, 0]


@pytest.mark.slow
def test_the_trial_page_states_the_hypothesis(page):
    sees(page, "It asks whether the threshold (guaranteed life) of 'a' is above that of 'b'")


def test_a_program_that_names_no_step_has_its_change_made_at_once(visitor, db):
    trial = db.create("t", arms=("a", "b"), design=trialctl.Design(delta1=1, beta=0.1))
    trial.add("a", VETERAN["test"][:12])
    assert visitor.post(NINTH, value="99999", reason="slip").status_code == 303
    assert visitor.post("/trial/state?name=t", action="abandon", reason="over").status_code == 303
    assert (corrections(trial), trial.status().state) == (["99999"], "abandoned")


@pytest.mark.slow
def test_a_move_does_not_drop_a_typed_value(visit, bench):
    page = visit(NINTH)
    ask(page, "Move it to b", value="104")
    sees(page, "would not use it")
    expect(page.get_by_label("New value")).to_have_value("104")
