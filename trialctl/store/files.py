"""Files that appear whole or not at all."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from trialctl.core.errors import StorageError
from trialctl.core.text import quoted


class AlreadyThere(StorageError):
    """The file exists, and was not to be replaced."""


@contextmanager
def whole_file(path: Path, *, replace: bool) -> Iterator[Path]:
    """Yield a scratch path to write, which takes the name ``path`` once it is complete and on disk."""
    scratch = path.parent / f".trialctl-{os.urandom(6).hex()}{path.suffix}"
    try:
        if path.is_dir():
            raise StorageError(f"{quoted(path)} is a folder. Give the name of a file.")
        if not path.parent.is_dir():
            raise StorageError(f"The folder {quoted(path.parent)} does not exist. Create it, or choose another.")
        scratch.touch(exist_ok=False)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if replace:
            scratch.replace(path)
        else:
            _publish(scratch, path)
        _sync_folder(path.parent)
    except FileExistsError:
        raise AlreadyThere(f"{quoted(path)} already exists, and is not overwritten. Choose another name.") from None
    except OSError as error:
        way_out = "Free some space" if error.errno == errno.ENOSPC else "Choose another place"
        raise StorageError(f"{quoted(path)} cannot be written: {error.strerror}. {way_out}, and try again.") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def _publish(scratch: Path, path: Path) -> None:
    try:
        os.link(scratch, path)
    except OSError:
        # FAT and some shared drives have no hard links.
        if os.path.lexists(path):
            raise FileExistsError from None
        scratch.rename(path)


def _sync_folder(folder: Path) -> None:
    # Windows cannot open a folder, and some file systems cannot sync one.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
