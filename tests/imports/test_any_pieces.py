"""Any table, in any layout, spelling and order, and in any pieces, gives the same trial or a question.

The values are simulated. They are fine enough for a repeat to be told from chance, or else they have ids.
"""

import os
import random
from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.imports.test_random_tables import joined
from tests.tables.test_workbooks import xlsx
from trialctl import Design, TrialError

SEEDS = int(os.environ.get("TRIALCTL_TEST_SEEDS", "12"))
NUMBERS = [str, lambda x: f"{x.normalize():f}", lambda x: f"{float(x):.17g}", lambda x: f"{float(x):.16E}"]
WORDS = [("Failed", "Censored"), ("F", "S"), ("died", "survived")]


class Unit(NamedTuple):
    arm: str
    age: Decimal
    censored: bool
    id: str


def table(rng, coarse):
    ages = [Decimal(rng.randint(1, 6)) for _ in range(40)]
    if not coarse:
        ages = [Decimal(each).scaleb(-2) for each in rng.sample(range(10**4, 10**8), 40)]
    share = rng.choice([0, 0.3])
    return [Unit(rng.choice("ab"), age, rng.random() < share, f"u{n}") for n, age in enumerate(ages)][
        : rng.randint(2, 40)
    ]


def grid_of(rng, units, ids, number):
    layout = rng.choice(["marks", "status", "counts"] + ([] if ids else ["two ages", "wide"]))
    sign, words = rng.choice([">{}", "{}+"]), rng.choice(WORDS)

    def marked(unit):
        return sign.format(number(unit.age)) if unit.censored else number(unit.age)

    if layout == "wide":
        sides = [[marked(each) for each in units if each.arm == arm] for arm in "ab"]
        depth = max(map(len, sides))
        return [["a", "b"], *zip(*(side + [""] * (depth - len(side)) for side in sides), strict=True)]
    columns = {"arm": lambda each: each.arm, "hours": marked}
    if layout in ("status", "counts"):
        columns |= {"hours": lambda each: number(each.age), "status": lambda each: words[each.censored]}
    if layout == "counts":
        columns["count"] = lambda _: "1"
    if layout == "two ages":
        del columns["hours"]
        columns["failures"] = lambda each: "" if each.censored else number(each.age)
        columns["suspensions"] = lambda each: number(each.age) if each.censored else ""
    if ids:
        columns["id"] = lambda each: each.id
    if rng.random() < 0.3:
        columns["note"] = lambda _: rng.choice(["ok", "dim"])
    names = rng.sample(list(columns), len(columns))
    return [names, *([columns[name](each) for name in names] for each in units)]


def written(rng, units, ids):
    units = rng.choice([list, list, sorted, lambda rows: rows[::-1], lambda rows: rng.sample(rows, len(rows))])(units)
    delimiter, digits = rng.choice(",;\t"), rng.choice(NUMBERS)
    if rng.random() < 0.05:
        return xlsx(S=grid_of(rng, units, ids, digits))
    mark = rng.choice(".,") if delimiter == ";" else "."
    grid = grid_of(rng, units, ids, lambda age: digits(age).replace(".", mark))
    text = joined(grid, delimiter, rng.choice(["\n", "\r\n"]), rng.choice(["", '"']))
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def type_in(rng, trial, units, ids):
    for arm in "ab":
        own = {each.id: f">{each.age}" if each.censored else str(each.age) for each in sorted(units) if each.arm == arm}
        if ids or rng.random() < 0.5:
            for key, value in own.items():
                trial.add(arm, value, id=key if ids else None)
        elif own:
            trial.add(arm, list(own.values()))


def held(trial):
    return Counter((each["arm"], round(each["value"], 2), each["status"] == "censored") for each in trial.values())


def went_in(trial):
    """A question about repeats gets its true answer. After any other refusal, nothing may have been stored."""
    before = trial.status().receipt
    for repeat in (None, "continues"):
        try:
            trial.import_file("f", repeat=repeat)
        except TrialError as error:
            assert trial.status().receipt == before
            if error.code != "ambiguous_repeat":
                break
        else:
            return True
    return False


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEEDS))
def test_any_table_in_any_pieces_gives_the_same_trial_or_a_question(db, seed):
    outcomes = []
    for case in range(5):
        rng = random.Random(f"{seed} {case}")
        ids = rng.random() < 0.3
        units, end, given = table(rng, coarse=ids and rng.random() < 0.7), 0, set()
        trial = db.create(str(case), arms=("a", "b"), design=Design(delta1="1e-9", beta=0.1, censoring=True))
        while end < len(units):
            start, end = end, end + rng.choice([1, 2, 3, 6, 12, 20])
            if rng.random() < 0.3:
                type_in(rng, trial, units[start:end], ids)
                given.update(units[start:end])
                continue
            piece = units[rng.choice([0, start, rng.randint(0, start)]) : end]
            Path("f").write_bytes(written(rng, piece, ids))
            outcomes.append(went_in(trial))
            given.update(piece if outcomes[-1] else ())
            assert held(trial) == Counter((each.arm, float(each.age), each.censored) for each in given), case
    assert 2 * sum(outcomes) > len(outcomes)
