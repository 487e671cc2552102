"""A file's own columns and codes, each with a list from which to say what it means.

Every list is a form field named ``choice``, and each entry sets one setting, as ``status_column:Outcome`` does.
The first entry sets nothing and leaves the column as it was found, since naming a column turns off questions about it.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.errors import InputError, TrialError
from trialctl.core.messages import Option
from trialctl.core.text import counted, name_key, quoted, shorten
from trialctl.imports.detection.logs import log_heading_counter
from trialctl.imports.detection.memory import open_as_remembered
from trialctl.imports.mapping import Column, ColumnMapping, Part
from trialctl.imports.settings import Reading
from trialctl.imports.vocabulary import code_of, literal_code
from trialctl.tables.cells import at, key_of, letter, text_of
from trialctl.tables.headers import Body
from trialctl.tables.sources import Source
from trialctl.web.terms import LABELS

_MOST_COLUMNS, _MOST_CODES = 60, 12
_OF_VALUES = ("arm", "value", "status", "count", "failed_count", "censored_count", "time", "note", "id")
_OF_RIGS = ("arm", "unit", "start", "end", "failed_at", "outcome", "checked", "note")
_OF_CALENDARS = ("start_time", "end_time")
_OPTIONAL = ("arm", "status", "count", "time", "note", "id", "checked")
_CODED = (Part.STATUS, Part.ARM_STATUS, Part.OUTCOME)


class ChoiceList(NamedTuple):
    """``entries`` pairs each choice with its words."""

    label: str
    help: str
    entries: list[tuple[str, str]]
    chosen: str


class ColumnLists(NamedTuple):
    """``ticks`` are the choices that no list offers, each with its words and whether it is made."""

    columns: list[ChoiceList]
    codes: list[ChoiceList]
    ticks: list[tuple[str, str, bool]]


class Lister:
    """``choices`` are those made so far. A file that was read has its ``mapping``, and any other a ``question``."""

    def __init__(
        self,
        design: Design,
        arms: Sequence[str],
        choices: Sequence[str],
        mapping: ColumnMapping | None,
        question: TrialError | None,
    ) -> None:
        self.arms, self.choices, self.question = arms, choices, question
        self.found = {column.index: column for column in mapping.columns} if mapping else {}
        self.asked = [each for each in (question.remedies if question else ()) if isinstance(each, Option)]
        self.on_a_rig = design.on_a_rig
        self.parts = _OF_RIGS + (_OF_CALENDARS if design.on_calendar else ()) if design.on_a_rig else _OF_VALUES
        self.meanings = ("failed", "removed", "running") if design.on_a_rig else ("failed", "censored")

    def lists(self, source: Source, reading: Reading, remembered: Sequence[ColumnMapping]) -> ColumnLists:
        known = log_heading_counter(reading) if self.on_a_rig else None
        columns, codes = [], []
        # A file that is no table has no columns to offer, and the import has said why.
        with suppress(InputError):
            # Only the header is wanted here, even if the earlier readings of it differ.
            any_rows = [replace(each, top="") for each in remembered]
            body = open_as_remembered(source, reading, self.arms, any_rows, known).body
            columns = [self._column(body, index) for index in range(min(body.width, _MOST_COLUMNS))]
            codes = list(self._codes(body, [c for c, each in enumerate(columns) if self._is_coded(body, c, each)]))
        listed = {each.chosen for each in columns + codes}
        offered = [f"{each.name}:none" for each in self.asked if each.value == "none"]
        others = [each for each in dict.fromkeys([*self.choices, *offered]) if each not in listed]
        return ColumnLists(columns, codes, [(each, self._words(each), each in self.choices) for each in others])

    def _column(self, body: Body, index: int) -> ChoiceList:
        heading, found = text_of(at(body.header, index)), self.found.get(index)
        name = heading if _names_one_column(body, heading) else str(index + 1)
        # A note that was found is named all the same, so that choosing another adds to it.
        kept = f"note_column:{name}" if found and found.part is Part.NOTE else ""
        entries = {kept: f"As found: {_part_words(found)}" if found else "Find it from the file"}
        for part in self.parts:
            entries.setdefault(f"{part}_column:{name}", LABELS[f"{part}_column"])
        if heading and not self.on_a_rig:
            entries |= {f"label{n}:{heading}": f"Values of {quoted(arm)}" for n, arm in enumerate(self.arms, 1)}
        if found and found.part in _OPTIONAL:
            entries[f"{found.part}_column:none"] = "Leave it out"
        cells = dict.fromkeys(shorten(text_of(at(row, index)), 20) for _, row in body.sample)
        examples = ", ".join(islice(filter(None, cells), 4))
        label = f"{letter(index)}: {shorten(heading, 60)}" if heading else f"Column {letter(index)}"
        return self._list(label, f"It has {examples}" if examples else "It is empty", entries)

    def _is_coded(self, body: Body, index: int, column: ChoiceList) -> bool:
        if found := self.found.get(index):
            return found.part in _CODED
        if column.chosen:
            return column.chosen.startswith(("status_column:", "outcome_column:"))
        asks_for_codes = any(each.name in self.meanings for each in self.asked)
        return asks_for_codes and f"column {body.name(index)}".casefold() in str(self.question).casefold()

    def _codes(self, body: Body, coded: list[int]) -> Iterator[ChoiceList]:
        cells = Counter(at(row, index) for _, row in (body.rows if coded else ()) for index in coded)
        counts = Counter[str]()
        for cell, rows in cells.items():
            counts[literal_code(cell)] += rows
        found = {code: meaning for column in self.found.values() for code, meaning in column.codes.items()}
        for code, rows in counts.most_common(_MOST_CODES):
            meaning = found.get(code) or found.get(code_of(code))
            entries = {"": f"As found: {meaning}" if meaning else "Find it from the file"}
            entries |= {f"{each}:{code}": each.capitalize() for each in self.meanings}
            yield self._list(f"Code {quoted(code)}", f"In {counted(rows, 'cell')}", entries)

    def _list(self, label: str, help: str, entries: dict[str, str]) -> ChoiceList:
        chosen = next((each for each in self.choices if each in entries), next(iter(entries)))
        return ChoiceList(label, help, list(entries.items()), chosen)

    def _words(self, choice: str) -> str:
        setting, _, value = choice.partition(":")
        labels = LABELS | {f"label{n}": f"The file's label for {arm}" for n, arm in enumerate(self.arms, 1)}
        return f"{labels.get(setting, setting)}: {value}"


def _names_one_column(body: Body, heading: str) -> bool:
    return name_key(heading) not in ("", "none") and [*map(key_of, body.header)].count(key_of(heading)) == 1


def _part_words(column: Column) -> str:
    words = column.part.replace("_", " ")
    return f"{words} of {quoted(column.arm)}" if column.arm else words
