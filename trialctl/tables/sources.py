"""Opening a file or a DataFrame, within the limits."""

import gzip
import io
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, cast

from trialctl.core.errors import InputError
from trialctl.progress import Progress
from trialctl.tables.frames import Frame, as_csv, has_headings
from trialctl.tables.limits import MAX_BYTES, require_extent, too_large

_GZIP, ZIP, OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Source(NamedTuple):
    """A whole file in memory, as it was saved. More rows may come to one that is ``growing``.

    ``above`` is the header of the file that this one continues. Its rows are numbered up to 0. ``header_row``
    is known only of a DataFrame, which is held as CSV; it is 0 if the columns have no names.
    """

    name: str
    data: bytes
    growing: bool = False
    above: str = ""
    header_row: int | None = None

    @classmethod
    def of(cls, given: str | os.PathLike[str] | Frame) -> "Source":
        """The file at a path, or a pandas DataFrame. Equal frames have the same name and bytes."""
        if isinstance(given, Frame):
            return cls("DataFrame", as_csv(given), header_row=int(has_headings(given)))
        if not isinstance(given, str | os.PathLike):
            raise InputError(
                "Give the path of a file or a pandas DataFrame, not a {type}.",
                code="wrong_type",
                type=type(given).__name__,
            )
        path = Path(given)
        with opened(path) as file:
            if path.stat().st_size > MAX_BYTES:
                raise too_large(path.name)
            return cls.read(path.name, file)

    @classmethod
    def read(cls, name: str, file: BinaryIO) -> "Source":
        return cls(name, _capped(name, file))

    def unpacked(self) -> bytes:
        if not self.data.startswith(_GZIP):
            _require_size(self.name, self.data, len(self.data), _line_ends(self.data))
            return self.data
        with unpacking(self.name, io.BytesIO(self.data)) as file:
            return _capped(self.name, file)


class Watched(io.RawIOBase):
    """A file that tells how much of it has been read."""

    def __init__(self, file: BinaryIO, size: int, progress: Progress) -> None:
        self._file, self._size, self._progress, self._done = file, size, progress, 0

    @classmethod
    def over(cls, file: BinaryIO, size: int, progress: Progress) -> BinaryIO:
        return cast(BinaryIO, cls(file, size, progress))

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = self._file.read(len(buffer))
        buffer[: len(block)] = block
        self._done += len(block)
        self._progress(self._done, self._size)
        return len(block)


@contextmanager
def unpacking(name: str, file: BinaryIO) -> Iterator["io.BufferedReader[Any]"]:
    """A stream of the file's content, whether or not it is gzipped, with a megabyte of it open to ``peek``."""
    stream = io.BufferedReader(cast(io.RawIOBase, file), 1 << 20)
    if stream.peek(2).startswith(_GZIP):
        stream = io.BufferedReader(cast(io.RawIOBase, gzip.GzipFile(fileobj=stream)), 1 << 20)
    try:
        yield stream
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(
            "{file!r} is a damaged or incomplete gzip file. Get it again.", code="damaged_file", file=name
        ) from None


def _capped(name: str, file: BinaryIO) -> bytes:
    content, start, lines = io.BytesIO(), b"", 0
    while block := file.read(1 << 20):
        content.write(block)
        start, lines = start or block, lines + _line_ends(block)
        _require_size(name, start, content.tell(), lines)
    return content.getvalue()


def _line_ends(data: bytes) -> int:
    return data.count(b"\n") or data.count(b"\r")


def _require_size(name: str, start: bytes, size: int, lines: int) -> None:
    if size > MAX_BYTES:
        raise too_large(name)
    if not start.startswith((_GZIP, ZIP, OLD_EXCEL)):
        require_extent(name, lines)


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    if path.is_dir():
        raise InputError("{path!r} is a folder. Give the name of a file.", code="not_a_file", path=str(path))
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise InputError(
            "There is no file {path!r}. Check the name and the folder.", code="no_such_file", path=str(path)
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(
            "{path!r} cannot be read: {cause}.",
            code="unreadable_file",
            path=str(path),
            cause=str(getattr(error, "strerror", error)),
        ) from None
    with file:
        yield file
