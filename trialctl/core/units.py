"""A value typed with its unit, or as a duration, in the unit of its trial."""

import re
from decimal import Context, Decimal

from trialctl.core.errors import InputError
from trialctl.core.text import name_key

_SPELLINGS = {
    1: "s sec secs second seconds",
    60: "min mins minute minutes",
    3600: "h hr hrs hour hours",
    86_400: "d day days",
    604_800: "wk wks week weeks",
}
_SECONDS = {word: seconds for seconds, words in _SPELLINGS.items() for word in words.split()}
_WITH_UNIT = re.compile(r"([+-]?[0-9.,]*[0-9.](?:[eE][+-]?[0-9]+)?)\s*([^\s0-9.,+].*)")
_DURATION = re.compile(r"([0-9]{1,12}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]{1,9})?))?")
# A twelfth of an hour has no last digit. This is far finer than any clock that gave it.
_CONVERTED = Context(prec=15)


def seconds_in(unit: str | None) -> int | None:
    """The seconds in a unit, or None unless it is a unit of time with a fixed length."""
    return _SECONDS.get(name_key(unit or "").rstrip("."))


def names_unit(word: str, unit: str | None) -> bool:
    """Whether a word is the trial's unit, or another that converts to it."""
    if seconds_in(word) and seconds_in(unit):
        return True
    # A short symbol keeps its case: mV is not MV.
    spellings = {name_key(each).removesuffix("s") if len(each) > 3 else each for each in (word, unit or "")}
    return len(spellings) == 1


def split_unit(text: str, unit: str) -> tuple[str, int, int]:
    """The number in a text, and the fraction that brings it to the trial's unit."""
    own = seconds_in(unit)
    if own and (clock := _DURATION.fullmatch(text)):
        if clock[3] is None:
            raise InputError(
                "{text!r} could be hours and minutes, or minutes and seconds. Write {text}:00 for the first, or "
                "0:{first:0>2}:{second} for the second.",
                code="ambiguous_duration",
                text=text,
                first=clock[1],
                second=clock[2],
            )
        whole, point, fraction = clock[3].partition(".")
        return f"{int(clock[1]) * 3600 + int(clock[2]) * 60 + int(whole)}{point}{fraction}", 1, own
    match = _WITH_UNIT.fullmatch(text)
    if match and names_unit(match[2], unit):
        return match[1], seconds_in(match[2]) or 1, own or 1
    if match and match[2].isalpha() and match[2] not in "eE":
        raise InputError(
            "{text!r} is not a number of {unit!r}, which is this trial's unit. Convert it.",
            code="wrong_unit",
            text=text,
            unit=unit,
        )
    return text, 1, 1


def converted(number: Decimal, times: int, over: int) -> Decimal:
    return _CONVERTED.divide(Context(prec=60).multiply(number, times), over)
