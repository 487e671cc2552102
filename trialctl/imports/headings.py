"""What a column's heading says that it holds. Each is compared as its ``heading_key``."""

import re

from trialctl.imports.unit_words import in_heading, unit_of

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
    r"status|(?<!li)cens(?!us)|\b(event|fail|died|dead|death|suspen|outcome|broke|survived|alive)"
    r"|\b(ausfall|ausgefallen|zensiert|défaillance|panne|fallo|falla|guasto)$"
)
_ENDING = re.compile(
    r"\b(fail|died|death|broke|fracture|fault|defe[ck]t|suspen|cens(?!us)|survivor|run ?out|removal|removed|ausfall"
    r"|terminat|disposition)|^(cause|reason)$|\b(end|stop) (cause|reason)"
)
_HINT = re.compile(r"\b(result|state|indicator|flag|observed|running|working|delta|f (or )?[sc])\b|^[edc]$")
_TRAIT = re.compile(
    r"\b(sex|gender|male|female|site|centre|center|side|eye|rig|bench|oven|chamber|shift|block|pair|rep|operator|age"
    r"|size|marital|smok\w*|mode|cause|reason|location|day|week|month|year)\b"
)
_COUNT = re.compile(r"counts?|freq|qty|quantity|(number|no|num|count) (of (units|items)|in state)|(unit|item) count")
_MAYBE_COUNT = re.compile(
    r"n|number|num|pcs|frequency|weights?|units|cases|(number|no|num|n) (of )?(fail|cens|susp)\w*"
)
_LEVELS = {"rx", "dose", "voltage", "volts", "kv", "stress", "level"}
_NAMING = re.compile(r"\b(id|no|nr|number|serial|sn|s/n|lot|batch|channel|socket|slot|patient|rownames)$")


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


def names_an_ending(key: str) -> bool:
    """Whether the column says how, why or when a unit's test ended, so that a survivor may have nothing in it."""
    return bool(_ENDING.search(key))


def hints_at_an_outcome(key: str) -> bool:
    """Whether flags under it would be taken for an outcome, though numbers or other words would not."""
    return bool(_HINT.search(key))


def names_a_trait(key: str) -> bool:
    """Whether the column is plainly about something other than how a unit's test ended."""
    return bool(key) and (bool(_TRAIT.search(key)) or names_a_label(key) or names_a_level(key))


def names_a_count(key: str) -> bool:
    return bool(_COUNT.fullmatch(key))


def may_name_a_count(key: str) -> bool:
    return bool(_MAYBE_COUNT.fullmatch(key))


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
