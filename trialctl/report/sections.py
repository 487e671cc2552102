"""A trial's report as a document: the decision first, then all that a reviewer needs to check it."""

from collections.abc import Iterator

from trialctl.core.events import AtRig
from trialctl.core.schemes import SCHEMES
from trialctl.core.schemes.scheme import Pace
from trialctl.core.text import counted, quoted
from trialctl.report import rig_sections, value_sections
from trialctl.report.document import Block, Document, Fixed, Paragraph, Section, Table, in_utc, numbered, warning_blocks
from trialctl.report.fits import fit_blocks
from trialctl.report.front_page import ENDORSEMENTS, SUPERSEDED, WARNINGS, front_page, notices, vouching
from trialctl.report.model import Report
from trialctl.wording import sentences
from trialctl.wording.endorsements import caveats
from trialctl.wording.events import narrate
from trialctl.wording.numbers import readable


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
            "Sampling": value_sections.sampling,
            "Fit of the model": _fit,
            "Sampling operations": value_sections.operations,
            "Corrections": value_sections.corrections,
        }
        what, appendix = "sequential trial", {"Appendix: every value": value_sections.values}
    parts = {
        "Design": _design,
        **middle,
        SUPERSEDED: _superseded,
        WARNINGS: _warnings,
        ENDORSEMENTS: _endorsements,
        "Who and when": _timeline,
        "Verification and receipt": _verification,
        **appendix,
    }
    kind = "Interim report" if report.interim and status.state != "abandoned" else "Report"
    flags = ["does NOT verify"] * bool(report.fault) + ["abandoned"] * (status.state == "abandoned")
    flags += ["reopened"] * bool(status.superseded)
    return Document(
        f"{kind}: {status.trial}",
        f"A {what} of {quoted(status.arms[0].name)} against {quoted(status.arms[1].name)}, created by "
        f"{status.created_by} on {readable(status.created_at)}.",
        numbered([Section(heading, blocks) for heading, part in parts.items() if (blocks := list(part(report)))]),
        front_page(report),
        list(notices(report)),
        (kind + f" ({', '.join(flags)})" * bool(flags) + f": {status.trial}", f"Receipt {status.receipt}"),
    )


def _design(report: Report) -> Iterator[Block]:
    design, arms = report.status.design, [arm.name for arm in report.status.arms]
    yield from map(Paragraph, sentences.describe_design(design, arms)[: None if report.interim else -1])
    created = report.history.created
    scheme = SCHEMES[design.scheme]
    idle = ("batch", "batch2") * (Pace.BATCHES not in (scheme.first, scheme.last)) + ("rho", "rho2") * (
        not scheme.first
    )
    given = ", ".join(
        key if value is True else f"{key} {value}" for key, value in created.design.items() if key not in idle
    )
    yield Paragraph(f"As fixed at creation: {given}.", "aside")


def _fit(report: Report) -> Iterator[Block]:
    if report.fits:
        unit, on_a_rig = report.status.design.unit, bool(report.rigs)
        if on_a_rig:
            yield Paragraph(
                "This takes the units as they were at the stop, or else the last check, so its scale can differ from "
                "the pilot's.",
                "aside",
            )
        for block in fit_blocks(report.fits, unit, thresholds=not report.interim, on_a_rig=on_a_rig):
            yield block._replace(caption="Estimates, and the test of fit") if isinstance(block, Table) else block


def _superseded(report: Report) -> Iterator[Block]:
    yield from (Paragraph(sentences.superseded(earlier), "alert") for earlier in report.status.superseded)


def _endorsements(report: Report) -> Iterator[Block]:
    yield from map(vouching, report.endorsements)
    yield from (Paragraph(caveat, "aside") for caveat in caveats(report.endorsements))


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
            ("Operator", "Entries" if report.rigs else "Values entered", "First (UTC)", "Last (UTC)"),
            rows,
            "lrnn",
            "Who made the entries",
        )
    events = [
        (str(line.seq), in_utc(line.at), line.operator, "Created." if line.seq == 1 else narrate(line.event))
        for line in report.history.lines
        if not isinstance(line.event, AtRig)
    ]
    yield Table(("Event", "When (UTC)", "By", "What"), events, "rnll", "Events of the trial as a whole")


def _verification(report: Report) -> Iterator[Block]:
    if report.verification:
        events = report.verification.events
        yield Paragraph(
            f"The chain of {counted(events, 'event')} is unbroken, and every pilot's end, stop and decision follows "
            "from the units and checks in it."
            if report.rigs
            else sentences.verified(events, report.verification.values, report.verification.life_test)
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
