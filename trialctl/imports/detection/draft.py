"""A mapping in the making. Options win, then what the trial remembers, and only then is anything guessed."""

from collections.abc import Mapping

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.imports.arms import Arms
from trialctl.imports.detection.profiles import Profile
from trialctl.imports.mapping import Column, ColumnMapping, Part
from trialctl.imports.settings import Reading
from trialctl.imports.vocabulary import all_words, is_own_export
from trialctl.tables.cells import Cell, at, heading_key, is_numeric, key_of, text_of
from trialctl.tables.headers import Body

_QUALIFIERS = (Part.STATUS, Part.COUNT, Part.FAILED_COUNT, Part.CENSORED_COUNT, Part.LOWER)
_OF_LOGS = (Part.UNIT, Part.START, Part.END, Part.FAILED_AT, Part.OUTCOME, Part.CHECKED)
NAMED_PARTS = (Part.ARM, Part.VALUE, Part.TIME, Part.ID, Part.NOTE, Part.UPPER, *_QUALIFIERS, *_OF_LOGS)


def names_given(reading: Reading, part: Part) -> tuple[str, ...]:
    names = reading.note_columns if part is Part.NOTE else (getattr(reading, f"{part}_column"),)
    return tuple(filter(None, names))


class Draft:
    """``named`` has the columns of each part that an option gives, and an empty list where it is turned off.

    No guess takes a column that is ``aside``. ``merged`` has the cells that reach down over several rows. ``unit`` is
    the trial's.
    """

    def __init__(
        self,
        body: Body,
        merged: Mapping[tuple[int, int], Cell],
        arms: Arms,
        reading: Reading,
        memory: ColumnMapping | None,
        unit: str | None = None,
    ) -> None:
        self.body, self.arms, self.reading, self.memory = body, arms, reading, memory
        self.unit = unit
        self.is_own = is_own_export(body.header)
        # A label merged down over several rows belongs to each of them. A number does not.
        labels = {place: cell for place, cell in merged.items() if not is_numeric(cell)}
        self.profiles = [
            Profile(body, index, [labels.get((number, index), at(row, index)) for number, row in body.sample])
            for index in range(body.width)
        ]
        self.columns: list[Column] = []
        self.named = {
            part: [each for name in names if name.lower() != "none" for each in self._called(name, part)]
            for part in NAMED_PARTS
            if (names := names_given(reading, part))
        }
        self._require_one_purpose()
        self.aside = {each.index for profiles in self.named.values() for each in profiles}
        self._remembered: dict[Part, list[Profile]] = {}
        for column in memory.columns if memory else ():
            open_ = column.part not in (*self.named, Part.LEFT_OUT) and column.index not in self.aside
            if open_ and column.index < body.width:
                self._remembered.setdefault(column.part, []).append(self.profiles[column.index])
        self.aside.update(each.index for profiles in self._remembered.values() for each in profiles)

    def known(self, part: Part) -> list[Profile] | None:
        """None if it is left to a guess."""
        return self.named.get(part, self._remembered.get(part))

    def is_off(self, part: Part) -> bool:
        return self.named.get(part) == []

    def free(self, *parts: Part) -> list[Profile]:
        """The columns that have no part yet, and those known to have one of these."""
        kept = {each.index for part in parts for each in self.known(part) or ()}
        return [each for each in self.profiles if each.index not in self.aside or each.index in kept]

    def take(self, profile: Profile, part: Part, arm: str | None = None, of: int | None = None) -> None:
        self.columns.append(Column(profile.index, text_of(at(self.body.header, profile.index)), part, arm, of))
        self.aside.add(profile.index)

    def having(self, *parts: Part) -> list[Profile]:
        return [self.profiles[column.index] for column in self.columns if column.part in parts]

    def bare(self, profile: Profile) -> str:
        """Its heading without the name of an arm, or of the column that it goes with."""
        beside = [each.words for each in self.profiles[max(profile.index - 1, 0) : profile.index + 2]]
        for name in (*map(all_words, self.arms.names), *beside):
            if name and name != profile.words and f" {name} " in f" {profile.words} ":
                return f" {profile.words} ".replace(f" {name} ", " ", 1).strip()
        return profile.words

    def _called(self, name: str, part: Part) -> list[Profile]:
        """The heading of a status or a count may stand once for each arm, and so may any under the arms' names."""
        alike = []
        if part in _QUALIFIERS:
            alike = [each for each in self.profiles if key_of(each.heading) == key_of(name)]
            alike = alike or [each for each in self.profiles if self.bare(each) == heading_key(name) != ""]
        elif part is Part.VALUE and self.body.groups:
            alike = [each for each in self.profiles if each.key == heading_key(name)]
        return alike or [self.profiles[self.body.column(name, Option(f"{part}_column"))]]

    def _require_one_purpose(self) -> None:
        for part in _QUALIFIERS:
            others = [each for other, named in self.named.items() if other not in (part, Part.NOTE) for each in named]
            for profile in self.named.get(part, ()):
                if profile in others and (part, [profile]) != (Part.LOWER, self.named.get(Part.VALUE)):
                    raise InputError(
                        "Column {column} is named for two purposes. Give each its own column.",
                        code="column_named_twice",
                        column=profile.name,
                    )
