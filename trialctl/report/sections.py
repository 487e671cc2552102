"""A trial's report as a document: a front page that a reviewer can sign, then all that is needed to check it.

Whatever is cut short on the front page stands whole further on.
"""

from collections.abc import Iterator

from trialctl.core.endorsements import Endorsement
from trialctl.core.events import AtRig, Weighed
from trialctl.core.messages import Command, Option, joined, message
from trialctl.core.text import counted, quoted, shorten
from trialctl.report.document import (
    Blanks,
    Block,
    Document,
    Fixed,
    Paragraph,
    Section,
    TableBlock,
    in_utc,
    numbered,
    warning_blocks,
)
from trialctl.report.model import Report
from trialctl.wording import endorsements, sentences
from trialctl.wording.events import narrate
from trialctl.wording.numbers import readable
from trialctl.wording.warnings import Caution, is_grave

_WARNINGS, _ENDORSEMENTS, _SUPERSEDED = "Warnings", "Signatures and time stamps", "Superseded decisions"
_MOST_WARNINGS, _MOST_ENDORSEMENTS, _LONGEST_REASON = 3, 4, 200


def trial_document(report: Report) -> Document:
    """Lay a report out in sections, with its tables and figures numbered."""
    status, findings, listing = report.status, report.findings, report.findings.listing
    sections = [
        *findings.sections(),
        *listing.sections(),
        Section(_SUPERSEDED, [Paragraph(text, "alert") for text in findings.superseded()]),
        Section(_WARNINGS, warning_blocks(report.warnings) or [Paragraph("There are no warnings.")]),
        Section(_ENDORSEMENTS, list(_endorsements(report))),
        Section("Who and when", list(_timeline(report))),
        Section("Verification and receipt", list(_verification(report))),
        listing.appendix(),
    ]
    kind = "Interim report" if report.interim and status.state != "abandoned" else "Report"
    notices = dict(_notices(report))
    flags = ", ".join(flag for flag in notices if flag)
    return Document(
        f"{kind}: {status.trial}",
        f"A {listing.kind_of_trial} of {quoted(status.arms[0].name)} against {quoted(status.arms[1].name)}, created "
        f"by {status.created_by} on {readable(status.created_at)}.",
        numbered([section for section in sections if section.blocks]),
        _front_page(report),
        list(notices.values()),
        (f"{kind} ({flags}): {status.trial}" if flags else f"{kind}: {status.trial}", f"Receipt {status.receipt}"),
    )


def _notices(report: Report) -> Iterator[tuple[str | None, str]]:
    """What nobody should sign without having seen, each after its flag for the running header, if it has one."""
    status = report.status
    if report.fault:
        yield "does NOT verify", "This record does NOT verify, so nothing below can be relied on. " + report.fault
    if status.decision and status.decision.concluded:
        yield "cut short", "This trial was CUT SHORT before its own rule stopped it: see the decision below."
    for warning in filter(is_grave, status.warnings):
        yield "in doubt", warning.message
    if status.state == "abandoned":
        yield "abandoned", "This trial was ABANDONED. It gives no result."
    elif report.interim:
        yield None, f"This report is INTERIM. The trial is {status.state}, and gives no result yet."
    if status.superseded:
        last, on = status.superseded[-1], "last on" if len(status.superseded) > 1 else "on"
        text = (
            f"This trial was REOPENED after a decision, {on} {readable(last.superseded_at or '')}; see "
            f'"{_SUPERSEDED}". Reason: {shorten(last.reason or "", _LONGEST_REASON)}'
        )
        yield "reopened", text


def _front_page(report: Report) -> list[Section]:
    undecided = report.status.state in ("collecting", "paused")
    return [
        Section("Question", list(report.findings.question())),
        Section("No decision yet" if undecided else "Decision", list(_decision(report))),
        Section("Record and warnings", list(_record(report))),
        Section("Signatures", list(_signatures(report))),
    ]


def _decision(report: Report) -> Iterator[Block]:
    status = report.status
    if report.interim and status.halt:
        halt = status.halt._replace(text=shorten(status.halt.text, _LONGEST_REASON))
        yield Paragraph(sentences.remark(status.state.capitalize(), halt))
    yield from report.findings.answer()


