"""From what was typed to an exact decimal."""

import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from decimal import Context, Decimal, Inexact, InvalidOperation
from itertools import islice
from struct import pack
from typing import NamedTuple, SupportsFloat

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.units import converted, split_unit

MAX_DIGITS = 40
MAX_VALUES = 1_000_000
SMALLEST, LARGEST = Decimal("1e-100"), Decimal("1e100")
ZERO = Decimal(0)

# Wide enough for any sum or product within the limits. Named in every operation, since the
# thread's own context belongs to the calling program.
EXACT = Context(prec=1000, traps=[Inexact, InvalidOperation])

Number = str | SupportsFloat

_MAX_TYPED = 400
_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?0*([0-9]+))?")
_CENSORED = re.compile(r"[>≥＞]=?\s*([^<>≥＞]*[^<>≥＞+])|(.*?[^eE\s+>])\s*\+(\s*[^\W\d]*)")
_SIGNS = {
    **dict.fromkeys(map(ord, "−–‒﹣－"), "-"),
    **dict.fromkeys(map(ord, "٫．"), "."),
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\u061c\ufeff"), ""),
    ord("＋"): "+",
    ord("，"): ",",
}


class Value(NamedTuple):
    """An observation: its exact ``number``, that number in ASCII ``digits``, and the ``text`` as typed.

    A ``censored`` one is of a unit that was still working at that age.
    """

    number: Decimal
    digits: str
    text: str
    censored: bool = False

    @property
    def marked(self) -> str:
        return mark(self.digits, self.censored)

    @property
    def shown(self) -> str:
        """The value as typed, but a censored one in a single form, since a flag or a column may have marked it."""
        return self.marked if self.censored else self.text

    def equals(self, marked: str) -> bool:
        other = read_marked(marked)
        return (self.number, self.censored) == (other.number, other.censored)


def mark(digits: str, censored: bool | None) -> str:
    """A value in one piece of text."""
    return f">{digits}" if censored else digits


def read_marked(marked: str) -> Value:
    digits = marked.removeprefix(">")
    return Value(read_digits(digits), digits, marked, digits != marked)


def parse_value(
    given: object, *, decimal_comma: bool = False, unit: str | None = None, censoring: bool = False
) -> Value:
    """Read one value. A float counts as its shortest decimal form. With the trial's ``unit``, a value may name its own.

    With ``censoring``, '>120' and '120+' are read as censored.

    >>> parse_value("1.20")
    Value(number=Decimal('1.20'), digits='1.20', text='1.20', censored=False)
    >>> parse_value("−1,5", decimal_comma=True).number
    Decimal('-1.5')
    >>> [parse_value(text, unit="hours").digits for text in ("1200 h", "1:23:45", "2 days")]
    ['1200', '1.39583333333333', '48']
    """
    if isinstance(given, Value):
        return given
    if isinstance(given, str):
        text = given.strip()
    else:
        text, decimal_comma = _spell(given), False
    if len(text) > _MAX_TYPED:
        raise InputError(
            "{text!r} is too long: a value has at most {limit} digits.",
            code="value_too_long",
            text=text[:20] + "...",
            limit=MAX_DIGITS,
        )
    digits = text if text.isascii() else to_ascii(text)
    censored = censoring and _CENSORED.fullmatch(digits)
    if censored:
        digits = censored[1] or f"{censored[2]}{censored[3]}"
    times = over = 1
    if unit and not _PLAIN.fullmatch(digits):
        digits, times, over = split_unit(digits, unit)
    if decimal_comma and ":" not in text:
        digits = _comma_to_point(digits, text)
    number = _exact_number(digits, text, decimal_comma)
    if times != over:
        digits = plain(converted(number, times, over))
        number = _exact_number(digits, text)
    return Value(number, digits, text, bool(censored))


