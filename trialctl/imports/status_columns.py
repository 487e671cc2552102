"""Whether a column says which units failed: surely, perhaps or not at all."""

import re
from collections.abc import Iterable
from enum import IntEnum

from trialctl.imports.headings import WORDS, hints_at_an_outcome, names_a_trait, names_an_outcome
from trialctl.imports.status_words import BLANK, are_flags, code_of, is_plain, is_vague, outcome_of, tells_of_survival
from trialctl.tables.cells import at, key_of
from trialctl.tables.headers import Body

MOST_CODES = 12


class Sign(IntEnum):
    """``FLAGS`` could be about anything, ``LIKELY`` has a heading or a word to go by, and ``WORDS`` needs no key."""

    NONE = 0
    FLAGS = 1
    LIKELY = 2
    WORDS = 3


def words_of_heading(body: Body, column: int) -> str:
    """With what stands in brackets, as in 'old (status)'."""
    return re.sub(r"[\W_]+", " ", key_of(at(body.header, column))).strip()


def sampled_codes(body: Body, column: int) -> set[str]:
    return {code_of(cell) for cell in {at(row, column) for _, row in body.sample}}


def sign_of(body: Body, column: int, found: Iterable[str]) -> Sign:
    """``found`` are the column's codes."""
    every = set(found)
    codes, heading = every - {BLANK}, words_of_heading(body, column)
    if not codes:
        return Sign.NONE
    named = names_an_outcome(body.key(column)) or names_an_outcome(heading)
    hinted, trait = named or hints_at_an_outcome(heading), names_a_trait(body.key(column))
    known = {code for code in codes if outcome_of(code)}
    plain = {code for code in known if is_plain(code)}
    letters = codes in ({"f", "c"}, {"f", "s"})
    # Under 'censored', F is as likely to be FALSE.
    false = codes == {"f"} and heading not in ("status", "state", "outcome")
    if known == codes and not false and (plain or hinted or (letters and not heading)):
        return Sign.WORDS
    if any(map(tells_of_survival, codes)):
        return Sign.LIKELY
    if trait or body.key(column) in WORDS["note"] or len(codes) > MOST_CODES:
        return Sign.NONE
    small = all(re.fullmatch(r"-?\d", code) for code in codes)
    worded = any(re.fullmatch(r"\D+", code) for code in codes)
    flags = are_flags(codes) or (len(codes) == 3 and {"0", "1"} < codes and hinted)
    if (named and (small or worded)) or (hinted and (flags or codes == {"1", "2"} or known)):
        return Sign.LIKELY
    if plain or (hinted and any(map(is_vague, codes))):
        return Sign.LIKELY
    varied = len(every) > 1
    maybe = flags or letters or (codes == {"1", "2"} and not body.header) or {"running"} & codes
    return Sign.FLAGS if varied and maybe and not _numbers_two_rows(body, column) else Sign.NONE


def _numbers_two_rows(body: Body, column: int) -> bool:
    return column == 0 and [at(row, 0) for _, row in body.sample] in (["0", "1"], ["1", "2"])
