"""The fit of the shifted exponential: as ``trialctl.fit`` returns it, and as part of a document."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from trialctl.core.errors import InputError
from trialctl.core.text import clean_name, counted, quoted
from trialctl.core.values import Number, parse_values, with_flags
from trialctl.imports.found import Found
from trialctl.imports.recorded import read_recorded
from trialctl.imports.settings import Reading
from trialctl.report.document import Block, Paragraph, Section, TableBlock, warning_blocks
from trialctl.report.figures import picture, sketched
from trialctl.report.suggestion import Suggestion, suggest
from trialctl.report.threshold.fit_plots import fit_plots, possible_plots, usual_plots
from trialctl.report.weibull import Lives
from trialctl.stats import inputs
from trialctl.stats.arrays import Floats
from trialctl.stats.threshold.fit import FEW, FEWEST, ArmFit, count_arm, fit_arm
from trialctl.stats.weibull import Comparison, Weibull, fit_weibull
from trialctl.tables.frames import Frame
from trialctl.tables.sources import Source
from trialctl.wording.notebook import shown_by
from trialctl.wording.numbers import as_given, figure, rough
from trialctl.wording.rig import listed
from trialctl.wording.status import to_data
from trialctl.wording.warnings import Caution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNNAMED = "values"


@shown_by("threshold.fits:fit_section")
@dataclass(frozen=True)
class Fit(ArmFit):
    """A shifted exponential fitted to ``n`` values, with the fields that an arm has in a fit's JSON.

    The ``threshold`` is the least of the ``failures``, and ``at_risk`` counts the values at or above it. The ``scale``
    is S/(failures-1). The fit is ``poor`` if ``bootstrap_p`` is under 0.05, and ``warning()`` then says what that
    means. A figure is None if the failures are too few for it: the threshold needs 1, the scale 2 and the test 4.
    Failures between two ages give only ``n``, ``failures`` and ``intervals``, which has each unit's two ages.
    Either kind has a ``weibull``.
    """

    unit: str | None = field(default=None, repr=False)

    @property
    def plots(self) -> list[str]:
        """The names that ``figure`` takes for these values."""
        return possible_plots(self)

    def figure(self, *plots: str) -> Figure:
        """A new Matplotlib figure of the plots named, or of those that a report would show.

        Parameters
        ----------
        *plots
            Names from ``plots``, in the order to draw them.

        Returns
        -------
        matplotlib.figure.Figure
            The plots side by side.
        """
        self._require_exact()
        for name in plots:
            if name not in self.plots:
                raise InputError(
                    "These values have no plot {plot!r}. Choose from {plots}.",
                    code="no_such_plot",
                    plot=name,
                    plots=", ".join(self.plots),
                )
        return sketched(partial(fit_plots, self, plots or usual_plots(self), self.unit), 3)

    def kaplan_meier(self) -> tuple[Floats, Floats]:
        """The Kaplan-Meier estimate of survival.

        Returns
        -------
        ages, shares
            Each distinct age, and the estimated share that lasts beyond it.
        """
        self._require_exact()
        ages, first = np.unique(self.lives.ages, return_index=True)
        return ages, self.lives.survival()[first]

    @cached_property
    def weibull(self) -> Weibull | None:
        """The Weibull ``shape``, characteristic ``life`` and ``b10``, or None if the values allow no fit."""
        return fit_weibull(self.ages)

    def compare(self, other: Fit) -> Comparison | None:
        """This arm's lives against another's.

        Parameters
        ----------
        other
            The fit of arm 2.

        Returns
        -------
        Comparison or None
            ``common_shape``, ``life_ratio``, its 95% bounds ``lower`` and ``upper``, ``log_rank_p`` and
            ``equal_shapes_p``. None unless both arms have a ``weibull``.
        """
        return lives_of([self, other], self.unit).comparison

    def suggest(self, *others: Fit) -> Suggestion:
        """The test that suits these lives.

        Parameters
        ----------
        *others
            The fits of any other arms.

        Returns
        -------
        Suggestion
            The ``test``, the ``reason``, a ``command`` that plans it, and the ``basis`` of that command's figures.
        """
        return suggest([self, *others], lives_of([self, *others], self.unit))

    def probability_plot(self, *others: Fit) -> Figure:
        """A new Matplotlib figure of the failures on Weibull paper.

        Parameters
        ----------
        *others
            The fits of other arms to draw with this one.

        Returns
        -------
        matplotlib.figure.Figure
            The points and the line of each arm that has a ``weibull``.
        """
        lives = lives_of([self, *others], self.unit)
        if not lives.fitted:
            raise InputError("{why}", code="no_weibull_fit", why=lives.caveat(next(iter(lives.ages))))
        return sketched(lives.plot, 4.2)

    def to_dict(self) -> dict[str, Any]:
        """The fields as the dictionaries and lists of JSON."""
        return super().to_dict() | {"weibull": to_data(self.weibull)}

    def _require_exact(self) -> None:
        if self.intervals:
            raise InputError(
                "This needs the age of each failure, and those of {arm!r} lie between two ages.",
                code="interval_censored",
                arm=self.name,
            )


def fit(
    values: Iterable[Number] | os.PathLike[str] | Frame,
    censored: Iterable[bool] | None = None,
    *,
    resolution: Number | None = None,
    unit: str | None = None,
    name: str = _UNNAMED,
    seed: int = 0,
    reading: Reading | None = None,
) -> Fit:
    """Fit a shifted exponential to one arm's values, test how well it fits, and fit a Weibull law.

    Parameters
    ----------
    values
        Numbers or their text. One that is written '>120' or '120+' is censored. Or a table, as a pandas
        DataFrame or a ``Path``, which is read as an import's file is.
    censored
        A flag for each value, as another way to say which are censored.
    resolution
        The step that the values were rounded to.
    unit
        The values' unit, which labels the plots.
    name
        The arm's name, for a warning. Of a table with several arms, the one to fit.
    seed
        Seeds the bootstrap.
    reading
        How to read a table, where that cannot be detected.

    Returns
    -------
    Fit
        The estimates, the test of fit, and the plots.

    Examples
    --------
    >>> found = fit([12, 15, 30, 9], censored=[False, False, True, True])
    >>> found.failures, found.at_risk, found.threshold, found.scale
    (2, 3, 12.0, 21.0)
    """
    unit = None if unit is None else clean_name(unit, "unit")
    step = None if resolution is None else inputs.within("resolution", resolution, 1e-100, 1e100)
    name, seed = clean_name(name, "name"), inputs.seed_or_fresh(seed)
    if (censored if isinstance(values, Frame | os.PathLike) else reading) is not None:
        raise InputError(
            "A table takes 'reading', and a list of values takes 'censored'. Leave out the other.",
            code="option_does_not_apply",
        )
    if isinstance(values, Frame | os.PathLike):
        name, rows = _one_arm(Source.of(values), reading or Reading(), name, unit)
        return Fit(**vars(fit_rows(name, rows, step, seed)), unit=unit)
    parsed = parse_values(values, unit=unit, censoring=True)
    parsed = parsed if censored is None else with_flags(parsed, censored)
    return Fit(**vars(fit_arm(name, parsed, step, seed)), unit=unit)


def lives_of(fits: Sequence[ArmFit], unit: str | None) -> Lives:
    """The arms' Weibull description. Arms are numbered if their names do not tell them apart."""
    if len(units := {arm.unit for arm in fits if isinstance(arm, Fit) and arm.unit}) > 1:
        raise InputError(
            "The arms are fitted in {units}. Fit them in one unit to compare them.",
            code="units_differ",
            units=listed(sorted(map(quoted, units))),
        )
    names = [arm.name for arm in fits]
    if len(set(names)) < len(names):
        names = [f"{name} {place}" for place, name in enumerate(names, 1)]
    return Lives({name: arm.ages for name, arm in zip(names, fits, strict=True)}, unit)


