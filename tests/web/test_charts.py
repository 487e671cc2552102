"""The chart of each arm's progress toward its stop."""

import re
from math import ceil, log

import pytest
from playwright.sync_api import expect

from tests.service.rigs import small_rig
from tests.support import ENDLESS, draws, finish_veteran, sql
from trialctl import Design
from trialctl.service.snapshot import Snapshot

SINGLY = Design(delta1=1, beta=0.1, pilot=5, scheme="sequential")


def chart(visitor, name="t", page=""):
    return re.search(r'<div id="progress".*?<div id="latest"', visitor.get(f"/trial{page}?name={name}").text, re.S)[0]


def read_off(text, kind):
    """The first arm's line, by its own axes."""
    svg = text.split("</svg>")[0]
    rows = re.findall(r'd="M(\d+) (\d+)H(\d+)"/><text[^>]*>([\d,]+)<', svg)
    (left, bottom, right), top = map(int, rows[0][:3]), int(rows[-1][1])
    high, wide = (float(x.replace(",", "")) for x in (rows[-1][3], re.findall(r'y="134"[^>]*>([^<]+)', svg)[-1]))
    points = re.search(rf'class="{kind}"><polyline points="([^"]+)"', svg)[1]
    pairs = [tuple(map(int, pair.split(","))) for pair in points.split()]
    xs, ys = [wide * (x - left) / (right - left) for x, _ in pairs], [y for _, y in pairs]
    return pytest.approx(xs, abs=wide / 400), pytest.approx(
        [high * (bottom - y) / (bottom - top) for y in ys], abs=high / 200
    )


def wanted(values):
    """At each look: d times the scale estimate, with d = (-ln 0.1 - ln 0.2) / 1."""
    numbers = list(map(float, values))
    return [ceil(log(50) * (sum(numbers[:n]) - n * min(numbers[:n])) / (n - 1)) for n in range(5, len(numbers) + 1)]


def test_the_lines_follow_the_values_and_a_correction(visitor, db):
    trial, values = db.create("t", arms=("a", "b"), design=SINGLY), draws(12)
    assert "Values: 0. The number wanted is not known yet." in chart(visitor)
    for value in values:
        trial.add("a", value)
        chart(visitor, page="/live")
    assert read_off(chart(visitor), "have") == ([0, *range(5, 13)], [0, *range(5, 13)])
    assert read_off(chart(visitor), "wanted") == (list(range(5, 13)), wanted(values))
    trial.correct("a", 2, 150, reason="slip")
    values[1] = "150"
    assert read_off(chart(visitor, page="/live"), "wanted") == (list(range(5, 13)), wanted(values))
    assert f'aria-label="Chart of a. Values: 12 of about {wanted(values)[-1]} wanted.' in chart(visitor)


def test_a_life_test_is_drawn_at_its_checks(visitor, db):
    trial = small_rig(db)
    trial.start("a", count=10, meter=1500)
    # The earliest failure was at the age of 1000, which the ten reach at 2500.
    for reading in (2000, 3000):
        trial.check(meter=reading)
    text = chart(visitor, "rig", "/live")
    assert read_off(text, "have") == ([0, 1500, 1500, 2000, 2000, 3000, 3000], [0, 0, 6, 6, 6, 6, 16])
    assert read_off(text, "wanted") == ([1500, 2000, 3000], [53] * 3)
    assert "Units at risk: 16 of 53 wanted." in text
    page = visitor.get("/trial?name=rig").text
    assert page.rindex('name="tap"') < page.index("<svg")


def test_the_chart_is_the_same_whatever_the_difference_of_the_minima(visitor, db):
    for name, threshold in (("t", 100), ("u", 700)):
        trial = db.create(name, arms=("a", "b"), design=SINGLY)
        trial.add("a", draws(12, threshold=threshold))
        trial.add("b", draws(9, 1))
    assert chart(visitor, "t") == chart(visitor, "u")


def test_a_stopped_arm_says_so(visitor, db):
    finish_veteran(db, "t")
    assert re.findall(r"</strong> Values: (\d+)\. It has stopped", chart(visitor)) == ["32", "28"]


def test_a_long_trial_is_read_once_and_its_chart_stays_small(visitor, db, monkeypatch):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS.replace(scheme="sequential"))
    trial.add("a", draws(3000))
    assert len(chart(visitor)) < 8000
    read, lines = [], Snapshot.lines
    monkeypatch.setattr(Snapshot, "lines", lambda *a, **k: (read.append(each) or each for each in lines(*a, **k)))
    trial.add("a", 105)
    assert "Values: 3,001 of" in chart(visitor, page="/live")
    assert 0 < len(read) < 40


def test_damage_early_in_the_trail_leaves_the_entry_page_open(visitor, db):
    db.create("t", arms=("a", "b"), design=ENDLESS).add("a", draws(60))
    with sql("trials.db", guard=False) as connection:
        connection.exec_driver_sql("UPDATE events SET line = '{' WHERE seq = 3")
    assert "The chart cannot be drawn" in chart(visitor)


@pytest.mark.slow
def test_anothers_entry_redraws_it(page, bench):
    expect(page.get_by_role("img", name="Chart of a. Values: 12. The number wanted is not known yet.")).to_be_visible()
    bench.add("a", 105)
    expect(page.get_by_role("img", name="Chart of a. Values: 13 of about").locator(".wanted circle")).to_be_visible()
