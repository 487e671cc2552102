"""The files that have stood under one name: the one being read, those rotated since, and the one there now."""

import os
import re
import stat
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from enum import Enum, auto
from hashlib import sha256
from pathlib import Path
from typing import BinaryIO, NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import quoted
from trialctl.imports.follow.sharing import open_shared
from trialctl.tables.growing import whole_rows
from trialctl.tables.settings import TableSettings
from trialctl.tables.sources import Source
from trialctl.tables.workbooks import is_workbook

_PACKED = re.compile(r"\.(gz|bz2|xz|zst|zip)$")


class Turn(Enum):
    """How a file stands to the one read before. That one is kept under another name if it was ROTATED.

    A file that was rotated away earlier, and has grown since, is LATE.
    """

    FIRST = auto()
    GROWN = auto()
    REWRITTEN = auto()
    ROTATED = auto()
    LATE = auto()


class Seen(NamedTuple):
    """A file at one moment. ``modified`` is in nanoseconds."""

    name: str
    data: bytes
    inode: int
    modified: int


class Mark(NamedTuple):
    """How far a file was read. Unless it ``has_rows`` so far, any file of its series begins alike."""

    size: int
    sha256: str
    inode: int
    modified: int
    has_rows: bool = True

    @classmethod
    def of(cls, seen: Seen, whole: bytes) -> "Mark":
        return cls(len(whole), sha256(whole).hexdigest(), seen.inode, seen.modified)

    def begins(self, seen: Seen) -> bool:
        return sha256(seen.data[: self.size]).hexdigest() == self.sha256


