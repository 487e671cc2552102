"""The fit of the model, and a replay, as parts of a document."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial

from trialctl.core.text import counted, quoted
from trialctl.report.document import Block, Paragraph, Picture, Section, Table, warning_blocks
from trialctl.report.figures import draw
from trialctl.report.trial_plots import fit_plots
from trialctl.stats.recorded.fit import FEWEST, Fit, excesses
from trialctl.stats.recorded.replay import Repeats, Replay
from trialctl.wording import sentences
from trialctl.wording.numbers import as_given, figure, rough


def fit_blocks(
    fitted: Sequence[tuple[Fit, Sequence[Decimal]]], unit: str | None = None, *, thresholds: bool = True
) -> Iterator[Block]:
    """A report that is interim leaves out the ``thresholds``, whose difference is the statistic."""
    header = ["Arm", "n", "Threshold", "Scale", "KS distance", "Plain p", "Bootstrap p"]
    rows = [
        [fit.name, f"{fit.n:,}", as_given(fit.threshold), "-" if fit.scale is None else figure(fit.scale)]
        + ["-" if value is None else rough(value) for value in (fit.ks_distance, fit.ks_p, fit.bootstrap_p)]
        for fit, _ in fitted
    ]
    for row in () if thresholds else (header, *rows):
        del row[2]
    yield Table(header, rows, "l" + "r" * (len(header) - 1))
    yield Paragraph(
        "The threshold is estimated by the minimum, and the scale by S/(n-1). The plain Kolmogorov-Smirnov p-value is "
        "too large, because both were fitted. Go by the bootstrap one, which allows for that and for rounding."
        + f" A test needs {FEWEST} values, not all equal."
        * any(fit.ks_p is None for fit, _ in fitted),
        "aside",
    )
    for fit, numbers in fitted:
        if fit.bootstrap_p is not None:
            caption = f"Arm {quoted(fit.name)}: its values in blue, and the fitted model in orange."
            yield Picture(caption, partial(_draw_fit, fit, numbers, unit))


def _draw_fit(fit: Fit, numbers: Sequence[Decimal], unit: str | None) -> bytes:
    return draw(partial(fit_plots, fit, excesses(numbers), unit), 2.3)


def replay_section(replay: Replay) -> Section:
    status = replay.status
    order = "In file order" if replay.seed is None else f"Drawn without replacement, with seed {replay.seed}"
    if status.decision is None:
        short = " and ".join(map(quoted, replay.ran_out))
        blocks: list[Block] = [
            Paragraph(f"{order}: the data of {short} run out before the stop, so there is no decision.", "lead")
        ]
    else:
        blocks = [Paragraph(f"{order}. {sentences.verdict(status.decision, status)}", "lead")]
        blocks += map(
            Paragraph, (*sentences.evidence(status.decision, status.design), sentences.nominal_level(status.design))
        )
    rows = [
        (
            arm.name,
            f"{count:,}",
            f"{arm.n:,}",
            str(arm.switch_at or "-"),
            f"{arm.operations:,}",
            "ran out" if arm.needed else "stopped",
        )
        for arm, count in zip(status.arms, replay.available, strict=True)
    ]
    blocks.append(Table(("Arm", "Available", "Used (N)", "Switch (T)", "Operations", "End"), rows, "lrrrrr"))
    if replay.bootstrap:
        mean, se, resamples = replay.bootstrap
        text = (
            f"Over {resamples:,} bootstrap resamples, the difference of the minima has mean {figure(mean)} and "
            f"standard error {figure(se)}. That only describes the samples: the bootstrap is not consistent for a "
            "minimum, so go by the bounds above."
        )
        blocks.append(Paragraph(text))
    if replay.repeats:
        blocks += _repeats(replay.repeats, [arm.name for arm in status.arms])
    return Section("Replay", blocks + warning_blocks(status.warnings))


def _repeats(repeats: Repeats, names: list[str]) -> Iterator[Block]:
    text = f"Of {counted(repeats.draws, 'draw')}, {repeats.decided:,} decided and {repeats.rejected:,} rejected."
    if repeats.ran_out:
        text += f" In {repeats.ran_out:,} the data ran out; leaving those out makes the sizes below look smaller."
    yield Paragraph(text, "lead")
    spreads = {
        f"{name}: {key}": spread for name, arm in zip(names, repeats.arms, strict=True) for key, spread in arm.items()
    }
    rows = [
        (key, *(figure(x) for x in spread))
        for key, spread in (spreads | {"statistic": repeats.statistic}).items()
        if spread
    ]
    if rows:
        yield Table(("", "Mean", "SD", "Least", "5%", "Median", "95%", "Most"), rows, "lrrrrrrr")
