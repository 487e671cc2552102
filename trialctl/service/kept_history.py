"""A trial's history for one who looks again and again, so that each look reads only the new events."""

from contextlib import suppress
from dataclasses import dataclass

from trialctl.core.history import History
from trialctl.core.observed.register import Register
from trialctl.core.trail import Line, Receipt, Stamp
from trialctl.service.snapshot import Snapshot
from trialctl.service.state import MALFORMED, damaged


@dataclass
class _Growing(History):
    """``last`` is the number of its last event, and the first ``folded`` lines are in ``units``."""

    last: int = 0
    units: Register | None = None
    folded: int = 0

    def add(self, line: Line) -> None:
        super().add(line)
        self.last = line.seq

    def register(self) -> Register:
        self.units = self.units or Register((self.arms[0].name, self.arms[1].name))
        for line in self.lines[self.folded :]:
            self.units.apply(line.event, Stamp(line.at, line.operator))
            self.folded += 1
        return self.units.copy()


class KeptHistory:
    def __init__(self) -> None:
        self._history = _Growing()
        self._head: Receipt | None = None

    def at(self, snapshot: Snapshot) -> History:
        """The same object as before, extended; or a new one, if the trail does not go on from where it was."""
        head, self._head = self._head, None
        with suppress(*MALFORMED):
            if head is None or not self._leads_to(snapshot, head):
                self._history = _Growing()
            for fields in snapshot.events(first=self._history.last + 1):
                self._history.add(Line.of(fields))
            self._head = snapshot.row.head
            return self._history
        raise damaged(snapshot.row.name)

    def _leads_to(self, snapshot: Snapshot, head: Receipt) -> bool:
        # A request adds the events that arrive while it waits for the lock, so the history may be past the head.
        if self._history.last > snapshot.last:
            return False
        following = snapshot.events(first=head.seq + 1, last=head.seq + 1)
        return snapshot.row.head == head or any(fields.get("prev") == head.hash for fields in following)
