"""``demo``: a whole trial of either test, on real data or on a simulated rig, through the real store."""

import csv
import tempfile
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import click

from trialctl.cli import demo_rig
from trialctl.cli.options import offline
from trialctl.cli.output import emit, say, say_command, shell_word
from trialctl.cli.views import show_outcome
from trialctl.core.design import Design
from trialctl.core.events import Looked, PhaseChanged
from trialctl.core.text import counted
from trialctl.core.values import mark
from trialctl.report.files import write_report
from trialctl.service.database import Database, connect
from trialctl.service.trial import Trial
from trialctl.wording.events import narrate
from trialctl.wording.numbers import as_given, rough
from trialctl.wording.procedures import wording_of
from trialctl.wording.status import ArmStatus, Status, news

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


Tell = Callable[..., None]


def _days_survived() -> dict[str, list[str]]:
    rows = list(csv.DictReader((files("trialctl") / "data" / "veteran_all.csv").read_text("utf-8").splitlines()))
    return {
        arm: [mark(row["days"], row["status"] == "censored") for row in rows if row["treatment"] == arm] for arm in ARMS
    }


def _veteran_log_rank(db: Database, tell: Tell) -> Trial:
    waiting, design = _days_survived(), Design(test="log-rank", hazard_ratio="0.5", beta="0.1", unit="days")
    trial = db.create("veteran", arms=ARMS, design=design)
    status = trial.note(f"{CREDIT} {CAVEATS}")
    tell("Do patients live longer on the test treatment than on the standard one?", bold=True)
    tell(CREDIT, CAVEATS, "", *wording_of(status.design).describe_design(ARMS)[:3], "")
    while status.decision is None:
        for arm in status.arms:
            values = waiting[arm.name][arm.n : arm.n + arm.needed]
            status = trial.add(arm.name, values)
            tell(f"{arm.name:9}{' '.join(values)}", indent=2)
        tell(wording_of(status.design).standing(status), indent=2, bold=True)
    return trial


def _veteran(db: Database, tell: Tell) -> Trial:
    waiting = _days_survived()
    design = Design(delta1=20, beta="0.05", pilot=8, batch=3, resolution=1, unit="days", censoring=True)
    trial = db.create("veteran", arms=ARMS, design=design)
    status = trial.note(f"{CREDIT} {CAVEATS}")
    tell("Does the test treatment guarantee a longer life than the standard one?", bold=True)
    tell(CREDIT, CAVEATS, "", *wording_of(status.design).describe_design(ARMS)[:3], "")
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
    return trial


def _life_test(db: Database, tell: Tell) -> Trial:
    first, second = demo_rig.TRUTH
    truths = ", and ".join(
        f"'{arm}' a threshold of {threshold} hours and a scale of {scale}"
        for arm, (threshold, scale) in demo_rig.TRUTH.items()
    )
    simulated = (
        f"This rig is simulated, with seed {demo_rig.SEED}: no real unit was tested. It gives {truths}. It is checked "
        f"every {demo_rig.INTERVAL} hours, and the advice is followed."
    )
    trial = db.create("simulated-rig", arms=(first, second), design=demo_rig.DESIGN)
    status = trial.note(simulated)
    tell("Do the new bulbs have a longer guaranteed life than the old ones?", bold=True)
    tell(simulated, "", *wording_of(status.design).describe_design((first, second))[:3], "")
    tell(f"{'Meter':>5}  {'Arm':5}{'Failed':8}{'Standing':26}Advice", indent=2, bold=True)
    for meter, failed, arm in demo_rig.play(trial):
        if failed or arm.start or arm.take_off or arm.phase == "stopped":
            tell(f"{meter:5}  {arm.name:5}{len(failed):6}  {_standing(arm):26}{_advice(arm, status)}", indent=2)
    return trial


