"""Opening a file, and telling which form of Unicode its first bytes announce."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from trialctl.core.errors import InputError
from trialctl.core.text import quoted

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    if path.is_dir():
        raise InputError(f"{quoted(path)} is a folder. Give the name of a file.")
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise InputError(f"There is no file {quoted(path)}. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{quoted(path)} cannot be read: {getattr(error, 'strerror', error)}.") from None
    with file:
        yield file


def unicode_form(start: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that the zero bytes of unmarked UTF-16 give away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
