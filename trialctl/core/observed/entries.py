"""The values that were entered, by arm and position."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from trialctl.core.errors import StorageError
from trialctl.core.events import Added, Corrected, Details, Event, Fields, Voided
from trialctl.core.messages import Command
from trialctl.core.times import oddity
from trialctl.core.trail import Line, Stamp
from trialctl.core.values import Value, mark, read_marked

if TYPE_CHECKING:
    from trialctl.core.history import History


class Entry(NamedTuple):
    """An arm's latest value as typed, with who entered it and when, and the value or 'void' it was changed to."""

    position: int
    value: str
    at: str
    operator: str
    changed_to: str | None


class Batch(NamedTuple):
    """The positions that one sampling operation asked for. Their units ran side by side, and came in any order."""

    first: int
    last: int


class OddTime(NamedTuple):
    """Values whose time of observation is in the 'future', or absurdly 'old'."""

    arm: int
    first: int
    last: int
    observed_at: str
    kind: str


@dataclass(slots=True)
class Slot:
    """One position of an arm. ``digits`` start with > if it is censored, and are None if it is void.

    ``call`` numbers the call that stored it. ``batch`` is the arm's latest then, and its own if it lies within that.
    """

    digits: str | None
    details: Details
    batch: Batch
    call: int
    moved_to: int | None = None  # its copy's position in the other arm


@dataclass
class Observed:
    """What is counted of either kind of observation, by arm.

    One that comes from the cached state has only what does not grow. It can ``recall`` the rest from the trail as it
    was then, which is slow and seldom needed. ``naming`` gives, from the trial's index, just the events that name some
    keys of an arm.
    """

    arms: tuple[str, str]
    entered: list[int] = field(default_factory=lambda: [0, 0])
    voided: list[int] = field(default_factory=lambda: [0, 0])
    last_entries: list[Entry | None] = field(default_factory=lambda: [None, None])
    loading: list[list[str]] = field(default_factory=list)  # a rig's last wave, until something else is entered
    recall: "Callable[[], History] | None" = None
    naming: Callable[[int, Sequence[str]], Iterable[Line]] | None = None

    def index_of(self, event: Event) -> list[tuple[int, str]]:
        """The arm and key of each entry that an event has in the trial's index."""
        return []

    def log(self, event: Event, stamp: Stamp) -> None:
        """Hear of an event that bears on what the last entry is. Only a rig's register follows those."""

    def dump(self) -> Fields:
        return {"entered": self.entered, "voided": self.voided, "last_entries": self.last_entries}

    def load(self, data: Fields) -> None:
        self.entered, self.voided = data["entered"], data["voided"]
        self.last_entries = [entry and Entry(*entry) for entry in data["last_entries"]]


