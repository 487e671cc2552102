"""Rows under a table that are no observations, and files whose order is not a trial's. The values are simulated."""

import random
import subprocess
import sys

import pytest

from tests.imports.test_accounting import digits, lines, notes
from tests.refusals import refused
from trialctl import TrialError
from trialctl.core.messages import Option

WIDE = "a,b / 1200,1300 / 1210,1350 / 1290,1320"
NUMBERED = "no,a,b / 1,1200,1300 / 2,1210,1350 / 3,1290,1320"


@pytest.mark.parametrize(
    "text",
    [
        f"{WIDE} /  / 1233.3,1323.3 / 49.3,25.2",
        f"{WIDE} / 1233.3,1323.3 / 49.3,25.2",
        f"{WIDE} / 1233,1323 / 49,25",
        f"{WIDE} /  / 49.3,25.2",
        f"{WIDE} /  / 3,3 / 1200,1300 / 1290,1350 / 3700,3970 / 1233.33,1323.33 / 40.28,20.55",
        f"{WIDE} /  / 1200,1300 / 1290,1350",
        f"{WIDE} /  / 1233.3,1323.3 / 1000,1000",
        f"{NUMBERED} / Target,1000,1000",
        f"{NUMBERED} / Catalogue says,1000,1000",
        "no,a,b / Target,1000,1000 / 1,1200,1300 / 2,1210,1350 / 3,1290,1320",
        f"{WIDE} / 1000,1000,limit",
    ],
)
def test_rows_that_are_no_observations_are_asked_about(text):
    with refused("may_be_totals") as caught:
        digits(lines(text))
    assert {Option("totals", "skip"), Option("totals", "keep")} <= set(caught.value.remedies)
    assert digits(lines(text), totals="skip") == "a: 1200 1210 1290 / b: 1300 1350 1320"
    assert "of totals" in notes(lines(text), totals="skip")
    assert len(digits(lines(text), totals="keep").split()) > 9


@pytest.mark.parametrize(
    "text",
    [
        f"{WIDE} /  / 1250,1310 / 1190,1400",
        f"{NUMBERED} / 3b,1250,1310 / ,1190,1400",
        f"{NUMBERED} / spare,1250,1310 / 4,1190,1400",
        "who,a,b / Al,1200,1300 / Bo,1210,1350 / Cy,1290,1320 / Di,1250,1310 / Ed,1190,1400",
    ],
)
def test_further_observations_are_read(text):
    assert digits(lines(text)) == "a: 1200 1210 1290 1250 1190 / b: 1300 1350 1320 1310 1400"


@pytest.mark.parametrize("scale", [5, 100, 2000])
def test_observations_are_seldom_taken_for_a_summary(scale):
    rng, asked = random.Random(scale), 0
    for _ in range(200):
        cells = [f"{round(rng.expovariate(1 / scale), rng.choice([0, 1])):g}" for _ in range(rng.randint(6, 20))]
        try:
            digits("a\n" + "\n".join(cells) + "\n")
        except TrialError:
            asked += 1
    assert asked <= 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a / 11 / 15 / 22 / 30 / 41 / 57 / 60 / 85", "sorted by value"),
        ("a / " + " / ".join(f"{n * 37 % 23}{'+' * (n > 9)}" for n in range(1, 20)), "failed and censored"),
        ("arm,life,count / a,50,4 / a,20,5 / a,70,4 / a,30,6", "runs of equal values"),
    ],
)
def test_an_import_says_when_the_order_is_not_a_trials(text, words):
    assert words in notes(lines(text))
    assert "cannot stand for the order of a real trial" in notes(lines(text))
    assert "order" not in notes(lines(WIDE))


def test_reading_a_file_loads_no_numpy():
    code = "import sys, trialctl.imports.deduplication; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
