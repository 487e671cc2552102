"""Which of a file's rows a trial holds already.

A row is skipped if its id is stored, or if it is part of an earlier import that the file holds whole. Any other rows
that equal stored values are asked about, unless they are few enough to be chance. A stored value answers for one row.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import chain, groupby, pairwise
from math import ceil, exp, gcd, lgamma, log, prod
from typing import NamedTuple, Protocol, TypeVar

from trialctl.core.errors import StateError
from trialctl.core.events import Added, Corrected, Event, FileImported, Voided
from trialctl.core.history import History
from trialctl.core.messages import Command, Option, message
from trialctl.core.text import counted, quoted
from trialctl.core.times import to_local
from trialctl.core.values import EXACT, read_digits, read_marked
from trialctl.imports.found import Found, Observations
from trialctl.imports.ids import IdMatch, Slot, bare_id, may_be_one
from trialctl.imports.likeness import Form, Likeness, Place, Stored, compare, compare_numbers, last_place, spread_of
from trialctl.tables.chance import is_rare

# The first and last of each stretch of consecutive positions.
Spans = Sequence[Sequence[int]]
Pairs = dict[Slot, Stored]
# The indexes of the unclaimed rows by arm and value, the first one last.
Pool = dict[tuple[str, Form], list[int]]
_T = TypeVar("_T")

# So many values, from the top and in their order, are an earlier import and no accident.
CERTAIN = 5
# Chances below which agreement is sure, outweighs other ids or times, is asked about, or is so where repeats are usual.
_SURE, _STRONG, _RARE, _ODD = 1e-6, 1e-3, 1e-2, 0.1


class Matched(Protocol):
    """What storing a file needs of a ``Recognition``."""

    name: str
    digest: str
    observations: Observations
    keyed: bool
    keys: dict[Slot, str]
    fresh: list[tuple[Found, int]]

    @property
    def known(self) -> Sized: ...

    def void_and_moved(self) -> tuple[int, int]: ...

    def spans(self, entered: Mapping[str, int]) -> dict[str, Spans]: ...

    def stands_after(self, events: Iterable[Event]) -> bool: ...


class Stage(NamedTuple):
    """One import of a file that may have grown since."""

    seq: int
    sha256: str
    spans: Mapping[str, Spans]


class Batch(NamedTuple):
    """Values that came together: one entry by hand, or a file with all the ``stages`` in which it was imported."""

    label: str
    values: list[Stored]
    stages: Sequence[Stage] = ()


class Holdings:
    """What a trial holds. ``copies`` gives, for the place of each value that was moved, its copy in the other arm."""

    def __init__(self, history: History) -> None:
        self._history = history
        self.values = {arm.name: [Stored.of(arm.name, each) for each in arm.observations] for arm in history.arms}
        self.copies = dict(self._moves())

    def of(self, spans: Mapping[str, Spans]) -> list[Stored]:
        return [each for arm in spans for first, last in spans[arm] for each in self.values[arm][first - 1 : last]]

    @cached_property
    def imports(self) -> list[Batch]:
        """The oldest first."""
        files: list[tuple[list[str], list[Stage]]] = []
        starts: dict[Place, tuple[list[str], list[Stage]]] = {}
        for seq, event in self._history.imports():
            spans = {arm: each for arm, each in event.reading.get("positions", {}).items() if each}
            tops = [(arm, each[0][0]) for arm, each in spans.items()]
            file = next(
                (starts[top] for top in tops if top in starts and begins(starts[top][1][-1].spans, spans)), None
            )
            if file is None:
                files.append(file := ([], []))
            file[0].append(event.file)
            file[1].append(Stage(seq, event.sha256, spans))
            starts |= dict.fromkeys(tops, file)
        return [Batch(f"the import of {quoted(names[-1])}", self.of(each[-1].spans), each) for names, each in files]

    @cached_property
    def entries(self) -> list[Batch]:
        """The values typed by hand that no imported file has had."""
        imported = {each.place for batch in self.imports for each in batch.values}
        calls: dict[tuple[str, str, str], list[Stored]] = {}
        for arm in self._history.arms:
            for each, stored in zip(arm.observations, self.values[arm.name], strict=True):
                if stored.place not in imported:
                    calls.setdefault((arm.name, each.at, each.operator), []).append(stored)
        return [Batch("the values already in the trial", values) for values in calls.values()]

    def exported(self, arm: str) -> dict[tuple[str, ...], Stored]:
        """An arm's values, by the origin that an export gives them."""
        observations = next(each.observations for each in self._history.arms if each.name == arm)
        return {(str(each.position), each.at): self.values[arm][each.position - 1] for each in observations}

    def _moves(self) -> Iterator[tuple[Place, Stored]]:
        """A move is a void, and under the same stamp the next value of the other arm."""
        arms = self._history.arms
        for change in self._history.changes:
            other = next(arm for arm in arms if arm.name != change.arm)
            index = bisect_right(other.observations, change.seq, key=lambda each: each.seq)
            if change.new is None and change.old and index < len(other.observations):
                copy, stored = other.observations[index], self.values[other.name][index]
                same = read_marked(change.old).number == stored.forms[0][0]
                if same and (copy.at, copy.operator) == (change.at, change.operator):
                    origin = self.values[change.arm][change.position - 1]
                    # A file may still have the number from before a correction.
                    self.values[other.name][index] = stored._replace(forms=origin.forms + stored.forms)
                    yield origin.place, self.values[other.name][index]


