"""One pass over a trail, which both verifies it and lays it out. A trail that fails is still laid out to its end."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.errors import VerificationError
from trialctl.core.events import Decided
from trialctl.core.history import History
from trialctl.core.machine import Machine
from trialctl.core.trail import Line
from trialctl.progress import Progress
from trialctl.service.ledger import parse_line
from trialctl.service.record import Record
from trialctl.service.state import MALFORMED, damaged
from trialctl.service.verification import Verification, audit_stored, passed
from trialctl.wording.status import Status, status_of


class Review(NamedTuple):
    """``verification`` is None if the record does not verify, and ``fault`` then says why."""

    design: Design
    status: Status
    history: History
    verification: Verification | None
    fault: str | None
    machine: Machine


def review(record: Record, progress: Progress) -> Review:
    snapshot, history = record.snapshot(with_ids=True), History()

    def laid_out() -> Iterator[bytes]:
        for line in snapshot.lines(progress):
            try:
                history.add(Line.of(parse_line(line, record.name)))
            except MALFORMED:
                raise damaged(record.name) from None
            yield line

    lines = laid_out()
    try:
        audit = audit_stored(snapshot, lines, None)
        verification = passed(audit, None)
    except VerificationError as error:
        deque(lines, maxlen=0)
        stored = snapshot.machine()
        return Review(stored.header.design, snapshot.status(), history, None, error.message, stored)
    machine = audit.machine
    # Each decision as it was logged, to the last digit, whichever SciPy derived it again.
    logged = (line.event for line in history.lines if isinstance(line.event, Decided))
    machine.superseded = [each._replace(event=next(logged)) for each in machine.superseded]
    machine.decision = machine.decision and machine.decision._replace(event=next(logged))
    return Review(machine.header.design, status_of(machine, audit.head), history, verification, None, machine)
