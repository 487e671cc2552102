"""The rows added to a followed file of values, where all the earlier ones are known to be stored."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from trialctl.core.events import Event, FileImported
from trialctl.core.history import History
from trialctl.imports.deduplication import Matched, Recognition, Spans, begins, size_of
from trialctl.imports.follow.excerpts import Excerpt, ReadWhole
from trialctl.imports.follow.former import Place
from trialctl.imports.found import Found, Observations, tallies
from trialctl.imports.ids import Slot, plain_id


class Holder(NamedTuple):
    """The arm and id of a stored value, and whether a row of the file gave it."""

    arm: str
    id: str
    own: bool


class StoredRows:
    """What a whole reading found, once all of it is stored. It holds until someone else changes those values."""

    def __init__(self, excerpt: Excerpt, job: Recognition, history: History, own: Place) -> None:
        self.excerpt, self.observations, self.own = excerpt, job.observations, own
        self._typed = sorted((each.arm, float(number)) for each in job.typed(own.answered) for number, _ in each.forms)
        self.void_and_moved = job.void_and_moved()
        self._history, self._changes, self._lines = history, len(history.changes), len(history.lines)
        self._seen = [len(arm.observations) for arm in history.arms]
        # The arms and ids of the file's rows, until they are met in the history.
        self._keys: set[tuple[str, str]] = set()
        self._holders: dict[str, list[Holder]] = {}
        self._counts = [0, 0]

    def extended(self, read: Observations) -> Observations:
        """The whole file's, from what was ``read`` of the excerpt."""
        excerpt, old = self.excerpt, self.observations
        excerpt.require_alike(read.choices, read.settled)
        new = [each._replace(row=row) for each in read.found if (row := excerpt.row_in_file(each.row)) > excerpt.lines]
        if not new or (read.tally and not old.tally):
            raise ReadWhole
        found = old.found + new
        tally = old.tally and tallies(found)
        return old._replace(
            found=found, tally=tally, notes=[tally if each == old.tally else each for each in old.notes]
        )

    def catch_up(self, history: History) -> None:
        if history is not self._history or len(history.changes) != self._changes:
            raise ReadWhole
        imported = [self.own.spans]
        for line in history.lines[self._lines :]:
            if isinstance(line.event, FileImported) and line.seq > self.own.seq:
                spans = {arm: each for arm, each in line.event.reading.get("positions", {}).items() if each}
                if begins(self.own.spans, spans):
                    raise ReadWhole
                imported.append(spans)
        self._lines = len(history.lines)
        for index, arm in enumerate(history.arms):
            of_files = [span for each in imported for span in each.get(arm.name, ())]
            for each in arm.observations[self._seen[index] :]:
                if each.value and not any(first <= each.position <= last for first, last in of_files):
                    insort(self._typed, (arm.name, float(each.value)))
            self._seen[index] = len(arm.observations)
            for key in (each.id for each in arm.observations[self._counts[index] :] if each.id):
                holder = Holder(arm.name, key, (arm.name, key) in self._keys)
                self._keys.discard((arm.name, key))
                for form in {plain_id(key), plain_id(key.removesuffix(f" ({arm.name})"))}:
                    self._holders.setdefault(form, []).append(holder)
            self._counts[index] = len(arm.observations)
        if self._keys:
            raise ReadWhole

    def may_be_typed(self, row: Found) -> bool:
        low, high = sorted(float(row.value.number) * factor for factor in (1 - 1e-6, 1 + 1e-6))
        return bisect_left(self._typed, (row.arm, low)) < bisect_right(self._typed, (row.arm, high))

    def key_for(self, arm: str, given: str, earlier: list[Holder]) -> str:
        """The id to store a row under, after the ``earlier`` new rows with a like one. Each arm may count from 1."""
        qualified = f"{given} ({arm})"
        holders = self._holders.get(plain_id(given), []) + self._holders.get(plain_id(qualified), []) + earlier
        if not holders:
            return given
        if all(each.own and each.arm != arm and each.id == given for each in holders):
            return qualified
        raise ReadWhole

    def stored(self, excerpt: Excerpt, job: Matched, own: Place) -> None:
        self.excerpt, self.observations, self.own = excerpt, job.observations, own
        self._keys.update((arm, key) for (arm, _), key in job.keys.items())


class Appended:
    """A grown file held against a trial, as ``Recognition`` would have it."""

    def __init__(self, name: str, digest: str, observations: Observations, history: History, past: StoredRows) -> None:
        past.catch_up(history)
        self.name, self.digest, self.observations, self._past = name, digest, observations, past
        self.known, self.keyed = past.observations.found, observations.found[0].id is not None
        counts = {arm: size_of({arm: spans}) for arm, spans in past.own.spans.items()}
        self.fresh: list[tuple[Found, int]] = []
        for each in observations.found[len(self.known) :]:
            if each.arm not in counts or past.may_be_typed(each):
                raise ReadWhole
            self.fresh.append((each, counts[each.arm]))
            counts[each.arm] += 1
        self.keys: dict[Slot, str] = {}
        new: dict[str, list[Holder]] = {}
        arms = list(counts)
        for each, index in sorted(self.fresh, key=lambda pair: arms.index(pair[0].arm)):
            if each.id:
                alike = new.setdefault(plain_id(each.id), [])
                key = self.keys[each.arm, index] = past.key_for(each.arm, each.id, alike)
                alike.append(Holder(each.arm, key, True))

    def void_and_moved(self) -> tuple[int, int]:
        return self._past.void_and_moved

    def spans(self, entered: Mapping[str, int]) -> dict[str, Spans]:
        spans: dict[str, Spans] = {}
        for arm, old in self._past.own.spans.items():
            first, last = entered[arm] + 1, entered[arm] + sum(each.arm == arm for each, _ in self.fresh)
            if last < first:
                spans[arm] = old
            elif old[-1][1] + 1 == first:
                spans[arm] = [*old[:-1], [old[-1][0], last]]
            else:
                spans[arm] = [*old, [first, last]]
        return spans

    def stands_after(self, events: Iterable[Event]) -> bool:
        """Matching again costs next to nothing."""
        return False