def _one_arm(source: Source, reading: Reading, name: str, unit: str | None) -> tuple[str, list[Found]]:
    reading = reading if name == _UNNAMED else replace(reading, arm=reading.arm or name)
    arms = read_recorded(source, reading, unit).by_arm()
    if len(arms) > 1:
        raise InputError(
            "A fit is of one arm, and the table has {arms}. Give one as its 'name'.",
            code="too_many_arms",
            arms=listed([quoted(arm) for arm in arms]),
        )
    return arms.popitem()


def fit_rows(name: str, rows: Sequence[Found], resolution: float | None, seed: int) -> ArmFit:
    """The fit of one arm of a file."""
    if not any(row.lower for row in rows):
        return fit_arm(name, [row.value for row in rows], resolution, seed)
    intervals = [
        (float((row.lower or row.value).number), None if row.value.censored else float(row.value.number))
        for row in rows
    ]
    return count_arm(name, intervals, resolution)


def fit_section(fit: Fit) -> Section:
    """One arm under both laws."""
    warnings = [*filter(None, [fit.warning()])]
    return Section("Fit", [*fit_blocks([fit], fit.unit, warnings), *lives_of([fit], fit.unit).blocks()])


class FitWords(NamedTuple):
    """What a fit's observations are called, and whether to present an arm's as censored."""

    noun: str
    censored: Callable[[ArmFit], bool]


