"""The lines of an exported trail, as they were before mail or an editor touched the file."""

import codecs
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

from trialctl.core.errors import InputError
from trialctl.core.messages import Command, Option
from trialctl.progress import Progress, unwatched
from trialctl.tables.encodings import unicode_form
from trialctl.tables.sources import Watched, opened, unpacking

# Longer than any line that trialctl writes, so that a file with no line ends cannot fill the memory.
_LONGEST_LINE = 1 << 24
_OTHER_FILES = {
    b"arm,": "a table of values",
    b"PK": "a zip archive or a workbook",
    b"<": "a web page",
    b"{": "a JSON report, or a trail that was laid out anew",
    b"[": "a log in JSON",
}


def trail_lines(path: Path, progress: Progress = unwatched) -> Iterator[bytes]:
    """A file that is plainly something else is called that, and not a trail that was tampered with."""
    with closing(file_lines(path, progress)) as lines:
        head = list(islice(lines, 3))
        if head and (head[0].strip() in (b"{", b"[") or not any(line.lstrip().startswith(b"{") for line in head)):
            what = next((name for start, name in _OTHER_FILES.items() if head[0].startswith(start)), "some other file")
            raise InputError(
                "{file!r} is {what}, not an exported trail. {export} writes one.",
                code="not_a_trail",
                file=path,
                what=what,
                export=Command("export", ("NAME",), (Option("output", "FILE.jsonl"),)),
            )
        yield from chain(head, lines)


def file_lines(path: Path, progress: Progress = unwatched) -> Generator[bytes, None, None]:
    """Each line in UTF-8, without its line end. A byte-order mark and blank lines are no part of the chain."""
    with opened(path) as raw, unpacking(str(path), Watched.over(raw, path.stat().st_size, progress)) as file:
        start = file.read(4096)
        if start.startswith(b"SQLite format 3"):
            raise InputError(
                "{file!r} is a database, not an exported trail. Name it with {db} instead.",
                code="not_a_trail",
                file=path,
                db=Option("db"),
            )
        pending = b""
        for block in _blocks(file, start):
            *lines, pending = (pending + block).replace(b"\r", b"\n").split(b"\n")
            yield from filter(bytes.strip, lines)
            if len(pending) > _LONGEST_LINE:
                break
        if pending.strip():
            yield pending


def _blocks(file: BinaryIO, start: bytes) -> Iterator[bytes]:
    form = unicode_form(start)
    # Windows PowerShell turns redirected output into UTF-16.
    decoder = codecs.getincrementaldecoder(form)("replace") if form and form != "utf-8-sig" else None
    for block in chain([start.removeprefix(codecs.BOM_UTF8)], iter(lambda: file.read(1 << 20), b"")):
        yield decoder.decode(block).encode() if decoder else block
