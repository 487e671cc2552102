"""Files into a log-rank trial, and its CSV out again. The logs are simulated."""

import csv
import random
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tests.refusals import refused
from tests.service.test_following import follow, steps
from tests.support import ROOT, codes, outside_data
from trialctl import Design
from trialctl.core.errors import InputError

HEAD = "arm,unit,start,end,outcome\n"
VALUES = Design(test="log-rank", hazard_ratio="0.2", beta="0.1", wave=4)
WATCHED = VALUES.replace(scheme="life-test", clock="meter", unit="hours")
INSPECTED = WATCHED.replace(inspected=True, window=1)
MARGIN = Design(
    test="log-rank",
    life_ratio=1,
    null_life_ratio="0.8",
    weibull_shape=3,
    beta="0.1",
    wave=6,
    scheme="life-test",
    clock="meter",
)
STARTS = "".join(f"{arm},{arm[0]}{n},0,,running\n" for arm in ("new", "old") for n in range(1, 5))
# At theta1 = 0.2, for a visit that finds one of four 'new' and one of four 'old'; and then one of three 'old'.
ONE_EACH, THEN_OLD = 0.2 * 28 / (6 + 16 * 0.2 + 6 * 0.04), 6 / 3.6


def make(db, design, name="t"):
    return db.create(name, arms=("new", "old"), design=design)


def load(trial, text, **options):
    Path("in.csv").write_text(text, "utf-8")
    return trial.import_file("in.csv", **options)


def four_each(seen="", **failures):
    rows = [(arm, f"{arm[0]}{n}") for arm in ("new", "old") for n in range(1, 5)]
    ends = {unit: f"{at},failed" for unit, at in failures.items()}
    return HEAD + "".join(f"{arm},{unit},0,{ends.get(unit, f'{seen},running')}\n" for arm, unit in rows)


def result(trial):
    status = trial.status()
    decision = status.decision and (status.decision.outcome, status.decision.stopped_at, status.decision.p_value)
    return status.evidence, decision


@pytest.mark.slow
@pytest.mark.parametrize("way", ["whole", "pieces", "followed"])
def test_the_reference_log_gives_its_figures(db, way):
    text = outside_data("../reference/log_rank_rig.csv").read_text("utf-8")
    *_, wanted = csv.DictReader((ROOT / "tests/fixtures/log_rank.csv").read_text("utf-8").splitlines())
    rows, trial = text.splitlines(keepends=True)[1:], make(db, MARGIN)
    waves = ["".join(rows[first : first + 12]) for first in range(0, len(rows), 12)]
    if way == "followed":
        assert follow(trial, steps(HEAD, *waves))[-1].event == "decided"
    else:
        for count in range(1 if way == "pieces" else len(waves), len(waves) + 1):
            load(trial, HEAD + "".join(waves[:count]))
    found = trial.status().decision
    figures = ("stopped_at", "failures1", "failures2", "evidence", "p_value", "hazard_lower", "hazard_upper")
    assert [found.stopped_at, *found.failures, found.evidence, found.p_value, found.lower_bound, found.upper_bound] == (
        pytest.approx([float(wanted[key]) for key in figures], rel=1e-4)
    )
    analysed = [row["arm"] for row in trial.values() if (row["outcome"], row["use"]) == ("failed", "analysed")]
    assert [analysed.count("new"), analysed.count("old")] == found.failures
    trial.export("out.csv")
    trial.export("out.csv")
    copy = make(db, MARGIN, "copy")
    copy.import_file("out.csv")
    assert (found.outcome, result(copy), trial.verify().ok) == (wanted["outcome"], result(trial), True)


def test_an_arm_whose_units_have_all_ended_is_checked_as_far_as_the_log_goes(db):
    trial = make(db, MARGIN)
    done = load(trial, HEAD + "new,n1,0,80,failed\nold,o1,0,110,running\n")
    assert (done.checked, done.status.evidence.failures) == ({"new": "110", "old": "110"}, [1, 0])


def test_a_visit_ties_the_failures_within_the_window_of_one_another(db):
    trial = make(db, INSPECTED)
    done = load(trial, four_each(99.5, n1=50, o1=50.5, o2=100))
    assert (done.earlier_visits, done.checked, codes(done.status)) == (["50.5"], {"new": "100", "old": "100"}, [])
    assert done.status.evidence.value == pytest.approx(ONE_EACH * THEN_OLD)
    assert not load(trial, four_each(99.5, n1=50, o1=50.5, o2=100)).changes
    assert (trial.undo(reason="the wrong file").evidence.value, trial.verify().ok) == (1, True)


