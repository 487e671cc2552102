"""The four rain designs of Rajput and Joshi (2026), arXiv 2606.20069, on two NOAA daily records.

    python examples/rain.py SEATTLE_FILE PORTLAND_FILE [SEED]

The paper uses GHCN-Daily stations USW00024233 (Seattle-Tacoma) and USW00024229 (Portland). NOAA serves them at
https://www.ncei.noaa.gov/pub/data/ghcn/daily/all/USW00024233.dly and .../USW00024229.dly (Menne et al. 2012).
Any form that ``trialctl episodes`` reads will do. The paper's sizes come from one random draw, so yours will differ.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

# delta1, cost, and the paper's sizes.
DESIGNS = ((4, 0.01, "50, 58"), (4, 0.001, "59, 76"), (6, 0.01, "35, 41"), (6, 0.001, "40, 46"))
SHARED = ("--penalty", 10, "--pilot", 8, "--batch", 3, "--rho", 0.6, "--resolution", 1, "--repeats", 200)


def trialctl(*args: object) -> Any:
    done = subprocess.run([sys.executable, "-m", "trialctl", *map(str, args), "--json"], stdout=subprocess.PIPE)
    return sys.exit(done.returncode) if done.returncode else json.loads(done.stdout)


def main(records: list[str], seed: str, waits: Path) -> None:
    lines = ["station,days"]
    for arm, record in zip(("seattle", "portland"), records, strict=True):
        found = trialctl("episodes", record, "--from", 2000, "--to", 2026)
        print(f"{arm}: {len(found['waits'])} waits, {found['dropped']} dropped; amounts in {found['units']}")
        lines += [f"{arm},{days}" for days in found["waits"]]
    waits.write_text("\n".join(lines), "utf-8")
    for arm in trialctl("fit", waits)["arms"]:
        figures = ", ".join(
            f"{key} {arm[key]:.5g}" for key in ("threshold", "scale", "ks_p", "bootstrap_p") if arm[key]
        )
        print(f"{arm['name']}: {figures}")
    print("\n| delta1 | cost | b | N (paper's) | D | Rejected | Bootstrap mean, se | Of 200 draws: decided, rejected |")
    print("|---" * 8 + "|")
    for delta1, cost, papers in DESIGNS:
        run = trialctl("replay", waits, "--delta1", delta1, "--cost", cost, "--seed", seed, *SHARED)
        outcome = "data ran out | - | -"
        if decision := run["decision"]:
            mean, se = run["bootstrap"]["mean"], run["bootstrap"]["se"]
            outcome = f"{decision['statistic']:g} | {decision['reject']} | {mean:.3f}, {se:.3f}"
        sizes, repeats = ", ".join(str(arm["n"]) for arm in run["arms"]), run["repeats"]
        print(
            f"| {delta1} | {cost} | {run['design']['critical_value']:.3f} | {sizes} ({papers}) | {outcome} "
            f"| {repeats['decided']}, {repeats['rejected']} |"
        )


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1:3], sys.argv[3] if len(sys.argv) > 3 else "1", Path(folder) / "waits.csv")
