"""The name that is recorded with each event."""

import os
from contextlib import suppress

from trialctl.core.text import clean_name


def operator_name(given: str | None) -> str:
    if given is None:
        given = os.environ.get("TRIALCTL_OPERATOR") or _login_name()
    return clean_name(given, "operator's name")


def _login_name() -> str:
    import getpass

    with suppress(OSError, KeyError, ImportError):
        return getpass.getuser()
    return "unknown"
