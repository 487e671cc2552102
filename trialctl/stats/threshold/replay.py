"""What a design would have done on recorded values. They go through the same machine as a live trial's."""

from collections.abc import Mapping, Sequence
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from trialctl.core.design import Design
from trialctl.core.events import Details, ThresholdDecided
from trialctl.core.header import Header
from trialctl.core.machine import Machine
from trialctl.core.observed.register import FAILED
from trialctl.core.observed.rig_commands import rig_of
from trialctl.core.observed.value_commands import ValueCommands
from trialctl.core.options import METER
from trialctl.core.threshold.decision import Infer, Inference
from trialctl.core.threshold.schemes import SCHEMES
from trialctl.core.trail import ORIGIN, Stamp
from trialctl.core.values import Value
from trialctl.progress import Progress, unwatched
from trialctl.stats.replays import OF_A_LIVE_TRIAL, Draws, Spread
from trialctl.stats.survival import SortedLives
from trialctl.stats.threshold.fit import fit_arm
from trialctl.stats.threshold.inference import Pair, infer, p_value
from trialctl.stats.threshold.replayed_rig import require_life, run_rig
from trialctl.wording.notebook import shown_by
from trialctl.wording.procedures import wording_of
from trialctl.wording.status import Decision, Status, status_of, to_data
from trialctl.wording.warnings import Caution

RESAMPLES = 1000
_NOBODY = Stamp("", "")


class Bootstrap(NamedTuple):
    """The statistic over resamples of the final failures. It describes them; for a minimum it is no inference."""

    mean: float
    se: float
    resamples: int


class Repeats(NamedTuple):
    """A replay's results over many draws. The spreads and the ``reject_rate`` are of those that were ``decided``.

    Only a life test has a ``duration``.
    """

    draws: int
    decided: int
    ran_out: int
    rejected: int
    reject_rate: float | None
    statistic: Spread | None
    arms: list[dict[str, Spread | None]]
    duration: Spread | None = None


@shown_by("threshold.replay:replay_section")
class Replay(NamedTuple):
    """What a design would have done on recorded values.

    ``status`` is of the file's order, or of the first draw. ``ran_out`` names the arms whose values were too few.

    ``doubts`` are about the file as a whole: its order, and its fit.
    """

    status: Status
    available: list[int]
    ran_out: list[str]
    seed: int | None
    bootstrap: Bootstrap | None
    repeats: Repeats | None
    doubts: list[Caution]

    @property
    def warnings(self) -> list[Caution]:
        return self.status.warnings + self.doubts

    @property
    def on_a_rig(self) -> bool:
        return SCHEMES[self.status.design.scheme].on_a_rig

    @property
    def decision(self) -> Decision | None:
        return self.status.decision

    @property
    def duration(self) -> float | None:
        """How long a life test took to decide."""
        stops = [float(arm.stopped_at) for arm in self.status.arms if arm.stopped_at is not None]
        return max(stops) if len(stops) == 2 else None

    def to_dict(self) -> dict[str, Any]:
        status = self.status.to_dict()
        kept = ("name", "phase", "n", "needed", "operations", "switch_at", "scale", "failures", "at_risk")
        rigged = ("wanted", "pilot_ended_at", "stopped_at") if self.on_a_rig else ()
        arms = [
            {key: arm[key] for key in (*kept, *rigged)} | {"available": n}
            for arm, n in zip(status["arms"], self.available, strict=True)
        ]
        decision = status["decision"] and {k: v for k, v in status["decision"].items() if k not in OF_A_LIVE_TRIAL}
        head = {
            "state": "ran_out" if self.ran_out else "decided",
            "design": status["design"],
            "arms": arms,
            "decision": decision,
        }
        return head | {
            key: to_data(getattr(self, key))
            for key in ("warnings", "ran_out", "seed", "bootstrap", "repeats", "duration")
        }


