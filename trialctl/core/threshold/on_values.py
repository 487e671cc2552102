"""The threshold test on entered values: when an arm takes a batch, a single value, or no more.

Each arm runs alone, and every comparison is exact.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from trialctl.core.design import Design
from trialctl.core.events import Decided, Event, Fields, Looked, PhaseChanged, Rerun, ThresholdDecided
from trialctl.core.observed.entries import Batch, Values
from trialctl.core.threshold.decision import Evidence, Infer, concluded, decide
from trialctl.core.threshold.outliers import Flag, Outliers, Placed
from trialctl.core.threshold.patterns import Grid, Order, Run, Trend
from trialctl.core.threshold.rules import RULES, Rule
from trialctl.core.threshold.schemes import SCHEMES, STOP, Scheme, Step
from trialctl.core.threshold.summary import Below, Summary
from trialctl.core.threshold.wear_out import Life, wears_out
from trialctl.core.values import ZERO, Value, decimal_or_none, read_marked


class Policy(NamedTuple):
    """What the design asks of one arm."""

    scheme: Scheme
    rule: Rule
    pilot: int
    batch: int
    rho: Decimal
    design: Design
    resolution: Decimal
    censoring: bool
    # For the figures in the trail; no stop depends on these two.
    rough_rho: float
    rough_d: float

    @classmethod
    def of(cls, design: Design, index: int) -> "Policy":
        rho = design.rhos[index]
        sampling = design.pilot, design.batches[index], rho, design, design.resolution or ZERO
        return cls(SCHEMES[design.scheme], RULES[design.rule], *sampling, design.censoring, float(rho), design.d)


@dataclass(slots=True)
class Sample(Summary):
    """An arm's summary, and how far its sampling has come."""

    next_look: int = 0
    phase: str = "pilot"
    last_look: int = 0
    operations: int = 0
    switch_at: int | None = None
    scale: float | None = None
    last_draw: bool = False  # the draw under way ends the arm, whatever it shows,
    goal: int = 0  # once so many values are at risk

    def look(self, policy: Policy, arm: str) -> Looked:
        """Close the sampling operation that has just filled, and choose the next."""
        n, kind, size = self.n, self.phase, self.n - self.last_look
        self.operations += 1
        boundary = switch = None
        if self.failures < policy.pilot:
            take = policy.pilot - self.failures
        else:
            self.scale = scale = float(self.spread) / (self.failures - 1)
            switching = self.switch_at is None and policy.scheme.first is not None
            self.phase, take, self.last_draw = self._next(policy, switching)
            per_scale = policy.rough_d
            if policy.rule.assured:
                per_scale = float(policy.rule.factor(policy.design, self.failures)) * (self.failures - 1)
            boundary = scale * per_scale
            if switching:
                switch = policy.rough_rho * scale * per_scale
                self.switch_at = self.switch_at if take else n
        self.last_look, self.next_look = n, n + take
        failures, at_risk = (self.failures, self.at_risk) if policy.censoring else (None, None)
        return Looked(
            arm, self.operations, kind, size, n, self.scale, boundary, switch, self.phase, take, failures, at_risk
        )

    def stop_short(self) -> None:
        self.phase, self.next_look = "stopped", self.n

    def certain(self, policy: Policy) -> int:
        """The values sure to be needed from now on, whatever they turn out to be."""
        needed = self.next_look - self.n
        if self.phase == "stopped" or self.last_draw:
            return needed
        return self._could_stop_after(policy, max(needed, policy.pilot - self.failures))

    def _could_stop_after(self, policy: Policy, least: int) -> int:
        return policy.rule.certain(policy.design, self.spread, self.n, self.failures, least)

    def _next(self, policy: Policy, switching: bool) -> Step:
        if self.last_draw:
            short = self.goal - self.at_risk
            return Step("batch", short, last=True) if short > 0 else STOP._replace(last=True)
        if not self.spread:
            return STOP if self.failures >= 3 * policy.pilot else policy.scheme.opening(policy.batch)
        wanted = policy.rule.wanted(policy.design, self.spread, self.failures)
        if switching:
            if wanted.exceeds(self.at_risk, policy.rho):
                return policy.scheme.opening(policy.batch)
            self.switch_at = self.n
        step = policy.scheme.closing(self.at_risk, wanted, policy.batch, lambda: self._could_stop_after(policy, 1))
        if step.last:
            self.goal = self.at_risk + step.take
        return step