@dataclass
class Values(Observed):
    """The cached state has no ``slots``, so a correction first has them from the trail."""

    batches: list[Batch] = field(default_factory=lambda: [Batch(0, 0), Batch(0, 0)])
    odd_times: list[OddTime] = field(default_factory=list)
    slots: tuple[list[Slot], list[Slot]] | None = None
    call: int = 0
    indexed: bool = False  # set by a procedure that comes back for values by their positions
    _since: tuple[list[str], list[str]] = field(default_factory=lambda: ([], []))

    def append(self, index: int, digits: str, entry: Entry, details: Details, asked_for: int) -> None:
        """``asked_for`` is how many values the arm wanted, this one among them."""
        self.entered[index] = position = entry.position
        self.last_entries[index] = entry
        if position > self.batches[index].last and asked_for > 1:
            self.batches[index] = Batch(position, position + asked_for - 1)
        if details.observed_at and entry.at:
            self._check_time(index, position, details.observed_at, entry.at)
        if self.slots is None:
            self._since[index].append(digits)
        else:
            self.slots[index].append(Slot(digits, details, self.batches[index], self.call))

    def standing(self, index: int) -> Iterator[Value]:
        """The arm's values that are not void, in order. This may read the whole trail."""
        if self.slots is None:
            return map(read_marked, filter(None, [*self.stored(index), *self._since[index]]))
        return (read_marked(slot.digits) for slot in self.slots[index] if slot.digits)

    def index_of(self, event: Event) -> list[tuple[int, str]]:
        of_a_value = self.indexed and isinstance(event, Added | Corrected | Voided)
        return [(self.arms.index(event.arm), str(event.position))] if of_a_value else []  # type: ignore[union-attr]

    def after(self, index: int, position: int, count: int) -> list[tuple[int, Value]]:
        """The next so many values that are not void, with their positions. Only their own events are read."""
        found: list[tuple[int, Value]] = []
        while len(found) < count:
            wanted = range(position + 1, min(position + count - len(found), self.entered[index]) + 1)
            if not wanted:
                raise StorageError(
                    "The trial lacks values that its state counts. {verify} says where.",
                    code="trial_damaged",
                    verify=Command("verify"),
                )
            digits = self._digits(index, wanted)
            found += [(at, read_marked(marked)) for at in wanted if (marked := digits.get(at))]
            position = wanted[-1]
        return found

    def at_hand(self) -> "Values":
        """The values that stand, all in memory and numbered afresh."""
        first, second = ([value.marked for value in self.standing(index)] for index in (0, 1))
        return Values(self.arms, [len(first), len(second)], _since=(first, second))

    def _digits(self, index: int, positions: range) -> dict[int, str | None]:
        if self.slots is not None:
            return {at: self.slots[index][at - 1].digits for at in positions}
        stored = self.entered[index] - len(self._since[index])
        found: dict[int, str | None] = {at: self._since[index][at - stored - 1] for at in positions if at > stored}
        keys = [str(at) for at in positions if at <= stored]
        for event in (line.event for line in (self.naming(index, keys) if keys and self.naming else ())):
            if isinstance(event, Added | Corrected | Voided):
                found[event.position] = None if isinstance(event, Voided) else mark(event.value, event.censored)
        return found

    def stored(self, index: int) -> list[str | None]:
        """The digits of the arm's values as they were when the state was loaded."""
        return [each.marked for each in self.recall().arms[index].observations] if self.recall else []

    def all_of(self, index: int) -> list[Slot]:
        assert self.slots is not None
        return self.slots[index]

    def change(self, index: int, position: int, digits: str | None) -> None:
        slot = self.all_of(index)[position - 1]
        self.voided[index] += (digits is None) - (slot.digits is None)
        slot.digits = digits
        if (last := self.last_entries[index]) and last.position == position:
            self.last_entries[index] = last._replace(changed_to=digits or "void")
        self.odd_times = [
            odd for odd in self.odd_times if odd.arm != index or self.standing_between(index, odd.first - 1, odd.last)
        ]

    def standing_between(self, index: int, after: int, last: int) -> int:
        """The positions in this range that are not void, whether they are entered yet or not."""
        return last - after - sum(slot.digits is None for slot in self.all_of(index)[after:last])

    def last_call(self) -> list[tuple[int, int]]:
        """The arm and position of each value that stands, of the latest call that has any."""
        standing = [
            (slot.call, index, position)
            for index in range(len(self.arms))
            for position, slot in enumerate(self.all_of(index), 1)
            if slot.digits is not None
        ]
        last = max((call for call, _, _ in standing), default=None)
        return [(index, position) for call, index, position in standing if call == last]

    def dump(self) -> Fields:
        return super().dump() | {"groups": self.batches, "odd_times": self.odd_times}

    def load(self, data: Fields) -> None:
        super().load(data)
        self.batches = [Batch(*each) for each in data.get("groups", self.batches)]
        self.odd_times = [OddTime(*each) for each in data.get("odd_times", ())]

    def _check_time(self, index: int, position: int, observed_at: str, entered_at: str) -> None:
        if kind := oddity(observed_at, entered_at):
            odd, last = OddTime(index, position, position, observed_at, kind), self.odd_times[-1:]
            if last and last[0] == odd._replace(first=last[0].first, last=position - 1):
                odd = odd._replace(first=self.odd_times.pop().first)
            self.odd_times = [*self.odd_times[-4:], odd]
