"""A replay of a finished study under the log-rank test, as a section and as a figure."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from trialctl.core.messages import Option, message
from trialctl.core.text import counted, visible
from trialctl.report.document import Block, Paragraph, Section, TableBlock, warning_blocks
from trialctl.report.figures import sketched
from trialctl.report.log_rank.plots import evidence_path
from trialctl.report.replays import order_of, spread_table
from trialctl.stats.log_rank.planner import Effort, Repeats, Replay
from trialctl.wording.numbers import as_given, figure, rough
from trialctl.wording.procedures import wording_of
from trialctl.wording.status import Decision

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def replay_section(replay: Replay) -> Section:
    """What a sequential test would have said and needed, beside what the study took."""
    status, evidence = replay.status, replay.evidence
    wording, how = wording_of(status.design), _how(replay)
    if replay.standing is None:
        assert replay.decision is not None
        lead = f"{how}. {wording.verdict(replay.decision, status)}"
        said = [" ".join(wording.evidence(replay.decision, status)), _saving(replay)]
    else:
        lead = f"{how}: the data run out before the test stops, so there is no decision."
        so_far = replay.standing._asdict() | {"evidence": evidence.value, "failures": evidence.failures}
        limits = f"It decides at {rough(evidence.reject_at)}, and gives up at {rough(evidence.futile_at)}."
        said = [" ".join(("As it stands:", *wording.evidence(Decision.from_event(so_far), status), limits))]
        said += _why_undecided(replay)
    blocks = [Paragraph(lead, "lead"), *warning_blocks(replay.warnings), *map(Paragraph, said), _efforts(replay)]
    if replay.repeats:
        blocks += _repeats(replay.repeats)
    return Section("Replay", [*blocks, Paragraph(wording.nominal_level(), "aside")])


def replay_figure(replay: Replay) -> "Figure":
    return sketched(partial(evidence_path, replay.status, replay.looks), 3.2)


def _how(replay: Replay) -> str:
    wave = replay.status.design.wave
    if not replay.together:
        return f"{order_of(replay.seed)}, in waves of {wave:,} an arm"
    if replay.used.units == replay.study.units:
        return "With all the units started together"
    return f"{order_of(replay.seed)}, with up to {wave:,} an arm started together"


def _saving(replay: Replay) -> str:
    used, study, unit = replay.used, replay.study, replay.status.design.unit
    failures = f"{sum(used.failures):,} of the study's {counted(sum(study.failures), 'failure')}"
    if used.duration is None or study.duration is None:
        return f"It would have needed {failures}, and {sum(used.units):,} of its {sum(study.units):,} units."
    stop = f"{figure(used.duration)} {visible(unit)}" if unit else figure(used.duration)
    return f"It would have stopped at {stop}, with {failures}. The study ran to {figure(study.duration)}."


def _why_undecided(replay: Replay) -> Iterator[str]:
    design, left = replay.status.design, sum(replay.study.units) - sum(replay.used.units)
    if design.deadline:
        yield f"The data end before the deadline of {as_given(design.deadline)}, so that limit is not reached."
    if left and not replay.together:
        yield message(
            "Only whole waves count, which leaves out {values}. Try a smaller {wave}, or {together:add} if the units "
            "all started at once.",
            values=counted(left, "value"),
            wave=Option("wave"),
            together=Option("together"),
        )


def _efforts(replay: Replay) -> TableBlock:
    names, unit = [arm.name for arm in replay.status.arms], replay.status.design.unit

    def column(effort: Effort) -> list[str]:
        counts = [f"{count:,}" for count in (*effort.units, *effort.failures)]
        return counts if effort.duration is None else [*counts, figure(effort.duration)]

    rows = [f"{what} of {name}" for what in ("Units", "Failures") for name in names]
    if replay.together:
        rows.append(f"Duration ({unit})" if unit else "Duration")
    heading = "Sequential test" if replay.decision else "Counted"
    return TableBlock.of({"": rows, heading: column(replay.used), "The study": column(replay.study)})


def _repeats(repeats: Repeats) -> Iterator[Block]:
    text = f"Of {counted(repeats.draws, 'draw')}, {repeats.decided:,} decided"
    outcomes = ", ".join(f"{count:,} {outcome}" for outcome, count in repeats.outcomes.items())
    text += f": {outcomes}." if outcomes else "."
    if repeats.ran_out and repeats.decided:
        text += f" In {repeats.ran_out:,} the data ran out; leaving those out makes the sizes below look smaller."
    yield Paragraph(text, "lead")
    yield from spread_table({"units": repeats.units, "failures": repeats.failures, "duration": repeats.duration})
