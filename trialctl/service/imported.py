"""The result of an import, and what a trial remembers of its earlier ones."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from types import UnionType
from typing import Any

from trialctl.core.events import Event, to_fields
from trialctl.core.history import History
from trialctl.core.messages import Command, Option, joined, message
from trialctl.core.text import counted, quoted
from trialctl.imports.mapping import ColumnMapping
from trialctl.service.record import Record
from trialctl.service.requests import Request
from trialctl.service.state import MALFORMED
from trialctl.wording.sentences import PHASES
from trialctl.wording.status import Arms, Status


@dataclass(frozen=True)
class Imported:
    """What an import did, or in a ``dry_run`` would do.

    ``added`` counts the new values of each arm, and ``known`` the rows that were already stored. Of those, ``void``
    are out of the trial, and ``moved`` count under the other arm. ``reading`` says how the file was read, and
    ``mapping`` has the same as data. In a dry run, ``status`` has the arms as they would be, but never a decision not
    yet taken, nor the evidence at one.
    """

    status: Status
    file: str
    sha256: str
    reading: list[str]
    added: dict[str, int]
    known: int
    dry_run: bool
    decides: bool
    first_rows: list[dict[str, Any]]
    void: int = 0
    moved: int = 0
    mapping: dict[str, Any] | None = field(default=None, kw_only=True)

    @property
    def changes(self) -> bool:
        """Whether the file has anything new."""
        return any(self.added.values())

    def summary(self) -> list[str]:
        """What happened, in sentences."""
        added = " and ".join(
            f"{counted(count, 'value')} for {quoted(arm)}" for arm, count in self.added.items() if count
        )
        known = f" {counted(self.known, 'value was', 'values were')} stored already." if self.known else ""
        said = [f"{'Would store' if self.dry_run else 'Stored'} {added or 'nothing new'}.{known}"]
        if self.void:
            said.append(void_rows(self.void, "value"))
            if self.void == self.known and not any(self.added.values()):
                afresh = message(
                    " To store the whole file afresh, {new:add} (and {no_ids}, if it has ids).",
                    new=Option("new"),
                    no_ids=Option("id_column", "none"),
                )
                said[-1] = joined("", (said[-1], afresh))
        if self.moved:
            said.append(f"{counted(self.moved, 'value was', 'values were')} moved, and counted under the other arm.")
        if self.dry_run:
            said += [f"{quoted(arm.name)} would be at n = {arm.n:,} ({PHASES[arm.phase]})." for arm in self.status.arms]
            if self.decides:
                said.append("Both arms would stop, and the decision would be taken.")
            said.append("This was a dry run, and nothing was stored.")
        return said

    def to_dict(self) -> dict[str, Any]:
        return self.status.to_dict() | {"import": {key: value for key, value in vars(self).items() if key != "status"}}


def remembered(history: History) -> list[ColumnMapping]:
    """How the trial's files were read, oldest first. An import by an older release has no mapping."""
    mappings = []
    for _, event in history.imports():
        with suppress(*MALFORMED):
            mappings.append(ColumnMapping.from_dict(event.reading["mapping"]))
    return mappings


def void_rows(count: int, noun: str) -> str:
    """The sentence on stored rows that are void. ``noun`` is what a row holds: 'value' or 'unit'."""
    return message(
        "Of those, {count} void, and an import leaves them out. {correct} brings a {noun} back.",
        count=counted(count, "is", "are"),
        correct=Command("correct"),
        noun=noun,
    )


def tried(record: Record, request: Request, news: type[Event] | UnionType) -> tuple[Status, list[Event]]:
    """The status that an import's dry run shows, with only the ``news`` of those kinds; and all its events."""
    before, after, events, _ = record.dry_run(request, blind=True)
    arms = Arms(arm._replace(last_entry=old.last_entry) for arm, old in zip(after.arms, before.arms, strict=True))
    if all(arm.phase == "stopped" for arm in after.arms):
        # The evidence at a stop gives the outcome away.
        warnings = [each for each in after.warnings if each.code != "evidence_reversed" or each in before.warnings]
        after = replace(after, evidence=before.evidence, warnings=warnings)
    return replace(after, arms=arms, events=tuple(to_fields(each) for each in events if isinstance(each, news))), events
