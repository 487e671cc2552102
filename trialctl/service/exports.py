"""A trial written out as its trail, or as a table of its values."""

import os
from contextlib import closing
from hashlib import sha256
from itertools import chain
from pathlib import Path
from typing import BinaryIO, TextIO

from trialctl.core.errors import StorageError
from trialctl.core.messages import Option
from trialctl.core.trail import Receipt
from trialctl.progress import Progress, unwatched
from trialctl.service.outputs import output_file, output_kind, text_output, write_csv
from trialctl.service.snapshot import Snapshot
from trialctl.service.trail_files import file_lines
from trialctl.service.values import COLUMNS, INSPECTED_COLUMNS, LOG_RANK_COLUMNS, RIG_COLUMNS, columns_of, value_rows


def export(snapshot: Snapshot, path: str | os.PathLike[str], force: bool, progress: Progress) -> str:
    kind = output_kind(path, "jsonl", "csv")
    if not force and Path(path).is_file() and not _is_earlier_export(snapshot, Path(path), kind):
        raise StorageError(
            "{file!r} holds something else, which could be someone's only copy. Choose another name, or {force:add} to "
            "replace it.",
            code="would_overwrite",
            file=os.fspath(path),
            force=Option("force"),
        )
    if kind == "csv":
        with text_output(path) as file:
            return write_values(snapshot, file, progress)
    with output_file(path) as scratch, scratch.open("wb") as trail:
        return write_trail(snapshot, trail, progress)


def write_trail(snapshot: Snapshot, file: BinaryIO, progress: Progress = unwatched) -> str:
    """The receipt is of the lines written, not of the stored state, which may be what is damaged."""
    count, last = 0, b""
    for page in snapshot.pages(progress):
        file.write(b"\n".join(page) + b"\n")
        count, last = count + len(page), page[-1]
    return str(Receipt(count, sha256(last).hexdigest()))


def write_values(snapshot: Snapshot, file: TextIO, progress: Progress = unwatched) -> str:
    history = snapshot.history(progress)
    write_csv(file, chain([columns_of(history)], value_rows(history)))
    return str(snapshot.row.head)


def _is_earlier_export(snapshot: Snapshot, path: Path, kind: str) -> bool:
    with closing(file_lines(path)) as theirs:
        if kind == "csv":
            layouts = COLUMNS, (*COLUMNS, "status"), RIG_COLUMNS, LOG_RANK_COLUMNS, INSPECTED_COLUMNS
            headers = [",".join(columns).encode() for columns in layouts]
            return next(theirs, headers[0]) in headers
        ours = snapshot.lines()
        return all(line == next(ours, None) for line in theirs)
