"""A trial's report as a document: the decision first, then all that a reviewer needs to check it."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby

from trialctl.core.events import AtRig
from trialctl.core.history import ArmHistory, Observation
from trialctl.core.text import counted, quoted
from trialctl.report import rig_sections
from trialctl.report.document import Block, Document, Fixed, Paragraph, Picture, Section, Table, in_utc, warning_blocks
from trialctl.report.figures import draw
from trialctl.report.fits import fit_blocks
from trialctl.report.model import Report
from trialctl.report.trial_plots import paths
from trialctl.wording import sentences
from trialctl.wording.events import narrate, what_followed
from trialctl.wording.numbers import figure, readable

_CENSORED = "A value after > is censored: the unit was still working at that age."


def trial_document(report: Report) -> Document:
    status = report.status
    if report.rigs:
        middle = {
            "On the rig": rig_sections.on_the_rig,
            "Pilots and stops": rig_sections.the_sum,
            "Fit of the model": _fit,
            "Checks": rig_sections.checks,
            "Corrections": rig_sections.corrections,
        }
        what, appendix = "life test", {"Appendix: every unit": rig_sections.units}
    else:
        middle = {
            "Sampling": _sampling,
            "Fit of the model": _fit,
            "Sampling operations": _operations,
            "Corrections": _corrections,
        }
        what, appendix = "sequential trial", {"Appendix: every value": _values}
    parts = {
        "No decision yet" if status.state in ("collecting", "paused") else "Decision": _decision,
        "Design": _design,
        **middle,
        "Warnings": _warnings,
        "Who and when": _timeline,
        "Verification and receipt": _verification,
        **appendix,
    }
    kind = "Interim report" if report.interim else "Report"
    return Document(
        f"{kind}: {status.trial}",
        f"A {what} of {quoted(status.arms[0].name)} against {quoted(status.arms[1].name)}, created by "
        f"{status.created_by} on {readable(status.created_at)}.",
        [Section(heading, blocks) for heading, part in parts.items() if (blocks := list(part(report)))],
    )


def _decision(report: Report) -> Iterator[Block]:
    status, decision = report.status, report.status.decision
    if report.fault:
        yield Paragraph(f"This record does NOT verify, so nothing below can be relied on. {report.fault}", "alert")
    if decision is None:
        yield Paragraph(f"The trial is {status.state}. This report is interim, and gives no result.", "lead")
        if status.halt:
            yield Paragraph(sentences.remark(status.state.capitalize(), status.halt))
        yield from rig_sections.progress(report) if report.rigs else ()
        for arm in status.arms if status.state != "abandoned" and not report.rigs else ():
            yield Paragraph(f"Next for {quoted(arm.name)}: {sentences.next_step(arm)}. {sentences.outlook(arm)}")
    else:
        yield Paragraph(sentences.verdict(decision, status), "lead")
        yield from map(Paragraph, sentences.evidence(decision, status.design))
        yield Paragraph(sentences.nominal_level(status.design))
    if report.type1 is not None:
        unmet = ["rounded"] * bool(status.design.resolution) + ["censored"] * status.design.censoring
        rounding = f" for values that are not {' or '.join(unmet)}" if unmet else ""
        yield Paragraph(
            f"At the estimated scales, the published rule's exact type I error is {figure(report.type1)}{rounding}."
        )
    elif report.censored and not report.rigs:
        yield Paragraph("No exact type I error is given, since it is known only for values that are not censored.")
    if decision and (poor := [quoted(fit.name) for fit in report.fits if fit.poor]):
        yield Paragraph(
            f"The model does not fit {' or '.join(poor)}, so the error rates, p-value and bounds are in doubt.", "alert"
        )
    yield from (Paragraph(sentences.superseded(earlier), "alert") for earlier in status.superseded)
    codes = ", ".join(dict.fromkeys(warning.code for warning in report.warnings))
    yield Paragraph(
        f"The record {'does not verify' if report.fault else 'verifies'}. It has "
        f"{counted(status.corrections, 'correction')} and {counted(len(report.warnings), 'warning')}"
        f"{f' ({codes})' if codes else ''}."
    )


def _design(report: Report) -> Iterator[Block]:
    arms = [arm.name for arm in report.status.arms]
    yield from map(Paragraph, sentences.describe_design(report.status.design, arms)[: None if report.interim else -1])
    created = report.history.created
    given = ", ".join(key if value is True else f"{key} {value}" for key, value in created.design.items())
    yield Paragraph(f"As fixed at creation: {given}.", "aside")


def _sampling(report: Report) -> Iterator[Block]:
    status = report.status
    arms, pilot = status.arms, status.design.pilot
    rows = {
        "Phase": [sentences.PHASES[arm.phase] for arm in arms],
        "Values analysed (N)": [f"{arm.n:,}" for arm in arms],
        "Failures (r)": [f"{arm.failures:,}" for arm in arms if status.design.censoring],
        "At risk (a)": [f"{arm.at_risk:,}" for arm in arms if status.design.censoring],
        "First phase ended at (T)": ["-" if arm.switch_at is None else f"{arm.switch_at:,}" for arm in arms],
        "Scale at the last look (U)": ["-" if arm.scale is None else figure(arm.scale) for arm in arms],
        "Minimum": status.decision.minima if status.decision else None,
        "Sampling operations": [f"{arm.operations:,}" for arm in arms],
        "Operations saved": [f"{sentences.one_at_a_time(arm, pilot) - arm.operations:,}" for arm in arms],
        "Surplus values": [f"{arm.surplus:,}" for arm in arms],
        "Void values": [f"{arm.voided:,}" for arm in arms],
    }
    yield Paragraph(sentences.effort(status))
    yield Table(("", *(arm.name for arm in arms)), [(name, *row) for name, row in rows.items() if row], "lrr")
    if any(arm.scale is not None for arm in arms):
        yield Picture(
            "Each arm's path. A phase ends at the first look on or below its boundary.",
            partial(draw, partial(paths, status, report.history.arms), 3.4),
        )


def _fit(report: Report) -> Iterator[Block]:
    if report.fits:
        unit, on_a_rig = report.status.design.unit, bool(report.rigs)
        if on_a_rig:
            yield Paragraph(
                "This takes the units as they were at the stop, or else the last check, so its scale can differ from "
                "the pilot's.",
                "aside",
            )
        yield from fit_blocks(report.fits, unit, thresholds=not report.interim, on_a_rig=on_a_rig)


def _operations(report: Report) -> Iterator[Block]:
    censoring = report.status.design.censoring
    size, counts = ("a", ("n", "r", "a")) if censoring else ("n", ("n",))
    if any(arm.looks for arm in report.history.arms):
        yield Paragraph(
            "Of the n values, r are failures and a are at risk. There is no scale until the pilot has its failures. "
            * censoring
            + f"After each operation, {size} is held against the boundaries: the first phase ends when it reaches the "
            "one to switch at, and the arm stops when it reaches the one to stop at. The comparison is exact; the "
            "figures here are rounded.",
            "aside",
        )
    header = ("No.", "Kind", *counts, "Scale U", "Switch at", "Stop at", "Then", "Entered (UTC)", "By")
    for arm in report.history.arms:
        rows = [
            (
                *(str(look.operation), look.kind, *map(str, (look.n, look.failures, look.at_risk)[: len(counts)])),
                "" if look.scale is None else figure(look.scale),
                "" if look.switch_boundary is None else figure(look.switch_boundary, look.at_risk),
                *(
                    "" if look.boundary is None else figure(look.boundary, look.at_risk),
                    what_followed(look.next, look.take),
                    in_utc(look.at),
                    look.operator,
                ),
            )
            for look in arm.looks
        ]
        if rows:
            yield Table(header, rows, f"rn{'r' * len(counts)}rrrnnl", f"Arm {quoted(arm.name)}")


def _corrections(report: Report) -> Iterator[Block]:
    rows = [
        (
            each.arm,
            str(each.position),
            each.old or "void",
            each.new or "void",
            each.reason,
            each.operator,
            in_utc(each.at),
        )
        for each in report.history.changes
    ]
    header = ("Arm", "Position", "Old value", "New value", "Reason", "By", "When (UTC)")
    yield Table(header, rows, "lrrrlln") if rows else Paragraph("No value was corrected or voided.")
    if any(text.startswith(">") for row in rows for text in row[2:4]):
        yield Paragraph(_CENSORED, "aside")


def _warnings(report: Report) -> Iterator[Block]:
    yield from warning_blocks(report.warnings) if report.warnings else [Paragraph("There are no warnings.")]


def _timeline(report: Report) -> Iterator[Block]:
    spans: dict[str, tuple[int, str, str]] = {}
    values = (each for arm in report.history.arms for each in arm.observations)
    at_rig = (line for line in report.history.lines if isinstance(line.event, AtRig))
    for each in at_rig if report.rigs else values:
        count, first, last = spans.get(each.operator, (0, each.at, each.at))
        spans[each.operator] = (count + 1, min(first, each.at), max(last, each.at))
    if spans:
        rows = [(who, f"{count:,}", in_utc(first), in_utc(last)) for who, (count, first, last) in spans.items()]
        yield Table(
            ("Operator", "Entries" if report.rigs else "Values entered", "First (UTC)", "Last (UTC)"), rows, "lrnn"
        )
    events = [
        (str(line.seq), in_utc(line.at), line.operator, "Created." if line.seq == 1 else narrate(line.event))
        for line in report.history.lines
        if not isinstance(line.event, AtRig)
    ]
    yield Table(("Event", "When (UTC)", "By", "What"), events, "rnll")


def _verification(report: Report) -> Iterator[Block]:
    if report.verification:
        events = report.verification.events
        yield Paragraph(
            f"The chain of {counted(events, 'event')} is unbroken, and every pilot's end, stop and decision follows "
            "from the units and checks in it."
            if report.rigs
            else sentences.verified(events, report.verification.values)
        )
        yield Paragraph(report.verification.unchecked or "")
    else:
        yield Paragraph(f"The record does NOT verify. {report.fault}", "alert")
    yield Paragraph("The receipt of the trail that this report was made from:")
    yield Fixed(report.status.receipt)
    created = report.history.created
    yield Paragraph(
        f"To check it, run trialctl verify with --receipt. The trail has format {created.format} and method "
        f"{created.method}, and was started by trialctl {created.software}. The method builds on that of "
        "Rajput and Joshi (2026), arXiv 2606.20069, whose rule is the one called published.",
        "aside",
    )


def _values(report: Report) -> Iterator[Block]:
    for arm in report.history.arms:
        if arm.observations:
            uses = arm.uses()
            cells = [_marked(each, use) for each, use in zip(arm.observations, uses, strict=True)]
            across = 10 if max(map(len, cells)) < 10 else 5 if max(map(len, cells)) < 20 else 2
            rows = [
                (f"{at + 1} to {min(at + across, len(cells))}", *(cells[at : at + across] + [""] * across)[:across])
                for at in range(0, len(cells), across)
            ]
            yield Table(("Positions", *[""] * across), rows, "n" + "r" * across, f"Arm {quoted(arm.name)}")
            if set(uses) != {"analysed"} or any(each.changes for each in arm.observations):
                yield Paragraph("A value in brackets is surplus, and one with an asterisk was corrected.", "aside")
            if any(each.censored and each.value for each in arm.observations):
                yield Paragraph(_CENSORED, "aside")
            if remarks := _remarks(arm):
                yield Table(("Positions", "Remarks"), remarks, "nl")


def _marked(each: Observation, use: str) -> str:
    if each.marked is None:
        return "void"
    return (f"({each.marked})" if use == "surplus" else each.marked) + "*" * bool(each.changes)


def _remarks(arm: ArmHistory) -> list[tuple[str, str]]:
    """Neighbours with the same remark, as the values of one entry have, share a row."""

    def remark(each: Observation) -> str:
        return "; ".join(filter(None, (each.observed_at and f"observed {readable(each.observed_at)}", each.note)))

    runs = ((text, [each.position for each in run]) for text, run in groupby(arm.observations, remark) if text)
    return [(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]), text) for text, run in runs]
