"""Pages that answered a form, kept for a while under an address of their own.

A browser cannot go back to the answer to a POST, or reload it, without an error. So it is sent on to a GET.
"""

from secrets import token_urlsafe
from threading import Lock
from typing import NamedTuple

_MOST_BYTES = 64_000_000
_MOST_PAGES = 500


class Viewer(NamedTuple):
    operator: str | None
    role: str | None
    trials: tuple[str, ...] | None


class Answer(NamedTuple):
    viewer: Viewer
    page: bytes
    code: int
    once: bool = False


class Answers:
    def __init__(self) -> None:
        self._lock = Lock()
        self._kept: dict[str, Answer] = {}

    def keep(self, answer: Answer) -> str:
        key = token_urlsafe(16)
        with self._lock:
            while self._kept and (
                len(self._kept) >= _MOST_PAGES
                or sum(len(each.page) for each in (answer, *self._kept.values())) > _MOST_BYTES
            ):
                # Pages for people who are not signed in go first, so that they cannot push out the others.
                del self._kept[min(self._kept, key=lambda old: self._kept[old].viewer.operator is not None)]
            self._kept[key] = answer
        return key

    def find(self, key: str, viewer: Viewer) -> Answer | None:
        """A kept page, for the person it was made for, while their access is the same. A secret is shown once."""
        with self._lock:
            answer = self._kept.get(key)
            if answer is None or answer.viewer != viewer:
                return None
            return self._kept.pop(key) if answer.once else answer