def _record(report: Report) -> Iterator[Block]:
    status, warnings = report.status, report.warnings
    yield Paragraph(
        f"The record {'does not verify' if report.fault else 'verifies'}. It has "
        f"{counted(status.corrections, 'correction')} and {counted(len(warnings), 'warning')}. Its last event was on "
        f"{readable(report.last_event_at)}, and its receipt is:"
    )
    yield Fixed(status.receipt)
    kinds: dict[object, list[Caution]] = {}
    for place, warning in enumerate(each for each in warnings if not is_grave(each)):
        kinds.setdefault(warning.code if len(warnings) > _MOST_WARNINGS else place, []).append(warning)
    for first, *others in kinds.values():
        more = f' ({len(others):,} more like it under "{_WARNINGS}".)' if others else ""
        yield Paragraph(first.message + more, "alert")


def _signatures(report: Report) -> Iterator[Block]:
    found = report.endorsements
    if report.fault:
        yield Paragraph("No signature, sign-off or time stamp is listed, since the record does not verify.")
    elif not found:
        yield Paragraph("The trail holds no signature, sign-off or time stamp.")
    if left := found[:-_MOST_ENDORSEMENTS]:
        outdated = sum(not (each.covers_record or each.before_data) for each in left)
        yield Paragraph(
            f'These are the last {_MOST_ENDORSEMENTS} of {len(found):,}, which are all under "{_ENDORSEMENTS}". '
            f"Earlier ones that no longer cover the whole record: {outdated:,}."
        )
    yield from map(_endorsement, found[-_MOST_ENDORSEMENTS:])
    if found:
        yield Paragraph(joined(" ", endorsements.caveats(found)), "aside")
    yield Blanks(("Name", "Meaning (such as approved)", "Date", "Signature"), 2)


def _endorsement(one: Endorsement) -> Paragraph:
    outdated = not (one.covers_record or one.before_data)
    said = ("" if one.covers_record else "Outdated: " if outdated else "Design only: ") + endorsements.describe(one)
    return Paragraph(said, "alert") if outdated or one.doubts else Paragraph(said)


def _endorsements(report: Report) -> Iterator[Block]:
    yield from map(_endorsement, report.endorsements)
    yield from (Paragraph(caveat, "aside") for caveat in endorsements.caveats(report.endorsements))


def _timeline(report: Report) -> Iterator[Block]:
    spans: dict[str, tuple[int, str, str]] = {}
    listing = report.findings.listing
    for each in listing.entries():
        count, first, last = spans.get(each.operator, (0, each.at, each.at))
        spans[each.operator] = (count + 1, min(first, each.at), max(last, each.at))
    if spans:
        rows = [(who, f"{count:,}", in_utc(first), in_utc(last)) for who, (count, first, last) in spans.items()]
        header = ("Operator", listing.entries_heading, "First (UTC)", "Last (UTC)")
        yield TableBlock(header, rows, "lrnn", "Who made the entries")
    events = [
        (str(line.seq), in_utc(line.at), line.operator, "Created." if line.seq == 1 else narrate(line.event))
        for line in report.history.lines
        if not isinstance(line.event, AtRig | Weighed)
    ]
    yield TableBlock(("Event", "When (UTC)", "By", "What"), events, "rnll", "Events of the trial as a whole")


def _verification(report: Report) -> Iterator[Block]:
    if report.verification:
        yield Paragraph(report.findings.verified(report.verification))
        yield Paragraph(report.verification.unchecked or "")
    else:
        yield Paragraph("The record does NOT verify. " + (report.fault or ""), "alert")
    yield Paragraph("The receipt of the trail that this report was made from:")
    yield Fixed(report.status.receipt)
    created = report.history.created
    how = message("To check it, {verify:run} with {receipt}.", verify=Command("verify"), receipt=Option("receipt"))
    origin = (
        f"The trail has format {created.format} and method {created.method}, and was started by trialctl "
        f"{created.software}."
    )
    yield Paragraph(joined(" ", (how, origin, report.findings.credit)), "aside")
