"""What a rig log cannot vouch for while it is being written."""

from collections.abc import Sequence

from trialctl.core.observed.register import REMOVED, RUNNING
from trialctl.imports.rig.changes import Changes
from trialctl.imports.rig.checks import LAST_END, LAST_VISIT, LOGS_END, Vouched
from trialctl.imports.rig.log import Log


def withhold_checks(changes: Changes, log: Log, *, writing: bool) -> None:
    """Half of a log's rows could vouch for a check that the other half belies. And a logger that writes a unit only
    when it ends hides those still running, so its last end vouches for nothing."""
    for arm in list(changes.checks):
        arms = {LAST_END: [arm], LOGS_END: [0, 1]}.get(changes.vouched[arm].why)
        blind = arms and not _accounts_for_all(changes, log, arms, changes.checks[arm])
        if writing or blind:
            why = "the log is still being written" if writing else "the log does not show units while they run"
            del changes.checks[arm]
            changes.vouched[arm] = Vouched(None, why)
    if changes.checks and changes.vouched[min(changes.checks)].why == LAST_VISIT:
        _withhold_last_visit(changes)
    changes.restored = [arm for arm in changes.restored if arm in changes.checks]


def _withhold_last_visit(changes: Changes) -> None:
    """Further rows may belong to it, and all that it finds must be tied."""
    assert changes.visits
    earlier = [each for each in changes.earlier_visits() if changes.visits.is_over(each, by=changes.checks[0])]
    changes.checks = dict.fromkeys(changes.checks, earlier[-1]) if earlier else {}
    why = "the last visit that is over" if earlier else "the log's last visit may not be over"
    changes.vouched = dict.fromkeys(changes.vouched, Vouched(changes.checks.get(0), why))


def _accounts_for_all(changes: Changes, log: Log, arms: Sequence[int], last: str) -> bool:
    """Units are known while they run, or the log ends with several taken off together, as when a rig is cleared."""
    if any(map(changes.rig.running, arms)) or any(row.unit.outcome == RUNNING for row in log.rows):
        return True
    return sum(row.arm in arms and (row.unit.outcome, row.unit.end) == (REMOVED, last) for row in log.rows) > 1
