"""What a log-rank design would have needed of a finished study. Its lives go through a live trial's machine."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, Context, Decimal
from itertools import groupby, islice
from typing import TYPE_CHECKING, Any, NamedTuple

from trialctl.core.design import Design
from trialctl.core.errors import InputError
from trialctl.core.events import Details
from trialctl.core.header import Header
from trialctl.core.log_rank.analysis import Look, life_ratios, stretched
from trialctl.core.log_rank.design import GROUP
from trialctl.core.log_rank.on_a_rig import LogRankOnARig
from trialctl.core.log_rank.rule import LONGER, SHORTER
from trialctl.core.machine import Machine
from trialctl.core.messages import Option
from trialctl.core.observed.rig_commands import RigCommands
from trialctl.core.observed.value_commands import ValueCommands
from trialctl.core.options import LIFE_TEST, METER
from trialctl.core.procedures import part_of
from trialctl.core.trail import ORIGIN, Stamp
from trialctl.core.values import Value, plain
from trialctl.progress import Progress, unwatched
from trialctl.stats.replays import OF_A_LIVE_TRIAL, Draws, Spread
from trialctl.wording.log_rank.common import analysis_of
from trialctl.wording.notebook import in_report, shown_by
from trialctl.wording.status import Decision, Evidence, Status, status_of, to_data
from trialctl.wording.warnings import Caution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOBODY = Stamp("", "")
_UPWARD = Context(prec=30, rounding=ROUND_CEILING)
_REVERSED = Caution(
    "evidence_reversed",
    "The failures after the stop would take the evidence back across 1, so the arms may rank otherwise at greater "
    "ages.",
)


class Effort(NamedTuple):
    """Each arm's ``units`` and ``failures``. Only units that started together have a ``duration``."""

    units: list[int]
    failures: list[int]
    duration: float | None


class Standing(NamedTuple):
    """The figures of a replay that ends undecided, named as in a decision."""

    p_value: float
    hazard_ratio: float | None
    lower_bound: float
    upper_bound: float | None
    life_ratio_bounds: list[float | None] | None


class Repeats(NamedTuple):
    """A replay over many draws. The ``reject_rate`` and the spreads, of both arms in all, are of those ``decided``."""

    draws: int
    decided: int
    ran_out: int
    rejected: int
    reject_rate: float | None
    outcomes: dict[str, int]
    units: Spread | None
    failures: Spread | None
    duration: Spread | None


@shown_by("log_rank.replay:replay_section")
class Replay(NamedTuple):
    """What the sequential test ``used`` of all that the ``study`` took, in the file's order or in the first draw.

    If the data ran out there is no ``decision``, and ``standing`` has the figures as they then stand.
    """

    status: Status
    together: bool
    study: Effort
    used: Effort
    standing: Standing | None
    seed: int | None
    repeats: Repeats | None
    warnings: list[Caution]
    looks: list[Look]

    @property
    def decision(self) -> Decision | None:
        return self.status.decision

    @property
    def evidence(self) -> Evidence:
        assert self.status.evidence is not None
        return self.status.evidence

    def figure(self) -> "Figure":
        """A new Matplotlib figure of the evidence after each look, between its two limits."""
        figure: Figure = in_report("log_rank.replay:replay_figure")(self)
        return figure

    def to_dict(self) -> dict[str, Any]:
        """The result as the dictionaries and lists of JSON."""
        decision = self.decision and {k: v for k, v in to_data(self.decision).items() if k not in OF_A_LIVE_TRIAL}
        sizes = zip(self.status.arms, self.used.units, self.used.failures, self.study.units, strict=True)
        arms = [{"name": arm.name, "n": n, "failures": failed, "available": had} for arm, n, failed, had in sizes]
        shown = ("evidence", "standing", "used", "study", "together", "warnings", "seed", "repeats")
        return {
            "state": "decided" if decision else "ran_out",
            "design": to_data(self.status.design),
            "arms": arms,
            "decision": decision,
        } | {key: to_data(getattr(self, key)) for key in shown}


def replay(
    design: Design,
    arms: Mapping[str, Sequence[Value]],
    *,
    together: bool = False,
    seed: int | None = None,
    repeats: int | None = None,
    progress: Progress = unwatched,
) -> Replay:
    """Run a design on each arm's lives, wave by wave. Or ``together``, as one wave of up to ``max_units`` an arm."""
    _require_lives(arms)
    pools, draws = list(arms.values()), Draws(seed, repeats)
    most = max(map(len, pools))
    design = _as_one_wave(design, min(most, design.max_units or most)) if together else _in_waves(design)
    order_counts = not together or design.wave != most
    if draws.seed is not None and not order_counts:
        raise InputError(
            "With {together} every unit starts at once, so there is no order to draw. Leave out the seed and the "
            "repeats, or draw fewer units with {fewer}.",
            code="option_does_not_apply",
            together=Option("together"),
            fewer=Option("max_units"),
        )
    header, run = Header.checked("replay", list(arms), design), _run_together if together else _run_in_waves
    machine, spread = run(header, [draws.of(pool) for pool in pools]), None
    if draws.repeats:
        ends = [_end(machine)]
        while len(ends) < draws.repeats:
            ends.append(_end(run(header, [draws.of(pool) for pool in pools])))
            progress(len(ends), draws.repeats)
        spread = _summary(ends)
    status, looks = status_of(machine, ORIGIN), analysis_of(machine).looks()
    last = float(max(value.number for pool in pools for value in pool)) if together else None
    study = Effort([*map(len, pools)], [sum(not value.censored for value in pool) for pool in pools], last)
    warnings = draws.doubts(arms) if order_counts else []
    if analysis_of(machine).rule.is_reversed():
        warnings.append(_REVERSED)
    standing = None if machine.decision else _standing(machine, looks)
    return Replay(status, together, study, _end(machine)[1], standing, draws.seed, spread, warnings, looks)


