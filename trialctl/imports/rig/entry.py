"""A log's changes as commands at the rig."""

from collections import deque
from collections.abc import Iterator
from decimal import Decimal

from trialctl.core.errors import StateError
from trialctl.core.events import Event
from trialctl.core.messages import Command, Option, joined, message
from trialctl.core.observed.register import FAILED, Unit
from trialctl.core.observed.rig_commands import MOST_AT_ONCE, RigCommands
from trialctl.core.text import counted, quoted
from trialctl.core.times import local
from trialctl.core.trail import Stamp
from trialctl.core.values import EXACT
from trialctl.imports.rig.changes import REINSTATED, STARTED, Change, Changes


def corrections(changes: Changes) -> list[Change]:
    return [each for each in changes.new if each.late or each.again or each.what == REINSTATED]


def require_leave(changes: Changes, reason: str | None, reopen: bool) -> None:
    """A correction needs a reason, and after the decision leave to reopen it."""
    machine, found = changes.machine, corrections(changes)
    if not found and changes.restored and reason is None:
        arm = changes.restored[0]
        raise StateError(
            "The log would check {arm!r} up to {checked}, but that check was taken back. Nothing was stored. Mend the "
            "log; or, if it is right, {again:run} again with {reason}.",
            code="check_taken_back",
            arm=machine.header.arms[arm],
            checked=local(changes.checks[arm]),
            again=Command("import"),
            reason=Option("reason"),
        )
    if not found or (reason is not None and (reopen or not machine.decision)):
        return
    first, more = found[0], len({each.row for each in found}) - 1
    unit = f"unit {quoted(first.unit)} of {quoted(machine.header.arms[first.arm])}"
    checked = local(changes.stored_checks[first.arm] or "", exact=True)
    conflict = "a correction took that back" if first.again else f"the arm was checked up to {checked} without that"
    what = (
        f"brings back {unit}, whose start was undone"
        if first.what == REINSTATED
        else f"has {unit} as {first.what} at {local(first.reading, exact=True)}, but {conflict}"
    )
    needs = []
    if reason is None:
        needs.append(message("{reason}", reason=Option("reason")))
    if machine.decision and not reopen:
        needs.append(message("{reopen}", reopen=Option("reopen")))
    others = f" (as {'is' if more == 1 else 'are'} {counted(more, 'other row')})" if more else ""
    raise StateError(
        "Row {row} {what}. That is a correction{others}, and nothing was stored. If the log is right, {again:run} "
        "again with {needs}.",
        code="log_corrects",
        row=first.row,
        what=what,
        others=others,
        needs=joined(" and ", needs),
        again=Command("import"),
    )


def enter(changes: Changes, stamp: Stamp, reason: str | None) -> Iterator[Event]:
    """All but the last checks. Only corrections carry the reason, so that ``undo`` takes back all the rest."""
    machine, clock = changes.machine, changes.clock
    plain, amending = RigCommands(machine, stamp), RigCommands(machine, stamp, reason, reopen=True)
    groups: dict[tuple[object, ...], list[Change]] = {}
    for each in sorted(changes.new, key=lambda c: (clock.ticks(c.reading), c.what not in (STARTED, REINSTATED))):
        groups.setdefault((each.arm, each.what, clock.ticks(each.reading), each.note, each.again), []).append(each)
    late = [each for each in changes.new if each.late]
    withdrawn: dict[int, str] = {}
    visits = deque((reading, amending if changes.restored else plain) for reading in changes.earlier_visits())
    if late and changes.visits:
        # A check that goes back withdraws the visits after it, so each is made again.
        earlier, *withdrawn_visits = map(clock.reading, _visits_again(changes, late))
        yield from amending.check([0, 1], earlier)
        visits.extendleft((reading, amending) for reading in reversed(withdrawn_visits))
    elif len(late) > 1:
        # Entered one by one, they could bring about a decision on half of them. So the checks go back meanwhile.
        withdrawn = {each.arm: plain.rig.register().checked[each.arm] or "" for each in late}
        back = min(EXACT.subtract(clock.ticks(each.reading), each.what == FAILED) for each in late)
        yield from amending.check(sorted(withdrawn), clock.reading(back))
    for group in groups.values():
        _, arm, _, what, reading, note, is_late, again = group[0]
        while visits and clock.ticks(visits[0][0]) < clock.ticks(reading):
            visit, checking = visits.popleft()
            yield from checking.check([0, 1], visit)
        commands, names = amending if is_late or again else plain, [each.unit for each in group]
        if what == REINSTATED:
            for name in names:
                yield from amending.change(arm, Unit(name, reading))
            continue
        for first in range(0, len(names), MOST_AT_ONCE):
            some = names[first : first + MOST_AT_ONCE]
            if what == STARTED:
                yield from commands.start(arm, some, reading, note)
            else:
                yield from commands.end(arm, some, reading, failed=what == FAILED, note=note)
    for arm, reading in sorted(withdrawn.items()):
        yield from amending.check([arm], reading)
    for visit, checking in visits:
        yield from checking.check([0, 1], visit)


def _visits_again(changes: Changes, late: list[Change]) -> list[Decimal]:
    """The check to go back to, and then the visits from there on. Any check is a visit, so it goes back to one that
    stands, or else to where it finds nothing."""
    assert changes.visits
    rig, ticks, standing = changes.rig, changes.clock.ticks, changes.rig.visits()
    failures = [ticks(each.reading) for each in late if each.what == FAILED]
    wanted, first = changes.visits.with_late(standing, failures), min(ticks(each.reading) for each in late)
    first = min([first, *set(standing).symmetric_difference(wanted)])
    spans = [span for arm in (0, 1) for span in rig.spans(arm).values()]
    failures += [span.end for span in spans if span.failed and span.end is not None]
    outset = min([first, *(span.start for span in spans), *(EXACT.subtract(at, 1) for at in failures)])
    back = max((at for at in standing if at < first), default=outset)
    return [back, *(at for at in wanted if at > back)]
