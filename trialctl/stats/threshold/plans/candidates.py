"""The designs that advice may choose from: a coarse grid of them, and the neighbours of each."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import ROUND_CEILING, Decimal
from functools import lru_cache
from itertools import product
from math import ceil, floor, log10, sqrt
from typing import Any, NamedTuple

import numpy as np

from trialctl.core.design import Design
from trialctl.core.errors import DesignError
from trialctl.core.rules import ASSURED, RULES, Rule
from trialctl.core.schemes import LIFE_TEST, VALUE_SCHEMES
from trialctl.core.schemes.scheme import Pace, Scheme
from trialctl.core.values import EXACT
from trialctl.stats.threshold.plans.search import RHOS
from trialctl.stats.threshold.simulated.lives import Lives

_LEAST_PILOT = min(rule.least_pilot for rule in RULES.values())
# How far a cap lies above the highest threshold, in the larger of the guessed scales.
_REACHES = (0.3, 1.0)
_LEAST_REACH = 0.1


class Candidate(NamedTuple):
    """``batch`` is that of the arm with the larger scale. What the scheme does not use stays at its default."""

    scheme: Scheme
    rule: Rule
    pilot: int
    batch: int = 1
    rho: float = 0.9
    wave: int | None = None
    cap: Decimal | None = None

    @property
    def family(self) -> tuple[Scheme, bool]:
        return self.scheme, self.cap is not None


class Space(NamedTuple):
    """``base`` states the hypotheses and error rates. ``scales`` has each arm's least, guessed and largest.

    ``lives`` has any cap that the user set, which no candidate exceeds. ``rig`` holds the options of a life test, and
    is None if none can be planned. Earlier caps are tried only if ``hurried``.
    """

    base: Design
    scales: tuple[tuple[float, ...], tuple[float, ...]]
    lives: Lives | None
    max_pilot: int
    stations: int | None
    rig: tuple[tuple[str, Any], ...] | None
    hurried: bool

    def design(self, each: Candidate) -> Design:
        return _design(self, each)

    def lives_of(self, each: Candidate) -> Lives | None:
        return self.lives and self.lives._replace(cap=each.cap)

    def grid(self) -> list[Candidate]:
        size, given = self._size(1), self.lives.cap if self.lives else None
        pilots = _spaced(ASSURED.least_pilot, self._most_pilot(on_a_rig=False), 7)
        batches = [min(max(2, round(share)), self.stations or 10**9) for share in (sqrt(size), size / 2.5)]
        found = []
        for scheme, pilot in product(VALUE_SCHEMES.values(), pilots):
            for batch in batches if has_batches(scheme) else (1,):
                found += [Candidate(scheme, rule, pilot, batch, cap=given) for rule in RULES.values()]
                # A cap leaves fewer failures to learn the scale from, and only the assured rule allows for that.
                if self.hurried and not scheme.first and pilot in pilots[::2]:
                    found += [Candidate(scheme, ASSURED, pilot, batch, cap=self._cap(reach)) for reach in _REACHES]
        if self.rig is not None:
            pilots = _spaced(8, min(self._most_pilot(on_a_rig=True), ceil(size)), 3)
            waves = [min(ceil(size * share), self.stations or 10**9) for share in (0.4, 0.9, 1.8)]
            found += [Candidate(LIFE_TEST, ASSURED, m, wave=wave) for m, wave in product(pilots, waves)]
        return self._allowed(found)

    def neighbours(self, each: Candidate, stride: float) -> list[Candidate]:
        found = [each._replace(rule=rule) for rule in RULES.values()]
        found += [each._replace(pilot=pilot) for pilot in _beside(each.pilot, stride)]
        if has_batches(each.scheme):
            found += [each._replace(batch=batch) for batch in _beside(each.batch, 2 * stride)]
        if each.scheme.first:
            at = RHOS.index(each.rho)
            found += [each._replace(rho=rho) for rho in RHOS[max(at - 1, 0) : at + 2]]
        if each.wave:
            found += [each._replace(wave=wave) for wave in _beside(each.wave, stride)]
        elif each.cap is not None and self.hurried:
            reach = float(each.cap - self._top()) / max(row[1] for row in self.scales)
            found += [each._replace(cap=self._cap(reach * (1 + 3 * stride) ** way)) for way in (-1, 1)]
        return self._allowed(found)

    def _allowed(self, found: list[Candidate]) -> list[Candidate]:
        allowed = []
        for each in dict.fromkeys(found):
            at_once = max(each.batch, each.wave or 1)
            if each.pilot <= self._most_pilot(each.scheme.on_a_rig) and at_once <= (self.stations or at_once):
                with suppress(DesignError):
                    self.design(each)
                    allowed.append(each)
        return allowed

    def _size(self, at: int) -> float:
        return max(row[at] for row in self.scales) * self.base.d

    def _most_pilot(self, on_a_rig: bool) -> int:
        most = min(self.max_pilot, ceil(1.5 * self._size(2)) + 2 * ASSURED.least_pilot)
        # A rig takes its pilot in turns.
        return most if on_a_rig else min(most, self.stations or most)

    def _top(self) -> Decimal:
        """The highest threshold at which a design is run."""
        first, second = self.lives.mu if self.lives else (Decimal(0), Decimal(0))
        return max(first, second, EXACT.add(second, self.base.delta1))

    def _cap(self, reach: float) -> Decimal:
        """A round age, since someone has to watch for it."""
        above = max(reach, _LEAST_REACH) * max(row[1] for row in self.scales)
        step = Decimal(1).scaleb(floor(log10(above)) - 1)
        steps = (EXACT.add(self._top(), Decimal(f"{above:.2g}")) / step).to_integral_value(ROUND_CEILING)
        cap = EXACT.multiply(steps, step)
        return cap if not self.lives or self.lives.cap is None else min(cap, self.lives.cap)


@lru_cache(maxsize=1024)
def _design(space: Space, each: Candidate) -> Design:
    kept = {key: value for key, value in space.base.options().items() if key not in ("batch", "batch2", "rho", "rho2")}
    options: dict[str, Any] = {"scheme": each.scheme.name, "rule": each.rule.name, "pilot": each.pilot}
    if has_batches(each.scheme):
        guesses = [row[1] for row in space.scales]
        # The best batch grows as the root of the size.
        options["batch"], options["batch2"] = (max(1, round(each.batch * sqrt(at / max(guesses)))) for at in guesses)
    if each.scheme.first:
        options["rho"] = str(each.rho)
    if each.cap is not None:
        options["censoring"] = True
    if each.wave:
        options |= {"wave": each.wave, **dict(space.rig or ())}
    return Design(**kept | options)


def has_batches(scheme: Scheme) -> bool:
    return Pace.BATCHES in (scheme.first, scheme.last)


def _spaced(least: int, most: int, count: int) -> list[int]:
    most = max(most, _LEAST_PILOT)
    return sorted({round(each) for each in np.geomspace(min(least, most), most, count)})


def _beside(number: int, stride: float) -> Iterator[int]:
    step = max(1, round(number * stride))
    yield number + step
    if number > step:
        yield number - step
