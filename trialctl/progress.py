"""How long work tells its caller how far it has come."""

from collections.abc import Callable

# Called now and then with (done, total).
Progress = Callable[[int, int], None]


def unwatched(done: int, total: int) -> None:
    """The progress callback for when nobody is looking."""
