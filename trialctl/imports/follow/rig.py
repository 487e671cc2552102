"""What a rig log cannot vouch for while it is being written."""

from trialctl.core.observed.register import REMOVED, RUNNING
from trialctl.imports.rig.changes import Changes
from trialctl.imports.rig.checks import LAST_END, Vouched
from trialctl.imports.rig.log import Log


def withhold_checks(changes: Changes, log: Log, *, writing: bool) -> None:
    """Half of a log's rows could vouch for a check that the other half belies. And a logger that writes a unit only
    when it ends hides those still running, so its last end vouches for nothing."""
    for arm in list(changes.checks):
        blind = changes.vouched[arm].why == LAST_END and not _accounts_for_all(changes, log, arm)
        if writing or blind:
            why = "the log is still being written" if writing else "the log does not show units while they run"
            del changes.checks[arm]
            changes.vouched[arm] = Vouched(None, why)
    changes.restored = [arm for arm in changes.restored if arm in changes.checks]


def _accounts_for_all(changes: Changes, log: Log, arm: int) -> bool:
    """Units are known while they run, or the log ends with several taken off together, as when a rig is cleared."""
    if changes.rig.running(arm) or any(row.unit.outcome == RUNNING for row in log.rows):
        return True
    last = changes.checks[arm]
    return sum(row.arm == arm and (row.unit.outcome, row.unit.end) == (REMOVED, last) for row in log.rows) > 1
