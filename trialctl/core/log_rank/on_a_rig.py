"""The log-rank test on a rig. The analysis goes by the clock, up to the last reading to which both arms are checked."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Context, Decimal
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.events import Event, Fields, Rerun
from trialctl.core.log_rank.analysis import Analysis, stretched
from trialctl.core.log_rank.evidence import DIGITS, Table
from trialctl.core.log_rank.on_values import STOPPED, WAVE
from trialctl.core.log_rank.waves import Wave, as_waves
from trialctl.core.observed.clock import Span
from trialctl.core.observed.rig import Rig, require_checked
from trialctl.core.text import name_key
from trialctl.core.values import EXACT, MAX_VALUES, ZERO, decimal_or_none

_SHOWN = Context(prec=16)
Spans = dict[str, Span]


class End(NamedTuple):
    """A unit's end, with the number of its wave. One that ``lapsed`` was not at risk at the visit that finds it."""

    wave: int
    arm: int
    key: str
    failed: bool
    lapsed: bool = False


class RigAdvice(NamedTuple):
    """By arm, how many to ``start`` and which to ``take_off``. At ``check_at``, a check would count something more."""

    start: list[int]
    take_off: list[list[str]]
    check_at: Decimal | None = None


class Totals(NamedTuple):
    """Of the waves that are over: each arm's ``units``, those ``unmatched``, and the ``waves`` that had both arms."""

    units: tuple[int, int] = (0, 0)
    unmatched: tuple[int, int] = (0, 0)
    waves: int = 0

    def plus(self, waves: Sequence[Wave]) -> "Totals":
        lone = [wave for wave in waves if not wave.is_matched]
        return Totals(_sizes(self.units, waves), _sizes(self.unmatched, lone), self.waves + len(waves) - len(lone))


