"""The stop of a life test, against its definition."""

import json
from fractions import Fraction
from functools import partial
from random import Random
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.core.definition import assured_factor, true_d
from tests.core.rig_definition import run_rig, seen_at
from trialctl import Design
from trialctl.core import cache
from trialctl.core.header import Header
from trialctl.core.machine import Machine
from trialctl.core.observed.rig_commands import RigCommands
from trialctl.core.trail import ORIGIN, Stamp
from trialctl.wording.status import status_of

pytestmark = pytest.mark.slow

STAMP = Stamp("", "")
END = 60
# Small whole numbers, so that starts, ends, ages and checks often tie.
units = st.lists(
    st.tuples(st.sampled_from([0, 0, 0, 4, 9, 12, 20, 30]), st.integers(0, 22), st.sampled_from("fffr-")).map(
        lambda each: (each[0], None if each[2] == "-" else each[0] + each[1], each[2] == "f")
    ),
    min_size=10,
    max_size=40,
)
designs = st.builds(
    lambda gap, rule, pilot, stations: Design(
        delta1=gap,
        beta="0.1",
        scheme="life-test",
        clock="meter",
        rule=rule,
        pilot=max(pilot, 5 * (rule != "published")),
        stations=stations,
    ),
    st.sampled_from(["2", "5", "12"]),
    st.sampled_from(["published", "assured"]),
    st.integers(2, 6),
    st.none() | st.integers(3, 30),
)


def factor_of(design):
    aims = str(design.delta1), "0.05", "0.1"
    return (lambda r: assured_factor(*aims, r - 2)) if design.rule == "assured" else lambda r: true_d(*aims) / (r - 1)


def stored_and_loaded(machine):
    """As between two commands, so that nothing is kept but the cache and the trail."""
    again = cache.load(machine.header, json.loads(json.dumps(cache.dump(machine))))
    again.observed.recall = lambda: SimpleNamespace(register=machine.observed.register)
    return again


def play(design, units, checks, random):
    """Yields the machine after each check. Between two, events come in any order, and some come early."""
    machine = Machine(Header("t", ("a", "b"), design), STAMP)
    waiting = [(start, name, "start") for name, (start, _, _) in enumerate(units)]
    waiting += [(end, name, failed) for name, (_, end, failed) in enumerate(units) if end is not None]
    for check in checks:
        # A start or a removal at the very reading of a check may also be entered after it.
        horizon = check + random.choice((0, 0, 5))
        late = {name for at, name, _ in waiting if at == check < END and not units[name][2] and random.random() < 0.5}
        due = [each for each in waiting if each[0] < check or (each[0] <= horizon and each[1] not in late)]
        waiting = [each for each in waiting if each not in due]
        random.shuffle(due)
        for at, name, what in sorted(due, key=lambda each: each[2] != "start"):
            commands = RigCommands(machine, STAMP)
            act = commands.start if what == "start" else partial(commands.end, failed=what)
            act(0, [f"u{name}"], str(at))
        RigCommands(machine, STAMP).check([0], str(check))
        machine = stored_and_loaded(machine)
        yield check, machine, all(each[0] > check for each in waiting)


def found(machine):
    rig = machine.procedure.arms[0]
    stop = rig.stop and (rig.stop.at, rig.stop.n, rig.ended.failures, rig.stop.at_risk, rig.ended.minimum)
    return rig.pilot and tuple(rig.pilot), stop


@settings(max_examples=300)
@given(designs, units, st.sets(st.integers(0, END), max_size=12), st.integers().map(Random))
def test_the_stop_depends_neither_on_the_checks_nor_on_the_order_of_entry_nor_on_ties(design, units, checks, random):
    for check, machine, complete in play(design, units, sorted({*checks, END}), random):
        if complete:
            expected = run_rig(units, check, design.pilot, factor_of(design))
            assert found(machine) == expected
            arm = status_of(machine, ORIGIN).arms[0]
            assert (arm.n, arm.failures, arm.at_risk) == seen_at(units, expected[1][0] if expected[1] else check)[:3]


@settings(max_examples=200)
@given(designs, units, st.integers(0, END), st.integers().map(Random))
def test_the_advice_is_that_of_the_definition(design, units, check, random):
    units = [
        (start, end, failed) if end is not None and end <= check else (start, None, False)
        for start, end, failed in units
        if start <= check
    ]
    *_, (_, machine, complete) = play(design, units, [check], random)
    pilot, stop = run_rig(units, check, design.pilot, factor_of(design))
    if not complete or stop:
        return
    arm, (n, r, a, least, _) = status_of(machine, ORIGIN).arms[0], seen_at(units, check)
    running = {f"u{name}": check - start for name, (start, end, _) in enumerate(units) if end is None}
    done = {name for name, age in running.items() if pilot and age >= least}
    young = len(running) - len(done)
    wanted = pilot[3] - a - young if pilot else max(design.wave - n, max(design.pilot - r, 1) - young)
    assert (arm.start, set(arm.take_off)) == (max(0, min(wanted, (design.stations or 10**9) - young)), done)
    if pilot and arm.would_stop:
        followed = [*units, *[(check, None, False)] * arm.start]
        assert run_rig(followed, 10**6, design.pilot, factor_of(design))[1][0] == Fraction(arm.check_at)
    assert (arm.check_at is None) == (pilot is None)
