"""The words in which people record what became of a unit."""

import re
from enum import Enum

from trialctl.tables.cells import Cell, is_missing, key_of

BLANK = "blank"
# Given for --failed or --censored, it stands for every code that has no other meaning.
REST = "rest"

# A row's cells in the columns that may be its status.
Marks = tuple[Cell, ...]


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


def is_vague(code: str) -> bool:
    return code in _VAGUE


def are_flags(codes: set[str]) -> bool:
    return bool(codes) and any(codes <= pair for pair in _ANSWERS)
