"""The headings and the status words that tables of values and rig logs use. A heading is given as its key."""

import re
from collections.abc import Sequence
from enum import Enum

from trialctl.core.observed.register import FAILED, REMOVED, RUNNING, VOID
from trialctl.imports.unit_words import in_heading, unit_of
from trialctl.tables.cells import Cell, heading_key, is_missing, key_of, text_of

WORDS = {
    "arm": {"arm", "group", "treatment", "population", "condition", "station", "cohort", "variant"},
    "value": {"value", "values", "measurement", "result", "reading", "observed value"},
    "time": {"observed at", "observed", "at", "timestamp", "datetime", "date time", "when", "date", "datum", "time"},
    "note": {"note", "notes", "comment", "comments", "remark", "remarks"},
    "id": {"id", "key", "entry id", "sample id", "unit id", "specimen id", "observation id", "row id", "uuid"},
    "index": {"no", "nr", "n", "row", "index", "number", "position", "seq", "order", "replicate", "unnamed: 0"},
}
# Headings under which 1, 2, 3 is a row's number, however few rows there are.
COUNTED = ("", "sample", "unit", "run", "trial", "obs", "observation", "subject", "specimen", "item")

_KINDS = {"supplier", "vendor", "brand", "type", "kind", "design", "product", "model", "material", "treat", "trt"}
_MEASURE = re.compile(
    r"\b(hours?|hrs?|h|minutes|mins|seconds|secs|days|weeks|months|years|cycles|life|lives|lifetimes?|duration|ttf"
    r"|survival|time)\b"
)
_OUTCOME = re.compile(
    r"status|(?<!li)cens(?!us)|cnsr|\b(event|evnt|fail|died|dead|death|suspen|outcome|broke|survived|alive)"
    r"|\b(ausfall|ausgefallen|zensiert|défaillance|panne|fallo|falla|guasto)$"
)
# Whether the column says how, why or when a unit's test ended, so that a survivor may have nothing in it.
names_an_ending = re.compile(
    r"\b(fail|died|death|broke|fracture|fault|defe[ck]t|suspen|cens(?!us)|survivor|run ?out|removal|removed|ausfall"
    r"|terminat|disposition)|^(cause|reason|mode|mechanism)$|\b(end|stop) (cause|reason)"
).search
# Whether flags under it would be taken for an outcome, though numbers or other words would not.
hints_at_an_outcome = re.compile(
    r"\b(result|state|indicator|flag|observed|running|working|delta|f (or )?[sc])\b|^[edc]$"
).search
_TRAIT = re.compile(
    r"\b(sex|gender|male|female|site|centre|center|side|eye|rig|bench|oven|chamber|shift|block|pair|rep|operator|age"
    r"|size|marital|smok\w*|mode|cause|reason|location|day|week|month|year)\b"
)
names_a_count = re.compile(
    r"counts?|freq|qty|quantity|(number|no|num|count) (of (units|items)|in state)|(unit|item) count"
).fullmatch
may_name_a_count = re.compile(
    r"n|number|num|pcs|frequency|weights?|units|cases|(number|no|num|n) (of )?(fail|cens|susp)\w*"
).fullmatch
_LEVELS = {"rx", "dose", "voltage", "volts", "kv", "stress", "level"}
_NAMING = re.compile(r"\b(id|no|nr|number|serial|sn|s/n|lot|batch|channel|socket|slot|patient|rownames)$")
PLAINLY_VALUES = ("value", "values", "observed value")
SURVIVED_WORDS = re.compile(
    r"\b((right )?(?<!not )cens(or(ed|ing)?)?|susp(ended|ensions?)?|surviv(ed|ors?)|run ?outs?|unfailed|not failed"
    r"|(still )?(running|working|alive)|withdrawn|removed|zensiert)\b"
)
FAILED_WORDS = re.compile(r"\b(fail(ed|ures?)?|uncensored|not censored|died|deaths?|exact|events?)\b", re.IGNORECASE)
_HOW_MANY = r"((number|no|num|n|count|qty) (of )?)?({})( (count|units|n))?"
names_a_count_of_failed = re.compile(_HOW_MANY.format("dead|deaths?|died|fail(ed|ures?|s)?|events?")).fullmatch
# Not 'alive' or 'survivors', which count the same units again at each age.
names_a_count_of_censored = re.compile(
    _HOW_MANY.format("cens(or(ed)?)?|susp(ended|ensions?)?|withdrawn|removed|lost")
).fullmatch
_BOUND = r"(\w+ )?({})( (bound|end|age|time|hours|days|years|cycles))?"
names_a_lower_bound = re.compile(
    _BOUND.format("lower") + r"|l|left|interval start|last (seen |known )?(ok|good|working|alive)( at)?"
).fullmatch
names_an_upper_bound = re.compile(
    _BOUND.format("upper") + r"|u|r|right|interval end|(found|first seen) (failed|dead)( at)?"
).fullmatch
names_an_age_at_entry = re.compile(
    r"(age|hours|cycles|miles|km) (at|on) (entry|start|enrol+ment)|(entry|start(ing)?|initial) age"
    r"|(late |delayed )?entry|entry time|(left )?trunc(ation|ated)?( (age|time))?|tstart"
).fullmatch
_OWN_RIG_LOG = ["arm", "unit", "start", "end", "outcome", "age", "checked", "entered_at"]


