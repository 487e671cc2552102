"""An arm's values as ordered arrays, and their Kaplan-Meier curve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trialctl.core.values import EXACT, Value
from trialctl.stats.arrays import Flags, Floats


class SortedLives(NamedTuple):
    """An arm's values in order of age, with a failure before a censored value that equals it.

    ``above`` is the distance from the first failure, taken exactly before it becomes a float.
    """

    ages: Floats
    above: Floats
    failed: Flags

    @classmethod
    def of(cls, values: Sequence[Value]) -> "SortedLives":
        least = min((each.number for each in values if not each.censored), default=values[0].number)
        above = np.array([float(EXACT.subtract(each.number, least)) for each in values])
        censored = np.array([each.censored for each in values])
        order = np.lexsort((censored, above))
        return cls(np.array([float(each.number) for each in values])[order], above[order], ~censored[order])

    def at_risk(self) -> "SortedLives":
        first = int(self.failed.argmax()) if self.failed.any() else len(self.failed)
        return SortedLives(self.ages[first:], self.above[first:], self.failed[first:])

    def survival(self) -> Floats:
        """The Kaplan-Meier estimate at each value's age."""
        return np.asarray(product_limit(self.failed)[np.searchsorted(self.above, self.above, "right") - 1])


def product_limit(ended: Flags) -> Floats:
    """The share that goes on past each of the ordered units, of which those flagged ``ended``."""
    return np.asarray(np.cumprod(1 - ended / np.arange(len(ended), 0, -1)))


def time_on_test(above: Floats) -> Floats:
    """Along each ordered row, the time that all its units had run by then, as a share of their total."""
    run = np.cumsum(above, axis=-1) + above * np.arange(above.shape[-1] - 1, -1, -1)
    return np.asarray(run / np.maximum(run[..., -1:], 1e-300))