def test_no_visit_is_checked_that_the_log_does_not_vouch_for(db):
    assert load(make(db, INSPECTED), four_each(60, n1=50, o1=50, o2=100)).status.evidence.failures == [1, 1]
    assert load(make(db, INSPECTED, "one"), HEAD + "old,o1,0,50,failed\n").checked == {"new": None, "old": None}


def test_last_seen_working_and_found_failed(db):
    head, day = "arm,unit,start,Last seen working,Found failed\n", "2025-01-{:02} 09:00Z".format
    ends = {"n1": (6, 13), "o1": (6, 13), "o2": (13, 20)}
    text = head + "".join(
        f"{arm},{unit},{day(6)},{day(ends[unit][0]) + ',' + day(ends[unit][1]) if unit in ends else day(27) + ','}\n"
        for arm in ("new", "old")
        for unit in (f"{arm[0]}{n}" for n in range(1, 5))
    )
    dated = VALUES.replace(scheme="life-test", unit="days")
    status = load(make(db, dated.replace(inspected=True)), text).status
    assert (status.evidence.value, status.arms[0].checked) == (
        pytest.approx(ONE_EACH * THEN_OLD),
        "2025-01-27T09:00:00Z",
    )
    with refused("interval_censored", "inspected"):
        load(make(db, dated, "watched"), text)
    metered = make(db, INSPECTED, "metered")
    with refused("two_ends"):
        load(metered, head + "new,n1,0,30,20\n")
    with refused("missing_end"):
        load(metered, head.replace("\n", ",status\n") + "new,n1,0,30,,found dead\n")


def test_an_inspected_trials_csv_is_not_taken_for_exact_failures(db):
    trial = make(db, INSPECTED)
    load(trial, four_each(100, n1=50, o1=50))
    trial.export("out.csv")
    with refused("interval_censored", "inspected"):
        make(db, WATCHED, "watched").import_file("out.csv")


@pytest.mark.parametrize(
    ("row", "missed"),
    [
        ("0,0,300", "100"),
        ("0,100,300", "200"),
        ("0,198,300", "200"),
        ("0,199.5,300", None),
        ("0,100,200.5", None),
        ("0,,300", None),
    ],
)
def test_a_failed_unit_must_have_been_seen_at_the_visits_before(db, row, missed):
    trial = make(db, INSPECTED)
    text = f"arm,unit,start,Last seen working,Found failed\nold,o1,0,0,100\nold,o2,0,100,200\nnew,n1,{row}\n"
    if missed:
        with pytest.raises(InputError, match=f"Row 4 .*'n1'.* visit at {missed}") as caught:
            load(trial, text)
        assert (caught.value.code, list(trial.values())) == ("missed_visit", [])
    else:
        assert load(trial, text).failed == {"new": 1, "old": 2}


@pytest.mark.parametrize("late", [{"o3": 50}, {"o3": 50.5}, {"o3": 75}, {"o3": 20, "n2": 100}, {"o3": 49.5, "n2": 200}])
def test_late_rows_leave_the_visits_standing(db, late):
    trial, right, known = make(db, INSPECTED), make(db, INSPECTED, "right"), {"n1": 50, "o1": 50, "o2": 100, "n3": 150}
    load(trial, four_each(160, **known))
    with refused("log_corrects"):
        load(trial, four_each(200, **known, **late))
    load(trial, four_each(200, **known, **late), reason="a sheet turned up")
    load(right, four_each(200, **known, **late))
    assert (result(trial), trial.verify().ok) == (result(right), True)
    assert [row["counted_at"] for row in trial.values()] == [row["counted_at"] for row in right.values()]


def test_a_visit_that_came_in_two_imports_is_still_one(db):
    trial = make(db, INSPECTED)
    load(trial, four_each(o1=50))
    with refused("log_corrects"):
        load(trial, four_each(o1=50, n1=50.5))
    load(trial, four_each(o1=50, n1=50.5), reason="the rest of the visit")
    assert load(trial, four_each(o1=50, n1=50.5, o2=100)).status.evidence.value == pytest.approx(ONE_EACH * THEN_OLD)
    assert trial.verify().ok


def test_the_listing_marks_a_failure_after_the_stop(db, cli):
    load(make(db, INSPECTED.replace(beta="0.4")), four_each(100, n1=50, n2=50, o1=100))
    assert [line.split()[1] for line in cli("values", "t").splitlines() if "surplus" in line] == ["o1"]


def test_a_failure_after_the_trial_was_concluded_is_surplus(db):
    trial = make(db, WATCHED)
    load(trial, four_each(60, o1=50))
    trial.conclude(reason="the rig is needed")
    load(trial, four_each(100, o1=50, o2=90))
    assert [row["unit"] for row in trial.values() if row["use"] == "surplus"] == ["o2"]


