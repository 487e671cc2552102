"""Slows the guessing of passwords, for each name and for each address."""

from collections.abc import Callable
from math import ceil
from threading import Lock
from time import monotonic

from trialctl.core.errors import StateError
from trialctl.core.text import counted

# An address may be a whole laboratory's, so it gets more free tries than a name.
_FREE_TRIES = {"name": 3, "address": 10}
_LONGEST_WAIT = 60
_FORGOTTEN_AFTER = 900


class Throttle:
    def __init__(self, clock: Callable[[], float] = monotonic) -> None:
        self._clock = clock
        self._lock = Lock()
        self._failures: dict[tuple[str, str], tuple[int, float]] = {}

    def attempt(self, name: str, address: str) -> int:
        """0 if this try may go ahead, or the seconds to wait. It counts as failed from the start, or tries made side
        by side would all be free."""
        keys, now = (("name", name), ("address", address)), self._clock()
        with self._lock:
            self._failures = {key: seen for key, seen in self._failures.items() if now - seen[1] < _FORGOTTEN_AFTER}
            wait = max(self._open_at(key) - now for key in keys)
            if wait > 0:
                return ceil(wait)
            for key in keys:
                self._failures[key] = (self._failures.get(key, (0, 0))[0] + 1, now)
        return 0

    def succeeded(self, name: str, address: str) -> None:
        with self._lock:
            self._failures.pop(("name", name), None)
            count, last = self._failures.get(("address", address), (1, 0))
            self._failures["address", address] = (count - 1, last)

    def _open_at(self, key: tuple[str, str]) -> float:
        count, last = self._failures.get(key, (0, 0))
        over = count - _FREE_TRIES[key[0]]
        return last + min(2 ** min(over + 1, 10), _LONGEST_WAIT) if over >= 0 else float("-inf")


def too_many_tries(seconds: int) -> StateError:
    return StateError(
        "Too many failed tries. Wait {wait}, and try again.", code="too_many_tries", wait=counted(seconds, "second")
    )