def all_words(cell: Cell) -> str:
    """A heading with what stands in brackets, as in 'old (status)'."""
    return re.sub(r"[\W_]+", " ", key_of(cell)).strip()


def is_own_export(header: Sequence[Cell]) -> bool:
    """Whether it is the header of a CSV that trialctl wrote, in which no column needs a question."""
    return "entered_as" in header or list(header[: len(_OWN_RIG_LOG)]) == _OWN_RIG_LOG


def names_an_age(key: str) -> bool:
    """Beside counts of units, a heading such as 'day' is an age too."""
    return names_a_measure(key) or key in ("age", "day", "week", "month", "year", "cycle", "t", *WORDS["value"])


def names_a_lone_lower_bound(key: str) -> bool:
    """Whether it says so even with no upper bound beside it."""
    return bool(names_a_lower_bound(key)) and key not in ("l", "left")


def names_a_measure(key: str) -> bool:
    return bool(_MEASURE.search(key)) and not _NAMING.search(key)


def other_unit(heading: str, unit: str | None) -> str | None:
    """The unit that a heading gives, if it is of the trial's kind and yet not the trial's.

    >>> [other_unit(heading, "hours") for heading in ("age_min", "age (h)", "age")]
    ['min', None, None]
    """
    own = unit_of(unit or "")
    stated = [each for each in in_heading(heading) if own and each.unit.kind in (own.kind, "")]
    return stated[0].text if stated and all(each.unit != own for each in stated) else None


def names_an_outcome(key: str) -> bool:
    """Whether the column may tell failures from units that outlived the test."""
    return bool(_OUTCOME.search(key)) and not (names_a_measure(key) and not re.search("status|cens", key))


def names_a_trait(key: str) -> bool:
    """Whether the column is plainly about something other than how a unit's test ended."""
    return bool(key) and (bool(_TRAIT.search(key)) or names_a_label(key) or names_a_level(key))


def names_a_level(key: str) -> bool:
    """Whether numbers under it would be settings of the test."""
    return key in _LEVELS


def names_a_grouping(key: str) -> bool:
    """Whether the column may sort the rows into populations."""
    words = re.sub(r" (name|label|code|id|no|number)$", "", key).split()
    return bool(words) and words[-1] in WORDS["arm"] | _KINDS


def names_a_label(key: str) -> bool:
    """Whether numbers under it would tell things apart, and not measure them."""
    return key in COUNTED or key in WORDS["id"] | WORDS["index"] or bool(_NAMING.search(key)) or names_a_grouping(key)


BLANK = "blank"
# Given for --failed or --censored, it stands for every code that has no other meaning.
REST = "rest"


class Outcome(Enum):
    """``INEXACT`` is a failure known only to lie before some age, or between two."""

    FAILED = "failed"
    CENSORED = "censored"
    INEXACT = "inexact"


_WORDS = {
    Outcome.FAILED: "failed, failure, fail, f, exact, died, dead, death, deceased, broke, broken, uncensored, "
    "not censored",
    Outcome.CENSORED: "censored, censor, cens, c, suspended, suspend, suspension, susp, s, survived, survivor, alive, "
    "right, right censored, rightcensored, running, still running, working, still working, removed, withdrawn, "
    "unfailed, not failed, no failure, did not fail, runout, run out, lost to follow up",
    Outcome.INEXACT: "left, left censored, leftcensored, interval, interval censored, intervalcensored",
}
_OUTCOMES = {word: outcome for outcome, words in _WORDS.items() for word in words.split(", ")}
# As often a sex, a site, a side or an activity.
_COMMON = frozenset(("f", "c", "s", "right", "left", "interval", "running", "working", "suspension"))
# They hint at an outcome, and leave open which.
_VAGUE = frozenset(("pass", "passed", "ok", "event", "no event", "lost", "stopped", "intact", "ongoing", "relapse"))
_SURVIVAL = re.compile(r"\b((?<!not )censored|suspended|survived|still (running|working|alive)|not fail(ed)?)\b")
_ANSWERS = ({"0", "1"}, {"true", "false"}, {"t", "f"}, {"yes", "no"}, {"y", "n"}, {"wahr", "falsch"}, {"vrai", "faux"})
_FOREIGN_ANSWERS = ({"ja", "nein"}, {"j", "n"}, {"ja", "nee"}, {"ja", "nej"}, {"oui", "non"}, {"si", "sí", "sì", "no"})
_ENDED = re.compile(
    r"\b(end of (the )?(test|study|trial)|(test|study|trial) (end(ed)?|stopped|terminated|complete(d)?)|run ?out"
    r"|no (failure|fault)|removed (ok|intact|working|unfailed)|(still|remains) (ok|good|on test|in service)|unbroken"
    r"|läuft|zensiert|durchläufer|kein ausfall|nicht ausgefallen|censuré|censurado)\b"
)
# Among the ways in which units failed, these say that one did not.
_NO_ENDING = frozenset(("ok", "no", "nil", "0", "pass", "passed", "good", "intact", "eot", "ro", "keine", "kein"))