class LogRankOnARig(Analysis):
    """The live units are the rig's open ones, and those ``pending``: it has let go of them, and their ends have yet to
    count. The ``known`` waves have begun and are not over; those that are over are only in the ``totals``.

    ``uneven`` counts the waves whose arms started apart. The last wave is ``forming`` while nothing but starts has been
    entered since its own.
    """

    def __init__(self, design: Design, rig: Rig) -> None:
        super().__init__(design)
        self.rig = rig
        self.window = self._ticks(design.window or ZERO)
        self.forming = False

    def _clear(self) -> None:
        super()._clear()
        self.known: list[Wave] = []
        self.pending: list[Spans] = [{}, {}]
        self.totals = Totals()
        self.origin: Decimal | None = None
        self.stop: Decimal | None = None
        self.earliest: list[Decimal | None] = [None, None]
        self.at_stop: Totals | None = None
        self.uneven, self.outdated = 0, False

    @property
    def phase(self) -> str:
        return STOPPED if self.rule.outcome else WAVE

    def stopped_at(self, index: int) -> Decimal | None:
        return self.stop

    def earliest_failure(self, index: int) -> Decimal | None:
        return self.earliest[index]

    def horizon(self) -> Decimal | None:
        first, second = self.rig.checked
        return None if first is None or second is None else min(first, second)

    def deadline(self, waves: Sequence[Wave]) -> Decimal | None:
        """It counts from the first start."""
        origin = self.origin if self.origin is not None or not waves else waves[0].start
        return (
            None if origin is None or not self.design.deadline else EXACT.add(origin, self._ticks(self.design.deadline))
        )

    def waves(self) -> list[Wave]:
        """Those that are not over, with all that has been entered, checked or not."""
        return as_waves(self.known, (self.pending[index] | self.rig.open[index] for index in (0, 1)), self.window)

    def sizes(self) -> list[int]:
        if self.at_stop:
            return [*self.at_stop.units]
        horizon = self.horizon()
        return [
            *_sizes(self.totals.units, [wave for wave in self.waves() if horizon is not None and wave.start <= horizon])
        ]

    def wave_count(self) -> int:
        """The waves with units of both arms, up to the stop."""
        return (self.at_stop or self.totals.plus(self.waves())).waves

    def see(self, index: int, span: Span) -> None:
        self.forming = span.end is None
        # A unit that joins a wave late counts as at risk from the wave's start, so the tables so far are out of date.
        joined = (wave for wave in self.known if wave.start <= span.start <= EXACT.add(wave.start, self.window))
        self.outdated |= self.forming and not self.rule.outcome and any(wave.has_failed for wave in joined)

    def advance(self, since: Mapping[int, Decimal | None]) -> list[Event]:
        before, horizon, self.forming = list(self.failures), self.horizon(), False
        if self.outdated:
            self._run()
        else:
            self._count(self.waves(), [] if horizon is None else [horizon])
        self._take_over()
        return self._weighed(before)

    def rerun(self, indices: Sequence[int]) -> list[Event]:
        self.forming = False
        self._run()
        self._take_over()
        sizes = self.sizes()
        return [*(Rerun(self.rig.arms[index], 0, sizes[index], self.phase) for index in indices), *self._weighed(None)]

    def conclude(self, reason: str) -> list[Event]:
        waves, horizon = self.waves(), self.horizon()
        ends = [span.end for wave in waves for arm in wave.live for span in arm.values() if span.failed]
        require_checked(sum(horizon is None or end > horizon for end in ends if end is not None))
        self.cut = reason, horizon
        self._stop_at_the_cut(waves)
        return []

    def advice(self, waves: Sequence[Wave]) -> RigAdvice:
        """Take off what can add nothing. When each arm has a wave's stations free, fill the free ones equally."""
        design = self.design
        assert design.wave is not None
        assert design.stations is not None
        half = self._half_started(waves)
        useful = [] if self.rule.outcome else [wave for wave in waves if wave is half or not wave.is_spent]
        kept = [{key for wave in useful for key in wave.live[index]} for index in (0, 1)]
        take_off = [
            [span.name for span in self.rig.running(index) if name_key(span.name) not in kept[index]]
            for index in (0, 1)
        ]
        if self.rule.outcome:
            return RigAdvice([0, 0], take_off)
        ends = [
            self._counts_at(wave, index, span)
            for wave in useful
            for index in (0, 1)
            for span in wave.live[index].values()
            if span.end is not None and not design.inspected
        ]
        latest = max(map(self.rig.latest, (0, 1)))
        check_at = min((at for at in (*ends, self.deadline(waves)) if at is not None and at > latest), default=None)
        left = [max((design.max_units or MAX_VALUES) - self.rig.started(index), 0) for index in (0, 1)]
        if half:
            start = [0 if half.size(index) else min(half.size(1 - index), left[index]) for index in (0, 1)]
            return RigAdvice(start, take_off, check_at)
        # A station is free once its unit's end has counted. A removal between visits hides no failure.
        taken = max(
            sum(not (design.inspected and _was_removed(span)) for wave in useful for span in wave.live[index].values())
            for index in (0, 1)
        )
        free = design.stations - taken
        count = min(free, max(left)) if free >= min(design.wave, max(left)) else 0
        return RigAdvice([count, count], take_off, check_at)

    def unmatched(self, waves: Sequence[Wave]) -> tuple[int, int]:
        """Each arm's units whose wave has none of the other arm, but for a wave that is still being started."""
        return self.totals.plus(waves[:-1] if self.forming else waves).unmatched

    def as_counted(self, until: Decimal | None) -> list[dict[str, Span]]:
        """By arm and name, each unit as the analysis has it at a reading: from its wave's start, at its true age."""
        found: list[dict[str, Span]] = [{}, {}]
        waves, visits = as_waves([], map(self.rig.spans, (0, 1)), self.window), self.rig.visits()
        for wave in (wave for wave in waves if until is not None and wave.start < until):
            assert until is not None
            for index in (0, 1):
                # The true age that a running unit is known, at this reading, to have reached.
                reached = DIGITS.divide(EXACT.subtract(until, wave.start), stretched(Decimal(1), index, self.design))
                for span in wave.live[index].values():
                    if span.end is None or self._counts_at(wave, index, span) > until:
                        end = EXACT.add(wave.start, _SHOWN.plus(reached))
                        span = span._replace(end=end if span.end is None else min(end, span.end), failed=False)
                    elif span.failed and self.design.inspected:
                        span = span._replace(end=visits[bisect_left(visits, span.end)])
                    found[index][span.name] = span._replace(start=wave.start)
        return found

    def dump(self) -> Fields:
        own = {key: getattr(self, key) for key in _KEPT}
        pending = [list(arm.values()) for arm in self.pending]
        return super().dump() | own | {"known": [wave.dump() for wave in self.known], "pending": pending}

    def load(self, data: Fields) -> None:
        super().load(data)
        self.known = [Wave.load(each) for each in data["known"]]
        self.pending = [Span.all_of(arm) for arm in data["pending"]]
        self.totals, self.at_stop = Totals(*data["totals"]), data["at_stop"] and Totals(*data["at_stop"])
        self.origin, self.stop = decimal_or_none(data["origin"]), decimal_or_none(data["stop"])
        self.earliest = [*map(decimal_or_none, data["earliest"])]
        self.uneven, self.forming, self.outdated = data["uneven"], data["forming"], data["outdated"]

    def _fresh(self) -> "LogRankOnARig":
        return LogRankOnARig(self.design, self.rig)

    def _run(self) -> None:
        self._clear()
        self._count(as_waves([], map(self.rig.spans, (0, 1)), self.window), self.rig.visits())

    def _stop_reading(self) -> str | None:
        return None if self.stop is None else self.rig.clock.reading(_SHOWN.plus(self.stop))

    def _count(self, waves: list[Wave], visits: Sequence[Decimal]) -> None:
        """Go through the ends up to the horizon in the order of the clock, and keep what is left."""
        if (horizon := self.horizon()) is not None:
            ends, deadline = self._ends(waves, horizon, visits), self.deadline(waves)
            begun = [wave.start for wave in waves]
            unspent = {number for number, wave in enumerate(waves) if not wave.is_spent}
            for at in sorted(ends):
                if self.cut and (self.cut[1] is None or at > self.cut[1]):
                    self._stop_at_the_cut(waves)
                self._take(at, ends[at], waves)
                unspent -= {end.wave for end in ends[at] if waves[end.wave].is_spent}
                if self.at_stop is not None:
                    continue
                # A wave that starts at this very reading has no part in it, unless a unit of it ends there too.
                so_far = max([bisect_left(begun, at), *(end.wave + 1 for end in ends[at])])
                over = deadline is not None and at >= deadline
                if not self.rule.outcome and (over or self._is_used_up(waves, so_far, unspent)):
                    self.rule.reach_limit()
                if self.rule.outcome:
                    self.stop, self.at_stop = at, self.totals.plus(waves[:so_far])
            self._stop_at_the_cut(waves)
            self._keep(waves[: bisect_right(begun, horizon)], horizon)
        self._stop_at_the_cut(waves)
        self.pending = [self._let_go(waves, index) for index in (0, 1)]

    def _stop_at_the_cut(self, waves: Sequence[Wave]) -> None:
        """If the trial was concluded, and has not stopped sooner."""
        if self.cut and not self.rule.outcome:
            self.rule.conclude()
            cut, horizon = self.cut[1], self.horizon()
            self.stop = stop = None if cut is None or horizon is None else min(cut, horizon)
            self.at_stop = self.totals.plus([wave for wave in waves if stop is not None and wave.start < stop])

    def _ends(self, waves: Sequence[Wave], horizon: Decimal, visits: Sequence[Decimal]) -> dict[Decimal, list[End]]:
        """The ends that count at each reading up to the horizon. Where the limit may fall there is an entry too."""
        ends: dict[Decimal, list[End]] = defaultdict(list)
        for number, wave in enumerate(waves):
            for index in (0, 1):
                for key, span in wave.live[index].items():
                    if span.end is None or (at := self._counts_at(wave, index, span)) > horizon:
                        continue
                    # On an inspected rig, all that one visit finds are tied.
                    found = visits[bisect_left(visits, at)] if self.design.inspected else at
                    ends[found].append(End(number, index, key, span.failed, lapsed=not span.failed and at < found))
        deadline = self.deadline(waves)
        for at in (
            visits if self.design.inspected else [deadline] if deadline is not None and deadline <= horizon else []
        ):
            ends.setdefault(at, [])
        return ends

    def _counts_at(self, wave: Wave, index: int, span: Span) -> Decimal:
        """The last reading at which a unit that has ended is at risk, visits aside."""
        assert span.end is not None
        if self.design.inspected:
            return span.end if span.failed else EXACT.add(span.end, self.window)
        return EXACT.add(wave.start, stretched(EXACT.subtract(span.end, wave.start), index, self.design))

    def _take(self, at: Decimal, ends: Sequence[End], waves: Sequence[Wave]) -> None:
        """The tables of all the waves at one reading are one look."""
        failed: dict[int, list[int]] = defaultdict(lambda: [0, 0])
        for end in ends:
            wave = waves[end.wave]
            if end.lapsed:
                wave.count_out(end.arm, end.key)
            elif end.failed:
                failed[end.wave][end.arm] += 1
                age, earliest = wave.live[end.arm][end.key].age(at), self.earliest[end.arm]
                self.earliest[end.arm] = age if earliest is None else min(age, earliest)
        for wave in (waves[number] for number in failed if not waves[number].has_failed):
            wave.has_failed = True
            self.uneven += not self.rule.outcome and wave.is_uneven(at)
        self._look(at, [Table(*map(len, waves[number].live), *failed[number]) for number in sorted(failed)])
        for end in (end for end in ends if not end.lapsed):
            waves[end.wave].count_out(end.arm, end.key)

    def _is_used_up(self, waves: Sequence[Wave], so_far: int, unspent: set[int]) -> bool:
        """Whether ``max_units`` have started in each arm, and every wave is spent."""
        budget = self.design.max_units
        if budget is None or min(map(self.rig.started, (0, 1))) < budget or any(number < so_far for number in unspent):
            return False
        return min(_sizes(self.totals.units, waves[:so_far])) >= budget

    def _keep(self, begun: Sequence[Wave], horizon: Decimal) -> None:
        """A wave is over when all its ends have counted, and no unit can join it any more."""
        if self.origin is None and begun:
            self.origin = begun[0].start
        self.known, over = [], list[Wave]()
        for wave in begun:
            goes_on = any(wave.live) or horizon <= EXACT.add(wave.start, self.window)
            (self.known if goes_on else over).append(wave)
        self.totals = self.totals.plus(over)

    def _let_go(self, waves: Sequence[Wave], index: int) -> Spans:
        checked = self.rig.checked[index]
        spans = (each for wave in waves for each in wave.live[index].items())
        return {
            key: span for key, span in spans if checked is not None and span.end is not None and span.end <= checked
        }

    def _take_over(self) -> None:
        """In either arm, what the rig lets go of has now counted, or is pending here."""
        for index in (0, 1):
            self.rig.close_checked(index)

    def _half_started(self, waves: Sequence[Wave]) -> Wave | None:
        """The last wave, if it has units of one arm only, and the other's can still join them."""
        if not waves or waves[-1].is_matched or not any(waves[-1].live):
            return None
        return waves[-1] if max(map(self.rig.latest, (0, 1))) <= EXACT.add(waves[-1].start, self.window) else None

    def _ticks(self, length: Decimal) -> Decimal:
        return EXACT.multiply(length, self.rig.clock.per_unit)


_KEPT = ("totals", "origin", "stop", "earliest", "at_stop", "uneven", "forming", "outdated")


def _sizes(before: Sequence[int], waves: Sequence[Wave]) -> tuple[int, int]:
    return before[0] + sum(wave.size(0) for wave in waves), before[1] + sum(wave.size(1) for wave in waves)


def _was_removed(span: Span) -> bool:
    return span.end is not None and not span.failed
