"""The installed command on a real pseudo-terminal."""

import os
import select
import subprocess
from contextlib import suppress

import pytest

from tests.support import COMMAND, PATIENCE


class Terminal:
    def __init__(self, *args, columns=200, stderr=None):
        self.end, theirs = pytest.importorskip("pty").openpty()
        settings = os.environ | {"COLUMNS": str(columns), "TERM": "xterm", "NO_COLOR": "1"}
        self.process = subprocess.Popen(
            [COMMAND, *map(str, args)], stdin=theirs, stdout=theirs, stderr=stderr or theirs, env=settings
        )
        os.close(theirs)
        self.screen = b""

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.process.wait()
        os.close(self.end)

    def type(self, text, after):
        while after.encode() not in self.screen:
            assert self._read(), self.screen
        os.write(self.end, text.encode())

    def finish(self):
        while self._read():
            pass
        assert self.process.wait(PATIENCE) == 0, self.screen
        return self.screen.decode()

    def _read(self):
        block = b""
        with suppress(OSError):
            block = os.read(self.end, 1 << 16) if select.select([self.end], [], [], PATIENCE)[0] else b""
        self.screen += block
        return block
