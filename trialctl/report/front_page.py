"""A report's first page, which a reviewer can sign. Whatever is cut short here stands whole further on."""

from collections.abc import Iterator

from trialctl.core.endorsements import Endorsement
from trialctl.core.rules import RULES
from trialctl.core.text import counted, quoted, shorten
from trialctl.report import rig_sections
from trialctl.report.document import Blanks, Block, Fixed, Paragraph, Section
from trialctl.report.model import Report
from trialctl.wording import endorsements, sentences
from trialctl.wording.numbers import as_given, figure, readable
from trialctl.wording.warnings import Caution

WARNINGS, ENDORSEMENTS, SUPERSEDED = "Warnings", "Signatures and time stamps", "Superseded decisions"
_MOST_WARNINGS, _MOST_ENDORSEMENTS, _LONGEST_REASON = 3, 4, 200


def front_page(report: Report) -> list[Section]:
    parts = {
        "Question": _question,
        "No decision yet" if report.status.state in ("collecting", "paused") else "Decision": _decision,
        "Record and warnings": _record,
        "Signatures": _signatures,
    }
    return [Section(heading, list(part(report))) for heading, part in parts.items()]


def notices(report: Report) -> Iterator[str]:
    """What nobody should sign without having seen."""
    status = report.status
    if report.fault:
        yield f"This record does NOT verify, so nothing below can be relied on. {report.fault}"
    if status.state == "abandoned":
        yield "This trial was ABANDONED. It gives no result."
    elif report.interim:
        yield f"This report is INTERIM. The trial is {status.state}, and gives no result yet."
    if earlier := status.superseded:
        yield (
            f"This trial was REOPENED after a decision, {'last ' * (len(earlier) > 1)}on "
            f'{readable(earlier[-1].superseded_at or "")}; see "{SUPERSEDED}". '
            f"Reason: {shorten(earlier[-1].reason or '', _LONGEST_REASON)}"
        )


def _question(report: Report) -> Iterator[Block]:
    design, (first, second) = report.status.design, (quoted(arm.name) for arm in report.status.arms)
    delta0, delta1 = (sentences.with_unit(as_given(each), design) for each in (design.delta0, design.delta1))
    question = (
        f"Is the threshold of {first} minus that of {second} above {delta0}?"
        if design.delta0
        else f"Does the threshold of {first} exceed that of {second}?"
    )
    yield Paragraph(
        f"{question} A threshold is a population's lower limit, such as a guaranteed life. The trial is designed to "
        f"detect a difference of {delta1} (alpha {as_given(design.alpha)}, beta {figure(design.target_beta)})."
    )


def _decision(report: Report) -> Iterator[Block]:
    status, decision = report.status, report.status.decision
    if decision is None:
        if status.halt:
            halt = status.halt._replace(text=shorten(status.halt.text, _LONGEST_REASON))
            yield Paragraph(sentences.remark(status.state.capitalize(), halt))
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
    elif report.censored and not report.rigs and not RULES[status.design.rule].assured:
        yield Paragraph("No exact type I error is given, since it is known only for values that are not censored.")
    if decision and (poor := [quoted(fit.name) for fit in report.fits if fit.poor]):
        yield Paragraph(
            f"The model does not fit {' or '.join(poor)}, so the error rates, p-value and bounds are in doubt.", "alert"
        )


def _record(report: Report) -> Iterator[Block]:
    status, warnings = report.status, report.warnings
    yield Paragraph(
        f"The record {'does not verify' if report.fault else 'verifies'}. It has "
        f"{counted(status.corrections, 'correction')} and {counted(len(warnings), 'warning')}. Its last event was on "
        f"{readable(report.last_event_at)}, and its receipt is:"
    )
    yield Fixed(status.receipt)
    kinds: dict[object, list[Caution]] = {}
    for place, warning in enumerate(warnings):
        kinds.setdefault(warning.code if len(warnings) > _MOST_WARNINGS else place, []).append(warning)
    for first, *others in kinds.values():
        yield Paragraph(first.message + f' ({len(others):,} more like it under "{WARNINGS}".)' * bool(others), "alert")


def _signatures(report: Report) -> Iterator[Block]:
    found = report.endorsements
    if report.fault:
        yield Paragraph("No signature, sign-off or time stamp is listed, since the record does not verify.")
    elif not found:
        yield Paragraph("The trail holds no signature, sign-off or time stamp.")
    if left := found[:-_MOST_ENDORSEMENTS]:
        outdated = sum(not (each.covers_record or each.before_data) for each in left)
        yield Paragraph(
            f'These are the last {_MOST_ENDORSEMENTS} of {len(found):,}, which are all under "{ENDORSEMENTS}". Earlier '
            f"ones that no longer cover the whole record: {outdated:,}."
        )
    yield from map(vouching, found[-_MOST_ENDORSEMENTS:])
    if found:
        yield Paragraph(" ".join(endorsements.caveats(found)), "aside")
    yield Blanks(("Name", "Meaning (such as approved)", "Date", "Signature"), 2)


def vouching(one: Endorsement) -> Paragraph:
    outdated = not (one.covers_record or one.before_data)
    said = ("" if one.covers_record else "Outdated: " if outdated else "Design only: ") + endorsements.describe(one)
    return Paragraph(said, "alert") if outdated or one.doubts else Paragraph(said)
