"""Random tables, changed as files are on their way. An import stores exactly the right values, or nothing."""

import csv
import random
from decimal import Decimal
from pathlib import Path

import pytest

from tests.tables.test_workbooks import xlsx
from trialctl import Design, TrialError

CASES = 50


class Sheet:
    """A table of known values, and the ways in which programs write it."""

    def __init__(self, rng, censoring=False):
        self.rng, self.places = rng, rng.choice([1, 2])
        self.wide = rng.random() < 0.3
        extras = rng.sample(["id", "note", "site"], rng.randint(0, 3))
        self.columns = ["a", "b", "note"][: rng.randint(2, 3)] if self.wide else ["arm", "hours", *extras]
        self.marks = censoring and rng.choice(["cell", "cell" if self.wide else "column"])
        self.words = rng.choice([("Failed", "Censored"), ("F", "S"), ("died", "survived"), ("Exact", "Right")])
        self.sign = rng.choice([">{}", "{}+"])
        self.columns += ["status"] * (self.marks == "column")
        self.columns += ["count"] * (censoring and not self.wide and rng.random() < 0.5)
        rng.shuffle(self.columns)
        self.rows = []
        self.grow(rng.randint(8, 14))

    def grow(self, count):
        rng = self.rng
        for _ in range(count):
            row = {key: Decimal(rng.randint(10**4, 10**6)).scaleb(-self.places) for key in ("a", "b", "hours")}
            note, number = rng.choice(["ok", "dim", "seen twice"]), len(self.rows) + 1
            self.rows.append(
                row | {"arm": rng.choice("ab"), "id": number, "note": note, "site": number % 2} | self.outcomes()
            )

    def outcomes(self):
        censored = {key for key in ("a", "b", "hours") if self.marks and self.rng.random() < 0.4}
        count = self.rng.choice([1, 1, 2, 7]) if "count" in self.columns else 1
        return {"censored": censored, "status": self.words["hours" in censored], "count": count}

    def values(self):
        def units(row, key):
            return [(row[key], key in row["censored"])] * row["count"]

        if self.wide:
            return {arm: [unit for row in self.rows for unit in units(row, arm)] for arm in "ab"}
        return {arm: [unit for row in self.rows if row["arm"] == arm for unit in units(row, "hours")] for arm in "ab"}

    def grid(self, number=str, padded=True):
        def written(key, row):
            cell = row[key]
            if self.marks == "cell" and key in row["censored"]:
                return self.sign.format(number(cell))
            return number(cell) if isinstance(cell, Decimal) else f"{cell:03}" if key == "id" and padded else str(cell)

        return [list(self.columns), *([written(key, row) for key in self.columns] for row in self.rows)]

    def saved_again(self):
        rng = self.rng
        number = rng.choice(
            [
                str,
                lambda cell: f"{cell.normalize():f}",
                lambda cell: f"{float(cell):.17g}",
                lambda cell: f"{float(cell):.16E}",
                lambda cell: repr(float(cell) * 3 / 10 / 3 * 10),
                lambda cell: f"{float(cell) + 131072 - 131072:.17g}" if cell > 100 else str(cell),
            ]
        )
        grid = self.grid(number, padded=rng.random() < 0.5)
        if rng.random() < 0.06:
            return xlsx(S=grid)
        text = joined(grid, rng.choice(",;\t"), rng.choice(["\n", "\r\n"]), quote=rng.choice(["", '"']))
        return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def joined(grid, delimiter, end="\n", quote=""):
    return "".join(delimiter.join(f"{quote}{cell}{quote}" for cell in row) + end for row in grid)


def stray_cell(sheet, delimiter):
    grid, rng = sheet.grid(), sheet.rng
    row = rng.choice(grid[1:])
    row.insert(rng.randint(0, len(row)), rng.choice(["7", "12.5", "x", ""]))
    return joined(grid, delimiter)


def stray_quote(sheet, delimiter):
    grid, rng = sheet.grid(), sheet.rng
    column = sheet.columns.index("note") if "note" in sheet.columns else rng.randrange(len(sheet.columns))
    first, last = sorted(rng.sample(range(len(grid)), 2))
    grid[first][column] = '"' + grid[first][column]
    grid[last][column] += rng.choice(['"', '"', ""])
    return joined(grid, delimiter)


def cut_last_line(sheet, delimiter):
    text = joined(sheet.grid(), delimiter).rstrip()
    return text[: -sheet.rng.randint(1, len(text.rpartition("\n")[2]) - 1)]


def load(trial, data):
    Path("f").write_bytes(data)
    trial.import_file("f")


def stored(trial):
    trial.export("stored.csv")
    with Path("stored.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    units = [(row["arm"], (Decimal(row["value"]), row.get("status") == "censored")) for row in rows]
    return {arm: [unit for name, unit in units if name == arm] for arm in "ab"}


def start(db, case, seed, censoring):
    design = Design(delta1="1e-6", beta=0.1, censoring=censoring)
    return Sheet(random.Random(seed), censoring), db.create(str(case), arms=("a", "b"), design=design)


@pytest.mark.parametrize("censoring", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_harmless_changes_store_each_value_once(db, seed, censoring):
    for case in range(6):
        sheet, trial = start(db, case, f"{seed} {case}", censoring)
        for more in (0, 0, 3):
            sheet.grow(more)
            load(trial, sheet.saved_again())
            assert stored(trial) == sheet.values(), case


@pytest.mark.parametrize("censoring", [False, True])
@pytest.mark.parametrize("harm", [stray_cell, stray_quote, cut_last_line])
def test_harmful_changes_store_the_right_values_or_nothing(db, harm, censoring):
    refused = 0
    for case in range(CASES):
        sheet, trial = start(db, case, case, censoring)
        text, whole, receipt = harm(sheet, sheet.rng.choice(",;\t")), sheet.values(), trial.status().receipt
        try:
            load(trial, text.encode())
        except TrialError:
            refused += 1
            assert trial.status().receipt == receipt
        else:
            # A value that the cut took off altogether is not in the file yet.
            lost = (0, sheet.rows[-1]["count"]) if harm is cut_last_line else (0,)
            for arm, values in stored(trial).items():
                assert values in [whole[arm][: len(whole[arm]) - count] for count in lost], text
    assert refused > CASES / 5
