"""A replay of recorded data, as a section."""

from collections.abc import Iterator, Mapping

from trialctl.core.messages import Option, message
from trialctl.core.text import counted, quoted, visible
from trialctl.report.document import Block, Paragraph, Section, TableBlock, warning_blocks
from trialctl.report.replays import order_of, spread_table
from trialctl.stats.threshold.planner import Repeats, Replay
from trialctl.wording.numbers import as_given, figure, in_longer_unit
from trialctl.wording.procedures import wording_of


def replay_section(replay: Replay) -> Section:
    """What a design would have decided on recorded data, and with how much of them."""
    status = replay.status
    arm_blocks, measures = (_on_a_rig, {"n": "units", "operations": "starts"}) if replay.on_a_rig else (_on_values, {})
    order = order_of(replay.seed)
    if status.decision is None:
        short = " and ".join(map(quoted, replay.ran_out))
        blocks: list[Block] = [
            Paragraph(f"{order}: the data of {short} run out before the stop, so there is no decision.", "lead")
        ]
    else:
        blocks = [Paragraph(f"{order}. {wording_of(status.design).verdict(status.decision, status)}", "lead")]
        blocks += map(
            Paragraph,
            (*wording_of(status.design).evidence(status.decision, status), wording_of(status.design).nominal_level()),
        )
    blocks += arm_blocks(replay)
    for arm in status.arms:
        if status.design.censoring and arm.phase == "pilot":
            text: str = message(
                "The pilot needs {needed} failures ({pilot}), and the file has {failures} for {arm!r}.",
                needed=status.design.pilot,
                pilot=Option("pilot"),
                failures=arm.failures,
                arm=arm.name,
            )
            blocks.append(Paragraph(text))
    if replay.bootstrap:
        mean, se, resamples = replay.bootstrap
        text = (
            f"Over {resamples:,} bootstrap resamples, the difference of the minima has mean {figure(mean)} and "
            f"standard error {figure(se)}. That only describes the samples: the bootstrap is not consistent for a "
            "minimum, so go by the bounds above."
        )
        blocks.append(Paragraph(text))
    if replay.repeats:
        blocks += _repeats(replay.repeats, [arm.name for arm in status.arms], measures)
    # What undermines the whole result comes straight after it.
    return Section("Replay", [blocks[0], *warning_blocks(replay.doubts), *blocks[1:], *warning_blocks(status.warnings)])


def _repeats(repeats: Repeats, names: list[str], measures: Mapping[str, str]) -> Iterator[Block]:
    """The spread over many draws. ``measures`` renames an arm's figures."""
    text = f"Of {counted(repeats.draws, 'draw')}, {repeats.decided:,} decided and {repeats.rejected:,} rejected."
    if repeats.ran_out:
        text += f" In {repeats.ran_out:,} the data ran out; leaving those out makes the sizes below look smaller."
    yield Paragraph(text, "lead")
    spreads = {
        f"{name}: {measures.get(key, key)}": spread
        for name, arm in zip(names, repeats.arms, strict=True)
        for key, spread in arm.items()
    }
    yield from spread_table(spreads | {"statistic": repeats.statistic, "duration": repeats.duration})


def _on_values(replay: Replay) -> Iterator[Block]:
    arms, censoring = replay.status.arms, replay.status.design.censoring
    columns = {
        "Arm": [arm.name for arm in arms],
        "Available": [f"{count:,}" for count in replay.available],
        "Used (N)": [f"{arm.n:,}" for arm in arms],
        "Failures": [f"{arm.failures:,}" for arm in arms if censoring],
        "At risk": [f"{arm.at_risk:,}" for arm in arms if censoring],
        "Switch (T)": [str(arm.switch_at or "-") for arm in arms],
        "Operations": [f"{arm.operations:,}" for arm in arms],
        "End": ["ran out" if arm.needed else "stopped" for arm in arms],
    }
    yield TableBlock.of(columns)


def _on_a_rig(replay: Replay) -> Iterator[Block]:
    arms, unit = replay.status.arms, replay.status.design.unit

    def reading(at: object) -> str:
        return as_given(at) if isinstance(at, float) else "-"

    yield TableBlock.of(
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
