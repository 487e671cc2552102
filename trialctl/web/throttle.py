"""Slows the guessing of passwords, for each name and for each address."""

from collections.abc import Callable
from math import ceil
from threading import Lock
from time import monotonic
from typing import TypeVar

from trialctl.core.errors import StateError
from trialctl.core.text import counted

Found = TypeVar("Found")

# An address may be a whole laboratory's, so it gets more free tries than a name.
_FREE_TRIES = {"name": 3, "address": 10}
_LONGEST_WAIT = 60
_FORGOTTEN_AFTER = 900


class Throttle:
    def __init__(self, clock: Callable[[], float] = monotonic) -> None:
        self._clock = clock
        self._lock = Lock()
        self._failures: dict[tuple[str, str], tuple[int, float]] = {}

    def attempt(self, name: str, address: str, check: Callable[[], Found | None]) -> Found | None:
        """What ``check`` finds, which is None for a wrong password. Raises StateError while there is a wait.

        Tries take turns, so that wrong ones made side by side all count, and a right one counts against nobody.
        """
        keys = ("name", name), ("address", address)
        with self._lock:
            now = self._clock()
            self._failures = {key: seen for key, seen in self._failures.items() if now - seen[1] < _FORGOTTEN_AFTER}
            if (wait := max(self._open_at(key) - now for key in keys)) > 0:
                raise StateError(
                    "Too many failed tries. Wait {wait}, and try again.",
                    code="too_many_tries",
                    wait=counted(ceil(wait), "second"),
                    seconds=ceil(wait),
                )
            if (found := check()) is None:
                for key in keys:
                    self._failures[key] = (self._failures.get(key, (0, 0))[0] + 1, now)
            else:
                self._failures.pop(("name", name), None)
            return found

    def _open_at(self, key: tuple[str, str]) -> float:
        count, last = self._failures.get(key, (0, 0))
        over = count - _FREE_TRIES[key[0]]
        return last + min(2 ** min(over + 1, 10), _LONGEST_WAIT) if over >= 0 else float("-inf")