def _log_rank(db: Database, tell: Tell) -> Trial:
    (first, longer), (second, shorter) = demo_rig.BEARING_LIVES.items()
    simulated = (
        f"This rig is simulated, with seed {demo_rig.SEED}: no real unit was tested. Its bearings wear out, with a "
        f"Weibull shape of {demo_rig.BEARINGS.weibull_shape} and characteristic lives of {longer:,} hours for "
        f"'{first}' and {shorter:,} for '{second}'. It logs each failure, and is visited every "
        f"{demo_rig.INTERVAL} hours."
    )
    trial = db.create("simulated-bearings", arms=(first, second), design=demo_rig.BEARINGS)
    status = trial.note(simulated)
    tell("Do the new bearings last longer than the old ones?", bold=True)
    tell(simulated, "", *wording_of(status.design).describe_design((first, second))[:3], "")
    tell(f"Meter  Failed: {first}  {second}  Evidence  Advice", indent=2, bold=True)
    for meter, failed, status in demo_rig.play_waves(trial):
        off, start = sum(len(arm.take_off or ()) for arm in status.arms), status.arms[0].start
        steps = [f"take off {counted(off, 'unit')}"] if off else []
        steps += [f"start a wave of {start} an arm"] if start else []
        if status.evidence and (steps or any(failed)):
            advice = ", then ".join(steps).capitalize()
            tell(f"{meter:5}{failed[0]:13}{failed[1]:5}{rough(status.evidence.value):>10}  {advice}", indent=2)
    return trial


def _standing(arm: ArmStatus) -> str:
    if arm.phase == "stopped":
        return f"stopped at {as_given(float(arm.stopped_at or 0))}"
    if arm.wanted is None:
        return f"pilot: {arm.failures} of {demo_rig.DESIGN.pilot} failures"
    return f"{arm.at_risk} at risk, {arm.wanted} wanted"


def _advice(arm: ArmStatus, status: Status) -> str:
    """The arm's next step, with the units counted and not named, to fit on a line."""
    return wording_of(status.design).next_step(
        arm._replace(take_off=[counted(len(arm.take_off), "unit")] if arm.take_off else [])
    )


_ON_REAL_DATA = {"veteran": _veteran, "veteran-log-rank": _veteran_log_rank}
_DEMOS = _ON_REAL_DATA | {"life-test": _life_test, "log-rank": _log_rank}
_TRY_NEXT = {
    "veteran": ("The log-rank test needs no such model, and so suits these data:", "trialctl demo veteran-log-rank"),
    "veteran-log-rank": ("Try next a rig of bearings that wear out:", "trialctl demo log-rank"),
    "log-rank": ("Try next the plan of such a trial, with your own figures:", "trialctl plan --help"),
    "life-test": ("Try next a rig of parts that wear out, which need the other test:", "trialctl demo log-rank"),
}


@click.command()
@click.argument("which", type=click.Choice(list(_DEMOS)), default="veteran")
@offline
def demo(which: str, as_json: bool) -> None:
    """Run a whole trial, in a new temporary folder.

    None of your databases is touched.

    \b
    veteran-log-rank  The log-rank test, on real data
    log-rank          The log-rank test, on a simulated rig whose units wear out
    veteran           The paper's threshold test, on real data (the default)
    life-test         The threshold test, on a simulated rig

    \b
    Example:
      trialctl demo
    """
    folder = Path(tempfile.mkdtemp(prefix="trialctl-demo-"))
    database, page, run = folder / "demo.db", folder / "report.html", _DEMOS[which]
    with connect(database, create=True, operator="demo") as db:
        report = write_report(run(db, (lambda *lines, **style: None) if as_json else say), page)
    status = report.status
    if as_json:
        simulated = which not in _ON_REAL_DATA
        emit(status.to_dict() | {"database": str(database), "report": str(page), "simulated": simulated})
        return
    show_outcome(status, report_hint=False)
    for warning in filter(None, (each.warning() for each in report.fits)):
        say(f"Warning: {warning.message} [{warning.code}]")
    suggestion, command = _TRY_NEXT[which]
    say("", suggestion)
    say_command(command)
    say("", "The report, to open in a browser:", bold=True)
    say_command(str(page))
    say("To look further:")
    for command in ("log", "verify"):
        say_command(f"trialctl {command} {status.trial} --db {shell_word(str(database))}")