def parse_values(
    given: object, *, decimal_comma: bool = False, unit: str | None = None, censoring: bool = False
) -> list[Value]:
    """Read one value, or a sequence of them."""
    if isinstance(given, Set | Mapping):
        raise InputError(
            "Values must come in order, and a {type} has none. Give a list.",
            code="unordered_values",
            type=type(given).__name__,
        )
    single = isinstance(given, str | bytes | bytearray | Value) or getattr(given, "ndim", 1) == 0
    if single or not isinstance(given, Iterable):
        return [parse_value(given, decimal_comma=decimal_comma, unit=unit, censoring=censoring)]
    if getattr(given, "ndim", 1) != 1:
        raise InputError("The values are a table of more than one dimension. Give one column.", code="not_one_column")
    items = list(islice(at_own_width(given), MAX_VALUES + 1))
    if not items:
        raise InputError("No values were given. Give at least one.", code="no_values")
    if len(items) > MAX_VALUES:
        raise InputError(
            "A trial holds at most {limit:,} values, and more than that were given.",
            code="too_many_values",
            limit=MAX_VALUES,
        )
    return [parse_value(item, decimal_comma=decimal_comma, unit=unit, censoring=censoring) for item in items]


def with_flags(values: list[Value], censored: object) -> list[Value]:
    """Mark values by a flag for each, or by one for all."""
    flags = (
        list(censored)
        if isinstance(censored, Iterable) and getattr(censored, "ndim", 1) != 0
        else [censored] * len(values)
    )
    if isinstance(censored, Set | Mapping) or any(
        str(flag) not in ("True", "False", "0", "1", "0.0", "1.0") or isinstance(flag, str) for flag in flags
    ):
        raise InputError(
            "censored takes True or False for each value, in order: True where the unit was still working.",
            code="bad_flags",
        )
    if len(flags) != len(values):
        raise InputError(
            "There are {values:,} values, and {flags:,} flags in censored. Give one for each.",
            code="flag_count_differs",
            values=len(values),
            flags=len(flags),
        )
    for value, flag in zip(values, flags, strict=True):
        if value.censored and not flag:
            raise InputError(
                "{text!r} is written as censored, but its flag says that it failed.",
                code="flag_contradicts_value",
                text=value.text,
            )
    return [value._replace(censored=bool(flag)) for value, flag in zip(values, flags, strict=True)]


def needs_censoring(text: str) -> InputError:
    return InputError(
        "{text!r} is a censored value, which only a trial created with {censoring} takes. Wait until the unit has "
        "failed, and enter it then.",
        code="needs_censoring",
        text=text,
        censoring=Option("censoring"),
    )


def read_digits(digits: str) -> Decimal:
    """The number that a trail's ASCII digits stand for."""
    return _exact_number(digits, digits)


def decimal_or_none(digits: str | None) -> Decimal | None:
    return None if digits is None else Decimal(digits)


def plain(number: Decimal) -> str:
    """A decimal as people write it, with an exponent only where it saves many zeros."""
    number = EXACT.normalize(number) if number else ZERO
    return f"{number:f}" if -7 < number.adjusted() < 21 else f"{number:e}"


def at_own_width(column: Iterable[object]) -> Iterable[object]:
    """A pandas or Polars column yields Python floats, in which a float32 has grown digits that it never had."""
    kind = str(getattr(column, "dtype", getattr(column, "typecode", "")))
    narrow = re.search(r"(?i)float(16|32)|^float\[pyarrow\]$|^f$", kind)
    if narrow is None:
        return column
    return (_shortest(item, "e" if narrow[1] == "16" else "f") if type(item) is float else item for item in column)


def _shortest(number: float, width: str) -> float:
    for digits in range(1, 10):
        with suppress(OverflowError):
            if pack(width, short := float(f"{number:.{digits}g}")) == pack(width, number):
                return short
    return number


