"""Small text files, as any system's editor or shell saves them."""

import os
from pathlib import Path

from trialctl.core.errors import InputError
from trialctl.tables.encodings import unicode_form
from trialctl.tables.sources import opened

_LARGEST = 1 << 24


def read_small(path: str | os.PathLike[str], what: str) -> bytes:
    with opened(Path(path).expanduser()) as file:
        if len(data := file.read(_LARGEST + 1)) > _LARGEST:
            raise InputError(
                "{path!r} is too large to be {what}.", code="file_too_large", path=os.fspath(path), what=what
            )
    return data


def as_text(data: bytes) -> str:
    text = data.decode(unicode_form(data[:4096]) or "utf-8", "replace")
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