@dataclass(slots=True)
class Arm:
    """One arm: its sample, and the checks that ride along with it."""

    name: str
    policy: Policy
    sample: Sample
    surplus: int = 0
    outliers: Outliers = field(default_factory=Outliers)
    order: Order = field(default_factory=Order)
    grid: Grid = field(default_factory=Grid)
    split: Batch | None = None  # the batch that the stop fell inside
    cut_short: bool = False  # by a conclusion

    @classmethod
    def start(cls, name: str, policy: Policy) -> "Arm":
        return cls(name, policy, Sample(next_look=policy.pilot))

    def feed(self, number: Decimal, position: int, censored: bool = False) -> list[Event]:
        """Take the next value. Returns the look and the change of phase that it brings about, if any."""
        sample = self.sample
        before = sample.phase
        if before == "stopped":
            self.surplus += 1
            if not censored:
                tested = self.cut_short and sample.scale is not None
                self.outliers.see_surplus(number, position, sample, self.policy.resolution, cut_short=tested)
            return []
        low = self.outliers.see(number, position, censored, sample, self.policy.resolution)
        self.order.see(number)
        if sample.failures and not censored:
            self.grid.see(number, sample.minimum)
        sample.take(number, censored)
        if low:
            self.outliers.check_together(sample, self.policy.resolution)
        if sample.n < sample.next_look:
            return []
        events: list[Event] = [sample.look(self.policy, self.name)]
        self.order.close_operation(position)
        if sample.phase != before:
            events.append(PhaseChanged(self.name, sample.n, before, sample.phase))
            if before == "pilot" or sample.phase == "stopped":
                self.outliers.recheck(sample, self.policy.resolution)
        return events


class ThresholdOnValues:
    def __init__(self, design: Design, values: Values) -> None:
        self.design, self.values = design, values
        self.arms = [self._fresh_arm(0), self._fresh_arm(1)]
        self.kept_batches = [False, False]  # whether each arm's last correction did
        self.wears_out = False
        # Why it was concluded, each arm's last position then, and whether that has stopped an arm.
        self.cut: tuple[str, list[int], list[bool]] | None = None

    @property
    def keeps_batches(self) -> bool:
        return SCHEMES[self.design.scheme].keeps_batches

    def stopped(self, index: int) -> bool:
        return self.arms[index].sample.phase == "stopped"

    def needed(self, index: int) -> int:
        sample = self.arms[index].sample
        return sample.next_look - sample.n

    def splits_a_batch(self, index: int) -> bool:
        return self.arms[index].split is not None

    def take(self, index: int, position: int, value: Value) -> list[Event]:
        arm, batch, was_stopped = self.arms[index], self.values.batches[index], self.stopped(index)
        events = arm.feed(value.number, position, value.censored)
        if position < batch.last and self.stopped(index) and not was_stopped:
            arm.split = batch
        if events and isinstance(change := events[-1], PhaseChanged):
            self._look_for_wear_out(pilots_too=change.from_ == "pilot")
        return events

    def rerun(self, changed: Mapping[int, int], keep_batches: bool) -> list[Event]:
        events = [event for index, first in changed.items() for event in self._rerun_arm(index, first, keep_batches)]
        self.wears_out = False
        self._look_for_wear_out(pilots_too=True)
        return events

    def conclude(self, reason: str) -> list[Event]:
        self.cut = reason, list(self.values.entered), [False, False]
        # The looks so far come out as they were logged.
        for index in (0, 1):
            self._rerun_arm(index, 1, self.kept_batches[index])
        self._look_for_wear_out(pilots_too=True)
        return []

    def result(self, infer: Infer | None = None) -> Decided:
        if not (self.cut and any(self.cut[2])):
            return self._decide(infer)
        samples = [arm.sample for arm in self.arms]
        tested = all(sample.scale is not None for sample in samples)
        return concluded(
            self.design, self._decide(infer) if tested else None, [each.n for each in samples], self.cut[0]
        )

    def _decide(self, infer: Infer | None) -> ThresholdDecided:
        first, second = (
            Evidence(each.n, each.failures, each.at_risk, each.minimum, each.spread)
            for each in (arm.sample for arm in self.arms)
        )
        return decide(self.design, first, second, infer, spent=3)

    def dump(self) -> Fields:
        return {
            "kept_batches": self.kept_batches,
            "wears_out": self.wears_out,
            "cut": self.cut,
            "arms": [_dump_arm(arm) for arm in self.arms],
        }

    def load(self, data: Fields) -> None:
        self.kept_batches = data.get("kept_batches", self.kept_batches)
        self.wears_out, self.cut = data.get("wears_out", False), data.get("cut")
        for index, (arm, stored) in enumerate(zip(self.arms, data["arms"], strict=True)):
            _load_arm(arm, stored)
            arm.cut_short = bool(self.cut and self.cut[2][index])
            arm.sample.below.recall = partial(self._stored_censored, index)

    def _look_for_wear_out(self, *, pilots_too: bool) -> None:
        """In all that is analysed once both arms have stopped, and before that in the two pilots."""
        decided = self.stopped(0) and self.stopped(1)
        if decided or (pilots_too and all(arm.sample.phase != "pilot" for arm in self.arms)):
            self.wears_out = wears_out(
                (self._lives(index, None if decided else self.design.pilot) for index in (0, 1)),
                self.design.resolution or ZERO,
            )

    def _lives(self, index: int, failures: int | None) -> list[Life]:
        """The arm's analysed values, or its first ones up to so many failures."""
        lives, failed = [], 0
        for value in islice(self.values.standing(index), self.arms[index].sample.n):
            lives.append((value.number, not value.censored))
            if (failed := failed + (not value.censored)) == failures:
                break
        return lives

    def _fresh_arm(self, index: int) -> Arm:
        return Arm.start(self.values.arms[index], Policy.of(self.design, index))

    def _stored_censored(self, index: int) -> list[Decimal]:
        return [Decimal(marked[1:]) for marked in self.values.stored(index) if marked and marked[0] == ">"]

    def _rerun_arm(self, index: int, changed: int, keep: bool) -> list[Event]:
        # A look that an earlier correction put off, or that this one does, is not where it was logged.
        first_logged = 1 if keep or self.kept_batches[index] else changed
        self.kept_batches[index] = keep
        events, kept = self._feed_again(index, first_logged, keep)
        if self.cut:
            # An arm that is cut short stops at its last look up to the cut; one still in its pilot keeps all it has.
            sample = self.arms[index].sample
            self.cut[2][index] = sample.phase != "stopped"
            size = sample.last_look if sample.scale is not None and self.cut[2][index] else sample.n
            events, kept = self._feed_again(index, first_logged, keep, size)
        arm = self.arms[index]
        return [Rerun(arm.name, kept, arm.sample.n, arm.sample.phase), *events]

    def _feed_again(
        self, index: int, first_logged: int, keep: bool, size: int | None = None
    ) -> tuple[list[Event], int]:
        """The looks from a position on, and how many came before it. With no ``size``, it ends at any cut."""
        self.arms[index] = arm = self._fresh_arm(index)
        arm.cut_short = bool(self.cut and self.cut[2][index]) and size is not None
        slots = self.values.all_of(index)[: self.cut[1][index] if self.cut and size is None else None]
        standing = partial(self.values.standing_between, index)
        sample, kept, held, events = arm.sample, 0, 0, []
        for position, slot in enumerate(slots, 1):
            if sample.n == size:
                sample.stop_short()
            if slot.digits is None:
                continue
            was_stopped, value = self.stopped(index), read_marked(slot.digits)
            if keep and not was_stopped and held < position <= slot.batch.last:
                held = slot.batch.last
                sample.next_look = max(sample.next_look, sample.n + standing(position - 1, held))
            looks = arm.feed(value.number, position, value.censored)
            if self.stopped(index) and not was_stopped and standing(position, slot.batch.last) > 0:
                arm.split = slot.batch
            # Looks before the change come out as they were logged, and stand.
            if position < first_logged:
                kept = sample.operations
            else:
                events += looks
        if size is not None:
            sample.stop_short()
        return events, kept


