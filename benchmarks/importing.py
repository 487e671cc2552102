"""How an import grows with the file, and what it takes to refuse a workbook that unpacks hugely."""

import zipfile
from functools import partial
from itertools import count
from pathlib import Path

from harness import ENDLESS, QUICK, TRIALCTL, benchmark, draws, peak, race, ratio, tenfold

import trialctl

SMALL, LARGE = (100, 1_000) if QUICK else (10_000, 100_000)
_fresh = count()


def new_trial(path: str) -> trialctl.Trial:
    return trialctl.connect(path, create=True).create("t", arms=("a", "b"), design=ENDLESS)


def import_rows(size: int) -> None:
    new_trial(f"{next(_fresh)}.db").import_file(f"{size}.csv")


if __name__ == "__main__":
    with benchmark():
        for size in (SMALL, LARGE):
            rows = (f"{'ab'[n % 2]},{value}\n" for n, value in enumerate(draws(size)))
            Path(f"{size}.csv").write_text("arm,value\n" + "".join(rows), "utf-8")
        took = race(5, large=partial(import_rows, LARGE), small=tenfold(partial(import_rows, SMALL)))
        ratio(f"import of {LARGE:,} rows / of {SMALL:,}", took["large"], took["small"] / 10, most=12)
        new_trial("trials.db")
        for label in (f"import of {LARGE:,} rows", "the same file again"):
            peak(f"{label}, peak memory", TRIALCTL, "import", "t", f"{LARGE}.csv", "--db", "trials.db", most=300)
        with (
            zipfile.ZipFile("huge.xlsx", "w", zipfile.ZIP_DEFLATED) as archive,
            archive.open("sheet.xml", "w") as sheet,
        ):
            for _ in range(101 if QUICK else 1000):
                sheet.write(bytes(1_000_000))
        peak("refusing a workbook that unpacks hugely, peak memory", TRIALCTL, "fit", "huge.xlsx", most=300, code=1)
