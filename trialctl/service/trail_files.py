"""The lines of an exported trail, as they were before mail or an editor touched the file."""

import codecs
from collections.abc import Generator, Iterator
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from trialctl.core.errors import InputError
from trialctl.core.text import quoted
from trialctl.progress import Progress, unwatched
from trialctl.tables.sources import opened, unicode_form

# Longer than any line that trialctl writes, so that a file with no line ends cannot fill the memory.
_LONGEST_LINE = 1 << 24


def trail_lines(path: Path, progress: Progress = unwatched) -> Generator[bytes, None, None]:
    """Each line in UTF-8, without its line end. A byte-order mark and blank lines are no part of the chain."""
    with opened(path) as file:
        start = file.read(4096)
        if start.startswith(b"SQLite format 3"):
            raise InputError(f"{quoted(path)} is a database, not an exported trail. Name it with --db instead.")
        size = path.stat().st_size
        pending = b""
        for done, block in _blocks(file, start):
            *lines, pending = (pending + block).replace(b"\r", b"\n").split(b"\n")
            yield from (line for line in lines if line and not line.isspace())
            if len(pending) > _LONGEST_LINE:
                break
            progress(done, max(size, done))
        if pending.strip():
            yield pending


def _blocks(file: BinaryIO, start: bytes) -> Iterator[tuple[int, bytes]]:
    form = unicode_form(start)
    # Windows PowerShell turns redirected output into UTF-16.
    decoder = codecs.getincrementaldecoder(form)("replace") if form and form != "utf-8-sig" else None
    done = 0
    for block in chain([start.removeprefix(codecs.BOM_UTF8)], iter(lambda: file.read(1 << 20), b"")):
        done += len(block)
        yield done, decoder.decode(block).encode() if decoder else block
