"""What a trial holds, laid out for holding a file against it: values, the runs they came in, and moves."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby, pairwise
from typing import NamedTuple

from trialctl.core.history import History, Observation
from trialctl.core.text import quoted
from trialctl.core.values import mark, plain, read_marked

# An arm, and a position in it.
Place = tuple[str, int]
# The first and last of each stretch of consecutive positions.
Spans = Sequence[Sequence[int]]


class Stored(NamedTuple):
    """A stored value, with every number that it has been: first as entered, then as corrected.

    ``censored`` says for each of those whether it was.
    """

    arm: str
    position: int
    numbers: tuple[Decimal, ...]
    censored: tuple[bool, ...]
    void: bool
    observed_at: str | None
    id: str | None
    seq: int

    @property
    def place(self) -> Place:
        return self.arm, self.position

    @property
    def forms(self) -> Iterator[tuple[Decimal, bool]]:
        return zip(self.numbers, self.censored, strict=True)

    @property
    def shown(self) -> str:
        return mark(plain(self.numbers[-1]), self.censored[-1])


class Run(NamedTuple):
    """Stored values that a file might repeat: an import, or with no ``sha256`` all that followed event ``seq``.

    It is ``sure`` if imports alone put it there, and ``withdrawn`` if all that it added is void.
    """

    label: str
    spans: dict[str, Spans]
    seq: int
    sha256: str | None = None
    sure: bool = True
    keyed: bool = False
    withdrawn: bool = False

    @property
    def size(self) -> int:
        return sum(last - first + 1 for spans in self.spans.values() for first, last in spans)

    def holds(self, stored: Stored) -> bool:
        return any(first <= stored.position <= last for first, last in self.spans.get(stored.arm, ()))

    def begins(self, other: "Run") -> bool:
        """Whether the other is this one, perhaps grown."""
        for arm, spans in self.spans.items():
            theirs = other.spans.get(arm, ())[: len(spans)]
            if len(theirs) < len(spans) or theirs[:-1] != spans[:-1]:
                return False
            if theirs[-1][0] != spans[-1][0] or theirs[-1][1] < spans[-1][1]:
                return False
        return True


class Holdings:
    """``copies`` gives, for the place of each value that was moved, its copy in the other arm."""

    def __init__(self, history: History) -> None:
        self.values = {arm.name: [stored_of(arm.name, each) for each in arm.observations] for arm in history.arms}
        self._seqs = {arm.name: [each.seq for each in arm.observations] for arm in history.arms}
        self.imports = list(self._imports(history))
        self.copies = dict(self._moves(history))

    def at(self, arm: str, position: int) -> Stored:
        return self.values[arm][position - 1]

    def of(self, run: Run, arm: str) -> list[Stored]:
        return [each for first, last in run.spans.get(arm, ()) for each in self.values[arm][first - 1 : last]]

    def is_coarse(self, arm: str) -> bool:
        """Whether equal values are common among the arm's latest."""
        latest = self.values[arm][-100:]
        return len({each.numbers[0] for each in latest}) < 0.9 * len(latest)

    def later_runs(self, arms: Sequence[str]) -> Iterator[Run]:
        """For a file that gathers several imports or follows entries by hand: all from each import on."""
        by_hand = {arm: self._last_by_hand(arm) for arm in arms}
        for seq in (0, *(run.seq for run in self.imports)):
            before = {arm: bisect_right(self._seqs[arm], seq) for arm in arms}
            spans: dict[str, Spans] = {
                arm: [[count + 1, len(self.values[arm])]]
                for arm, count in before.items()
                if count < len(self.values[arm])
            }
            sure = all(by_hand[arm] <= before[arm] for arm in arms)
            yield Run("the values already in the trial", spans, seq, sure=sure)

    def _last_by_hand(self, arm: str) -> int:
        position = len(self.values[arm])
        for first, last in sorted((span for run in self.imports for span in run.spans.get(arm, ())), key=_by_end):
            if first <= position <= last:
                position = first - 1
        return position

    def _imports(self, history: History) -> Iterator[Run]:
        for seq, event in history.imports():
            spans = {arm: spans for arm, spans in event.reading.get("positions", {}).items() if spans}
            added = (
                self.at(arm, position)
                for arm in spans
                for first, last in spans[arm]
                for position in range(max(first, bisect_right(self._seqs[arm], seq) + 1), last + 1)
            )
            label, keyed = f"the import of {quoted(event.file)}", bool(event.reading.get("ids"))
            yield Run(label, spans, seq, event.sha256, keyed=keyed, withdrawn=all(each.void for each in added))

    def _moves(self, history: History) -> Iterator[tuple[Place, Stored]]:
        """A move is a void, and under the same stamp the next value of the other arm."""
        for mine, other in pairwise([*history.arms, history.arms[0]]):
            for change in history.changes:
                index = bisect_right(self._seqs[other.name], change.seq)
                if change.arm == mine.name and change.new is None and index < len(other.observations):
                    copy, stored = other.observations[index], self.values[other.name][index]
                    same = change.old is not None and read_marked(change.old).number == stored.numbers[0]
                    if same and (copy.at, copy.operator) == (change.at, change.operator):
                        # A file may still have the number from before a correction.
                        origin = self.at(mine.name, change.position)
                        numbers, censored = origin.numbers + stored.numbers, origin.censored + stored.censored
                        yield origin.place, stored._replace(numbers=numbers, censored=censored)


def stored_of(arm: str, each: Observation) -> Stored:
    digits = [each.changes[0].old if each.changes else each.marked, *(change.new for change in each.changes)]
    numbers = tuple(Decimal(text.removeprefix(">")) for text in digits if text)
    censored = tuple(text.startswith(">") for text in digits if text)
    return Stored(arm, each.position, numbers, censored, each.value is None, each.observed_at, each.id, each.seq)


def spans_of(positions: Iterable[int]) -> Spans:
    """Runs of consecutive positions, each as its first and last."""
    runs = (
        [position for _, position in run] for _, run in groupby(enumerate(positions), lambda pair: pair[1] - pair[0])
    )
    return [[run[0], run[-1]] for run in runs]


def _by_end(span: Sequence[int]) -> int:
    return -span[1]