class Files:
    """The file being read is kept open where that does not stop a logger from renaming it, so that its last rows can
    be read wherever it goes. Its last content is kept too, in case it is emptied while the trial cannot take rows."""

    def __init__(self, path: Path, reading: TableSettings) -> None:
        self.path, self._reading = path, reading
        self._held: BinaryIO | None = None
        self._last: Seen | None = None

    def close(self) -> None:
        if self._held:
            self._held.close()
        self._held = self._last = None

    def look(self, mark: Mark | None, earlier: Sequence[Mark], former: Mapping[int, Mark]) -> list[tuple[Seen, Turn]]:
        """In the order written. ``earlier`` marks the files that were read before that of ``mark``, and
        ``former``, by inode, those that are watched for late rows."""
        # The present file is read first: once it has a row, the logger has finished with the others.
        now = self._present()
        if mark is None:
            old = self._kept(None) if self._last and not (now and self._continues(now, None)) else None
            if old is None:
                return [(self._hold(now), Turn.FIRST)] if now else []
            mark, turn = Mark.of(old, b"")._replace(has_rows=False), Turn.FIRST
        elif now and now.inode == mark.inode and mark.begins(now) and self._continues(now, mark):
            return [(self._hold(now), Turn.GROWN)]
        else:
            old, turn = self._kept(mark), Turn.GROWN
        moved = self._moved(mark, now)
        old = moved or old
        found = [(old, turn)] if old else []
        if moved:
            between = self._between(moved, mark, now, earlier)
            found += [
                (each, Turn.ROTATED) for each in between if not ((own := former.get(each.inode)) and own.begins(each))
            ]
        away = moved or (old and self._held and (not now or old.inode != now.inode) and has_name(self._held))
        if old and self._held and (emptied := read_open(self.path.name, self._held)).inode != (now and now.inode):
            # It may have been started afresh, and then renamed as well.
            again = not self._continues(emptied, None) and all(each.inode != emptied.inode for each, _ in found[1:])
            found += [(emptied, Turn.REWRITTEN)] * again
        backup = moved and moved.name.endswith(("~", ".bak"))
        if now and old and not away and now.data.startswith(old.data):
            return [(now, Turn.REWRITTEN if turn is Turn.GROWN else turn)]
        return found + ([(now, Turn.ROTATED if away and not backup else Turn.REWRITTEN)] if now else [])

    def turn_to(self, seen: Seen) -> BinaryIO | None:
        """From here on, this is the file being read. The one before is handed over, if it is another and is open."""
        left = None
        if self._held and os.fstat(self._held.fileno()).st_ino != seen.inode:
            left, self._held = self._held, None
        self.close()
        self._hold(seen)
        return left

    def _hold(self, seen: Seen) -> Seen:
        if self._last and self._last.inode != seen.inode:
            self.close()
        self._last = seen
        if not self._held and os.name == "posix":
            with suppress(OSError):
                self._held = self.path.open("rb", buffering=0)
                if os.fstat(self._held.fileno()).st_ino != seen.inode:
                    self._held.close()
                    self._held = None
        return seen

    def _continues(self, now: Seen, mark: Mark | None) -> bool:
        last = self._last
        if last is None or (mark and not mark.begins(last)):
            return True
        same = now.inode == last.inode
        return same and (now.data.startswith(last.data) or now.data.startswith(whole_rows(last.data, self._reading)))

    def _kept(self, mark: Mark | None) -> Seen | None:
        """The most that is known of the file being read."""
        if self._held and self._continues(seen := read_open(self.path.name, self._held), None):
            self._last = seen
        return self._last if self._last and (mark is None or mark.begins(self._last)) else None

    def _present(self) -> Seen | None:
        name = quoted(self.path)
        try:
            if not stat.S_ISREG(self.path.stat().st_mode):
                raise InputError(
                    "{file} is a folder, a pipe or a device. {follow} needs a file.",
                    code="cannot_follow",
                    file=name,
                    follow=Option("follow"),
                )
            with open_shared(self.path) as file:
                seen = read_open(self.path.name, file)
        except FileNotFoundError:
            seen = None
        start = seen.data if seen else b""
        if is_workbook(start) or self.path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods"):
            raise InputError(
                "{file} is a workbook, and {follow} reads text. Import it without {follow}, or log to CSV.",
                code="cannot_follow",
                file=name,
                follow=Option("follow"),
            )
        if start.startswith(b"\x1f\x8b"):
            raise InputError(
                "{file} is gzipped, and {follow} reads plain text. Import it without {follow}.",
                code="cannot_follow",
                file=name,
                follow=Option("follow"),
            )
        return seen

    def _moved(self, mark: Mark, now: Seen | None) -> Seen | None:
        """The file of the mark under another name, or else a copy made as it was rotated."""
        if not now or now.inode != mark.inode:
            for path, facts in neighbours(self.path):
                if facts.st_ino == mark.inode != 0 and mark.begins(seen := _load(path)):
                    return seen
        stem, suffix = re.escape(self.path.stem), re.escape(self.path.suffix)
        like = re.compile(rf"{stem}({suffix}[-._~].*|[-._ ]\d[-\d._T]*{suffix}(\.gz)?)")
        copies = [
            seen
            for path, facts in neighbours(self.path)
            if mark.has_rows and like.fullmatch(path.name) and facts.st_mtime_ns >= mark.modified
            if mark.begins(seen := _load(path))
        ]
        return min(copies, key=lambda each: each.modified, default=None)

    def _between(self, old: Seen, mark: Mark, now: Seen | None, earlier: Sequence[Mark]) -> list[Seen]:
        """Files named as the old one is but for their numbers, and written since it was read."""
        facts = dict(neighbours(self.path))
        series = sorted((path for path in facts if shape(path.name) == shape(old.name)), key=_numbers)
        names = [path.name for path in series]
        found = [_load(path) for path in series if path.name != old.name and facts[path].st_mtime_ns >= mark.modified]
        inodes = {path.name: facts[path].st_ino for path in series}
        again = {path.name: each.st_ino for path, each in neighbours(self.path) if shape(path.name) == shape(old.name)}
        after = self._present()
        if inodes != again or inodes.get(old.name) != old.inode or (after and after.inode) != (now and now.inode):
            raise BlockingIOError(0, "it is being rotated")
        for each in found:
            if (packed := _PACKED.search(each.name)) and packed[1] != "gz":
                raise InputError(
                    "{file!r} may hold rows that are not stored. Unpack it, and follow again.",
                    code="rotated_file_packed",
                    file=each.name,
                )
        found = [each for each in found if not _was_read(each, earlier) and not (now and each.inode == now.inode != 0)]
        # Numbers may count up or down. Either way, the nearer to the old file's, the sooner after it.
        return sorted(found, key=lambda each: (each.modified, abs(names.index(each.name) - names.index(old.name))))


def neighbours(of: Path) -> Iterator[tuple[Path, os.stat_result]]:
    with suppress(FileNotFoundError):
        for path in of.parent.iterdir():
            with suppress(OSError):
                if path.name != of.name and stat.S_ISREG((facts := path.stat()).st_mode):
                    yield path, facts


def read_open(name: str, file: BinaryIO) -> Seen:
    facts = os.fstat(file.fileno())
    file.seek(0)
    data = Source.read(name, file).data
    # A logger that keeps its place in a file that was emptied leaves zeros before it.
    return Seen(name, data.lstrip(b"\0") if data.startswith(b"\0" * 4) else data, facts.st_ino, facts.st_mtime_ns)


def _load(path: Path) -> Seen:
    with open_shared(path) as file:
        seen = read_open(path.name, file)
    return seen._replace(data=Source(seen.name, seen.data).unpacked())


def has_name(file: BinaryIO) -> bool:
    return os.fstat(file.fileno()).st_nlink > 0


def _was_read(seen: Seen, marks: Sequence[Mark]) -> bool:
    """A packed copy has another inode, but keeps the time."""
    return any(
        (seen.inode == mark.inode or seen.modified == mark.modified)
        and len(seen.data) == mark.size
        and mark.begins(seen)
        for mark in marks
    )


def shape(name: str) -> str:
    return re.sub(r"\d+", "0", _PACKED.sub("", name))


def _numbers(path: Path) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", path.name)]