def test_a_followed_visit_waits_until_it_is_over(db):
    trial = make(db, INSPECTED)
    rows = "old,o1,0,50,failed\n", "new,n1,0,50.5,failed\n", "old,o2,0,100,failed\n", "old,o3,0,150,failed\n"
    follow(trial, steps(HEAD + STARTS, *rows))
    assert trial.status().evidence.value == pytest.approx(ONE_EACH * THEN_OLD)
    assert trial.check(meter=150).evidence.failures == [1, 3]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_visits_by_hand_by_log_and_by_our_own_csv_agree(db, seed):
    """With odd seeds, failures are entered at readings between the visits, which only our own CSV can tell."""
    rng, begun = random.Random(seed), datetime(2025, 1, 6, 9, tzinfo=UTC)
    design = VALUES.replace(scheme="life-test", unit="days", inspected=True, wave=8)
    design = design.replace(deadline=20) if seed % 2 else design
    hand = make(db, design)
    status = hand.start(at=begun)
    for week in range(1, 7):
        visit = begun + timedelta(weeks=week)
        for arm, chance in zip(status.arms, (0.1, 0.3), strict=True):
            for unit in arm.running if week != 3 else ():
                at = visit - timedelta(minutes=rng.randrange(9000 if seed % 2 else 30))
                if rng.random() < chance:
                    hand.fail(arm.name, unit, at=at)
                elif rng.random() < 0.05:
                    hand.remove(arm.name, unit, at=visit - timedelta(days=2))
        status = hand.check(at=visit)
    hand.export("out.csv")
    copy = make(db, design, "copy")
    copy.import_file("out.csv")
    assert (result(copy), hand.import_file("out.csv").changes, copy.verify().ok) == (result(hand), False, True)
    if not seed % 2:
        rows = "".join(",".join(row[key] for key in HEAD.strip().split(",")) + "\n" for row in hand.values())
        assert load(make(db, design, "plain"), HEAD + rows).status.evidence == status.evidence


def values(new, old):
    return "arm,value\n" + "".join(f"{arm},{each}\n" for arm, some in (("new", new), ("old", old)) for each in some)


def test_values_form_waves_as_by_hand_and_surplus_is_marked(db):
    new, old = ["50+", 80, 70, 60, 51, 81, 61, 71, 99], [4, 1, 3, 2, 3, 1, 4, 2]
    hand, trial, copy = (make(db, VALUES, name) for name in ("hand", "t", "copy"))
    hand.add("old", old)
    hand.add("new", new)
    assert codes(load(trial, values(new, old)).status) == ["surplus"]
    assert [(row["arm"], row["position"]) for row in trial.values() if row["use"] == "surplus"] == [("new", 9)]
    trial.export("out.csv")
    copy.import_file("out.csv")
    assert result(hand) == result(trial) == result(copy)


def test_a_negative_life_is_refused_with_its_place(db):
    with pytest.raises(InputError, match=r"Row 3, column .*old.*-3") as caught:
        load(make(db, VALUES), "new,old\n5,2\n6,-3\n")
    assert caught.value.code == "negative_life"


def test_a_blank_above_later_values_is_told_of_and_padding_is_not(db):
    done = load(make(db, VALUES), "new,old\n5,3\n,4\n7,2\n9,\n")
    (note,) = (each for each in done.reading if "move up" in each)
    assert (done.added, "(A3)" in note) == ({"new": 3, "old": 3}, True)


def test_a_new_trial_counts_the_surplus_rows_of_an_export(db):
    trial = make(db, WATCHED)
    load(trial, four_each(60, o1=50))
    trial.conclude(reason="the rig is needed")
    load(trial, four_each(100, o1=50, o2=90))
    trial.export("out.csv")
    assert make(db, WATCHED, "copy").import_file("out.csv").status.evidence.failures == [0, 2]


def test_a_sorted_file_is_told_of_only_if_it_spans_waves(db):
    text = values(range(50, 58), [4, 1, 3, 2, 3, 1, 4, 2])
    for wave, told in ((4, 1), (8, 0)):
        notes = load(make(db, VALUES.replace(wave=wave), f"w{wave}"), text, dry_run=True).reading
        assert sum("'new' are sorted" in note and "wave" in note for note in notes) == told
        assert sum("sorted" in note for note in notes) == told


@pytest.mark.parametrize(
    ("design", "text"),
    [
        (VALUES.replace(alpha="0.1"), values([50, 60, 70, 80] * 2, [1, 2, 3, 4] * 2)),
        (WATCHED.replace(alpha="0.1"), four_each(50, o1=10, o2=20, o3=30, o4=40)),
    ],
)
def test_a_preview_gives_no_outcome_away(db, design, text):
    done = load(make(db, design), text, dry_run=True)
    assert (done.decides, done.status.decision, done.status.evidence.value) == (True, None, 1)
    assert "longer" not in str(done.to_dict())
