"""Lives described by a Weibull law, for the fit of a file and for a log-rank trial's report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from trialctl.core.messages import Option, message
from trialctl.core.text import counted, quoted
from trialctl.report.document import Block, Paragraph, TableBlock
from trialctl.report.figures import ARM_COLOURS, GREEN, GREY, label, picture, thinned, with_unit
from trialctl.stats.arrays import Floats
from trialctl.stats.weibull import (
    FEWEST,
    NOT_POSITIVE,
    TOO_FEW,
    Ages,
    Comparison,
    compare_lives,
    fit_weibull,
    why_unfitted,
)
from trialctl.wording.numbers import figure, rough

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PERCENTS = np.array([0.001, 0.01, 0.1, 1, 2, 5, 10, 20, 40, 63.2, 90, 99, 99.99])


class Lives:
    """Each arm's ``ages`` and its Weibull law in ``laws``, by name. An arm that cannot be fitted has None."""

    def __init__(self, ages: Mapping[str, Ages], unit: str | None) -> None:
        self.ages, self.unit = ages, unit
        self.laws = {name: fit_weibull(each) for name, each in ages.items()}
        self.fitted = {name: law for name, law in self.laws.items() if law}

    @cached_property
    def comparison(self) -> Comparison | None:
        return compare_lives(*self.ages.values()) if len(self.fitted) == len(self.ages) == 2 else None

    def blocks(self) -> Iterator[Block]:
        """The estimates, why any are missing, the comparison and the plot."""
        if laws := self.fitted:
            yield Paragraph(
                "By a Weibull law, 10% of units fail by the age B10, and 63% by the characteristic life. A shape over "
                "1 means wear-out, and one under 1 early failures."
            )
            columns = {
                "Arm": list(laws),
                "Failures": [f"{self.ages[name].failed.sum():,}" for name in laws],
                "Shape": [rough(law.shape) for law in laws.values()],
                "Characteristic life": [figure(law.life) for law in laws.values()],
                "B10": [figure(law.b10) for law in laws.values()],
            }
            yield TableBlock.of(columns, "Weibull estimates, by maximum likelihood")
        yield from map(Paragraph, filter(None, map(self.caveat, self.ages)))
        yield from map(Paragraph, self._compared())
        if laws:
            caption = (
                "Weibull probability plot. Points that follow their line support the law, and parallel lines a common "
                "shape. The points allow for survivors, by the estimate of Kaplan and Meier or, for failures between "
                "two ages, of Turnbull."
            )
            yield picture(caption, self.plot, 4.2)

    def caveat(self, name: str) -> str | None:
        """Why an arm has no fit, or why its fit says little."""
        ages, law = self.ages[name], self.laws[name]
        if law and law.life > ages.lower.max() and law.life > ages.upper[ages.failed].max():
            return f"The characteristic life of {quoted(name)} lies beyond every age seen, so it is an extrapolation."
        if law:
            return None
        reason, failures = why_unfitted(ages), int(ages.failed.sum())
        if reason == NOT_POSITIVE:
            lack = "it has a failure at age 0 or an age below 0, which the law does not allow"
        elif reason == TOO_FEW:
            lack = f"it has {counted(failures, 'failure') if failures else 'no failure'}, and a fit needs {FEWEST}"
        else:
            lack = "the fit does not converge, as happens when the failures' ages cannot be told apart"
        return f"No Weibull law is fitted to {quoted(name)}: {lack}."

    def plot(self, canvas: Figure) -> None:
        """The fitted arms on Weibull paper, where each law is a straight line."""
        from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

        axes, heights = canvas.subplots(), [_height(np.array([0.08, 0.7]))]
        styles = zip(cycle((*ARM_COLOURS, GREEN, GREY)), cycle("os^Dv"), cycle(("-", "--", ":")))
        lines = []
        for (name, law), (colour, marker, dashes) in zip(self.fitted.items(), styles, strict=False):
            ages, shares = self.ages[name].shares_failed()
            shown = thinned(len(ages))
            heights.append(_height(shares[shown]))
            (points,) = axes.plot(ages[shown], heights[-1], marker, color=colour, ms=4, alpha=0.8)
            ends = np.append(ages, (law.b10, law.life))
            ends = np.array([ends.min(), ends.max()])
            (line,) = axes.plot(ends, law.shape * np.log(ends / law.life), dashes, color=colour, linewidth=1.2)
            lines.append((points, line))
        every = np.concatenate(heights)
        axes.set_yticks(_height(_PERCENTS / 100), [f"{percent:g}%" for percent in _PERCENTS])
        axes.set(xscale="log", ylim=(every.min() - 0.4, every.max() + 0.4))
        axes.set(xlabel=with_unit("age", self.unit), ylabel="share failed")
        decades = np.ptp(np.log10(axes.get_xlim()))
        ticks = MaxNLocator(7) if decades < 1 else LogLocator(subs=(1, 2, 5) if decades < 3 else (1,))
        axes.xaxis.set_major_locator(ticks)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda age, _: f"{age:,.8g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.legend(lines, [label(name) for name in self.fitted], loc="lower right")

    def _compared(self) -> Iterator[str]:
        if len(self.ages) != 2:
            pick = message(" Choose two with {arms}.", arms=Option("arms", "A B")) if len(self.ages) > 2 else ""
            yield f"A comparison of lives needs two arms, and this fit has {len(self.ages)}.{pick}"
            return
        if not (found := self.comparison):
            yield "The lives are not compared, since that needs a fit of both arms."
            return
        first, second = map(quoted, self.ages)
        ratio, lower, upper = (figure(each, 1, 3) for each in (found.life_ratio, found.lower, found.upper))
        test = "There is no log-rank p-value, which needs the age of each failure."
        if found.log_rank_p is not None:
            test = f"The ordinary two-sided log-rank p-value is {_chance(found.log_rank_p)}."
        yield (
            f"At a common shape of {rough(found.common_shape)}, {first} lasts {ratio} times as long as {second}, with "
            f"95% bounds of {lower} and {upper}. {test}"
        )
        if found.equal_shapes_p < 0.05:
            yield (
                f"The shapes seem to differ (the p-value is {_chance(found.equal_shapes_p)}), so no one ratio holds "
                "for both early and late failures."
            )


def _height(shares: Floats) -> Floats:
    return np.asarray(np.log(-np.log1p(-shares)))


def _chance(p: float) -> str:
    return "under 0.0001" if p < 0.0001 else figure(p, 0.05, 2)
