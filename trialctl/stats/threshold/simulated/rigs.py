"""Many runs of one arm of a life test at once, with the advice followed at every moment. ``core.rig`` runs a live one.

Followed so, the advice leaves little to chance. The pilot refills stations until its wave is started. After it, no
unit is taken off before it counts, and units come to count in the order in which they started.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trialctl.core.design import Design
from trialctl.core.errors import DesignError
from trialctl.core.messages import Option
from trialctl.core.threshold.on_a_rig import SPENT
from trialctl.core.threshold.rules import RULES
from trialctl.core.values import MAX_VALUES
from trialctl.stats.arrays import Floats, Integers

# Given a width: so many lives of each run, in the order in which units start. Asked for more, it keeps the first.
Supply = Callable[[int], Floats]
_MOST_TIES = 50


class RigRuns(NamedTuple):
    """Each run at its stop. ``spread`` and ``pilot_failures`` are as frozen, and ``operations`` counts the readings
    at which units were started."""

    n: Floats
    operations: Floats
    failures: Floats
    at_risk: Floats
    minimum: Floats
    spread: Floats
    pilot_failures: Floats
    stopped_at: Floats


class _Pilot(NamedTuple):
    """Many runs of one arm, each as its pilot ends.

    ``starts`` is infinite for a unit not started. ``young`` marks those running that have yet to reach ``least``.
    """

    at: Floats
    starts: Floats
    young: np.ndarray
    started: Integers
    failures: Integers
    least: Floats
    spread: Floats


def first_wave(design: Design) -> int:
    """The units that a pilot starts, given the stations and the time."""
    return max(design.wave or 0, design.pilot)


def starts_at_once(design: Design) -> bool:
    """Whether the stations hold the whole pilot."""
    return design.stations is None or design.stations >= first_wave(design)


def units_needed(design: Design, scale: float) -> float:
    """About the mean number that an arm starts."""
    return max(_pilot_units(design), scale * (design.pilot - 1) * _factor(design, design.pilot))


def turns_needed(design: Design, scale: float) -> float:
    """About how many steps ``run_rigs`` takes one after another: a refill in the pilot, or a turn of all stations."""
    if design.stations is None:
        return 1
    return max(_pilot_units(design) - design.stations, 0) + units_needed(design, scale) / design.stations


def run_rigs(design: Design, supply: Supply, unit: float = 1.0) -> RigRuns:
    """Run one arm of a life test on each row of lives, which must be above 0 and are counted in ``unit``."""
    pilot = _run_pilot(design, supply)
    counts, places = np.unique(pilot.failures, return_inverse=True)
    factors = np.array([_factor(design, count) for count in counts.tolist()])
    wanted = np.ceil(pilot.spread * unit * factors[places])
    if wanted.max() > 4 * MAX_VALUES:
        raise DesignError(
            "A simulated arm ran far past the {limit:,} units that a trial can hold. Widen delta1.",
            code="too_large_to_plan",
            limit=MAX_VALUES,
        )
    at_risk = pilot.started - np.count_nonzero(pilot.young, axis=1)
    short = np.maximum(wanted.astype(np.int64) - at_risk, 0)
    young = np.where(short > 0, pilot.started - at_risk, 0)
    queued = np.maximum(short, young)
    starts, lives = _queue(pilot, supply, young, queued, design.stations)
    starts, done = _work_through(starts, lives, pilot.least)

    stop = np.where(short > 0, done[np.arange(len(done)), short - 1], pilot.at)
    place = np.arange(lives.shape[1])
    real = place < queued[:, None]
    failed = starts + lives <= np.minimum(done, stop[:, None])
    later = np.count_nonzero((starts[:, 1:] > starts[:, :-1]) & real[:, 1:] & (place[:-1] >= young[:, None]), axis=1)
    earlier = np.count_nonzero((pilot.starts[:, 1:] > pilot.starts[:, :-1]) & (pilot.starts[:, 1:] < np.inf), axis=1)
    found = (
        pilot.started + queued - young,
        1 + earlier + (queued > young) + later,
        pilot.failures + np.count_nonzero(failed, axis=1),
        at_risk + np.count_nonzero(real & (done <= stop[:, None]), axis=1),
        np.minimum(pilot.least, lives.min(axis=1, where=failed, initial=np.inf)),
        pilot.spread,
        pilot.failures,
        stop,
    )
    return RigRuns(*np.array(found, dtype=np.float64))


def _factor(design: Design, failures: int) -> float:
    return float(RULES[design.rule].factor(design, failures, SPENT))


def _pilot_units(design: Design) -> int:
    """The units that a pilot has started by its end. Each failure but its last frees a station."""
    return min(first_wave(design), (design.stations or MAX_VALUES) + design.pilot - 1)


def _run_pilot(design: Design, supply: Supply) -> _Pilot:
    width, stations = _pilot_units(design), design.stations or MAX_VALUES
    lives = supply(width)
    rows, starts, free_at = np.arange(len(lives)), np.zeros_like(lives), lives[:, :stations].copy()
    for unit in range(stations, width):
        station = rows, free_at.argmin(axis=1)
        starts[:, unit] = free_at[station]
        free_at[station] += lives[:, unit]
    at = np.partition(starts + lives, design.pilot - 1, axis=1)[:, design.pilot - 1]
    starts[starts >= at[:, None]] = np.inf
    for _ in range(_MOST_TIES):
        pilot = _pilot_at(at, starts, lives)
        if not (flat := pilot.spread <= 0).any():
            return pilot
        # Rounded lives can all be equal, and the pilot then goes on to its next failure.
        running = pilot.started - pilot.failures
        more = np.clip(np.maximum((design.wave or 0) - pilot.started, 1 - running), 0, stations - running) * flat
        lives = supply(width := max(width, int((pilot.started + more).max())))
        starts = np.pad(starts, ((0, 0), (0, width - starts.shape[1])), constant_values=np.inf)
        starts = np.where(np.isinf(starts) & (np.arange(width) < (pilot.started + more)[:, None]), at[:, None], starts)
        ends = starts + lives
        at = np.where(flat, ends.min(axis=1, where=ends > at[:, None], initial=np.inf), at)
    raise DesignError(
        "The resolution is too coarse for these lives: nearly all are equal once rounded. Give a finer {step}.",
        code="resolution_too_coarse",
        step=Option("resolution"),
    )


def _pilot_at(at: Floats, starts: Floats, lives: Floats) -> _Pilot:
    now, started = at[:, None], starts < np.inf
    failed = starts + lives <= now
    least = np.where(failed, lives, np.inf).min(axis=1)
    spread = np.maximum(np.where(failed, lives, now - starts) - least[:, None], 0).sum(axis=1)
    young = started & (starts + least[:, None] > now)
    return _Pilot(at, starts, young, np.count_nonzero(started, axis=1), np.count_nonzero(failed, axis=1), least, spread)


def _queue(
    pilot: _Pilot, supply: Supply, young: Integers, queued: Integers, stations: int | None
) -> tuple[Floats, Floats]:
    """The starts of the units on the rig as the pilot ends, and the lives of all that have yet to count.

    The pilot's young units are its latest, so they lead straight on to the new ones. Rows are filled up with units
    that never fail.
    """
    longest = max(int(queued.max()), 1)
    stations = min(stations or longest, longest)
    place = np.arange(-(-longest // stations) * stations)
    units = (pilot.started - young)[:, None] + place
    lives = np.take_along_axis(supply(int(units[:, -1].max()) + 1), units, axis=1)
    lives[place >= queued[:, None]] = np.inf
    starts = np.repeat(pilot.at[:, None], stations, axis=1)
    if most := int(young.max()):
        begun = np.take_along_axis(pilot.starts, np.minimum(units[:, :most], pilot.starts.shape[1] - 1), axis=1)
        starts[:, :most] = np.where(place[:most] < young[:, None], begun, starts[:, :most])
    return starts, lives


def _work_through(first: Floats, lives: Floats, least: Floats) -> tuple[Floats, Floats]:
    """When each queued unit starts, and when it comes to count and hands its station on.

    It counts on reaching the shortest life of those started no later, or as soon as one started later fails.
    """
    stations, width = first.shape[1], lives.shape[1]
    # A row for each unit, so that a turn of the stations is one piece of memory.
    lives, times = np.ascontiguousarray(lives.T), np.empty((stations + width, len(first)))
    shortest = np.minimum.accumulate(np.minimum(lives, least))
    times[:stations] = first.T
    for begin in range(0, width, stations):
        turn, following = slice(begin, begin + stations), slice(begin + stations, begin + 2 * stations)
        done = np.minimum.accumulate((times[turn] + lives[turn])[::-1])[::-1]
        done = np.minimum(done, times[turn] + shortest[turn])
        if begin + stations < width:
            # A successor on another station can fail before this unit is done.
            np.minimum(done, np.minimum.accumulate(done + lives[following]), out=done)
        times[following] = done
    by_run = np.ascontiguousarray(times.T)
    return by_run[:, :width], by_run[:, stations:]
