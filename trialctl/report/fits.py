"""The fit of the model, and a replay, as parts of a document."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from trialctl.core.text import counted, quoted
from trialctl.report.document import Block, Paragraph, Picture, Section, Table, warning_blocks
from trialctl.report.figures import draw
from trialctl.report.fit_plots import fit_plots, possible_plots, usual_plots
from trialctl.report.rig_plans import replayed_rig
from trialctl.stats.threshold.fit import FEWEST, ArmFit
from trialctl.stats.threshold.planner import Repeats, Replay
from trialctl.wording import sentences
from trialctl.wording.numbers import as_given, figure, rough
from trialctl.wording.warnings import Caution

_FEW = 20


def fit_blocks(
    fits: Sequence[ArmFit],
    unit: str | None = None,
    warnings: Sequence[Caution] = (),
    *,
    thresholds: bool = True,
    on_a_rig: bool = False,
) -> Iterator[Block]:
    """A report that is interim leaves out the ``thresholds``, whose difference is the statistic."""
    censored, noun = on_a_rig or any(fit.failures < fit.n for fit in fits), "unit" if on_a_rig else "value"
    yield from _findings(fits, on_a_rig)
    columns = {
        "Arm": [fit.name for fit in fits],
        "n": [f"{fit.n:,}" for fit in fits],
        "Failures": [f"{fit.failures:,}" for fit in fits if censored],
        "At risk": [f"{fit.at_risk:,}" for fit in fits if censored],
        "Threshold": [_cell(as_given, fit.threshold) for fit in fits if thresholds],
        "Scale": [_cell(figure, fit.scale) for fit in fits],
        "KS distance": [_cell(rough, fit.ks_distance) for fit in fits],
        "Plain p": [_cell(rough, fit.ks_p) for fit in fits],
        "Bootstrap p": [_cell(rough, fit.bootstrap_p) for fit in fits],
    }
    yield Table.of(columns)
    yield from warning_blocks(warnings)
    yield Paragraph(
        f"The threshold is estimated by the least failure, and the scale by S/(failures-1). Where a censored {noun} is "
        "at risk, the test asks whether the failures are spread evenly over the time that the units ran. Go by the "
        "bootstrap p-value, which allows for the fitting, the rounding and the censoring."
        if censored
        else "The threshold is estimated by the minimum, and the scale by S/(n-1). The plain Kolmogorov-Smirnov "
        "p-value is too large, because both were fitted. Go by the bootstrap one, which allows for that and for "
        "rounding.",
        "aside",
    )
    for fit in fits:
        if on_a_rig or fit.failures < fit.n or fit.bootstrap_p is not None:
            caption = (
                f"Arm {quoted(fit.name)}: its {noun}s in blue{', and the fitted model in orange' * bool(fit.scale)}."
            )
            plots = possible_plots(fit)[:2] if on_a_rig else usual_plots(fit)
            yield Picture(caption, partial(draw, partial(fit_plots, fit, plots, unit), 2.3))


def _cell(form: Callable[[float], str], number: float | None) -> str:
    return "-" if number is None else form(number)


def _findings(fits: Sequence[ArmFit], on_a_rig: bool) -> Iterator[Block]:
    if poor := [fit for fit in fits if fit.poor]:
        yield Paragraph(
            f"The model does not fit {_names(poor)}. Do not rely on the error rates, p-value or bounds of a decision "
            "on such data. It compares only the earliest failures, and does not say which arm lasts longer on the "
            "whole.",
            "lead",
        )
    if passed := [fit for fit in fits if fit.bootstrap_p is not None and not fit.poor]:
        weak = f" With under {_FEW} failures, it can miss a lot." * any(fit.failures < _FEW for fit in passed)
        yield Paragraph(f"The test finds nothing against the model in {_names(passed)}.{weak}")
    for fit in fits:
        if fit.bootstrap_p is None:
            count = counted(fit.failures, "value" if fit.failures == fit.n and not on_a_rig else "failure")
            lack = f"has {count}, and a test needs {FEWEST}" if fit.failures < FEWEST else "has no spread"
            yield Paragraph(f"The model is untested in {quoted(fit.name)}, which {lack}.")


def _names(fits: Sequence[ArmFit]) -> str:
    return " or ".join(quoted(fit.name) for fit in fits)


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
    arms, censoring = status.arms, status.design.censoring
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
    blocks += replayed_rig(replay) if replay.on_a_rig else [Table.of(columns)]
    for arm in arms:
        if censoring and arm.phase == "pilot":
            pilot = f"The pilot needs {status.design.pilot} failures (--pilot)"
            blocks.append(Paragraph(f"{pilot}, and the file has {arm.failures} for {quoted(arm.name)}."))
    if replay.bootstrap:
        mean, se, resamples = replay.bootstrap
        text = (
            f"Over {resamples:,} bootstrap resamples, the difference of the minima has mean {figure(mean)} and "
            f"standard error {figure(se)}. That only describes the samples: the bootstrap is not consistent for a "
            "minimum, so go by the bounds above."
        )
        blocks.append(Paragraph(text))
    if replay.repeats:
        blocks += _repeats(replay.repeats, [arm.name for arm in status.arms], bool(replay.on_a_rig))
    # What undermines the whole result comes straight after it.
    return Section("Replay", [blocks[0], *warning_blocks(replay.doubts), *blocks[1:], *warning_blocks(status.warnings)])


def _repeats(repeats: Repeats, names: list[str], on_a_rig: bool) -> Iterator[Block]:
    text = f"Of {counted(repeats.draws, 'draw')}, {repeats.decided:,} decided and {repeats.rejected:,} rejected."
    if repeats.ran_out:
        text += f" In {repeats.ran_out:,} the data ran out; leaving those out makes the sizes below look smaller."
    yield Paragraph(text, "lead")
    words = {"n": "units", "operations": "starts"} if on_a_rig else {}
    spreads = {
        f"{name}: {words.get(key, key)}": spread
        for name, arm in zip(names, repeats.arms, strict=True)
        for key, spread in arm.items()
    }
    rows = [
        (key, *(figure(x) for x in spread))
        for key, spread in (spreads | {"statistic": repeats.statistic, "duration": repeats.duration}).items()
        if spread
    ]
    if rows:
        yield Table(("", "Mean", "SD", "Least", "5%", "Median", "95%", "Most"), rows, "lrrrrrrr")
