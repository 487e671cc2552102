"""The parts of a report that only a life test has. Times are in UTC, so that it reads the same everywhere."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby, pairwise

from trialctl.core.events import Failed, Removed, Started, UnitChanged
from trialctl.core.rules import RULES
from trialctl.core.text import counted, quoted
from trialctl.core.trail import Line
from trialctl.core.values import EXACT, plain
from trialctl.report.document import Block, Paragraph, Picture, Table, in_utc
from trialctl.report.figures import draw
from trialctl.report.model import Report
from trialctl.report.rig_plots import MOST_DRAWN, rig_height, rig_plots
from trialctl.report.rigs import RigArm, UnitRow, is_correction
from trialctl.wording import sentences
from trialctl.wording.events import in_detail
from trialctl.wording.numbers import DETAIL, figure
from trialctl.wording.rig import listed, logged
from trialctl.wording.status import ArmStatus

_ASSUMED = (
    "The method takes each failure to have happened at its reading, and not merely to have been found then, and each "
    "removal to have had nothing to do with the unit's health. The record cannot show either."
)


def progress(report: Report) -> Iterator[Block]:
    """Where each arm of an undecided test stands, and what it was advised."""
    status = report.status
    for arm, rig in zip(status.arms, report.rigs, strict=True):
        advice = f" Next: {sentences.next_step(arm)}." * (status.state != "abandoned")
        waiting = f" {counted(arm.unchecked, 'later failure is', 'later failures are')} entered, but not checked."
        yield Paragraph(
            f"Arm {quoted(arm.name)} {_standing(arm, rig, status.design.pilot)}{waiting * bool(arm.unchecked)}{advice}"
        )


def _standing(arm: ArmStatus, rig: RigArm, pilot: int) -> str:
    if rig.stop:
        return f"stopped at {logged(rig.stop.reading)}."
    if not rig.checks:
        return "has never been checked."
    counts = (
        f"{arm.at_risk:,} of the {rig.pilot.wanted:,} units wanted have lasted long enough"
        if rig.pilot
        else f"its pilot has {counted(arm.failures, 'failure')}, and needs {pilot:,} and some spread in their ages"
        if arm.failures >= pilot
        else f"its pilot has {arm.failures:,} of {pilot:,} failures"
    )
    return f"is checked up to {logged(rig.checks[-1])}, and {counts}."


def on_the_rig(report: Report) -> Iterator[Block]:
    rigs = report.rigs
    if not any(rig.spans for rig in rigs):
        yield Paragraph("No unit has been started.")
        return
    if not report.interim:
        yield Paragraph(sentences.effort(report.status))
    thinned = f" Of more than {MOST_DRAWN:,} units, an evenly spaced share is drawn."
    yield Picture(
        "Above, each unit from its start to its end, or to the last check. Below, the units at risk: those that have "
        "reached the age of the earliest failure. An arm stops when they are as many as its pilot wanted."
        + thinned
        * any(len(rig.spans) > MOST_DRAWN for rig in rigs),
        partial(draw, partial(rig_plots, rigs, report.status.design.unit), rig_height(rigs)),
    )
    yield Paragraph(_ASSUMED, "aside")


def the_sum(report: Report) -> Iterator[Block]:
    design = report.status.design
    if not any(rig.checks for rig in report.rigs):
        return
    columns = [_figures(arm, rig, report) for arm, rig in zip(report.status.arms, report.rigs, strict=True)]
    rows = [(name, *(column[name] or "-" for column in columns)) for name in columns[0]]
    yield Table(("", *(rig.name for rig in report.rigs)), rows, "lrr", "Each arm's pilot and stop")
    factor = (
        "((2 alpha)^(-1/(r-2)) + (2 beta)^(-1/(r-2)) - 2) / (delta1 - delta0)"
        if RULES[design.rule].assured
        else "d / (r - 1)"
    )
    yield Paragraph(
        "M is the least age at which a unit has failed, a counts the units that have reached that age, and S adds up "
        "how far they have gone beyond it. The pilot's end fixes r and S. The number wanted is S times K, rounded up, "
        f"where K = {factor}. The arm stops at the first reading from then on at which a reaches that number. The "
        "decision takes M and a from the stop, and r and S from the pilot.",
        "aside",
    )


def _figures(arm: ArmStatus, rig: RigArm, report: Report) -> dict[str, str | None]:
    pilot, stop, unit = rig.pilot, rig.stop, report.status.design.unit
    utc, unit = " (UTC)" * rig.clock.calendar, f", {unit}" if unit else ""
    then = "at the stop or last check" if report.interim else "at the stop"
    figures = {
        f"Pilot ended at{utc}": pilot and _reading(pilot.reading),
        "Failures in the pilot (r)": pilot and f"{pilot.failures:,}",
        f"Spread in the pilot (S{unit})": pilot and _age(pilot.spread, rig),
        f"Scale (S/(r-1){unit})": None if arm.scale is None else figure(arm.scale),
        "Factor (K)": None if rig.factor is None else figure(rig.factor, digits=DETAIL),
        "Units wanted": pilot and f"{pilot.wanted:,}",
        f"Stopped at{utc}": stop and _reading(stop.reading),
        f"Units started, {then}": f"{arm.n:,}",
        f"Failures, {then}": f"{arm.failures:,}",
        f"At risk (a), {then}": f"{arm.at_risk:,}",
    }
    if not report.interim:
        figures[f"Minimum (M{unit})"] = stop and _age(stop.minimum, rig)
    return figures | {"Failures after the stop": f"{arm.surplus:,}", "Void units": f"{arm.voided:,}"}


def checks(report: Report) -> Iterator[Block]:
    rigs, unit = [rig for rig in report.rigs if rig.checks], report.status.design.unit
    if not rigs:
        yield Paragraph("No check stands, so no unit counts yet.")
        return
    utc = " (UTC)" * rigs[0].clock.calendar
    header = ("Arm", "Checks", f"First{utc}", f"Last{utc}", f"Longest gap{f' ({unit})' if unit else ''}")
    rows = [
        (rig.name, f"{len(rig.checks):,}", _reading(rig.checks[0]), _reading(rig.checks[-1]), _longest_gap(rig))
        for rig in rigs
    ]
    yield Table(header, rows, "lrrrr", "The checks that stand")
    yield Paragraph(
        "A check states that every failure up to its reading has been entered. The stop is found exactly, even between "
        "two checks.",
        "aside",
    )


def _longest_gap(rig: RigArm) -> str:
    gaps = [EXACT.subtract(after, before) for before, after in pairwise(map(rig.clock.ticks, rig.checks))]
    return _age(plain(rig.clock.age(max(gaps))), rig) if gaps else "-"


def corrections(report: Report) -> Iterator[Block]:
    rows = []
    for _, alike in groupby(filter(is_correction, report.history.lines), _but_for_the_unit):
        lines = list(alike)
        _, *others = [line.event.unit for line in lines if isinstance(line.event, UnitChanged)] or [""]
        also = f" (Likewise {listed(others, len(others))}.)" if others else ""
        events = f"{lines[0].seq} to {lines[-1].seq}" if others else str(lines[0].seq)
        rows.append((events, in_utc(lines[0].at), lines[0].operator, in_detail(lines[0].event) + also))
    header = ("Event", "When (UTC)", "By", "What")
    yield Table(header, rows, "nnll", "Corrected entries") if rows else Paragraph("Nothing was corrected.")


def _but_for_the_unit(line: Line) -> object:
    """An undo changes many units alike, and they share a row."""
    return (line.at, line.operator, line.event._replace(unit="")) if isinstance(line.event, UnitChanged) else line.seq


def units(report: Report) -> Iterator[Block]:
    unit = report.status.design.unit
    for rig in report.rigs:
        if not rig.units:
            continue
        remarks, utc = _remarks(report, rig.name), " (UTC)" * rig.clock.calendar
        header = (
            *("Unit", f"Start{utc}", f"End{utc}", "Outcome"),
            *(f"Age counted{f' ({unit})' if unit else ''}", "At risk", *["Remarks"] * bool(remarks)),
        )
        rows = [(*_cells(row, rig), "; ".join(remarks.get(row.unit, ())))[: len(header)] for row in rig.rows()]
        side = "nn" if rig.clock.calendar else "rr"
        yield Table(header, rows, f"l{side}lrll"[: len(header)], f"The units of arm {quoted(rig.name)}")
    if any(rig.units for rig in report.rigs):
        yield Paragraph(
            "A unit counts as it was at its arm's stop, or else at the last check. An age after > is censored: the "
            "unit was still working then, whatever became of it later. A unit that started later is surplus, or "
            "unchecked.",
            "aside",
        )


def _cells(row: UnitRow, rig: RigArm) -> tuple[str, ...]:
    age = row.use if row.age is None else ">" * bool(row.censored) + _age(row.age, rig)
    return row.unit, _reading(row.start), _reading(row.end or ""), row.outcome, age, "yes" * row.at_risk


def _remarks(report: Report, arm: str) -> dict[str, list[str]]:
    remarks: dict[str, list[str]] = {}
    for line in report.history.lines:
        if isinstance(event := line.event, Started | Failed | Removed | UnitChanged) and event.arm == arm:
            said = [f"corrected in event {line.seq}"] * is_correction(line)
            said += filter(None, [getattr(event, "note", None)])
            for name in ([event.unit] if isinstance(event, UnitChanged) else event.units) if said else ():
                remarks.setdefault(name, []).extend(said)
    return remarks


def _reading(reading: str) -> str:
    return logged(reading).removesuffix(" UTC")


def _age(digits: str, rig: RigArm) -> str:
    """Exact on a meter. On the calendar, a third of an hour has no last digit."""
    return figure(float(digits), digits=DETAIL + 2) if rig.clock.calendar else digits
