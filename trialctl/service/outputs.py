"""Files that commands write for people: chosen by their ending, whole or absent, and never in a record's place."""

import csv
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from trialctl.core.errors import InputError, StorageError
from trialctl.store.files import whole_file
from trialctl.store.sqlite import is_sqlite
from trialctl.tables.escapes import escape


def output_kind(path: str | os.PathLike[str], *kinds: str) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in kinds:
        endings = " or ".join(f".{each}" for each in kinds)
        raise InputError(
            "The ending of {file!r} does not say what to write. Use {endings}.",
            code="unknown_ending",
            file=os.fspath(path),
            endings=endings,
        )
    return kind


@contextmanager
def output_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    target = Path(path)
    if target.is_file() and is_sqlite(target):
        raise StorageError(
            "{file!r} is a database, and is not overwritten. Choose another name.",
            code="would_overwrite_database",
            file=target,
        )
    with whole_file(target, replace=True) as scratch:
        yield scratch


@contextmanager
def text_output(path: str | os.PathLike[str]) -> Iterator[TextIO]:
    with output_file(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        yield file


def write_csv(file: TextIO, rows: Iterable[Sequence[object]]) -> None:
    """CSV that Excel opens with accents intact, and in which no cell runs as a formula."""
    file.write("\ufeff")
    csv.writer(file).writerows([escape(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
