"""How long work tells its caller how far it has come."""

from collections.abc import Callable

# Called now and then with (done, total).
Progress = Callable[[int, int], None]


def unwatched(done: int, total: int) -> None:
    """The progress callback for when nobody is looking."""


def in_turns(progress: Progress, turns: int) -> Progress:
    """Reports so many pieces of work, each of which counts up to its own total, as one.

    >>> report = in_turns(print, 2)
    >>> report(10, 10), report(5, 10)
    10 20
    15 20
    (None, None)
    """
    finished = 0

    def report(done: int, total: int) -> None:
        nonlocal finished
        progress(min(finished * total + done, turns * total), turns * total)
        if done == total:
            finished += 1

    return report


class Heartbeat:
    """A progress callback whose ``beat`` repeats its last report, so that a caller can stop work within a long step."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._last = progress, (0, 1)

    def __call__(self, done: int, total: int) -> None:
        self._last = done, total
        self._progress(done, total)

    def beat(self, done: int, total: int) -> None:
        self._progress(*self._last)
