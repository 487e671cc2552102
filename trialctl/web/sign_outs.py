"""The sign-ins that have been ended, so that a copy of their cookie is worth nothing.

They are kept beside the key that signs the cookies, and not in the database: that may be read-only, or be put back
from a backup that knows nothing of them.
"""

import time
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

# Far longer than a cookie lasts, so that a clock which is put back revives none.
_KEPT_SECONDS = 30 * 24 * 3600


class SignOuts:
    """One empty file for each ended sign-in, which every server that shares the key sees at once."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._unwritten: set[str] = set()

    def __contains__(self, sign_in: str) -> bool:
        return sign_in in self._unwritten or (self._folder is not None and _file(self._folder, sign_in).exists())

    def add(self, sign_in: str) -> bool:
        """End a sign-in. False if a restart would forget it while its cookie is still good."""
        if self._folder is not None:
            with suppress(OSError):
                _file(self._folder, sign_in).touch(0o600)
                _prune(self._folder)
                return True
        self._unwritten.add(sign_in)
        return self._folder is None


def _file(folder: Path, sign_in: str) -> Path:
    return folder / sha256(sign_in.encode()).hexdigest()


def _prune(folder: Path) -> None:
    with suppress(OSError):
        for file in folder.iterdir():
            if time.time() - file.stat().st_mtime > _KEPT_SECONDS:
                file.unlink()
