"""The simulation study of Rajput and Joshi (2026), arXiv 2606.20069, computed exactly.

    python examples/paper.py [FOLDER]

Prints both tables beside the published values, which are in paper_tables.csv, and draws the figures into FOLDER.
"""

import csv
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from trialctl import Design, Plan, plan

SIGMA = (9, 12)
BASE = Design(delta0=5, delta1=6, penalty=1000, cost="1e-5", pilot=13, batch=4, rho=0.5, rho2=0.7)
SCHEMES = ((1, 1, 1), (4, 0.3, 0.4), (4, 0.5, 0.7), (6, 0.3, 0.4), (6, 0.5, 0.7))


def scheme(batch: object, rho: object, rho2: object, **others: object) -> Design:
    return BASE.replace(batch=batch, batch2=batch, rho=rho, rho2=rho2, **others)


def published() -> list[tuple[dict[str, str], Plan]]:
    with Path(__file__).with_name("paper_tables.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    others = [{key: row[key] for key in ("delta0", "delta1", "cost")} for row in rows]
    designs = [scheme(row["k"], row["rho1"], row["rho2"], **more) for row, more in zip(rows, others, strict=True)]
    return [(row, plan(design, sigma=SIGMA)) for row, design in zip(rows, designs, strict=True)]


def z_scores(row: dict[str, str], exact: Plan) -> list[float]:
    """How many of its printed standard errors each published mean size, and type I error, is from the exact one."""
    pairs = [(f"mean_n{number}", f"se_n{number}", arm.mean_n) for number, arm in enumerate(exact.arms, 1)]
    pairs += [("type1", "se_type1", exact.type1)] if row["type1"] else []
    return [(float(row[key]) - value) / float(row[se]) for key, se, value in pairs]


def print_tables(results: list[tuple[dict[str, str], Plan]]) -> None:
    for table, last in (("null", ["type1"]), ("alternative", ["risk_ratio", "regret"])):
        columns = ["mean_n1", "mean_n2", "operations1", "operations2", *last]
        print(f"\nUnder the {table} hypothesis: exact (published)\n")
        print(f"| k | rho | n* | {' | '.join(columns)} |\n{'|---' * (3 + len(columns))}|")
        for row, exact in (result for result in results if result[0]["table"] == table):
            ours = [getattr(arm, key) for key in ("mean_n", "operations") for arm in exact.arms]
            ours += [getattr(exact, key) for key in last]
            cells = " | ".join(f"{value:.5g} ({row[key]})" for key, value in zip(columns, ours, strict=True))
            print(f"| {row['k']} | {row['rho1']}, {row['rho2']} | {row['n_star1']}, {row['n_star2']} | {cells} |")
    scores = np.array([z for result in results for z in z_scores(*result)])
    print(
        f"\n{len(scores)} published sizes and type I errors: root mean square z {np.sqrt(np.mean(scores**2)):.2f}, "
        f"largest {np.abs(scores).max():.2f}."
    )


def save(path: Path, xlabel: str, along: np.ndarray, panels: dict[str, dict[str, list[float]]]) -> None:
    figure = Figure(figsize=(max(6, 4.6 * len(panels)), 3.8), layout="constrained")
    for axes, (ylabel, lines) in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True):
        for name, values in lines.items():
            axes.plot(along, values, "--" if name.startswith(("paper", "nominal", "n*")) else "-", label=name)
        axes.set(xlabel=xlabel, ylabel=ylabel, xscale="log" if xlabel == "cost" else "linear")
        axes.legend(frameon=False, fontsize=8)
    figure.savefig(path, dpi=130)


def draw_power(folder: Path) -> None:
    mu2 = np.linspace(18.04, 22, 100)
    plans = {f"delta1 = {delta1}": plan(BASE.replace(delta1=delta1), sigma=SIGMA) for delta1 in (6, 7)}
    lines = {name: [each.reject_chance(25 - at)[0] for at in mu2] for name, each in plans.items()}
    save(folder / "power.png", "mu2 (mu1 = 25)", mu2, {"chance of rejecting": lines})


def draw_against_cost(folder: Path) -> None:
    costs = np.logspace(-19.75, 2.5, 45)
    plans = {
        f"k = {k}, rho = ({rho}, {rho2})": [plan(scheme(k, rho, rho2, cost=cost), sigma=SIGMA) for cost in costs]
        for k, rho, rho2 in SCHEMES
    }
    for key, title in (("mean_n", "mean size"), ("operations", "sampling operations")):
        panels = {
            f"{title}, arm {arm + 1}": {name: [getattr(p.arms[arm], key) for p in row] for name, row in plans.items()}
            for arm in (0, 1)
        }
        save(folder / f"cost_{key}.png", "cost", costs, panels)
    rates = {key: {name: [getattr(p, key) for p in row] for name, row in plans.items()} for key in ("type1", "power")}
    rates["type1"]["nominal"] = [0.05] * len(costs)
    save(folder / "cost_errors.png", "cost", costs, {"type I error": rates["type1"], "power": rates["power"]})


def draw_against_pilot(folder: Path) -> None:
    pilots = np.arange(9, 60, 2)
    null = [plan(BASE.replace(pilot=pilot), sigma=SIGMA) for pilot in pilots]
    wider = [plan(BASE.replace(pilot=pilot, delta0=3, delta1=5), sigma=SIGMA) for pilot in pilots]
    sizes = {f"arm {arm + 1}": [p.arms[arm].mean_n for p in null] for arm in (0, 1)}
    sizes |= {f"n* of arm {arm + 1}": [p.arms[arm].optimal_n for p in null] for arm in (0, 1)}
    panels = {"mean size": sizes}
    for title, key, plans in (("type I error", "type1", null), ("regret", "regret", wider)):
        panels[title] = {
            "exact": [getattr(p, key) for p in plans],
            "paper's approximation": [
                getattr(p.approximations, key) if p.approximations.applies[key] else np.nan for p in plans
            ],
        }
    panels["type I error"]["nominal"] = [0.05] * len(pilots)
    save(folder / "pilot.png", "pilot size", pilots, panels)


if __name__ == "__main__":
    out = Path(sys.argv[1] if len(sys.argv) > 1 else "paper-figures")
    out.mkdir(parents=True, exist_ok=True)
    print_tables(published())
    for drawing in (draw_power, draw_against_cost, draw_against_pilot):
        drawing(out)
    print(f"The figures are in {out}.")
