"""What a plan, a simulation and a replay say of a life test that they say of no other scheme."""

from collections.abc import Iterator

from trialctl.core.text import quoted, visible
from trialctl.report.document import Block, Paragraph, Table
from trialctl.report.durations import duration_sentence
from trialctl.stats.threshold.planner import Plan, Replay, starts_at_once
from trialctl.wording.numbers import as_given, figure, in_longer_unit, rough
from trialctl.wording.sentences import describe_rig


def rig_sentences(plan: Plan) -> Iterator[Block]:
    (first, second), errors, design = plan.arms, plan.standard_errors, plan.design
    assert plan.mu is not None
    yield Paragraph(
        f"On average the test takes {rough(first.mean_n + second.mean_n)} units, in "
        f"{rough(first.operations + second.operations)} starts (simulated).",
        "lead",
    )
    mean, high = (plan.duration or 0, errors["duration"]), (plan.duration_90 or 0, errors["duration_90"])
    yield duration_sentence(mean, high, design.unit, plan.duration_runs or 0, on_a_rig=True)
    yield Paragraph(
        f"In 90% of tests arm 1 takes {first.quantiles['0.05']:,} to {first.quantiles['0.95']:,} units; arm 2 takes "
        f"{second.quantiles['0.05']:,} to {second.quantiles['0.95']:,}. {describe_rig(design)}"
    )
    given = f"thresholds of {as_given(plan.mu[0])} and {as_given(plan.mu[1])}"
    if starts_at_once(design) and not design.resolution:
        yield Paragraph(f"Starts and duration are for {given}, which do not bear on the error rates.")
    else:
        yield Paragraph(
            f"Units, starts and duration are for {given}. For the error rates arm 2's stays, and arm 1's moves to "
            "delta0 or delta1 above it."
        )


def replayed_rig(replay: Replay) -> Iterator[Block]:
    arms, unit = replay.status.arms, replay.status.design.unit

    def reading(at: object) -> str:
        return as_given(at) if isinstance(at, float) else "-"

    yield Table.of(
        {
            "Arm": [arm.name for arm in arms],
            "Available": [f"{count:,}" for count in replay.available],
            "Started": [f"{arm.n:,}" for arm in arms],
            "Failures": [f"{arm.failures:,}" for arm in arms],
            "At risk": [f"{arm.at_risk:,}" for arm in arms],
            "Wanted": ["-" if arm.wanted is None else f"{arm.wanted:,}" for arm in arms],
            "Pilot ends": [reading(arm.pilot_ended_at) for arm in arms],
            "Stops at": ["ran out" if arm.stopped_at is None else reading(arm.stopped_at) for arm in arms],
        }
    )
    if replay.duration is not None:
        longer = in_longer_unit(replay.duration, unit)
        yield Paragraph(
            f"The test would have lasted {figure(replay.duration)}{f' {visible(unit)}' if unit else ''}"
            f"{f' (about {longer})' if longer else ''}."
        )
    for arm in arms:
        if arm.wanted is not None and arm.stopped_at is None:
            yield Paragraph(f"Arm {quoted(arm.name)} lacks {arm.remaining:,} of the units that it wants at risk.")
    yield Paragraph(
        "Each value is the life of a unit on an imagined rig, where the advice is followed at every moment. A unit "
        "whose value is censored is removed at that age.",
        "aside",
    )
