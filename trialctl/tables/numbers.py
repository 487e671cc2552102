"""Numbers as spreadsheets and countries write them. A file's cells settle its style together."""

import re
from collections.abc import Iterable
from datetime import date, time, timedelta
from decimal import Decimal

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.units import seconds_in
from trialctl.core.values import Value, parse_value, to_ascii
from trialctl.tables.cells import DAYS_AND_CLOCK, Cell, text_of
from trialctl.tables.dates import looks_like_date
from trialctl.tables.early import Unsettled

_GROUPS = r"[1-9]\d{0,2}(?:(?P<by>[%s'’٬\s])\d{3}(?:(?P=by)\d{3})*)|[1-9]\d?(?:,\d\d)+,\d{3}"
_STYLES = {
    mark: re.compile(rf"([+-]?)(\d*|{_GROUPS % other})(?:[{mark}](\d*))?([eE][+-]?\d+)?")
    for mark, other in ((".", ","), (",", "."))
}

_INTERVAL = re.compile(r"[\d.]+\s*(?:-|–|to)\s*[\d.]+|[(\[][\d.]+\s*[,;]\s*[\d.]+[)\]]")
_WITH_UNIT = re.compile(r"([+\-−]?[\d.,'’\s]*\d(?:[eE][+-]?\d+)?)\s*([^\s\d.,+:'’/-].*)")


def find_decimal_mark(cells: Iterable[tuple[int, Cell]], delimiter: str | None) -> str:
    """The mark that a column's (row, cell) pairs use. Cells such as 1,234 say nothing, and need others that do."""
    sure: dict[str, list[tuple[int, str]]] = {".": [], ",": []}
    unsure: dict[str, list[tuple[int, str]]] = {".": [], ",": []}
    for row, cell in cells:
        if isinstance(cell, str) and not cell.isdigit():
            point, comma = _digits(cell, "."), _digits(cell, ",")
            if not (point or comma) and (parts := _WITH_UNIT.fullmatch(cell)):
                cell = parts[1]
                point, comma = _digits(cell, "."), _digits(cell, ",")
            if point and comma and point != comma:
                unsure["," if "," in cell else "."].append((row, cell))
            elif bool(point) != bool(comma):
                sure["." if point else ","].append((row, cell))
    if sure["."] and sure[","]:
        (row, cell), (other_row, other) = sure["."][0], sure[","][0]
        raise InputError(
            "Row {row} has a decimal point ({cell!r}) and row {other_row} a decimal comma ({other!r}). Make them "
            "alike.",
            code="mixed_decimal_marks",
            row=row,
            cell=cell,
            other_row=other_row,
            other=other,
        )
    mark = "," if sure[","] else "."
    # A lone stray comma must not turn a whole column of points into thousands, nor the other way round.
    grouped = unsure["." if mark == "," else ","]
    grouping_seen = any("." in cell and "," in cell for _, cell in sure[mark])
    doubtful = grouped if len(grouped) > 3 * len(sure[mark]) and not grouping_seen else []
    if delimiter == ";" and not sure[mark]:
        doubtful = doubtful or unsure["."]
    if doubtful:
        row, cell = doubtful[0]
        point, comma = _digits(cell, "."), _digits(cell, ",")
        raise Unsettled(
            "In row {row}, {cell!r} could mean {point} or {comma}, and no other cell settles it. {decimal_point:Add} "
            "for {point} or {decimal_comma} for {comma}.",
            code="ambiguous_decimal_mark",
            row=row,
            cell=cell,
            point=point,
            comma=comma,
            decimal_point=Option("decimal_point"),
            decimal_comma=Option("decimal_comma"),
        )
    return mark


