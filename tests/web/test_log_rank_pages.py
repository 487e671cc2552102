"""A log-rank trial on the page, from the form to the report."""

import pytest
from playwright.sync_api import expect

import trialctl
from tests.service.test_log_rank import RIG, VALUES, WHOLE_WAVE, make
from tests.web.test_new_trial_steps import sent_by
from tests.web.test_two_phones import idle, named


def press(page, name):
    named(page, name).click()
    idle(page)


@pytest.mark.slow
def test_a_trial_with_weekly_inspections_is_run_from_a_phone(served, visit):
    page = visit("/new")
    page.get_by_role("link", name="Does one last longer than the other?").click()
    expect(page.get_by_label("Pilot")).to_have_count(0)
    typed = {"Trial name": "seals", "Arm 1": "new", "Arm 2": "old", "Life ratio": "2", "Weibull shape": "3"}
    for label, text in (typed | {"Unit": "hours"}).items():
        page.get_by_label(label, exact=True).fill(text)
    page.get_by_label("Scheme").select_option("inspected")
    page.get_by_text("The rig", exact=True).click()
    page.get_by_label("Clock").select_option("meter")
    page.get_by_text("The test and its errors").click()
    page.get_by_label("Wave", exact=True).fill("6")
    named(page, "Show the plan").click()
    named(page, "Create the trial").click()

    page.get_by_label("Meter").fill("0")
    press(page, "Start a wave: 6 of each")
    with trialctl.connect() as db:
        trial = db.trial("seals")
        expect(page.locator("#both")).to_contain_text(", ".join(each.unit for each in trial.status().loading_order))
        for meter, found in (
            (168, ["O02 of old", "N03 of new", "O05 of old"]),
            (336, [f"O0{n} of old" for n in (1, 3, 4, 6)]),
        ):
            page.get_by_label("Meter").fill(str(meter))
            for unit in found:
                press(page, f"Failed: {unit}")
            named(page, "Visit done").click()
            if meter == 168:
                idle(page)
                expect(page.locator("#evidence")).to_contain_text("1 failure of 'new' and 2 of 'old'")
        page.locator("#asking").get_by_role("button", name="Store").click()
        expect(page.locator("#standing")).to_contain_text("'new' lasts longer than 'old'")
        # Each visit's failures split by the law of ties, at a hazard ratio of 1/8.
        t = 1 / 8
        first, second = (
            t * 220 / (20 + 90 * t + 90 * t**2 + 20 * t**3),
            126 / (1 + 20 * t + 60 * t**2 + 40 * t**3 + 5 * t**4),
        )
        decision = trial.status().decision
        assert (decision.evidence, decision.stopped_at, trial.verify().ok) == (pytest.approx(first * second), 336, True)


def test_a_wave_is_one_tap_and_can_be_taken_back(visitor, db):
    trial = make(db, RIG)
    receipt, wave = trial.status().receipt, '["start", null, null, 4]'
    assert "Start a wave: 4 of each" in visitor.get("/trial?name=t").text
    visitor.post("/trial/tap?name=t", tap=wave, id="mine", receipt=receipt, meter="0")
    assert visitor.post("/trial/tap?name=t", tap=wave, id="hers", receipt=receipt, meter="0").status_code == 422
    assert "Take back the wave" in visitor.get("/trial?name=t").text
    assert [arm.entered for arm in trial.status().arms] == [4, 4]
    visitor.post("/trial/tap?name=t", tap='["back", null, null, 2]', id="next")
    assert [arm.running for arm in trial.status().arms] == [[], []]


@pytest.mark.parametrize("design", [VALUES, RIG])
def test_every_page_of_a_decided_trial_opens_and_a_correction_is_previewed(visitor, db, design):
    trial = make(db, design)
    if design.on_a_rig:
        trial.start(count=8, meter=0)
        trial.fail("old", [f"O0{n}" for n in range(1, 8)], meter=5)
        trial.check(meter=9)
    else:
        trial.add("new", range(50, 58))
        assert (
            f"{WHOLE_WAVE:.3g}"
            in visitor.post("/trial/add?name=t", arm="old", values="1\n2\n3\n4", id="a").text
            + visitor.get("/trial?name=t").text
        )
        trial.add("old", [1, 2, 3, 4])
    place = "/correct?name=t&arm=old&position=" + ("O01" if design.on_a_rig else "1")
    tabs = [f"/trial{tab}?name=t" for tab in ("", "/live", "/values", "/log", "/verify", "/report", "/import")]
    assert dict.fromkeys(tabs, 200) == {path: visitor.get(path).status_code for path in tabs}
    assert "Decided: longer" in visitor.get("/").text
    preview = visitor.post("/trial" + place, action="void", reason="dropped", reopen="on", step="preview")
    assert (preview.status_code, "The decision would be" in preview.text, trial.status().corrections) == (200, True, 0)


@pytest.mark.parametrize(
    ("question", "fields", "made"),
    [
        ("margin", {"null_life_ratio": "0.8", "life_ratio": "1", "scheme": "group"}, {"stretch": 0.8, "clock": None}),
        (
            "differ",
            {"life_ratio": "1.5", "sides": "2", "scheme": "life-test", "max_units": "30"},
            {"sides": 2, "rule": "final-look"},
        ),
    ],
)
def test_each_question_has_its_form(visitor, db, question, fields, made):
    path = f"/new?question={question}"
    form = {"test": "log-rank", "trial": "q", "arm1": "B", "arm2": "A", "beta": "0.1", "weibull_shape": "3"} | fields
    assert all(f'name="{name}"' in visitor.get(path).text for name in form)
    assert visitor.post(path, **form | {"weibull_shape": ""}).status_code == 422
    visitor.post(path, **form, **sent_by(visitor.post(path, **form), "create"))
    assert {key: getattr(db.trial("q").status().design, key) for key in made} == made


def test_a_conclusion_is_shown_first_and_again_if_it_has_changed(visitor, db):
    trial, path = make(db, VALUES), "/trial/state?name=t"
    form = {"action": "conclude", "reason": "Out of money"}
    shown = visitor.post(path, **form, step="preview")
    assert ("too few failures" in shown.text, trial.status().state) == (True, "collecting")
    trial.add("new", [50, 60, 70, 80])
    trial.add("old", [1, 2, 3, 4])
    again = visitor.post(path, **form, **sent_by(shown, "seen"))
    assert (f"{WHOLE_WAVE:.3g}" in again.text, trial.status().state) == (True, "collecting")
    visitor.post(path, **form, **sent_by(again, "seen"))
    assert trial.status().decision.concluded == "Out of money"
    assert "cut short" in visitor.get("/trial?name=t").text
