"""Which test suits recorded lives, and a plan to start from.

The rule: the threshold test where the data support its model and show a threshold, and otherwise the log-rank test.
"""

import shlex
from collections.abc import Sequence
from math import log
from typing import NamedTuple

from trialctl.core.messages import Option, terminal_terms
from trialctl.core.options import LIFE_TEST, METER
from trialctl.core.text import quoted
from trialctl.report.document import Fixed, Paragraph, Section
from trialctl.report.weibull import Lives
from trialctl.stats.threshold.fit import FEW, POOR, ArmFit
from trialctl.wording.numbers import as_given
from trialctl.wording.rig import listed

# Beyond these, a shape is more likely a freak of few failures than a fact to plan on.
_SHAPES = 0.2, 20
# Each option's values, by its name in Python.
_Options = dict[str, list[str]]


class Suggestion(NamedTuple):
    """A ``test``, the ``reason`` for it, a ``command`` that plans it, and the ``basis`` of that command's figures."""

    test: str
    reason: str
    command: str
    basis: str

    def section(self) -> Section:
        lead = Paragraph(f"Suggested: the {self.test} test.", "lead")
        return Section("The next trial", [lead, Paragraph(self.reason), Paragraph(self.basis), Fixed(self.command)])


def suggest(fits: Sequence[ArmFit], lives: Lives) -> Suggestion:
    """The test for the arms that have these ``fits`` of the shifted exponential, and these ``lives``."""
    if objection := _objection(fits):
        test, reason = "log-rank", f"{objection} The log-rank test assumes no law for the lives."
        options, basis = _log_rank_plan(lives)
    else:
        test = "threshold"
        reason = (
            f"Its model passes the test of fit in each arm, on {FEW} failures or more, and the data show a threshold. "
            "It compares the ages before which nothing fails; to compare whole lives, use the log-rank test."
        )
        options, basis = _threshold_plan(fits)
    options |= {"beta": ["0.1"]} | ({"unit": [lives.unit]} if lives.unit else {})
    words = [word for name, values in options.items() for word in (terminal_terms(Option(name)), *values)]
    return Suggestion(test, reason, shlex.join(["trialctl", "plan", *words]), basis)


def _objection(fits: Sequence[ArmFit]) -> str | None:
    """The first thing that speaks against the threshold test."""
    objections = {
        "needs the age of each failure, which is not known in": [arm for arm in fits if arm.intervals],
        "rests on a model that fits poorly in": [arm for arm in fits if arm.poor],
        f"rests on a model that takes {FEW} failures of differing ages to check, which are lacking in": [
            arm for arm in fits if arm.failures < FEW or arm.bootstrap_p is None
        ],
    }
    for objection, arms in objections.items():
        if arms:
            return f"The threshold test {objection} {listed([quoted(arm.name) for arm in arms])}."
    if not any(map(_shows_a_threshold, fits)):
        return "The threshold test compares the ages before which nothing fails, and here failures begin from age 0."
    return None


def _shows_a_threshold(fit: ArmFit) -> bool:
    """Whether a threshold of 0 is rejected: under it, the least of n lives is exponential with a mean of scale/n."""
    assert fit.threshold is not None
    assert fit.scale is not None
    return fit.threshold < 0 or (fit.threshold - (fit.resolution or 0)) * (fit.at_risk or 0) > -log(POOR) * fit.scale


def _threshold_plan(fits: Sequence[ArmFit]) -> tuple[_Options, str]:
    scales = [arm.scale or 0 for arm in (fits[0], fits[-1])]
    options = {"delta1": [_rounded(max(scales) / 5, 1)], "sigma": [_rounded(scale, 2) for scale in scales]}
    options |= {"censoring": []} if any(arm.failures < arm.n for arm in fits) else {}
    return options, (
        "This plan takes the fitted scales, and looks for a difference of about a fifth of the larger. Put in the "
        "difference that matters to you:"
    )


def _log_rank_plan(lives: Lives) -> tuple[_Options, str]:
    shape = min((law.shape for law in lives.fitted.values()), default=0)
    shape = lives.comparison.common_shape if lives.comparison else shape
    if not _SHAPES[0] <= shape <= _SHAPES[1]:
        return {"test": ["log-rank"], "hazard_ratio": ["0.5"]}, (
            "With no usable Weibull shape, this plan looks for half the failure rate. Put in the ratio that matters "
            "to you:"
        )
    name, law = list(lives.fitted.items())[-1]
    options = {
        "test": ["log-rank"],
        "life_ratio": [as_given(1 + float(_rounded(2 ** (1 / shape) - 1, 2)))],
        "weibull_shape": [_rounded(shape, 2)],
        "life": [_rounded(law.life, 3)],
        "scheme": [LIFE_TEST],
        "clock": [METER],
    }
    return options, (
        f"This plan, for a rig, takes the fitted shape and the life of {quoted(name)}, and looks for the life ratio "
        "that halves the failure rate. Put in the ratio that matters to you:"
    )


def _rounded(number: float, digits: int) -> str:
    return as_given(float(f"{number:.{digits}g}"))
