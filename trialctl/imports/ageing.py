"""Whether a file shows stored units at a later time: the failures as they were, and the others older or failed."""

from collections import Counter
from collections.abc import Sequence

from trialctl.imports.found import Found
from trialctl.imports.holdings import Stored
from trialctl.imports.resemblance import Column


def may_be_later(stored: Sequence[Stored], rows: Sequence[Found], column: Column) -> bool:
    """In any order, since such a file is often sorted. ``column`` holds the numbers of ``rows``."""
    left = Counter(zip(column.numbers, (row.value.censored for row in rows), strict=True))
    running = []
    for each in stored:
        if each.void:
            continue
        forms = [(column.form_of(number), mark) for number, mark in each.forms]
        if failure := next((form for form in reversed(forms) if not form[1] and left[form]), None):
            left[failure] -= 1
        elif ages := [number for number, censored in forms if censored]:
            running.append(min(ages))
        else:
            return False
    later = sorted((number for number, _ in left.elements()), reverse=True)
    pairs = zip(sorted(running, reverse=True), later, strict=False)
    return len(later) >= len(running) and all(old <= new for old, new in pairs)