def _require_lives(arms: Mapping[str, Sequence[Value]]) -> None:
    for arm, values in arms.items():
        if not values:
            raise InputError("Arm {arm!r} has no values.", code="no_values", arm=arm)
        for value in (value for value in values if value.number < 0):
            raise InputError(
                "Arm {arm!r} has the value {value}, and the log-rank test compares lives, which cannot be negative.",
                code="negative_life",
                arm=arm,
                value=value.shown,
            )
    if all(value.censored for values in arms.values() for value in values):
        raise InputError(
            "No unit failed in either arm, and the log-rank test learns only from failures.", code="no_failures"
        )


def _as_one_wave(design: Design, size: int) -> Design:
    return design.replace(scheme=LIFE_TEST, clock=METER, wave=size, stations=size)


def _in_waves(design: Design) -> Design:
    """A rig that is watched, and runs one wave at a time, has the same tables as a trial of values."""
    if design.deadline or design.inspected or design.stations not in (None, design.wave):
        raise InputError(
            "A deadline, inspections and spare stations need a rig's clock, and recorded lives have none. "
            "{together:Add} if the units all started at once, or {values:choose} to take them wave by wave.",
            code="replay_needs_a_clock",
            together=Option("together"),
            values=Option("scheme", GROUP),
        )
    return design.replace(scheme=GROUP)


def _run_in_waves(header: Header, lives: Sequence[Iterator[Value]]) -> Machine:
    machine = Machine(header, _NOBODY)
    commands = ValueCommands(machine, _NOBODY)
    for pair in zip(*lives, strict=False):
        for index, value in enumerate(pair):
            commands.add(index, value, Details())
        if machine.decision:
            break
    return machine


def _run_together(header: Header, lives: Sequence[Iterator[Value]]) -> Machine:
    """On an inspected rig, each age at which a unit failed is a visit."""
    design, machine = header.design, Machine(header, _NOBODY)
    commands, ends = RigCommands(machine, _NOBODY), list[tuple[Decimal, int, str, bool]]()
    for index, arm in enumerate(lives):
        for number, life in enumerate(islice(arm, design.wave)):
            commands.start(index, [str(number)], "0")
            ends.append((life.number, index, str(number), not life.censored))
    for age, alike in groupby(sorted(ends), lambda end: end[0]):
        is_visit = False
        for _, index, name, failed in alike:
            commands.end(index, [name], plain(age), failed=failed)
            is_visit |= failed and design.inspected
        if is_visit:
            commands.check([0, 1], plain(age))
    last = max(stretched(age, index, design) for age, index, *_ in ends)
    commands.check([0, 1], plain(_UPWARD.plus(last)))
    return machine


def _end(machine: Machine) -> tuple[str | None, Effort]:
    """The outcome, and what it took."""
    analysis, duration = analysis_of(machine), None
    if isinstance(analysis, LogRankOnARig):
        duration = float((analysis.horizon() or 0) if analysis.stop is None else analysis.stop)
    return analysis.rule.outcome, Effort(analysis.sizes(), list(analysis.failures), duration)


def _standing(machine: Machine, looks: Sequence[Look]) -> Standing:
    rule = analysis_of(machine).rule
    # Loaded late, so that a plan does not wait for SciPy.
    infer = part_of(rule.design.test, "inference").infer
    estimate, lower, upper = infer([table for look in looks for table in look.tables if table.is_informative], rule)
    return Standing(rule.p_value(), estimate, lower, upper, life_ratios(rule.design, lower, upper))


def _summary(ends: Sequence[tuple[str | None, Effort]]) -> Repeats:
    outcomes = Counter(outcome for outcome, _ in ends if outcome)
    used, rejected = [effort for outcome, effort in ends if outcome], outcomes[LONGER] + outcomes[SHORTER]
    return Repeats(
        draws=len(ends),
        decided=len(used),
        ran_out=len(ends) - len(used),
        rejected=rejected,
        reject_rate=rejected / len(used) if used else None,
        outcomes=dict(outcomes.most_common()),
        units=Spread.of([sum(each.units) for each in used]),
        failures=Spread.of([sum(each.failures) for each in used]),
        duration=Spread.of([each.duration for each in used if each.duration is not None]),
    )
