"""``demo``: a whole trial on real data, through the real store."""

import csv
import tempfile
from importlib.resources import files
from pathlib import Path

import click

from trialctl.cli.options import offline
from trialctl.cli.output import emit, say, say_command, shell_word
from trialctl.cli.views import show_outcome
from trialctl.core.design import Design
from trialctl.core.events import Looked, PhaseChanged
from trialctl.core.values import mark
from trialctl.report.files import write_report
from trialctl.service.database import connect
from trialctl.wording import sentences
from trialctl.wording.events import narrate
from trialctl.wording.numbers import rough
from trialctl.wording.status import news

ARMS = ("test", "standard")
CREDIT = (
    "Data: days survived in the Veterans' Administration lung cancer trial, from Kalbfleisch and Prentice (1980), "
    "The Statistical Analysis of Failure Time Data, by way of R's survival package."
)
CAVEATS = (
    "Caveats: 9 of the 137 patients were alive when last seen, so their values are censored, and marked with >. "
    "Each arm's order is shuffled, and days are whole numbers. This shows how trialctl works, and supports no medical "
    "conclusion."
)


@click.command()
@offline
def demo(as_json: bool) -> None:
    """Run a whole trial on real data, in a new temporary folder.

    None of your databases is touched.

    \b
    Example:
      trialctl demo
    """
    tell = (lambda *lines, **style: None) if as_json else say
    rows = list(csv.DictReader((files("trialctl") / "data" / "veteran_all.csv").read_text("utf-8").splitlines()))
    waiting = {
        arm: [mark(row["days"], row["status"] == "censored") for row in rows if row["treatment"] == arm] for arm in ARMS
    }
    folder = Path(tempfile.mkdtemp(prefix="trialctl-demo-"))
    database, report = folder / "demo.db", folder / "report.html"
    design = Design(delta1=20, beta="0.05", pilot=8, batch=3, resolution=1, unit="days", censoring=True)
    with connect(database, create=True, operator="demo") as db:
        trial = db.create("veteran", arms=ARMS, design=design)
        status = trial.note(f"{CREDIT} {CAVEATS}")
        tell("Does the test treatment guarantee a longer life than the standard one?", bold=True)
        tell(CREDIT, CAVEATS, "", *sentences.describe_design(status.design, ARMS)[:3], "")
        while status.decision is None:
            for arm in status.arms:
                if arm.needed:
                    values = waiting[arm.name][arm.n : arm.n + arm.needed]
                    status = trial.add(arm.name, values)
                    look, *changes = news(status)
                    assert isinstance(look, Looked)
                    wanted = f"wanted {rough(look.boundary)}" if look.boundary else f"{look.failures} failed"
                    sizes = f"{look.at_risk:2} at risk, {wanted}"
                    tell(f"{arm.name:9}{arm.phase:7}{' '.join(values):34} {sizes}", indent=2)
                    tell(*(narrate(event) for event in changes if isinstance(event, PhaseChanged)), bold=True)
        fits = write_report(trial, report).fits
    if as_json:
        emit(status.to_dict() | {"database": str(database), "report": str(report)})
        return
    show_outcome(status, report_hint=False)
    for warning in filter(None, (each.warning() for each in fits)):
        say(f"Warning: {warning.message} [{warning.code}]")
    say("", "The report, to open in a browser:", bold=True)
    say_command(str(report))
    say("To look further:")
    for command in ("log", "verify"):
        say_command(f"trialctl {command} veteran --db {shell_word(str(database))}")
