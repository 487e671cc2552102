"""What the sections of both tests' replays share."""

from collections.abc import Iterator, Mapping

from trialctl.report.document import TableBlock
from trialctl.stats.replays import Spread
from trialctl.wording.numbers import figure


def order_of(seed: int | None) -> str:
    return "In file order" if seed is None else f"Drawn without replacement, with seed {seed}"


def spread_table(spreads: Mapping[str, Spread | None]) -> Iterator[TableBlock]:
    """A row for each figure that any draw gave."""
    if rows := [(key, *(figure(x) for x in spread)) for key, spread in spreads.items() if spread]:
        yield TableBlock(("", "Mean", "SD", "Least", "5%", "Median", "95%", "Most"), rows, "lrrrrrrr")
