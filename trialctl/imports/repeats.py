"""Whether a file's rows were imported before: the same file, that file grown or changed, or another one."""

from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

# Fewer matching rows than this could be chance.
CERTAIN = 5


class Stored(NamedTuple):
    """A stored value, with every number that it has been: first as entered, then as corrected."""

    position: int
    numbers: tuple[Decimal, ...]
    void: bool
    observed_at: str | None


class Incoming(NamedTuple):
    row: int
    number: Decimal
    observed_at: str | None


class Match(NamedTuple):
    """How a file's rows stand to an earlier run of values.

    ``positions`` gives, for each arm, the stored positions of the file's leading rows. ``kind`` is 'whole' if the file
    holds all of the earlier run; 'part' if it stops short of the end, or starts within it; 'changed' if they differ
    but are too alike for chance; and 'other'. ``conflict`` is the first row that differs, with its stored value.
    """

    kind: str
    positions: dict[str, list[int]]
    conflict: tuple[str, Incoming, Stored] | None

    @property
    def size(self) -> int:
        return sum(map(len, self.positions.values()))


def match(earlier: Mapping[str, Sequence[Stored]], rows: Mapping[str, Sequence[Incoming]]) -> Match:
    """Only the arms that both have are compared."""
    arms = [arm for arm in rows if earlier.get(arm)]
    aligned = {arm: _align(earlier[arm], rows[arm]) for arm in arms}
    positions = {arm: [each.position for each in same] for arm, (same, _) in aligned.items()}
    pairs = [pair for arm, (same, _) in aligned.items() for pair in zip(same, rows[arm], strict=False)]
    conflicts = [
        (arm, rows[arm][len(same)], left)
        for arm, (same, left) in aligned.items()
        if left and len(same) < len(rows[arm])
    ]
    conflict = min(conflicts, key=lambda each: each[1].row, default=None)
    if 0 < len(pairs) < CERTAIN and all(
        a.observed_at and b.observed_at and a.observed_at != b.observed_at for a, b in pairs
    ):
        return Match("other", {}, conflict)
    if conflict is None:
        kind = "other" if not pairs else "part" if any(left for _, left in aligned.values()) else "whole"
        return Match(kind, positions, None)
    old = [[each.numbers[0] for each in earlier[arm]] for arm in arms]
    new = [[each.number for each in rows[arm]] for arm in arms]
    overlaps = [_overlap(*pair) for pair in zip(old, new, strict=True)]
    if min(overlaps) > 0 and sum(overlaps) > max(len(pairs), 2):
        tails = {
            arm: [each.position for each in earlier[arm][-size:]] for arm, size in zip(arms, overlaps, strict=True)
        }
        return Match("part", tails, conflict)
    return Match("changed" if len(pairs) > 1 or _alike(old, new) else "other", positions, conflict)


def _align(earlier: Sequence[Stored], rows: Sequence[Incoming]) -> tuple[list[Stored], Stored | None]:
    """The stored values that the leading rows repeat, and the first one left. A void one may be gone from the file."""
    same: list[Stored] = []
    for each in earlier:
        if len(same) < len(rows) and rows[len(same)].number in each.numbers:
            same.append(each)
        elif not each.void:
            return same, each
    return same, None


def _overlap(old: list[Decimal], new: list[Decimal]) -> int:
    """The length of the longest end of ``old`` with which ``new`` begins."""
    starts = [start for start in range(max(len(old) - len(new), 0), len(old)) if old[start] == new[0]]
    likely = (start for start in starts if old[start : start + 16] == new[: min(16, len(old) - start)])
    return next((len(old) - start for start in likely if old[start:] == new[: len(old) - start]), 0)


def _alike(old: list[list[Decimal]], new: list[list[Decimal]]) -> bool:
    """Whether half the rows still stand in place, or in runs after an insertion, or all stand in another order."""
    fewer = sum(min(len(a), len(b)) for a, b in zip(old, new, strict=True))
    in_place = in_runs = runs = shuffled = 0
    for before, after in zip(old, new, strict=True):
        counts = Counter(before)
        in_place += sum(a == b for a, b in zip(before, after, strict=False))
        shuffled += len(before) if len(after) <= 2 * len(before) and counts <= Counter(after) else 0
        # The coarser the values, the longer a shared run must be before it means anything.
        tie = sum(count * (count - 1) for count in counts.values()) / max(len(before) * (len(before) - 1), 1)
        length = next((size for size in range(2, 12) if max(len(before), len(after)) * tie**size < 0.05), 12)
        shorter, longer = sorted((before, after), key=len)
        known = set(zip(*(longer[start:] for start in range(length)), strict=False))
        in_runs += sum(run in known for run in zip(*(shorter[start:] for start in range(length)), strict=False))
        runs += max(len(shorter) - length + 1, 0)
    return 2 * in_place > fewer or (in_runs > 0 and 2 * in_runs >= runs) or shuffled >= max(CERTAIN, fewer)
