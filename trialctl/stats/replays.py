"""What the replays of both tests share: the order in which recorded values are taken, and the spread over draws."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trialctl.core.messages import Option, message
from trialctl.core.values import Value
from trialctl.stats import inputs
from trialctl.stats.order import order_warning
from trialctl.wording.warnings import Caution

# A decision's fields that only a live trial has.
OF_A_LIVE_TRIAL = ("at", "operator", "superseded_at", "reason")
_IN_FILE_ORDER = message(
    "Where the arm stops, and any decision, mean nothing in this order. Draw at random with {seed}.",
    seed=Option("seed"),
)


class Draws:
    """Values in the order given or, with a ``seed`` or ``repeats``, drawn without replacement."""

    def __init__(self, seed: int | None, repeats: int | None) -> None:
        self.repeats = None if repeats is None else inputs.count("repeats", repeats, 1, 100_000)
        self.seed = None if seed is None and repeats is None else inputs.seed_or_fresh(seed)
        self._rng = None if self.seed is None else np.random.default_rng(self.seed)

    def of(self, pool: Sequence[Value]) -> Iterator[Value]:
        return iter(pool) if self._rng is None else map(pool.__getitem__, self._rng.permutation(len(pool)))

    def doubts(self, arms: Mapping[str, Sequence[Value]]) -> list[Caution]:
        """A warning for each arm that is taken as it is, and is sorted or grouped."""
        found = (order_warning(name, values, _IN_FILE_ORDER) for name, values in arms.items() if self._rng is None)
        return [*filter(None, found)]


class Spread(NamedTuple):
    mean: float
    sd: float
    min: float
    q05: float
    median: float
    q95: float
    max: float

    @classmethod
    def of(cls, values: Sequence[float]) -> "Spread | None":
        if not values:
            return None
        sd = float(np.std(values, ddof=min(1, len(values) - 1)))
        return cls(
            float(np.mean(values)), sd, *np.quantile(values, (0, 0.05, 0.5, 0.95, 1), method="inverted_cdf").tolist()
        )
