"""Files that were rotated away. A writer that still has one open may add a row at any time."""

import os
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from trialctl.imports.deduplication import Spans
from trialctl.imports.follow.files import Mark, Seen, has_name, neighbours, read_open, shape
from trialctl.imports.follow.sharing import open_shared

_KEPT_OPEN = 16


class Place(NamedTuple):
    """How far a file is read, and all that reading on needs. Event ``seq`` stored the last of its ``spans``, and the
    lines that start at the bytes ``skipped`` are left out.

    The file was written over the values ``replaced``. If it is a ``copy``, no writer has it open. What was typed
    up to event ``answered`` is, by the user's word, not among its rows.
    """

    name: str
    mark: Mark
    top: str
    spans: dict[str, Spans]
    seq: int
    skipped: tuple[int, ...]
    replaced: dict[str, Spans]
    copy: bool = False
    answered: int = 0

    def fields(self) -> dict[str, Any]:
        # As text, since they may be too large for the numbers of some JSON readers.
        file = {"size": self.mark.size, "inode": str(self.mark.inode), "modified": str(self.mark.modified)}
        return {**file, "sha256": self.mark.sha256, "top": self.top, "skipped": list(self.skipped)}

    @classmethod
    def of(cls, own: Mapping[str, Any], seq: int) -> "Place":
        mark = Mark(own["size"], own["sha256"], int(own["inode"]), int(own["modified"]))
        skipped, replaced = tuple(own.get("skipped", ())), own.get("replaced", {})
        return cls(
            own["file"], mark, own["top"], own["positions"], seq, skipped, replaced, False, own.get("answered", 0)
        )


class Former:
    """The latest few are kept open, so that they can be read wherever they go. The rest are sought in the folder."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._held: dict[int, BinaryIO] = {}

    def keep(self, file: BinaryIO) -> int | None:
        """The inode of a deleted file that is let go to make room. Any new file may get that."""
        if twin := self._held.pop(inode := os.fstat(file.fileno()).st_ino, None):
            twin.close()
        self._held[inode] = file
        if len(self._held) <= _KEPT_OPEN:
            return None
        with self._held.pop(oldest := next(iter(self._held))) as dropped:
            return None if has_name(dropped) else oldest

    def close(self) -> None:
        while self._held:
            self._held.popitem()[1].close()

    def grown(self, places: Mapping[int, Place], current: Collection[int]) -> list[Seen]:
        """Those with more than was read. ``places`` are by inode, and the ``current`` inodes are read as usual."""
        places = {inode: place for inode, place in places.items() if inode and inode not in current}
        found = [seen for seen in self._larger(places) if seen.inode in places and places[seen.inode].mark.begins(seen)]
        return sorted(found, key=lambda seen: seen.modified)

    def _larger(self, places: Mapping[int, Place]) -> Iterator[Seen]:
        beside = {facts.st_ino: (path, facts.st_size) for path, facts in neighbours(self._path)} if places else {}
        for inode, place in places.items():
            path, size = beside.get(inode, (Path(place.name), 0))
            if held := self._held.get(inode):
                if os.fstat(held.fileno()).st_size > place.mark.size:
                    yield read_open(path.name, held)
            # An inode is used again, and another logger's file may have the same header.
            elif size > place.mark.size and (place.spans or shape(path.name) == shape(place.name)):
                with open_shared(path) as file:
                    yield read_open(path.name, file)
