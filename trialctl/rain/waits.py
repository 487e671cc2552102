"""Waits between episodes of heavy rain, as Rajput and Joshi (2026) define them."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.text import quoted


class Season(NamedTuple):
    first: int
    last: int

    @classmethod
    def parse(cls, text: str) -> "Season":
        match = re.fullmatch(r"(\d\d?)\s*[-–]\s*(\d\d?)", text.strip())
        if match is None or not all(1 <= int(month) <= 12 for month in match.groups()):
            raise InputError(f"{quoted(text)} is not a season. Give its first and last month, such as 10-4 or 1-12.")
        return cls(int(match[1]), int(match[2]))

    def year_of(self, day: date) -> int | None:
        """The year in which the day's season began, or None if the day is out of season."""
        if (day.month - self.first) % 12 > (self.last - self.first) % 12:
            return None
        return day.year - (day.month < self.first)


class Wait(NamedTuple):
    """From the last heavy day of one episode to the first of the next."""

    start: date
    end: date

    @property
    def days(self) -> int:
        return (self.end - self.start).days


def find_waits(
    millimetres: Mapping[date, Decimal], threshold: Decimal, max_gap: int, season: Season
) -> tuple[list[Wait], list[Wait]]:
    """The waits in order, and those dropped because they span a day with no reading, which might have been heavy."""
    heavy = sorted(day for day, fall in millimetres.items() if fall >= threshold and season.year_of(day) is not None)
    kept: list[Wait] = []
    dropped: list[Wait] = []
    for wait in map(Wait._make, pairwise(heavy)):
        if season.year_of(wait.start) == season.year_of(wait.end) and wait.days > max_gap + 1:
            complete = all(wait.start + timedelta(offset) in millimetres for offset in range(1, wait.days))
            (kept if complete else dropped).append(wait)
    return kept, dropped