def code_of(cell: Cell) -> str:
    """One spelling for each code.

    >>> [code_of(cell) for cell in ("Right-Censored", "1.0", -1.0, "NA")]
    ['right censored', '1', '-1', 'blank']
    """
    if is_missing(cell):
        return BLANK
    key = key_of(cell)
    whole = re.fullmatch(r"(-?\d+)[.,]0+", key)
    return whole[1] if whole else re.sub(r"(?<=[^\W\d])[\s_\-]+", " ", key)


def literal_code(cell: Cell) -> str:
    """As ``code_of``, but a word such as 'none' is not taken for an empty cell."""
    return key_of(cell) if is_missing(cell) and cell != "" else code_of(cell)


def outcome_of(code: str) -> Outcome | None:
    return _OUTCOMES.get(code)


def is_plain(code: str) -> bool:
    """Whether it tells an outcome under any heading."""
    return code in _OUTCOMES and code not in _COMMON


def tells_of_survival(code: str) -> bool:
    """Whether it is, or as a remark contains, a sign that the unit did not fail at this age."""
    return (is_plain(code) and _OUTCOMES[code] is not Outcome.FAILED) or bool(_SURVIVAL.search(code))


def may_tell_of_survival(code: str, *, ending: bool) -> bool:
    """``ending`` is for a column that says how, why or when a unit's test ended."""
    return bool(_ENDED.search(code)) or (ending and code in _NO_ENDING)


def are_foreign_answers(codes: set[str]) -> bool:
    return len(codes) == 2 and any(codes <= pair for pair in _FOREIGN_ANSWERS)


def are_signs(codes: set[str]) -> bool:
    return all(re.fullmatch(r"[<>=≤≥＞+＋*†→✓✔✗✘]{1,2}|gt|ge|eq", code) for code in codes)


def is_endless(cell: Cell) -> bool:
    """Whether it stands for no upper bound."""
    return key_of(cell).lstrip("+") in ("inf", "infinity", "∞")


def is_vague(code: str) -> bool:
    return code in _VAGUE


def are_flags(codes: set[str]) -> bool:
    return bool(codes) and any(codes <= pair for pair in _ANSWERS)


_RIG_WORDS = {
    FAILED: "burnt out, burned out, blown, ausgefallen, defekt",
    REMOVED: "removed, remove, removal, withdrawn, suspended, suspension, susp, taken off, took off, pulled, "
    "removed working, runout, run out, entfernt, ausgebaut",
    RUNNING: "running, still running, working, still working, on test, in test, under test, on rig, ongoing, "
    "in progress, active, operating, alive, läuft",
    VOID: "void, voided",
}
RIG_OUTCOMES = {word: outcome for outcome, words in _RIG_WORDS.items() for word in words.split(", ")}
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
_WORKING = re.compile(r"\b(working|good|ok|alive|running|interval start|lower|left|after)\b")
_FOUND_FAILED = re.compile(
    r"(fail\w* )?(found|discovered|noticed|detected|first seen)( (fail\w*|dead|broken))?"
    r"|interval end|(upper|right)( \w+)?|fail\w* (before|by)"
)
_NOT_WHEN = re.compile(r"\b(by whom|(found|discovered|noticed|detected) by)\b")


def words_of(cell: Cell) -> str:
    return heading_key(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text_of(cell)))


def rig_role(cell: Cell) -> str | None:
    """``failed`` and ``removed`` hold the ends of such units, and ``name`` serves where nothing says ``unit``.

    >>> [rig_role(text) for text in ("StartDate", "Meter at end (h)", "Serial no.", "Failed at", "Time to failure")]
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


def inspected_role(cell: Cell) -> str | None:
    """As ``rig_role``, on a rig whose failures are found at visits.

    >>> [inspected_role(text) for text in ("Last seen working", "Found failed", "Interval end", "Start")]
    ['seen', 'failed', 'failed', 'start']
    """
    if (role := rig_role(cell)) != "inspected":
        return role
    if _WORKING.search(key := words_of(cell)):
        return "seen"
    return "failed" if _FOUND_FAILED.fullmatch(" ".join(_FILLER.sub(" ", key).split())) else role


def count_rig_headings(cells: list[Cell]) -> int:
    return len({rig_role(cell) for cell in cells} - {None})


def rig_outcome(code: str) -> str | None:
    """None for a code such as 'censored', which leaves open whether the unit is still on the rig."""
    return RIG_OUTCOMES.get(code) or (FAILED if outcome_of(code) is Outcome.FAILED else None)


def tells_of_inspection(code: str) -> bool:
    return outcome_of(code) is Outcome.INEXACT or bool(re.search(r"\b(found|discovered|between|at inspection)\b", code))
