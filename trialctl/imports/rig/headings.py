"""What a heading in a rig log says that its column holds."""

import re

from trialctl.imports.headings import WORDS, names_a_grouping
from trialctl.tables.cells import Cell, heading_key, text_of

# Words that say how a reading is given, and not of what.
_FILLER = re.compile(
    r"\b(at|on|of|the|in|date|time|datetime|timestamp|day|clock|meter|reading|counter|rig|test|utc|gmt|local"
    r"|h|hrs?|hours?|min|minutes|seconds|days|cycles?|km|miles)\b|[/?]"
)
_READINGS = {
    "start": r"start(ed)?|begin|began|install(ed|ation)?|mounted|fitted|loaded|put|from|switched|entry|beginn|début",
    "end": r"end(ed)?|stop(ped)?|finish(ed)?|until|to|off|out|exit|ende|fin|(end|failed) (or )?(last seen|removed|now)",
    "failed": r"fail(ed|ure)?|died|death|broke",
    "removed": r"remov(ed|al)|taken off|withdrawn|suspended",
    "checked": r"(last )?check(ed)?( up to| until)?|as",
}
_IN_SO_MANY_WORDS = {
    "start": r"(date|time|hours|meter) (on|in)|on|in|on test",
    "outcome": r"((unit|end|final|test) )?(outcome|status|state|result)|event|fate|disposition|ergebnis|zustand",
    "unit": r"(test )?(unit|serial|specimen|sample|item|device|dut|part|bulb|lamp|sn|s/n)( ?(id|no|nr|number|name|#))?",
}
_WEAK_UNITS = {"name", "label", "tag", "no", "nr", "number"}
_INSPECTED = re.compile(
    r"\b(found|discovered|noticed|detected)\b|\b(first seen|last (seen|known) (working|good|ok|alive|running))\b"
    r"|^last (ok|good|working|alive)\b|\binterval (start|end)|^(lower|upper|left|right)( (bound|limit|end))?$"
    r"|^fail\w* (between|before|after|by)$"
)
_NOT_WHEN = re.compile(r"\b(by whom|(found|discovered|noticed|detected) by)\b")


def words_of(cell: Cell) -> str:
    return heading_key(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text_of(cell)))


def role_of(cell: Cell) -> str | None:
    """``failed`` and ``removed`` hold the ends of such units, and ``name`` serves where nothing says ``unit``.

    >>> [role_of(text) for text in ("StartDate", "Meter at end (h)", "Serial no.", "Failed at", "Time to failure")]
    ['start', 'end', 'unit', 'failed', None]
    """
    key = words_of(cell)
    if _INSPECTED.search(key):
        return None if _NOT_WHEN.search(key) else "inspected"
    bare = " ".join(_FILLER.sub(" ", key).split())
    for patterns, text in ((_IN_SO_MANY_WORDS, key), (_READINGS, bare)):
        for role, pattern in patterns.items():
            if re.fullmatch(pattern, text):
                return role
    if bare in ("last seen", "last inspection", "last inspected"):
        return "seen"
    if key in WORDS["note"]:
        return "note"
    if key in WORDS["id"] | _WEAK_UNITS:
        return "name"
    return "arm" if names_a_grouping(key) else None


def count_known(cells: list[Cell]) -> int:
    return len({role_of(cell) for cell in cells} - {None})
