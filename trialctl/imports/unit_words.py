"""The unit that a heading, a title or a cell states."""

import re
from typing import NamedTuple

from trialctl.core.text import name_key

# For each kind of quantity, its units, and each unit's spellings.
_KINDS = {
    "time": "ns nanosecond|us μs microsecond|ms msec millisecond|s sec second sekunden seconde segundo"
    "|min minute minuten minuto|h hr hour std stunden heure hora|d day tage jour día dia|wk week wochen semaine semana"
    "|mo month monate mois meses|y yr year jahre année año",
    "mass": "μg ug mcg microgram|mg milligram|g gram gramme|kg kilo kilogram|t tonne ton|lb pound|oz ounce",
    "length": "nm|μm um micron|mm millimetre millimeter|cm centimetre centimeter|m metre meter|km kilometre kilometer"
    "|in inch inches|ft foot feet|mi mile",
    "volume": "μl ul|ml millilitre milliliter|l litre liter|gal gallon",
    "force": "n newton|kn kilonewton|lbf|kgf",
    "pressure": "pa pascal|hpa mbar|kpa|mpa|gpa|bar|psi|ksi",
    "voltage": "mv millivolt|v volt|kv kilovolt",
    "current": "μa ua|ma milliamp|a amp ampere",
    "power": "mw|w watt|kw kilowatt",
    "charge": "mah|ah",
    "energy": "j joule|kj|wh|kwh",
    "temperature": "°c celsius|°f fahrenheit",
    "repetition": "cycle cyc rev revolution",
}
_UNITS = {
    spelling: (kind, spellings.split()[0])
    for kind, units in _KINDS.items()
    for spellings in units.split("|")
    for word in spellings.split()
    for spelling in (word, f"{word}s" if len(word) > 2 or word in ("hr", "wk", "yr", "lb", "kg") else word)
}
UNIT_HEADING = re.compile(r"\b(units?|uom|einheit|unité|unidad)\b")
_POWERS = {"hundred": 2, "thousand": 3, "million": 6, "000": 3}
_SCALE = re.compile(
    r"(?:(?<![\w.])[x×*]\s*|[×*/]\s*|(?<![\w.]))"
    r"(?:(?:10\s*(?:\^|\*\*)|1e)(-?\d{1,2})|1((?:[,.' ]?0)+)s?(?![\d.,])|(hundred|thousand|million|000)s?\b)(?: of\b)?"
)
_MEASURES = re.compile(
    r"\b(life|lives|lifetimes?|times?|duration|age|ttf|survival|failure|value|weight|mass|length|height|width|depth"
    r"|distance|force|load|strength|pressure|volume)\b"
)


class Unit(NamedTuple):
    """``power`` is that of ten, as in '1000 h'. A bare scale such as 'x1000' has no ``kind``."""

    kind: str
    symbol: str
    power: int = 0


class Stated(NamedTuple):
    """Unless it is ``sure``, the text may be about something else, and counts only beside a unit of its own kind."""

    text: str
    unit: Unit
    sure: bool


def unit_of(text: str) -> Unit | None:
    """If the whole text is one.

    >>> unit_of("1,000 h") == unit_of("thousands of hours") == unit_of("kh") == unit_of("hrs x 10^3") != unit_of("h")
    True
    """
    if len(text) > 40:
        return None
    key, power = name_key(text.replace("³", "^3").replace("⁶", "^6")).strip("()[] .").removeprefix("in "), 0
    if scale := _SCALE.search(key):
        power = int(scale[1]) if scale[1] else scale[2].count("0") if scale[2] else _POWERS[scale[3]]
        key = (key[: scale.start()] + key[scale.end() :]).strip(" '")
        if not key:
            return None if scale[0].isdigit() else Unit("", "", power)
    if key in _UNITS:
        return Unit(*_UNITS[key], power)
    kilo = re.fullmatch(r"(?:kilo|k)[ -]?(h|hrs?|hours?|cycles?)", key)
    return Unit(*_UNITS[kilo[1]], power + 3) if kilo else None


def alone(text: str) -> Stated | None:
    """A text that is nothing but a unit. A capital may be a label, and '100 W' or '°C' a condition of the test."""
    unit = unit_of(text)
    if unit is None:
        return None
    word = text.strip("()[] .")
    label = len(word) == 1 and (word.isupper() or word in "an")
    return Stated(word, unit, not (label or unit.kind == "temperature" or (unit.kind and unit.power)))


def in_brackets(heading: str) -> Unit | None:
    """The unit that ends a heading, as in 'Life (h)' or 'Temp [C]'."""
    inner = re.search(r"[(\[]([^()\[\]]+)[)\]]$", heading[:200])
    return (unit_of(inner[1]) or unit_of(f"°{inner[1]}")) if inner else None


def in_heading(heading: str, *, title: bool = False) -> list[Stated]:
    """A ``title`` is a sentence, in which a word such as 'days' may be about anything.

    >>> [each.text for text in ("life_min", "Life [1000 h]", "day 3", "lamp d") for each in in_heading(text)]
    ['min', '1000 h']
    """
    heading = heading[:200]
    parts = [part for inner in re.findall(r"[(\[]([^()\[\]]*)[)\]]", heading) for part in re.split("[,;] ", inner)]
    bracketed = [found for part in parts if (found := alone(part))]
    if bracketed and any(each.sure or each.unit.power or each.unit.kind == "time" for each in bracketed):
        return bracketed
    bare = re.sub(r"[(\[].*[)\]]", " ", heading)
    words = re.findall(r"[^\s_./:;=,\-]+(?:,\d{3})*", bare)
    words = [part for word in words for part in ([word] if unit_of(word) else re.split("(?<=[a-z])(?=[A-Z])", word))]
    for start in range(max(len(words) - 4, 0), len(words)):
        found, before = alone(" ".join(words[start:])), " ".join(words[:start]).lower()
        if not found:
            continue
        if not before:
            return [*bracketed, found._replace(sure=found.sure and len(found.text) > 3)]
        announced = bool(re.search(r"\bunits?$", before)) or found.text.lower().startswith("in ")
        measured = bool(_MEASURES.search(before))
        if not re.search(r"(\d|\bper|\bof)$", before) and (
            announced or measured or (len(found.text) > 1 and not title)
        ):
            return [*bracketed, found._replace(sure=not found.unit.kind)]
        break
    # As in 'minutes to failure', but not 'after 30 days' or 'second run'.
    leading = [
        alone(word)
        for before, word in zip(["", *words], words[:-1], strict=False)
        if len(word) > 3 and word.lower().endswith("s") and not before[-1:].isdigit()
        if not title or before.lower() == "in"
    ]
    return bracketed + [each._replace(sure=False) for each in leading if each]
