"""The parts of a report that only a trial of values has."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby

from trialctl.core.history import ArmHistory, Observation
from trialctl.core.rules import RULES
from trialctl.core.schemes import SCHEMES
from trialctl.core.schemes.scheme import Pace
from trialctl.core.text import quoted
from trialctl.report.document import Block, Paragraph, Picture, Table, in_utc
from trialctl.report.figures import draw
from trialctl.report.model import Report
from trialctl.report.trial_plots import paths
from trialctl.wording import sentences
from trialctl.wording.events import what_followed
from trialctl.wording.numbers import figure, readable

_CENSORED = "A value after > is censored: the unit was still working at that age."


def sampling(report: Report) -> Iterator[Block]:
    status = report.status
    arms, pilot, switches = status.arms, status.design.pilot, SCHEMES[status.design.scheme].first
    rows = {
        "Phase": [sentences.PHASES[arm.phase] for arm in arms],
        "Values analysed (N)": [f"{arm.n:,}" for arm in arms],
        "Failures (r)": [f"{arm.failures:,}" for arm in arms if status.design.censoring],
        "At risk (a)": [f"{arm.at_risk:,}" for arm in arms if status.design.censoring],
        "First phase ended at (T)": [
            "-" if arm.switch_at is None else f"{arm.switch_at:,}" for arm in arms if switches
        ],
        "Scale at the last look (U)": ["-" if arm.scale is None else figure(arm.scale) for arm in arms],
        "Minimum": status.decision.minima if status.decision else None,
        "Sampling operations": [f"{arm.operations:,}" for arm in arms],
        "Operations saved": [f"{sentences.one_at_a_time(arm, pilot) - arm.operations:,}" for arm in arms],
        "Surplus values": [f"{arm.surplus:,}" for arm in arms],
        "Void values": [f"{arm.voided:,}" for arm in arms],
    }
    yield Paragraph(sentences.effort(status))
    filled = [(name, *row) for name, row in rows.items() if row]
    yield Table(("", *(arm.name for arm in arms)), filled, "lrr", "Each arm's sampling")
    if any(arm.scale is not None for arm in arms):
        what = "A phase" if switches else "It"
        yield Picture(
            f"Each arm's path. {what} ends at the first look on or below its boundary. {_last_draw(report)}".strip(),
            partial(draw, partial(paths, status, report.history.arms), 3.4),
        )


def _last_draw(report: Report) -> str:
    one_draw = SCHEMES[report.status.design.scheme].last is Pace.ONE_DRAW
    return "The last draw is fixed beforehand, and ends the arm whatever its own look shows. " * one_draw


def operations(report: Report) -> Iterator[Block]:
    design = report.status.design
    censoring, switches = design.censoring, bool(SCHEMES[design.scheme].first)
    size, counts = ("a", ("n", "r", "a")) if censoring else ("n", ("n",))
    r = "r" if censoring else "n"
    boundary = (
        f"U ({r}-1) ((2 alpha)^(-1/({r}-3)) + (2 beta)^(-1/({r}-3)) - 2) / (delta1 - delta0)"
        if RULES[design.rule].assured
        else "U times d"
    )
    held = (
        "the boundaries: the first phase ends when it reaches the one to switch at, and the arm stops when it reaches "
        "the one to stop at"
        if switches
        else "the boundary, and the arm stops when it reaches it"
    )
    if any(arm.looks for arm in report.history.arms):
        yield Paragraph(
            "Of the n values, r are failures and a are at risk. There is no scale until the pilot has its failures. "
            * censoring
            + f"After each operation, {size} is held against {held}. A look puts that at {boundary}. "
            f"{_last_draw(report)}The comparison is exact; the figures here are rounded."
            + " A look that a correction made again has that correction's time."
            * bool(report.history.changes),
            "aside",
        )
    header = ("No.", "Kind", *counts, "Scale U", *["Switch at"] * switches, "Stop at", "Then", "Logged (UTC)", "By")
    for arm in report.history.arms:
        rows = [
            (
                *(str(look.operation), look.kind, *map(str, (look.n, look.failures, look.at_risk)[: len(counts)])),
                "" if look.scale is None else figure(look.scale),
                *["" if look.switch_boundary is None else figure(look.switch_boundary, look.at_risk)] * switches,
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
            yield Table(
                header, rows, f"rn{'r' * (len(counts) + switches)}rrnnl", f"The operations of arm {quoted(arm.name)}"
            )


def corrections(report: Report) -> Iterator[Block]:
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
    yield (
        Table(header, rows, "lrrrlln", "Corrected and voided values")
        if rows
        else Paragraph("No value was corrected or voided.")
    )
    if any(text.startswith(">") for row in rows for text in row[2:4]):
        yield Paragraph(_CENSORED, "aside")


def values(report: Report) -> Iterator[Block]:
    for arm in report.history.arms:
        if arm.observations:
            uses = arm.uses()
            cells = [_marked(each, use) for each, use in zip(arm.observations, uses, strict=True)]
            across = 10 if max(map(len, cells)) < 10 else 5 if max(map(len, cells)) < 20 else 2
            rows = [
                (f"{at + 1} to {min(at + across, len(cells))}", *(cells[at : at + across] + [""] * across)[:across])
                for at in range(0, len(cells), across)
            ]
            yield Table(
                ("Positions", *[""] * across), rows, "n" + "r" * across, f"The values of arm {quoted(arm.name)}"
            )
            if set(uses) != {"analysed"} or any(each.changes for each in arm.observations):
                yield Paragraph("A value in brackets is surplus, and one with an asterisk was corrected.", "aside")
            if any(each.censored and each.value for each in arm.observations):
                yield Paragraph(_CENSORED, "aside")
            if remarks := _remarks(arm):
                yield Table(("Positions", "Remarks"), remarks, "nl", f"Remarks on the values of arm {quoted(arm.name)}")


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
