"""The rules, by name: how many values each wants, and which of the two tests decides."""

from decimal import Decimal
from typing import NamedTuple

from trialctl.core.schemes.scheme import Wanted
from trialctl.core.values import EXACT


class Rule(NamedTuple):
    """A rule decides ``by_p_value``, or else by the critical value."""

    name: str
    least_pilot: int
    by_p_value: bool

    @property
    def test(self) -> str:
        """Which of a decision's two verdicts counts."""
        return (GUARDED if self.by_p_value else PUBLISHED).name

    def wanted(self, d: Decimal, spread: Decimal, failures: int) -> Wanted:
        return Wanted(EXACT.multiply(spread, d), failures - 1)


PUBLISHED = Rule("published", least_pilot=2, by_p_value=False)
GUARDED = Rule("guarded", least_pilot=5, by_p_value=True)
RULES = {rule.name: rule for rule in (PUBLISHED, GUARDED)}
