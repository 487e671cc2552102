"""Dates as people spell them. A column's cells settle the order of day and month together."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.tables.cells import Cell, text_of
from trialctl.tables.early import Unsettled

_YEAR_FIRST = re.compile(
    r"(\d{4})\s?[-/.年]\s?(\d\d?)\s?[-/.月]\s?(\d\d?)(?!\d)[.日]?(.*)|(\d{4})(\d\d)(\d\d)(?:\.0)?(?!\d)(.*)"
)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)(.*)")
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
# Only names that mean one offset everywhere, unlike CST, IST or BST.
_ZONES = {
    **dict.fromkeys(("UTC", "GMT", "WET"), "Z"),
    **dict.fromkeys(("CET", "MEZ", "WEST"), "+01:00"),
    **dict.fromkeys(("CEST", "MESZ", "EET"), "+02:00"),
    "EEST": "+03:00",
    "JST": "+09:00",
}
_CLOCK = re.compile(
    r"[T,\s]*(\d\d?)[:.]?(\d\d)(?:[:.]?(\d\d)(?:[.,](\d+))?)?\s*+(?:([AP])\.?M\.?)?\s*+"
    rf"(?:({'|'.join(_ZONES)})|(?:UTC|GMT)?(Z|[+-]\d\d(?::?[0-5]\d)?))?"
)
# The first letters of each month in English, then German, French, Spanish, Italian, Dutch and Portuguese.
_MONTHS = (
    *("jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aoû|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|déc|dic"),
)
_MONTH = re.compile(
    r"(?<![^\W\d])(?:" + "|".join(f"({names})" for names in _MONTHS) + r")[^\W\d]{0,7}\b\.?", re.IGNORECASE
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s*", re.IGNORECASE)


def looks_like_date(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, date)
    named = (
        len(cell) < 50 and _MONTH.search(cell) and re.search(r"\d", cell) and len(re.findall(r"[^\W\d]{4,}", cell)) < 3
    )
    return bool(named or _YEAR_LAST.match(cell) or re.match(r"\d{4}\s?[-/.年]\s?\d\d?\s?[-/.月]|\d\d?/\d\d?$", cell))


def is_date(text: str) -> bool:
    """Whether the whole text is a date, with or without a time of day, whichever of day and month comes first."""
    try:
        _clock(_parts(_WEEKDAY.sub("", text), None)[3])
    except ValueError:
        return False
    return True


def find_date_order(cells: Iterable[tuple[int, Cell]]) -> str | None:
    """'dmy' or 'mdy' from a column's (row, cell) pairs, or None if no cell depends on it."""
    sure: dict[str, tuple[int, str]] = {}
    doubtful = None
    for row, cell in cells:
        if isinstance(cell, str) and (match := _YEAR_LAST.match(_WEEKDAY.sub("", cell))):
            first, second = int(match[1]), int(match[3])
            if first > 12 or second > 12:
                sure.setdefault("dmy" if first > 12 else "mdy", (row, cell))
            elif first != second and match[2] != ".":
                doubtful = doubtful or (row, cell)
    if len(sure) == 2:
        raise InputError(
            "Row {row} has the day first ({cell!r}) and row {other_row} the month ({other_cell!r}). Make them alike.",
            code="mixed_date_orders",
            row=sure["dmy"][0],
            cell=sure["dmy"][1],
            other_row=sure["mdy"][0],
            other_cell=sure["mdy"][1],
        )
    if doubtful and not sure:
        raise Unsettled(
            "In row {row}, {cell!r} could have the day or the month first, and no other date settles it. {dmy:Add} or "
            "{mdy}.",
            code="ambiguous_date",
            row=doubtful[0],
            cell=doubtful[1],
            dmy=Option("date_order", "dmy"),
            mdy=Option("date_order", "mdy"),
        )
    return next(iter(sure), None)


def read_date(cell: Cell, order: str | None) -> datetime:
    """A cell's date and time of day. Dates written with dots have the day first, unless ``order`` says otherwise."""
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    text = _WEEKDAY.sub("", text_of(cell).lstrip("'"))
    try:
        if _SERIAL.fullmatch(text):
            # Days as a spreadsheet counts them.
            seconds = round(float(text.replace(",", ".")) * 86_400)
            return datetime.fromisoformat("1899-12-30") + timedelta(seconds=seconds)
        year, month, day, rest = _parts(text, order)
        return datetime.combine(date(_full_year(year), int(month), int(day)), _clock(rest))
    except ValueError:
        raise InputError(
            "{cell!r} is not a date that can be read. Write it like 2026-03-01.", code="bad_date", cell=text_of(cell)
        ) from None


def _parts(text: str, order: str | None) -> tuple[str, ...]:
    if match := _YEAR_FIRST.fullmatch(text):
        return match.groups()[:4] if match[1] else match.groups()[4:]
    if match := _YEAR_LAST.fullmatch(text):
        day, month = (match[3], match[1]) if order == "mdy" else (match[1], match[3])
        return match[4], month, day, match[5]
    if named := _MONTH.search(text):
        others = f"{text[: named.start()]} {text[named.end() :]}"
        gap = r"(?:st|nd|rd|th|er)?(?:[-\s.,/]|de)+"
        if match := re.fullmatch(rf"\s*(\d{{4}}){gap}(\d\d?)(?!\d)(.*)", others):
            return match[1], str(named.lastindex), match[2], match[3]
        if match := re.fullmatch(rf"[-\s]*(\d\d?){gap}(\d{{4}}|\d\d)(?![\d:])(?: at)?(.*)", others):
            return match[2], str(named.lastindex), match[1], match[3]
    raise ValueError(text)


def _full_year(year: str) -> int:
    """Observations are in the past, so two digits mean the latest such year, give or take one."""
    if len(year) > 2:
        return int(year)
    latest = datetime.now().astimezone().year + 1
    return latest - (latest - int(year)) % 100


def _clock(text: str) -> time:
    if not text.strip():
        return time()
    text = text.strip().upper()
    match = _CLOCK.fullmatch(text)
    if match is None or int(match[1]) > (12 if match[5] == "A" else 23):
        raise ValueError(text)
    hour = int(match[1]) % 12 + 12 * (match[5] == "P") if match[5] else int(match[1])
    zone = _ZONES[match[6]] if match[6] else match[7] or ""
    return time.fromisoformat(f"{hour:02}:{match[2]}:{match[3] or '00'}.{match[4] or '0'}{zone}")
