"""What spreadsheets and programs make of an id."""

import re
import unicodedata
from decimal import Decimal

from trialctl.core.values import EXACT, to_ascii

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
