"""Which of a file's rows a trial holds already, by their ids."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from itertools import chain

from trialctl.core.errors import InputError, StateError
from trialctl.core.messages import Command, Option, message
from trialctl.core.text import quoted
from trialctl.imports.holdings import Holdings, Place, Stored
from trialctl.imports.id_forms import may_be_damaged, may_be_one, plain_id
from trialctl.imports.likeness import Likeness, last_place
from trialctl.imports.observations import Found
from trialctl.imports.repeats import Matcher

# An arm, and an index among the file's rows of that arm.
Slot = tuple[str, int]
# So many stored values equal to a row's are searched for its id in a damaged form.
_TIES = 50


class IdMatch:
    """``keys`` gives the id that each row is stored under, and ``known`` the stored value of each known row."""

    def __init__(self, holdings: Holdings, matcher: Matcher, repeat: str | None) -> None:
        self._holdings, self._matcher, self._continues = holdings, matcher, repeat == "continues"
        self.keys: dict[Slot, str] = {}
        self.known: dict[Slot, Stored] = {}
        self._taken: set[Place] = set()
        self._match_exactly()
        if repeat != "new" and len(self.known) < len(self.keys):
            self._match_respelled()

    def damaged(self, known: Mapping[Slot, Stored]) -> Iterator[tuple[Slot, Found, Stored]]:
        """Unknown rows with a stored value that no row claims, and an id that may be what became of that value's."""
        taken = {each.place for each in known.values()}
        for arm, rows in self._matcher.rows.items():
            unknown = [(index, row) for index, row in enumerate(rows) if (arm, index) not in known]
            free = [each for each in self._holdings.values[arm] if unknown and each.id and each.place not in taken]
            every = sorted(((float(n), each) for each in free for n in each.numbers), key=_first)
            odd = [pair for pair in every if may_be_damaged(bare_id(pair[1]))]
            for index, row in unknown if free else ():
                among, number = every if may_be_damaged(row.id or "") else odd, float(row.value.number)
                reach = max(10.0 ** last_place(row.value.number) / 2, abs(number) * 1e-6)
                start = bisect_left(among, number - reach, key=_first)
                middle = bisect_left(among, number - abs(number) * 1e-6, key=_first)
                end = bisect_right(among, number + reach, key=_first)
                for _, stored in among[middle : min(end, middle + _TIES)] + among[max(start, middle - _TIES) : middle]:
                    fits = stored.place not in taken and self._matcher.likeness(row, stored)
                    if fits and may_be_one(row.id or "", bare_id(stored)):
                        taken.add(stored.place)
                        yield (arm, index), row, stored
                        break

    def _stored(self) -> Iterator[Stored]:
        return (each for each in chain(*self._holdings.values.values()) if each.id is not None)

    def _match_exactly(self) -> None:
        used: dict[str, list[Stored]] = {}
        for stored in self._stored():
            used.setdefault(stored.id or "", []).append(stored)
        rows_of: dict[tuple[str, str | None], int] = {}
        for each in chain(*self._matcher.rows.values()):
            if rows_of.setdefault((each.arm, each.id), each.row) != each.row:
                raise InputError(
                    "Rows {earlier} and {row} have the same id, {id!r}. Give each its own, or {id_column:add}.",
                    code="duplicate_id",
                    earlier=rows_of[each.arm, each.id],
                    row=each.row,
                    id=each.id,
                    id_column=Option("id_column", "none"),
                )
        owners = {key: entry[0].arm for key, entry in used.items()}
        for arm, rows in self._matcher.rows.items():
            for index, each in enumerate(rows):
                key = each.id or ""
                # A file may number each arm from 1, or give one id to a row of two values.
                if (qualified := f"{key} ({arm})") in used or (
                    owners.setdefault(key, arm) != arm and (owners[key], key) in rows_of
                ):
                    key = qualified
                self.keys[arm, index] = key
                if key in used:
                    self._claim((arm, index), each, used[key][0], alone=len(used[key]) == 1)

    def _match_respelled(self) -> None:
        """A stored id that the file spells exactly is taken, so ids that differ within one file stay different."""
        free: dict[str, list[Stored]] = {}
        for stored in self._stored():
            if stored.place not in self._taken:
                free.setdefault(plain_id(bare_id(stored)), []).append(stored)
        rows = [
            ((arm, index), row, candidates)
            for arm, found in self._matcher.rows.items()
            for index, row in enumerate(found if free else ())
            if (arm, index) not in self.known and (candidates := free.get(plain_id(row.id or "")))
        ]
        # The best fits choose first. Another arm's value with another number is simply another observation.
        steps = (True, Likeness.SAME), (True, Likeness.ROUNDED), (False, Likeness.SAME), (True, Likeness.DIFFERENT)
        for own_arm, least in steps:
            for slot, row, candidates in rows:
                for stored in candidates:
                    if slot in self.known or stored.place in self._taken or (stored.arm == row.arm) != own_arm:
                        continue
                    if self._matcher.likeness(row, stored) >= least:
                        self._claim(slot, row, stored, alone=True)

    def _claim(self, slot: Slot, row: Found, stored: Stored, *, alone: bool) -> None:
        self._taken.add(stored.place)
        respelled = bare_id(stored) != row.id and stored.id != row.id
        held = f"that id is stored{f', as {quoted(bare_id(stored))},' * respelled} with"
        way_out = (
            message("if it is another id, {new:add}", new=Option("new"))
            if respelled
            else message("if the ids start again in this file, {id_column:add}", id_column=Option("id_column", "none"))
        )
        # Follow a value that was moved, as far as the last copy under the row's arm.
        copy: Stored | None = stored
        while copy and copy.void and (copy := self._holdings.copies.get(copy.place)):
            stored = copy if copy.arm == row.arm else stored
        likeness = self._matcher.likeness(row, stored) if alone and stored.arm == row.arm else Likeness.DIFFERENT
        if likeness < (Likeness.ROUNDED if self._continues else Likeness.SAME):
            rounded = ""
            if likeness == Likeness.ROUNDED:
                rounded = message("If one is only the other rounded, {continues:add}. ", continues=Option("continues"))
            raise StateError(
                "Row {row} gives the id {id!r} the value {value} for {arm!r}, but {held} {stored}{void} at position "
                "{position} of {stored_arm!r}. {rounded}Change a value with {correct}; {way_out}.",
                code="id_has_other_value",
                row=row.row,
                id=row.id,
                value=row.value.marked,
                arm=row.arm,
                held=held,
                stored=stored.shown,
                void=" (void)" if stored.void else "",
                position=stored.position,
                stored_arm=stored.arm,
                rounded=rounded,
                way_out=way_out,
                correct=Command("correct"),
            )
        self.known[slot] = stored


def bare_id(stored: Stored) -> str:
    """The id as its file had it."""
    return (stored.id or "").removesuffix(f" ({stored.arm})")


def _first(pair: tuple[float, Stored]) -> float:
    return pair[0]