def _spell(given: object) -> str:
    if getattr(given, "ndim", None) == 0 and getattr(getattr(given, "dtype", None), "kind", "") in tuple("iuf"):
        return str(given)
    if isinstance(given, bool) or not isinstance(given, numbers.Real | Decimal):
        raise InputError(
            "{given!r} is of type {type}. Give a number, or a number as text.",
            code="wrong_type",
            given=given,
            type=type(given).__name__,
        )
    if isinstance(given, int) and given.bit_length() > 400:
        raise InputError(
            "A value is too large: its size must be within 1e-100 to 1e100. Use another unit.", code="out_of_range"
        )
    return str(given)


def to_ascii(text: str) -> str:
    return "".join(str(unicodedata.decimal(char, char)) for char in text.translate(_SIGNS)).strip()


def _comma_to_point(digits: str, text: str) -> str:
    if re.fullmatch(r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}", digits):
        raise InputError(
            "With decimal commas, {text!r} could mean {thousands} or {decimal}. Type the one you mean.",
            code="ambiguous_separator",
            text=text,
            thousands=digits.replace(".", ""),
            decimal=digits.replace(".", ","),
        )
    return digits.replace(",", ".")


def _exact_number(digits: str, text: str, decimal_comma: bool = False) -> Decimal:
    if len(digits) <= MAX_DIGITS and digits.isascii() and digits.replace(".", "", 1).isdigit():
        return Decimal(digits) or ZERO
    match = _PLAIN.fullmatch(digits)
    if match is None:
        raise _not_a_number(digits, text, decimal_comma)
    number = Decimal(digits) if len(match[1] or "") <= 6 else None
    if number == 0:
        return ZERO
    if number is None or not SMALLEST <= number.copy_abs() <= LARGEST:
        raise InputError(
            "{text!r} is out of range: a value is zero, or within 1e-100 to 1e100 in size. Use another unit.",
            code="out_of_range",
            text=text,
        )
    if len(number.as_tuple().digits) > MAX_DIGITS:
        raise InputError(
            "{text!r} has more than {limit} digits. Round it to what was measured.",
            code="too_many_digits",
            text=text,
            limit=MAX_DIGITS,
        )
    return number


def _not_a_number(digits: str, text: str, decimal_comma: bool) -> InputError:
    word = digits.lower().lstrip("+-")
    if not text:
        return InputError("A value is empty. Give a number such as 12.5.", code="empty_value")
    if word in ("nan", "snan", "na", "n/a", "#n/a", "null", "none"):
        return InputError(
            "{text!r} marks a missing value, not a number. Leave it out, and record why in a note.",
            code="missing_value",
            text=text,
        )
    if word in ("inf", "infinity", "∞"):
        return InputError(
            "{text!r} is infinite, and an observation must be finite. Give the value that was measured.",
            code="infinite_value",
            text=text,
        )
    if re.match(r"[<≤＜]=?\s*[+-]?[0-9.,]", digits):
        return InputError(
            "{text!r} is left-censored: it says only that the unit failed before then, and the method needs each "
            "failure's own value.",
            code="left_censored",
            text=text,
        )
    marked = re.match(r"[>≥＞]=?\s*[+-]?[0-9.,]+|[+-]?[0-9.,:]+\s*[^\W\d]*\s*\+\s*[^\W\d]*$", digits)
    if marked and digits == to_ascii(text):
        return needs_censoring(text)
    if parts := re.fullmatch(r"([+-]?[0-9]+),([0-9]+)", digits):
        whole, rest = parts.groups()
        return InputError(
            "{text!r} could mean {decimal} or {other}. Type {decimal} or {comma:use} for the first; type {typed} for "
            "the second.",
            code="ambiguous_comma",
            text=text,
            decimal=f"{whole}.{rest}",
            other=f"{whole}{rest}" if len(rest) == 3 else f"the two values {whole} and {rest}",
            typed=f"{whole}{rest}" if len(rest) == 3 else "them separately",
            comma=Option("decimal_comma"),
        )
    return InputError(
        "{text!r} is not a number. Write it like {example} or -1e-3, with no unit or thousands separator.",
        code="not_a_number",
        text=text,
        example="12,5" if decimal_comma else "12.5",
    )