class Column:
    """One arm of a file, beside that arm's stored values."""

    def __init__(self, rows: Sequence[Found], stored: Sequence[Stored]) -> None:
        self.rows, self.stored, self.spread = rows, stored, spread_of(rows)

    @cached_property
    def new(self) -> list[Form]:
        return [(row.value.number, row.value.censored) for row in self.rows]

    @cached_property
    def present(self) -> set[Form]:
        return set(self.new)

    @cached_property
    def old(self) -> list[Form]:
        """By position, each stored value as the file has it, through noise and corrections, or else as it stands."""
        present = self.present
        by_float = {float(number): number for number, _ in present}
        floats = sorted(by_float)

        def in_file(stored: Stored) -> Form:
            for number, censored in reversed(stored.forms):
                if (number, censored) in present:
                    return number, censored
                reach = 1e-6 * abs(size := float(number)) + 1e-12 * self.spread
                index = bisect_left(floats, size)
                for each in floats[max(index - 1, 0) : index + 2]:
                    if abs(each - size) <= reach and self._is_noise_of(near := (by_float[each], censored), number):
                        return near
            return stored.forms[-1]

        return [in_file(each) for each in self.stored]

    @cached_property
    def places(self) -> tuple[int, int]:
        """The usual last decimal place of the stored values, and of the rows."""
        sides = [each.forms[0] for each in _sample(self.stored)], _sample(self.new)
        old, new = (sorted(last_place(number) for number, _ in side) for side in sides)
        return old[len(old) // 4], new[len(new) // 4]

    @cached_property
    def tie(self) -> float:
        return _tie(self.old, self.new, 10.0 ** max(self.places))

    @cached_property
    def order_tie(self) -> float:
        """Sorting and counts put equal values side by side."""
        return max(self.tie, *(sum(a == b for a, b in pairwise(side)) / len(side) for side in (self.old, self.new)))

    @cached_property
    def grid_tie(self) -> float:
        """Units inspected once a day tie more often than their digits suggest."""
        place = max(self.places)
        steps = gcd(*(int(number.scaleb(-place)) for number, _ in _sample(self.new)))
        return _tie(self.old, self.new, max(steps, 1) * 10.0**place)

    def _is_noise_of(self, form: Form, number: Decimal) -> bool:
        return form in self.present and compare_numbers(form[0], number, self.spread) is Likeness.SAME

    def has(self, stored: Stored) -> bool:
        return self.old[stored.position - 1] in self.present

    def rounded(self) -> "Column":
        """With both sides rounded to the coarser one's decimals."""
        column, unit = Column(self.rows, self.stored), Decimal(1).scaleb(max(self.places))
        column.old, column.new = (
            [(EXACT.subtract(number, EXACT.remainder_near(number, unit)), censored) for number, censored in side]
            for side in (self.old, self.new)
        )
        return column


class Recognition:
    """A file held against a trial. By (arm, index), ``known`` gives the stored value of each known row, and ``keys``
    the id that each row is stored under. ``fresh`` holds the new rows in file order, each with its index.

    A follower gives the ``leading`` rows that it knows to be stored. Its further rows are held only against ids, and
    against what was typed after event ``since``.
    """

    def __init__(
        self,
        name: str,
        digest: str,
        observations: Observations,
        history: History,
        repeat: str | None,
        leading: Pairs | None = None,
        since: int = 0,
    ) -> None:
        self.name, self.digest, self.observations = name, digest, observations
        self.rows, self.keyed = observations.by_arm(), observations.found[0].id is not None
        self._held = held = Holdings(history)
        self._columns = {arm: Column(rows, held.values[arm]) for arm, rows in self.rows.items()}
        ids = IdMatch(self.rows, held.values, held.copies, repeat) if self.keyed else None
        self.keys: dict[Slot, str] = ids.keys if ids else {}
        self.known: Pairs = {}
        self._taken: set[Place] = set()
        self._claim((ids.known if ids else {}) | (leading or {}))
        self._by_id = set(self._taken)
        if leading is not None:
            typed = [] if repeat == "new" else self.typed(since)
            if typed and (pairs := self._unless_apart(self._equal(typed, self._pool()))):
                if not repeat:
                    raise self._question(self._finding(pairs))
                self._claim(pairs)
        elif len(self.known) < len(observations.found):
            self._match(repeat)
        seen = dict.fromkeys(self.rows, 0)
        self.fresh: list[tuple[Found, int]] = []
        for each in observations.found:
            if (each.arm, seen[each.arm]) not in self.known:
                self.fresh.append((each, seen[each.arm]))
            seen[each.arm] += 1

    def typed(self, since: int) -> list[Stored]:
        """The values typed after that event that neither this file nor an earlier one has."""
        return self._free(each for batch in self._held.entries for each in batch.values if each.seq > since)

    def void_and_moved(self) -> tuple[int, int]:
        """How many of the known rows are out of the trial, and how many count under the other arm."""
        void = moved = 0
        for stored in self.known.values():
            last = stored
            while last.void and last.place in self._held.copies:
                last = self._held.copies[last.place]
            void, moved = void + last.void, moved + (not last.void and last.arm != stored.arm)
        return void, moved

    def spans(self, entered: Mapping[str, int]) -> dict[str, Spans]:
        """Where each arm's rows stand, once the new ones follow the values ``entered``."""
        last, places = dict(entered), {slot: stored.position for slot, stored in self.known.items()}
        for each, index in self.fresh:
            places[each.arm, index] = last[each.arm] = last[each.arm] + 1
        return {arm: _spans(places[arm, index] for index in range(len(rows))) for arm, rows in self.rows.items()}

    def stands_after(self, events: Iterable[Event]) -> bool:
        """Whether these later events leave the new rows new: they are at most a few entries unlike any of them."""
        compared = 0
        for event in events:
            if isinstance(event, FileImported | Corrected | Voided):
                return False
            if isinstance(event, Added):
                compared += len(self.fresh)
                if compared > 10_000 or (event.id and self.keyed):
                    return False
                number = read_digits(event.value)
                if any(row.arm == event.arm and compare_numbers(row.value.number, number, 0) for row, _ in self.fresh):
                    return False
        return True

    def _match(self, repeat: str | None) -> None:
        by_id = dict(self.known)
        self._claim(self._exported())
        self._claim_sure()
        sure = dict(self.known)
        for pairs in self._doubts():
            self._claim(pairs)
        doubted = {slot: stored for slot, stored in self.known.items() if slot not in sure}
        batch, refusal = next(self._changes(repeat), (None, None))
        if repeat == "new":
            changed = {each.place for each in batch.values} if batch else set()
            kept = sure if doubted or batch else {}
            self.known = {slot: stored for slot, stored in kept.items() if stored.place not in changed} | by_id
        elif refusal:
            raise refusal
        elif doubted and not repeat:
            raise self._question(self._finding(doubted))
        elif not (repeat or self.known) and any(self._is_this_file(each) for each in self._held.imports):
            raise self._question("is the very file imported before, then read for another arm or in another way")

    # What is sure

    def _exported(self) -> Pairs:
        """The rows of the trial's own export, unless it has been edited."""
        pairs: Pairs = {}
        for arm, rows in self.rows.items():
            stored = self._held.exported(arm) if rows[0].origin else {}
            pairs |= {(arm, at): stored.pop(row.origin) for at, row in enumerate(rows) if row.origin in stored}
        return {} if self.known or any(self._is_rounded(*pair) for pair in pairs.items()) else pairs

    def _claim_sure(self) -> None:
        """Earlier imports that the file holds whole: one after another from its top, or else in any order."""
        imports, starts = self._held.imports, dict.fromkeys(self.rows, 0)
        longest = max((self._whole_stage(batch, starts) for batch in reversed(imports)), key=len, default={})
        for pairs in chain([longest], (self._whole_stage(each, starts) for each in imports if self._free(each.values))):
            self._claim(pairs)
            for arm in starts:
                while (arm, starts[arm]) in self.known:
                    starts[arm] += 1
        left = [batch for batch in imports if self._may_lie_within(batch)]
        pool = self._pool() if left else {}
        for batch in sorted(left, key=lambda batch: (-len(batch.values), -batch.stages[-1].seq)):
            pairs = self._equal(self._free(batch.values), pool)
            if pairs and self._is_whole(batch, pairs) and not self._has_other_ids(pairs):
                chances = (_meets(self._columns[arm].grid_tie, len(self.rows[arm])) for arm, _ in self._distinct(pairs))
                if len(batch.values) >= CERTAIN and prod(chances) < _SURE:
                    self._claim(pairs, pool)
        for batch in imports if self._held.copies else ():
            if any(each.place in self._taken for each in batch.values):
                gone = (each.place for each in batch.values if each.place not in self._taken)
                if copies := [self._held.copies[place] for place in gone if place in self._held.copies]:
                    self._claim(self._equal(self._free(copies), self._pool()))

    def _may_lie_within(self, batch: Batch) -> bool:
        free = self._free(batch.values)
        return bool(free) and all(each.void or self._columns[each.arm].has(each) for each in free)

    def _whole_stage(self, batch: Batch, starts: Mapping[str, int]) -> Pairs:
        pairs, reach = self._in_order(batch, starts, Likeness.SAME)
        for stage in reversed(batch.stages) if len(pairs) >= CERTAIN else ():
            sizes = {arm: size_of({arm: spans}) for arm, spans in stage.spans.items() if arm in self.rows}
            if all(reach[arm] >= size for arm, size in sizes.items()):
                if stage is not batch.stages[-1]:
                    places = {each.place for each in self._held.of(stage.spans)}
                    pairs = {slot: stored for slot, stored in pairs.items() if stored.place in places}
                rows = [self._row(slot) for slot in pairs]
                # Neither a row's further units nor units taken off together add to the evidence.
                units = {(row.arm, row.value.marked if row.value.censored else row.row) for row in rows}
                enough = len(pairs if stage.sha256 == self.digest else units) >= CERTAIN
                return pairs if enough and not self._has_other_ids(pairs) else {}
        return {}

    # What is asked about

    def _doubts(self) -> Iterator[Pairs]:
        """The better evidence comes first. The caller claims each find before the next is looked for."""
        arms = [arm for arm in self.rows if self._free_rows(arm) and self._free(self._held.values[arm])]
        if not arms:
            return
        batches = [*reversed(self._held.imports), *self._held.entries]
        for batch in batches:
            yield self._same_start(batch)
        for arm in arms:
            yield from self._runs(arm)
        pool, lacking = self._pool(), self._windows()
        for batch in batches:
            self._claim(self._much_of(batch, lacking, pool), pool)
        for arm in arms:
            column = self._columns[arm]
            yield self._beyond_chance(column, _RARE)
            if len(set(column.places)) > 1:
                yield self._beyond_chance(column.rounded(), _STRONG)

    def _same_start(self, batch: Batch) -> Pairs:
        """The file begins as the batch does, for longer than chance gives, or throughout but for rounding."""
        pairs, _ = self._in_order(batch, dict.fromkeys(self.rows, 0), Likeness.ROUNDED)
        pairs = {slot: stored for slot, stored in pairs.items() if slot not in self.known}
        if not any(self._is_rounded(*pair) for pair in pairs.items()):
            return pairs if prod(self._columns[arm].order_tie for arm, _ in self._distinct(pairs)) < _STRONG else {}
        coarser = any(len(set(self._columns[arm].places)) > 1 for arm, _ in pairs)
        whole = self._is_whole(batch, pairs) or len(pairs) == len(self.observations.found)
        return pairs if coarser and (whole or len(pairs) >= 2 * CERTAIN) else {}

    def _runs(self, arm: str) -> Iterator[Pairs]:
        """Rows in the order of stored values: a long run anywhere, or a short one that joins the file to the arm."""
        column, indexes, values = self._columns[arm], self._free_rows(arm), self._free(self._held.values[arm])
        new, old = [column.new[index] for index in indexes], [column.old[each.position - 1] for each in values]
        if set(new).isdisjoint(old):
            return
        tie = column.order_tie
        length = min(ceil(log(_STRONG / len(new) / len(old)) / log(min(tie, 0.99))), 40)
        starts = {tuple(old[at : at + length]): at for at in range(len(old) - length, -1, -1)}
        joint = next((n for n in range(min(length, len(new)), 0, -1) if indexes[0] == 0 and old[-n:] == new[:n]), 0)
        if joint and values[-1].position == len(column.stored):
            pairs = {(arm, index): each for index, each in zip(indexes, values[-joint:], strict=False)}
            if tie ** len(self._distinct(pairs)) < (_ODD if self._unless_apart(pairs) else _STRONG):
                yield pairs
        for start in range(len(new) - length + 1):
            row, at = start, starts.get(tuple(new[start : start + length]), len(old))
            while row < len(new) and at < len(old) and new[row] == old[at]:
                if (arm, indexes[row]) in self.known or values[at].place in self._taken:
                    break
                yield {(arm, indexes[row]): values[at]}
                row, at = row + 1, at + 1

    def _much_of(self, batch: Batch, lacking: set[Place], pool: Pool) -> Pairs:
        """In any order, the batch lies within the file or the file within it, or they share half of the smaller."""
        free = [each for each in self._free(batch.values) if each.place not in lacking]
        pairs = self._equal(free, pool)
        if not pairs:
            return {}
        rows, claimed = len(self.observations.found), sum(each.place in self._taken for each in batch.values)
        if not self._unless_apart(pairs):
            tally = Counter(self._columns[each.arm].old[each.position - 1] for each in free)
            same = len(pairs) == len(free) == rows and _chance_of(tally) < _STRONG / 10
            return pairs if same or 2 * len(self._by_value(batch.values)) > len(batch.values) else {}
        if self._is_whole(batch, pairs) or claimed + len(pairs) == rows or self._has_other_ids(pairs):
            return pairs
        sizes = len(_units([(each.arm, each.forms[-1]) for each in free])), rows
        shared = len(_units([(each.arm, each.forms[-1]) for each in pairs.values()]))
        tie = max(self._columns[arm].tie for arm, _ in pairs)
        odd = not batch.stages or is_rare(shared, min(sizes), _meets(tie, max(sizes)), _ODD)
        return pairs if 2 * shared >= min(sizes) and odd else {}

    def _beyond_chance(self, column: Column, chance: float) -> Pairs:
        """All the equal values that are left, if there are more than new observations would have."""
        arm = column.rows[0].arm
        values, indexes = self._free(column.stored), self._free_rows(arm)
        new = {column.new[index] for index in indexes}
        shared = new.intersection(column.old[each.position - 1] for each in values)
        if not shared:
            return {}
        # Units of different batches are often taken off at one age: a whole number, or one that others share.
        ages = Counter(form for side in (column.old, column.new) for form in side if form[1])
        cut_offs = {form for form, count in ages.items() if count > 2 or form[0] == form[0].to_integral_value()}
        hits, each = len(shared - cut_offs), _meets(column.tie, len(values))
        if not is_rare(hits, len(new), each, chance):
            return {}
        pairs = self._equal(values, self._pool({arm: column}), {arm: column})
        return pairs if self._unless_apart(pairs) or is_rare(hits, len(new), each, _STRONG) else {}

    # What is refused

    def _changes(self, repeat: str | None) -> Iterator[tuple[Batch, StateError]]:
        """Batches that the file repeats with other values in place of some, which would count those units twice."""
        if not (left := {arm: rows for arm in self.rows if (rows := self._free_rows(arm))}):
            return
        if not any(self._free(self._held.values[arm]) for arm in left):
            return
        lacking, oldest = self._windows(), None
        typed = [each for each in self._held.entries if len(each.values) >= CERTAIN]
        for batch in [*reversed(self._held.imports), *typed]:
            values = [each for each in batch.values if each.arm in self.rows]
            found = self._by_value(values)
            gone = [each for each in self._free(values) if each.arm in left and each.place not in lacking]
            lost = [each for each in gone if not each.void]
            if lost and 2 * len(found) > len(values):
                yield batch, self._changed(batch, lost[0], left)
            elif any(each.forms[-1][1] and not (self.keyed and each.id) for each in lost) and (found or not self.known):
                oldest = oldest or {arm: sorted(self._columns[arm].new[i] for i in left[arm]) for arm in left}
                if aged := self._aged(lost, oldest):
                    yield batch, self._changed(batch, aged, left)
            elif gone and batch.stages and repeat != "continues":
                added = [each for each in batch.values if each.seq > batch.stages[-1].seq]
                if all(each.void for each in added) and self._by_value(added):
                    yield batch, self._mended(batch, found)

    def _aged(self, lost: list[Stored], rows: Mapping[str, list[Form]]) -> Stored | None:
        """A survivor, if the file has all the batch's failures, and a unit at least as old for each of the others."""
        absent = [each for each in lost if not self._columns[each.arm].has(each)]
        if not absent or not all(each.forms[-1][1] for each in absent):
            return None
        for arm, later in rows.items():
            ages = sorted((each.forms[-1][0] for each in absent if each.arm == arm), reverse=True)
            if len(ages) > len(later) or any(age > new for age, (new, _) in zip(ages, reversed(later), strict=False)):
                return None
        return absent[0]

    def _windows(self) -> set[Place]:
        """The early values of batches with whose other values the file begins, as a logger's last so many rows do."""
        tops = {self.known[arm, 0].place for arm in self.rows if (arm, 0) in self.known}
        lacking: set[Place] = set()
        for batch in chain(self._held.imports, self._held.entries) if tops else ():
            for arm, own in groupby(batch.values, lambda each: each.arm):
                values = [each for each in own if not each.void or each.place in tops]
                start = next((at for at, each in enumerate(values) if each.place in self._taken), 0)
                if not start or values[start].place not in tops or self._free(values[start:]):
                    continue
                if len(values) - start >= CERTAIN or not all(map(self._columns[arm].has, values[:start])):
                    lacking.update(each.place for each in values[:start])
        return lacking

    # Pairing rows with stored values

    def _claim(self, pairs: Pairs, pool: Pool | None = None) -> None:
        self.known |= pairs
        for (arm, index), stored in pairs.items():
            self._taken.add(stored.place)
            if stored.void and (copy := self._held.copies.get(stored.place)):
                self._taken.add(copy.place)
            if pool:
                pool[arm, self._columns[arm].new[index]].pop()

    def _row(self, slot: Slot) -> Found:
        return self.rows[slot[0]][slot[1]]

    def _free(self, values: Iterable[Stored]) -> list[Stored]:
        return [each for each in values if each.arm in self.rows and each.place not in self._taken]

    def _by_value(self, values: Iterable[Stored]) -> list[Stored]:
        return [each for each in values if each.place in self._taken and each.place not in self._by_id]

    def _free_rows(self, arm: str) -> list[int]:
        return [index for index in range(len(self.rows[arm])) if (arm, index) not in self.known]

    def _pool(self, columns: Mapping[str, Column] | None = None) -> Pool:
        pool: Pool = {}
        for arm, column in (columns or self._columns).items():
            stored = set(column.old)
            for index in reversed(self._free_rows(arm)):
                if column.new[index] in stored:
                    pool.setdefault((arm, column.new[index]), []).append(index)
        return pool

    def _equal(self, values: Iterable[Stored], pool: Pool, columns: Mapping[str, Column] | None = None) -> Pairs:
        """Each unclaimed value with the first row that equals it and is left."""
        pairs, used = {}, Counter[tuple[str, Form]]()
        for each in self._free(values) if pool else ():
            key = each.arm, (columns or self._columns)[each.arm].old[each.position - 1]
            if key in pool and used[key] < len(pool[key]):
                used[key] += 1
                pairs[each.arm, pool[key][-used[key]]] = each
        return pairs

    def _in_order(self, batch: Batch, starts: Mapping[str, int], least: Likeness) -> tuple[Pairs, Counter[str]]:
        pairs, reach = in_order(batch.values, self._columns, starts, least)
        for slot, each in pairs.items() if self.known else ():
            if self.known[slot].place != each.place if slot in self.known else each.place in self._taken:
                return {}, reach
        return pairs, reach

    def _is_whole(self, batch: Batch, pairs: Pairs) -> bool:
        paired = {each.place for each in pairs.values()}
        return all(each.void or each.place in paired for each in self._free(batch.values))

    def _is_this_file(self, batch: Batch) -> bool:
        return any(stage.sha256 == self.digest for stage in batch.stages)

    def _is_rounded(self, slot: Slot, stored: Stored) -> bool:
        return compare(self._row(slot), stored, self._columns[slot[0]].spread) is not Likeness.SAME

    def _distinct(self, pairs: Pairs) -> list[tuple[str, Form]]:
        return _units([(arm, self._columns[arm].new[index]) for arm, index in pairs])

    def _has_other_ids(self, pairs: Pairs) -> bool:
        return self.keyed and any(stored.id and slot not in self.known for slot, stored in pairs.items())

    def _unless_apart(self, pairs: Pairs) -> Pairs:
        """Nothing, if their ids or times say of all the pairs that they are two observations."""
        return {} if all(_are_apart(self._row(slot), stored) for slot, stored in pairs.items()) else pairs

    # Wording

    def _finding(self, pairs: Pairs) -> str:
        slots = sorted(pairs, key=lambda slot: self._row(slot).row)
        slot = next((each for each in slots if self._is_rounded(each, pairs[each])), slots[0])
        row, stored = self._row(slot), pairs[slot]
        batch = next(each for each in chain(reversed(self._held.imports), self._held.entries) if stored in each.values)
        how = " but for rounding" if self._is_rounded(slot, stored) else ""
        ids = f", under the id {quoted(bare_id(stored))}" if stored.id and row.id else ""
        return (
            f"has {counted(len(pairs), 'value')} matching {batch.label}{how} (row {row.row} has {row.value.marked}, "
            f"and position {stored.position} of {quoted(stored.arm)} is {stored.shown}{ids})"
        )

    def _question(self, finding: str) -> StateError:
        return StateError(
            "{file!r} {finding}, so it is unclear whether those rows are stored already. {continues:Add} if they are, "
            "or {new} if they are new observations ({correct} and {void} change stored ones).",
            code="ambiguous_repeat",
            file=self.name,
            finding=finding,
            continues=Option("continues"),
            new=Option("new"),
            correct=Command("correct"),
            void=Command("void"),
        )

    def _mended(self, batch: Batch, found: list[Stored]) -> StateError:
        void = sum(each.void for each in found)
        afresh = message(", or {new} to store all its rows afresh", new=Option("new")) if void == len(found) else ""
        return StateError(
            "{file!r} repeats {count} of {earlier} and then differs, so only part of it would count. {continues:Add} "
            "to store the rest{afresh}. {correct} brings a void value back.",
            code="repeats_void_values",
            file=self.name,
            count=counted(void, "void value"),
            earlier=batch.label,
            afresh=afresh,
            continues=Option("continues"),
            correct=Command("correct"),
        )

    def _changed(self, batch: Batch, stored: Stored, left: Mapping[str, list[int]]) -> StateError:
        row = self.rows[stored.arm][left[stored.arm][0]]
        return StateError(
            "{file!r} has changed since {earlier}: it lacks {stored}, at position {position} of {stored_arm!r}, and "
            "row {row} has {value}.{ran_on} Use {correct} or {void} and import it again ({continues} needs the earlier "
            "rows to agree), or {new:add} if all its rows are new.",
            code="file_changed",
            file=self.name,
            earlier=batch.label,
            row=row.row,
            value=row.value.marked,
            position=stored.position,
            stored_arm=stored.arm,
            stored=stored.shown,
            ran_on=" A unit that has since failed, or run on, keeps its position." if stored.forms[-1][1] else "",
            correct=Command("correct"),
            void=Command("void"),
            continues=Option("continues"),
            new=Option("new"),
        )


def in_order(
    values: Iterable[Stored], columns: Mapping[str, Column], starts: Mapping[str, int], least: Likeness
) -> tuple[Pairs, Counter[str]]:
    """The rows from ``starts`` on that repeat the values, and how many of each arm's values that takes in.

    A void value may be gone from the file.
    """
    pairs, reach = {}, Counter[str]()
    for arm, own in groupby((each for each in values if each.arm in columns), lambda each: each.arm):
        column, index = columns[arm], starts.get(arm, 0)
        for stored in own:
            if index < len(column.rows) and compare(column.rows[index], stored, column.spread) >= least:
                pairs[arm, index] = stored
                index += 1
            elif not stored.void:
                break
            reach[arm] += 1
    return pairs, reach


def size_of(spans: Mapping[str, Spans]) -> int:
    return sum(last - first + 1 for each in spans.values() for first, last in each)


def begins(early: Mapping[str, Spans], late: Mapping[str, Spans]) -> bool:
    """Whether the later positions are the earlier ones, perhaps grown."""
    for arm, spans in early.items():
        theirs = late.get(arm, ())[: len(spans)]
        if len(theirs) < len(spans) or theirs[:-1] != spans[:-1]:
            return False
        if theirs[-1][0] != spans[-1][0] or theirs[-1][1] < spans[-1][1]:
            return False
    return True


def _spans(positions: Iterable[int]) -> Spans:
    runs = ([each for _, each in run] for _, run in groupby(enumerate(positions), lambda pair: pair[1] - pair[0]))
    return [[run[0], run[-1]] for run in runs]


def _are_apart(row: Found, stored: Stored) -> bool:
    """Whether their ids, or else their times, differ by more than a program's damage explains."""
    if row.id and stored.id:
        return not may_be_one(row.id, bare_id(stored))
    if not (row.observed_at and stored.observed_at):
        return False
    first, second = datetime.fromisoformat(row.observed_at), datetime.fromisoformat(stored.observed_at)
    if abs(first - second) < timedelta(minutes=1) or first.second == second.second != 0:
        return False
    try:
        clocks = {to_local(first).time(), to_local(second).time()}
    except (OverflowError, OSError, ValueError):
        return True
    # A date alone, or day and month exchanged.
    return len(clocks) > 1 and time() not in clocks


def _sample(items: Sequence[_T]) -> Sequence[_T]:
    return items[:: len(items) // 32 + 1]


def _units(values: list[tuple[str, Form]]) -> list[tuple[str, Form]]:
    """Equal censored values count once: units taken off together are no evidence."""
    return [each for each in values if not each[1][1]] + list({each for each in values if each[1][1]})


def _tie(old: Sequence[Form], new: Sequence[Form], step: float) -> float:
    """The chance that two observations are equal: by the ties within each side, or by the steps that values span."""
    tallies = [[1 if censored else n for (_, censored), n in Counter(side).items()] for side in (old, new)]
    pairs = sum(sum(tally) * (sum(tally) - 1) for tally in tallies)
    ties = sum(n * (n - 1) for tally in tallies for n in tally)
    numbers = sorted({number for side in (old, new) for number, _ in _sample(side)})
    # A lone number shows no spread, so it is taken to vary by a hundredth.
    middle_half = float(numbers[-1 - len(numbers) // 4] - numbers[len(numbers) // 4] or abs(numbers[0]) / 100)
    return max(ties / max(pairs, 1), step / (step + 2 * middle_half) if step else 0, 1e-12)


def _meets(tie: float, others: int) -> float:
    """The chance that a value has an equal among so many others."""
    return 1 - (1 - tie) ** others


def _chance_of(tally: Counter[Form]) -> float:
    """The most that the chance can be of another sample with just these values, in any order."""
    n = tally.total()
    return exp(lgamma(n + 1) + sum(count * log(count / n) - lgamma(count + 1) for count in tally.values()))
