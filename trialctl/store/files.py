"""Files that appear whole or not at all, and that nobody can read who could not read what they replace or copy."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from trialctl.core.errors import StorageError


class AlreadyThere(StorageError):
    """The file exists, and was not to be replaced."""


class Access(NamedTuple):
    """Permission bits, and the group that they were meant for."""

    mode: int
    group: int = -1

    @classmethod
    def of(cls, file: os.stat_result) -> "Access":
        return cls(file.st_mode & 0o777, file.st_gid)


ORDINARY, PRIVATE = Access(0o666), Access(0o600)


@contextmanager
def whole_file(path: Path, *, replace: bool, at_most: Access = ORDINARY) -> Iterator[Path]:
    """Yield a scratch path to write, which takes the name ``path`` once it is complete and on disk.

    A symbolic link is written through. A replaced file keeps its access; a new one gets ``at_most``, less the umask.
    """
    scratch = None
    try:
        old = _existing(path)
        target = Path(os.path.realpath(path))
        if not target.parent.is_dir():
            folder = target.parent if path.is_symlink() else path.parent
            raise StorageError(
                "The folder {folder!r} does not exist. Create it, or choose another.",
                code="no_such_folder",
                folder=str(folder),
            )
        if old and not replace:
            raise FileExistsError
        scratch = target.parent / f".trialctl-{os.urandom(6).hex()}{path.suffix}"
        scratch.touch(0o600 if old else at_most.mode, exist_ok=False)
        access = Access.of(old) if old else at_most._replace(mode=scratch.stat().st_mode & 0o777)
        _change_mode(scratch, 0o600)
        yield scratch
        with scratch.open("rb+") as written:
            _grant(scratch, access, old.st_uid if old else -1)
            os.fsync(written.fileno())
        if replace:
            scratch.replace(target)
        else:
            _publish(scratch, target)
        _sync_folder(target.parent)
    except FileExistsError:
        raise AlreadyThere(
            "{path!r} already exists, and is not overwritten. Choose another name.", code="file_exists", path=str(path)
        ) from None
    except OSError as error:
        way_out = "Free some space" if error.errno == errno.ENOSPC else "Choose another place"
        raise StorageError(
            "{path!r} cannot be written: {cause}. {way_out}, and try again.",
            code="cannot_write_file",
            path=str(path),
            cause=error.strerror,
            way_out=way_out,
        ) from None
    finally:
        if scratch:
            with suppress(OSError):
                scratch.unlink()


def _existing(path: Path) -> os.stat_result | None:
    try:
        found = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    if not stat.S_ISREG(found.st_mode):
        kind = "a folder" if stat.S_ISDIR(found.st_mode) else "a device or a pipe"
        raise StorageError("{path!r} is {kind}. Give the name of a file.", code="not_a_file", path=str(path), kind=kind)
    return found


def _grant(path: Path, access: Access, owner: int) -> None:
    mode = access.mode
    if hasattr(os, "chown"):
        for ids in ((-1, access.group), (owner, -1)):
            with suppress(OSError):
                os.chown(path, *ids)
        if access.group not in (-1, path.stat().st_gid):
            # Another group gets only what everyone had.
            mode &= 0o707 | (mode & 0o007) << 3
    _change_mode(path, mode)


def _change_mode(path: Path, mode: int) -> None:
    # FAT has no modes, and Windows has only a read-only flag, which would keep the scratch file from being removed.
    if os.name == "posix":
        with suppress(OSError):
            path.chmod(mode)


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
