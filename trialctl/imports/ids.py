"""Which of a file's rows a trial holds already by their ids, and what spreadsheets and programs make of an id."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import chain

from trialctl.core.errors import InputError, StateError
from trialctl.core.messages import Command, Option, message
from trialctl.core.text import quoted
from trialctl.core.values import EXACT, to_ascii
from trialctl.imports.found import Found
from trialctl.imports.likeness import Likeness, Place, Stored, compare, spread_of

# An arm, and an index among the file's rows of that arm.
Slot = tuple[str, int]

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[+-]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[,' ][0-9]{3})+(?:\.0*)?")
_MONTH = r"(?:jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}"
_DATE = re.compile(
    rf"(?:[0-9]{{1,4}}(?![0-9])|{_MONTH}(?![a-z])|[-/.:, +tz年月日]|[ap]m|(?<=\.)[0-9]{{5,9}}(?![0-9]))+"
)
# A date as a spreadsheet's count of days, or a time as its fraction of one.
_SERIAL = re.compile(r"[1-6][0-9]{4}(?:\.[0-9]+)?|0\.[0-9]+")
# Of a row with a count.
_FURTHER_UNIT = re.compile(r"([^#]+)( #[0-9]+)")


class IdMatch:
    """``keys`` gives the id that each row is stored under, and ``known`` the stored value of each known row."""

    def __init__(
        self,
        rows: Mapping[str, Sequence[Found]],
        values: Mapping[str, Sequence[Stored]],
        copies: Mapping[Place, Stored],
        repeat: str | None,
    ) -> None:
        self._rows, self._values, self._copies, self._continues = rows, values, copies, repeat == "continues"
        self._spreads = {arm: spread_of(each) for arm, each in rows.items()}
        self.keys: dict[Slot, str] = {}
        self.known: dict[Slot, Stored] = {}
        self._taken: set[Place] = set()
        self._match_exactly()
        if repeat != "new" and len(self.known) < len(self.keys):
            self._match_respelled()

    def _stored(self) -> Iterator[Stored]:
        return (each for each in chain(*self._values.values()) if each.id is not None)

    def _match_exactly(self) -> None:
        used: dict[str, list[Stored]] = {}
        for stored in self._stored():
            used.setdefault(stored.id or "", []).append(stored)
        rows_of: dict[tuple[str, str | None], int] = {}
        for each in chain(*self._rows.values()):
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
        for arm, rows in self._rows.items():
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
            for arm, found in self._rows.items()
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
                    if compare(row, stored, self._spreads[row.arm]) >= least:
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
        while copy and copy.void and (copy := self._copies.get(copy.place)):
            stored = copy if copy.arm == row.arm else stored
        likeness = (
            compare(row, stored, self._spreads[row.arm]) if alone and stored.arm == row.arm else Likeness.DIFFERENT
        )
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


def plain_id(text: str) -> str:
    """One form for all the spellings that lose nothing but zeros, case, spaces and quoting.

    >>> {plain_id(text) for text in ("007", "7", "7.0", "'7", "7.00E+00")}
    {'7'}
    """
    if further := _FURTHER_UNIT.fullmatch(text):
        return plain_id(further[1]) + further[2]
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().strip("'\"").split())
    if (number := _number(text)) is not None:
        return str(EXACT.normalize(number))
    return re.sub(r"(?<![0-9])0+(?=[0-9])", "", text) if _is_date(text) else text


def may_be_damaged(text: str) -> bool:
    """A quick test, which at least one of two ids passes if they ``may_be_one``."""
    text = _of_row(text).casefold()
    if not text.isascii() or _is_date(text):
        return True
    return ("e" in text or len(text) > 15) and _number(text) is not None


def may_be_one(first: str, second: str) -> bool:
    """Whether one id may be the other after a loss: turned into a date, cut to fewer digits, or wrongly decoded.

    >>> [may_be_one(*ids) for ids in (("MAR1", "1-Mar"), ("1234567890123456", "1.23E+15"), ("1-2", "1-3"))]
    [True, True, False]
    """
    first, second = _of_row(first), _of_row(second)
    return any(_is_cut(a, b) or _is_garbled(a, b) or _is_dated(a, b) for a, b in ((first, second), (second, first)))


def _of_row(text: str) -> str:
    further = _FURTHER_UNIT.fullmatch(text)
    return further[1] if further else text


def _is_dated(old: str, new: str) -> bool:
    old, new = old.casefold(), new.casefold()
    if not _is_date(old):
        return False
    if _is_date(new):
        parts = [sorted(part.lstrip("0") for part in re.findall(r"[0-9]+|[a-z]+", text)) for text in (old, new)]
        return _shape(old) != _shape(new) or (len(parts[0]) > 2 and parts[0] == parts[1])
    return bool(_SERIAL.fullmatch(new))


def _is_cut(old: str, new: str) -> bool:
    whole, cut = _number(old.casefold()), _number(new.casefold())
    if whole is None or cut is None:
        return False
    digits = len(EXACT.normalize(cut).as_tuple().digits)
    if "e" in new.casefold():
        return Decimal(f"{whole:.{digits - 1}e}") == cut or _within(whole, cut, digits)
    if len(whole.as_tuple().digits) <= 15:
        return False
    return (digits <= 15 and _within(whole, cut, 15)) or cut in (Decimal(float(whole)), Decimal(repr(float(whole))))


def _within(whole: Decimal, cut: Decimal, digits: int) -> bool:
    return EXACT.subtract(whole, cut).copy_abs() < Decimal((0, (1,), whole.adjusted() - digits + 1))


def _is_garbled(old: str, new: str) -> bool:
    if old.isascii():
        return False
    bare = "".join(char for char in unicodedata.normalize("NFKD", old) if not unicodedata.combining(char))
    forms = {bare, *(old.encode().decode(code, "replace") for code in ("cp1252", "latin-1", "mac-roman"))}
    for code in ("ascii", "cp1252"):
        forms.add(old.encode(code, "replace").decode(code))
    forms.add(old.encode("cp1252", "replace").decode(errors="replace"))
    return new in forms


def _number(text: str) -> Decimal | None:
    text = text if text.isascii() else to_ascii(text)
    if _GROUPED.fullmatch(text):
        return Decimal(re.sub("[,' ]", "", text))
    return Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def _is_date(text: str) -> bool:
    parts = re.findall(rf"[0-9]+|{_MONTH}", text)
    return len(parts) > 1 and bool(_DATE.fullmatch(text))


def _shape(text: str) -> str:
    return re.sub("[a-z]+", "a", re.sub("[0-9]{1,3}", "9", text))
