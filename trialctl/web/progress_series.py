"""Each arm's way toward its stop: what it had against what it wanted. Nothing here compares the arms."""

from contextlib import suppress
from math import ceil
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.errors import StorageError
from trialctl.core.events import Looked, Rerun, from_fields
from trialctl.core.threshold.rules import RULES
from trialctl.core.trail import ORIGIN, Receipt
from trialctl.service.ledger import parse_line
from trialctl.service.snapshot import Snapshot
from trialctl.service.state import MALFORMED
from trialctl.service.trial import Trial, record_of
from trialctl.wording.status import ArmStatus, Status

_MOST_KEPT = 200
# Looks are kept no closer than this share of their number, so a million leave some hundreds.
FINEST = 1 / 60


class Point(NamedTuple):
    """``at`` is the arm's n, or on a rig the time since its first start. ``wanted`` is None during the pilot."""

    at: float
    have: int
    wanted: int | None


# For each arm, the number of a look's operation, and its point.
_Looks = dict[str, list[tuple[int, Point]]]
# By trial, as far as its trail has been read, so that a request reads only the events since the last.
_known: dict[tuple[str, str], tuple[Receipt, _Looks]] = {}


def of_values(trial: Trial, status: Status) -> list[list[Point]] | None:
    """Each arm's points, or None if the trail is damaged: that must not keep the entry page from opening."""
    with suppress(StorageError, *MALFORMED):
        looks = _looks(trial, status)
        return [
            [Point(0, 0, None), *(point for _, point in looks[arm.name] if point.at < arm.n), _present(arm)]
            for arm in status.arms
        ]
    return None


def continues(snapshot: Snapshot, head: Receipt) -> bool:
    """Whether the trail goes on from a receipt. The database may have been replaced by a copy that went another way."""
    return head.seq < snapshot.last and snapshot.latest(1, head.seq + 1)[0].prev == head.hash


def _present(arm: ArmStatus) -> Point:
    return Point(arm.n, arm.at_risk, None if arm.remaining is None else arm.at_risk + max(arm.remaining, arm.certain))


def _looks(trial: Trial, status: Status) -> _Looks:
    key, design = (status.trial, status.created_at), trial.design
    # In this order, so that the snapshot is never older than what is known.
    head, known = _known.get(key, (ORIGIN, {}))
    snapshot = record_of(trial).cached_snapshot()
    if head == snapshot.row.head:
        return known
    if not continues(snapshot, head):
        head, known = ORIGIN, {}
    looks = {arm.name: list(known.get(arm.name, ())) for arm in status.arms}
    for line in snapshot.lines(first=head.seq + 1):
        match None if b'"type":"value"' in line else from_fields(parse_line(line, trial.name)):
            case Looked() as look:
                kept = looks[look.arm]
                if not kept or look.operation - kept[-1][0] >= look.operation * FINEST:
                    kept.append((look.operation, _at_look(look, design)))
            case Rerun() as rerun:
                looks[rerun.arm] = [each for each in looks[rerun.arm] if each[0] <= rerun.operations_kept]
    if len(_known) >= _MOST_KEPT:
        _known.clear()
    _known[key] = snapshot.row.head, looks
    return looks


def _at_look(look: Looked, design: Design) -> Point:
    have = look.n if look.at_risk is None else look.at_risk
    if not look.scale:
        return Point(look.n, have, None)
    # As the status reckons what remains.
    return Point(look.n, have, max(have + look.take, ceil(look.scale * design.d) + 3 * RULES[design.rule].assured))