def _dump_arm(arm: Arm) -> Fields:
    runs = {way: (run := getattr(arm.order, way)) and [*_fields(run).values()] for way in ("rising", "falling")}
    return {
        "surplus": arm.surplus,
        "split": arm.split,
        "sample": _fields(arm.sample) | {"below": arm.sample.below.highest},
        "outliers": _fields(arm.outliers),
        "order": _fields(arm.order) | runs,
        "grid": _fields(arm.grid),
    }


def _fields(part: Any) -> Fields:
    return {name: getattr(part, name) for name in part.__dataclass_fields__}


def _load_arm(arm: Arm, data: Fields) -> None:
    arm.surplus, arm.split = data["surplus"], Batch(*split) if (split := data.get("split")) else None
    sample = _decimals(data["sample"], "minimum", "spread")
    sample = {"failures": sample["n"], "at_risk": sample["n"], "goal": sample["next_look"]} | sample
    sample["below"] = Below(decimal_or_none(sample.get("below")), unread=sample["n"] - sample["at_risk"])
    sample["early"] = [*map(Decimal, sample.get("early", ()))]
    arm.sample = Sample(**sample)
    arm.grid = Grid(**_decimals(data["grid"], "step"))
    order, outliers = _decimals(data["order"], "low", "high"), data["outliers"]
    for way in ("rising", "falling"):
        if order[way]:
            length, edge, *rest = order[way]
            order[way] = Run(length, Decimal(edge), *rest)
    order["found"] = order["found"] and Trend(*order["found"])
    arm.order = Order(**order)
    arm.outliers = Outliers(
        count=outliers["count"],
        flags=[_flag(*each) for each in outliers["flags"]],
        lowest=[Placed(Decimal(number), *rest) for number, *rest in outliers["lowest"]],
        highest=[Placed(Decimal(number), *rest) for number, *rest in outliers["highest"]],
        hidden=[_flag(*each) for each in outliers.get("hidden", ())],
        low_surplus=_flag(*low) if (low := outliers.get("low_surplus")) else None,
    )


def _flag(position: int, number: str, side: str) -> Flag:
    return Flag(position, Decimal(number), side)


def _decimals(data: Fields, *keys: str) -> Fields:
    return data | {key: Decimal(data[key]) for key in keys}