def replay(
    design: Design,
    arms: Mapping[str, Sequence[Value]],
    *,
    seed: int | None = None,
    repeats: int | None = None,
    progress: Progress = unwatched,
) -> Replay:
    """Run a design on recorded values.

    For a life test, the values are the lives of the units on an imagined rig, whose meter starts at 0.

    Parameters
    ----------
    design
        The hypotheses, and how the trial samples.
    arms
        Each arm's values, by its name.
    seed, repeats
        The seed and the number of draws without replacement. With neither, values are taken in the order given.
    progress
        Called now and then with the work done and the total.

    Returns
    -------
    Replay
        Where the arms stopped and what was decided, and with ``repeats`` how that varies between draws.
    """
    if design.on_a_rig:
        design = design.replace(clock=METER)
        for name, values in arms.items():
            for value in values:
                require_life(name, value)
    if any(value.censored for values in arms.values() for value in values):
        design = design.replace(censoring=True)
    header, pools = Header.checked("replay", list(arms), design), list(arms.values())
    draws = Draws(seed, repeats)
    seed, repeats = draws.seed, draws.repeats
    machine, used = _run(header, pools, draws, infer)
    bootstrap = spread = None
    if machine.decision:
        first, second = (
            _resampled_minima(values, np.random.default_rng([seed or 0, arm])) for arm, values in enumerate(used, 1)
        )
        bootstrap = Bootstrap(
            _statistic(machine) + float(np.mean(first - second)),
            float(np.std(first - second, ddof=1)),
            RESAMPLES,
        )
    if repeats:
        outcomes = [_outcome(machine)]
        while len(outcomes) < repeats:
            outcomes.append(_outcome(_run(header, pools, draws, _without_bounds)[0]))
            progress(len(outcomes), repeats)
        spread = _summary([each for each in outcomes if each], repeats)
    status = status_of(machine, ORIGIN)
    ran_out = [arm.name for arm in status.arms if arm.phase != "stopped"]
    doubts = [fit_arm(name, values, float(design.resolution or 0)).warning() for name, values in arms.items() if values]
    available = [len(pool) for pool in pools]
    return Replay(status, available, ran_out, seed, bootstrap, spread, [*draws.doubts(arms), *filter(None, doubts)])


def _run(
    header: Header, pools: list[Sequence[Value]], draws: Draws, inference: Infer
) -> tuple[Machine, list[list[Value]]]:
    machine, used = Machine(header, _NOBODY, methodcaller("result", inference)), list[list[Value]]([[], []])
    if header.design.on_a_rig:
        started = run_rig(machine, [draws.of(pool) for pool in pools])
        # The rig saw only these lives to their end.
        return machine, [
            [life for life, unit in zip(lives, units.values(), strict=True) if unit.outcome == FAILED]
            for lives, units in zip(started, rig_of(machine)[0].register().units, strict=True)
        ]
    commands = ValueCommands(machine, _NOBODY)
    for index, pool in enumerate(pools):
        for value in draws.of(pool):
            commands.add(index, value, Details())
            used[index].append(value)
            if machine.procedure.stopped(index):
                break
    return machine, used


def _without_bounds(
    sizes: Pair, spreads: tuple[float, float], excess: float, alpha: float, failures: Pair, spent: int
) -> Inference:
    return Inference(p_value(sizes, spreads, excess, failures, spent), 0, 0)


def _resampled_minima(values: list[Value], rng: np.random.Generator) -> Any:
    """A resample's minimum is the value whose rank is the least of n uniform ranks, so that is drawn directly."""
    above = SortedLives.of([value for value in values if not value.censored]).above
    n = len(above)
    ranks = np.minimum((n * rng.beta(1, n, RESAMPLES)).astype(int), n - 1)
    return above[ranks]


def _statistic(machine: Machine) -> float:
    decided = machine.decision and machine.decision.event
    assert isinstance(decided, ThresholdDecided)
    return decided.statistic


def _outcome(machine: Machine) -> tuple[float, ...]:
    if machine.decision is None:
        return ()
    wording = wording_of(machine.header.design)
    arms = [wording.arm_status(machine, index) for index in (0, 1)]
    sizes: list[float] = [figure for arm in arms for figure in (arm.n, arm.operations)]
    if stops := [arm.stopped_at for arm in arms if isinstance(arm.stopped_at, float)]:
        sizes.append(max(stops))
    return machine.decision.event.reject, _statistic(machine), *sizes


def _summary(decided: list[tuple[float, ...]], draws: int) -> Repeats:
    rejects, statistics, *sizes = ([each[column] for each in decided] for column in range(6))
    arms = [{"n": Spread.of(sizes[at]), "operations": Spread.of(sizes[at + 1])} for at in (0, 2)]
    rate = sum(rejects) / len(decided) if decided else None
    duration = Spread.of([each[6] for each in decided if each[6:]])
    return Repeats(
        draws, len(decided), draws - len(decided), int(sum(rejects)), rate, Spread.of(statistics), arms, duration
    )