def read_number(cell: Cell, mark: str, unit: str | None = None, *, exact: bool = False) -> Value:
    """The cell's number, with its text kept beside it. A unit or a duration is read only into a given ``unit``.

    Unless the digits are known to be ``exact``, the noise of binary floats is taken off.
    """
    if isinstance(cell, time | timedelta) and seconds_in(unit):
        return parse_value(_as_duration(cell), unit=unit)
    if isinstance(cell, date | time | timedelta):
        raise _turned_into_date(cell)
    text = text_of(cell)
    digits = text if isinstance(cell, float) or text.isdigit() else _digits(text, mark)
    if digits is None:
        if _digits(text, "," if mark == "." else "."):
            raise InputError(
                "{text!r} does not have the decimal mark {mark!r} that this file is read with.",
                code="wrong_decimal_mark",
                text=text,
                mark=mark,
            )
        if text.startswith("="):
            raise InputError(
                "{text!r} is a formula with no result. Open the file in a spreadsheet, and save it.",
                code="formula_without_result",
                text=text,
            )
        if _INTERVAL.fullmatch(text) and not looks_like_date(text):
            raise InputError(
                "{text!r} is an interval, and the method needs the age of each failure: it cannot use interval "
                "censoring.",
                code="interval_censored",
                text=text,
            )
        if looks_like_date(text):
            raise _turned_into_date(cell)
        if unit:
            return parse_value(_with_point(text, mark), unit=unit)._replace(text=text)
    value = parse_value(without_binary_noise(digits) if digits and not exact else digits or text)
    return value if value.text == text else value._replace(text=text)


def _as_duration(cell: time | timedelta) -> str:
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    # A workbook keeps a duration as a fraction of a day, and means it to the millisecond.
    seconds, thousandths = divmod(round(abs(cell) / timedelta(milliseconds=1)), 1000)
    sign = "-" if cell < timedelta() else ""
    clock = f"{sign}{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{clock}.{thousandths:03}".rstrip("0") if thousandths else clock


def _with_point(text: str, mark: str) -> str:
    """A duration, or a number and its unit, as it would be typed."""
    if span := DAYS_AND_CLOCK.fullmatch(text):
        text = f"{24 * int(span[1]) + int(span[2])}{span[3]}{span[4] or ':00'}"
    parts = _WITH_UNIT.fullmatch(text)
    if parts is None:
        return text.replace(",", ".") if ":" in text else text
    digits = _digits(parts[1], mark)
    if digits is None:
        raise InputError(
            "{text!r} is not a number with the decimal mark {mark!r} and a unit.",
            code="wrong_decimal_mark",
            text=text,
            mark=mark,
        )
    return f"{without_binary_noise(digits)} {parts[2]}"


def without_binary_noise(digits: str) -> str:
    """A short decimal that has been through a binary float, as it was before.

    >>> [without_binary_noise(text) for text in ("0.30000000000000004", "0.10000000000000001", "0.1234567890123456")]
    ['0.3', '0.1', '0.1234567890123456']
    """
    if len(digits) < 17 or "." not in digits:
        return digits
    number = float(digits)
    if not 1e-100 <= abs(number) <= 1e100:
        return digits
    exact = Decimal(digits)
    figures = len(exact.as_tuple().digits)
    # Only what a program could have printed for this float is its noise.
    if exact not in (Decimal(repr(number)), Decimal(f"{number:.{figures - 1}e}")):
        return digits
    short = f"{number:.15g}"
    if float(short) == float(f"{number:.11g}"):
        return short
    # A difference of larger numbers is off by more, and shows it as a long run of zeros or nines among the decimals.
    for kept in range(1, 9) if figures > 15 else ():
        rounded = float(f"{number:.{kept}g}")
        if abs(number - rounded) < min(1e-8, abs(number) * 10.0 ** -max(kept + 6, 10)):
            return f"{rounded:.15g}"
    return digits


def _digits(text: str, mark: str) -> str | None:
    text = text.lstrip("'")
    match = _STYLES[mark].fullmatch(text if text.isascii() else to_ascii(text)) if len(text) < 400 else None
    if match is None or not (match[2] or match[4]):
        return None
    whole = match[2] if match[2].isdigit() else re.sub(r"\D", "", match[2])
    return f"{match[1]}{whole}{'' if match[4] is None else '.' + match[4]}{match[5] or ''}"


def _turned_into_date(cell: Cell) -> InputError:
    return InputError(
        "{cell!r} is a date or a time, which a spreadsheet may have made out of a number. Format the column as "
        "numbers, and type the value again.",
        code="date_for_number",
        cell=text_of(cell),
    )
