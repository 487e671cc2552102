"""Entered values and their corrections, as any test's report lists them."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from trialctl.core.events import Fields
from trialctl.core.history import ArmHistory, History, Observation
from trialctl.core.text import quoted
from trialctl.core.values import read_marked
from trialctl.report.document import (
    Block,
    Paragraph,
    Section,
    TableBlock,
    in_utc,
)
from trialctl.stats.order import order_warning
from trialctl.wording.numbers import readable
from trialctl.wording.status import to_data
from trialctl.wording.warnings import Caution

_CENSORED = "A value after > is censored: the unit was still working at that age."


class ValueListing:
    """The ``Listing`` of a trial of values."""

    kind_of_trial = "sequential trial"
    entries_heading = "Values entered"

    def __init__(self, history: History) -> None:
        self._history = history

    def entries(self) -> Iterator[Observation]:
        return (each for arm in self._history.arms for each in arm.observations)

    def sections(self) -> list[Section]:
        return [Section("Corrections", list(_corrections(self._history)))]

    def appendix(self) -> Section:
        arms = (arm for arm in self._history.arms if arm.observations)
        return Section("Appendix: every value", [block for arm in arms for block in _values(arm)])

    def arm_fields(self, index: int) -> Fields:
        arm = self._history.arms[index]
        used = zip(arm.observations, arm.uses(), strict=True)
        return {"values": (each._asdict() | {"changes": to_data(each.changes), "use": use} for each, use in used)}

    def changes(self) -> object:
        return to_data(self._history.changes)


def order_across(arm: ArmHistory, ends: Sequence[int]) -> Caution | None:
    """A warning if an arm's values are too orderly. The ``ends`` divide them into batches.

    Any order will do within a batch, so each is shuffled. The batches are then read across, one value from each in
    turn, which is as random as the whole unless they differ.
    """
    values = [read_marked(each.marked) for each in arm.observations if each.marked]
    batch = np.searchsorted(ends, np.arange(len(values)), "right")
    shuffled = np.lexsort((np.random.default_rng(0).random(len(values)), batch))
    turn = np.arange(len(values)) - np.searchsorted(batch, batch)
    order = shuffled[np.argsort(turn, kind="stable")]
    advice = "Unless the units were started in this order, the stop and any decision are not to be relied on."
    return order_warning(arm.name, [values[at] for at in order], advice)


def _corrections(history: History) -> Iterator[Block]:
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
        for each in history.changes
    ]
    header = ("Arm", "Position", "Old value", "New value", "Reason", "By", "When (UTC)")
    yield (
        TableBlock(header, rows, "lrrrlln", "Corrected and voided values")
        if rows
        else Paragraph("No value was corrected or voided.")
    )
    if any(text.startswith(">") for row in rows for text in row[2:4]):
        yield Paragraph(_CENSORED, "aside")


def _values(arm: ArmHistory) -> Iterator[Block]:
    uses = arm.uses()
    cells = [_marked(each, use) for each, use in zip(arm.observations, uses, strict=True)]
    across = 10 if max(map(len, cells)) < 10 else 5 if max(map(len, cells)) < 20 else 2
    rows = [
        (f"{at + 1} to {min(at + across, len(cells))}", *(cells[at : at + across] + [""] * across)[:across])
        for at in range(0, len(cells), across)
    ]
    yield TableBlock(("Positions", *[""] * across), rows, "n" + "r" * across, f"The values of arm {quoted(arm.name)}")
    if set(uses) != {"analysed"} or any(each.changes for each in arm.observations):
        yield Paragraph("A value in brackets is surplus, and one with an asterisk was corrected.", "aside")
    if any(each.censored and each.value for each in arm.observations):
        yield Paragraph(_CENSORED, "aside")
    if remarks := _remarks(arm):
        yield TableBlock(("Positions", "Remarks"), remarks, "nl", f"Remarks on the values of arm {quoted(arm.name)}")


def _marked(each: Observation, use: str) -> str:
    if each.marked is None:
        return "void"
    text = f"({each.marked})" if use == "surplus" else each.marked
    return f"{text}*" if each.changes else text


def _remarks(arm: ArmHistory) -> list[tuple[str, str]]:
    """An arm's notes and times of observation, as rows. Neighbours with the same remark share one."""

    def remark(each: Observation) -> str:
        return "; ".join(filter(None, (each.observed_at and f"observed {readable(each.observed_at)}", each.note)))

    runs = ((text, [each.position for each in run]) for text, run in groupby(arm.observations, remark) if text)
    return [(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]), text) for text, run in runs]
