"""The search for a design whose figures the screen does not give: another rule, or rounded values.

Simulating every candidate would take hours. So the screen proposes, the judge decides, and the gap between their
figures moves the limits under which the screen proposes again. Only the judge can pass a design.
"""

from collections.abc import Callable
from math import log

import numpy as np

from trialctl.core.design import Design
from trialctl.progress import unwatched
from trialctl.stats.threshold.plans.assessment import Verdict
from trialctl.stats.threshold.plans.search import Search

_ROUNDS = 8
MOST_JUDGED = _ROUNDS + 2
# A saving too small to be worth another simulation, and how much further inside the limits each miss makes it aim.
_LEAST_SAVING = 0.005
_CAUTION = 0.003
_TINY = 1e-150


def steer(search: Search, given: Verdict, judge: Callable[[Design], Verdict]) -> list[Verdict]:
    """The verdicts on the designs that were proposed, in turn."""
    screen, wanted = search.screen, search.screen.goal.limits
    verdicts: list[Verdict] = []

    def gap(found: Verdict) -> list[float]:
        screened = screen.judge(found.assessment.design).bounds
        return [log(max(screened[name], _TINY) / max(found.bounds[name], _TINY)) for name in wanted]

    def limits(pilot: int) -> dict[str, float]:
        known = sorted(gaps)
        caution = _CAUTION * sum(not each.assessment.qualifies for each in verdicts)
        return {
            name: limit * float(np.exp(np.interp(pilot, known, [gaps[at][index] for at in known]) - caution))
            for index, (name, limit) in enumerate(wanted.items())
        }

    gaps = {given.assessment.design.pilot: gap(given)}
    # Designs that differ only in ways that cannot matter have the same cost on the screen.
    seen: set[float] = set()
    cheapest = float("inf")
    for _ in range(_ROUNDS):
        design = search.run(limits, unwatched)
        cost = screen.judge(design).assessment.cost
        if cost in seen or cost > cheapest * (1 - _LEAST_SAVING):
            break
        seen.add(cost)
        verdicts.append(found := judge(design))
        gaps[design.pilot] = gap(found)
        if found.assessment.qualifies:
            cheapest = cost
    if not any(each.assessment.qualifies for each in verdicts):
        # The screen may have led the wrong way, to what helps the published rule alone.
        tried = [each.assessment.design for each in verdicts]
        last = search.run(lambda _: wanted, unwatched), search.most_cautious()
        verdicts += [judge(design) for design in last if design not in tried]
    return verdicts