FIT_OF_VALUES = FitWords("value", lambda fit: fit.failures < fit.n)
FIT_OF_UNITS = FitWords("unit", lambda fit: True)


def fit_blocks(
    fits: Sequence[ArmFit],
    unit: str | None = None,
    warnings: Sequence[Caution] = (),
    *,
    words: FitWords = FIT_OF_VALUES,
    thresholds: bool = True,
    caption: str = "",
) -> Iterator[Block]:
    """What the test of fit found in each arm, the table of estimates under its ``caption``, and the plots.

    An interim report leaves out the ``thresholds``, whose difference is the statistic.
    """
    censored, noun = any(words.censored(arm) or arm.intervals for arm in fits), words.noun
    yield from _findings(fits, words)
    columns = {
        "Arm": [arm.name for arm in fits],
        "n": [f"{arm.n:,}" for arm in fits],
        "Failures": [f"{arm.failures:,}" for arm in fits if censored],
        "At risk": [_cell("{:,}".format, arm.at_risk) for arm in fits if censored],
        "Threshold": [_cell(as_given, arm.threshold) for arm in fits if thresholds],
        "Scale": [_cell(figure, arm.scale) for arm in fits],
        "KS distance": [_cell(rough, arm.ks_distance) for arm in fits],
        "Plain p": [_cell(rough, arm.ks_p) for arm in fits],
        "Bootstrap p": [_cell(rough, arm.bootstrap_p) for arm in fits],
    }
    yield TableBlock.of(columns, caption)
    yield from warning_blocks(warnings)
    if not (fits := [arm for arm in fits if not arm.intervals]):
        return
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
    for arm in fits:
        if words.censored(arm) or arm.bootstrap_p is not None:
            model = ", and the fitted model in orange" if arm.scale else ""
            plots = possible_plots(arm)[:2] if words.censored(arm) else usual_plots(arm)
            sketch = partial(fit_plots, arm, plots, unit)
            yield picture(f"Arm {quoted(arm.name)}: its {noun}s in blue{model}.", sketch, 2.3)


def _cell(form: Callable[[float], str], number: float | None) -> str:
    return "-" if number is None else form(number)


def _findings(fits: Sequence[ArmFit], words: FitWords) -> Iterator[Block]:
    if poor := [arm for arm in fits if arm.poor]:
        yield Paragraph(
            f"The model does not fit {_names(poor)}. Do not rely on the error rates, p-value or bounds of a decision "
            "on such data. It compares only the earliest failures, and does not say which arm lasts longer on the "
            "whole.",
            "lead",
        )
    if passed := [arm for arm in fits if arm.bootstrap_p is not None and not arm.poor]:
        weak = f" With under {FEW} failures, it can miss a lot." if any(arm.failures < FEW for arm in passed) else ""
        yield Paragraph(f"The test finds nothing against the model in {_names(passed)}.{weak}")
    if between := [quoted(arm.name) for arm in fits if arm.intervals]:
        yield Paragraph(
            f"The failures of {listed(between)} are known only to lie between two ages. The threshold model needs the "
            "age of each failure, so it is not fitted."
        )
    for arm in fits:
        if arm.bootstrap_p is None and not arm.intervals:
            count = counted(arm.failures, "failure" if words.censored(arm) else "value")
            lack = f"has {count}, and a test needs {FEWEST}" if arm.failures < FEWEST else "has no spread"
            yield Paragraph(f"The model is untested in {quoted(arm.name)}, which {lack}.")


def _names(fits: Sequence[ArmFit]) -> str:
    return " or ".join(quoted(arm.name) for arm in fits)
