"""OpenSSH's allowed-signers file: which key speaks for whom, for what, and when."""

import os
import re
from base64 import b64decode
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.text import quoted
from trialctl.trust.ssh_wire import kind_of
from trialctl.trust.texts import as_text, read_small

_WORD = re.compile(r'(?:"(?:\\"|[^"])*"|[^\s"])+')
_OPTION = re.compile(
    r'(?:(cert-authority)|(namespaces|valid-after|valid-before)="((?:\\"|[^"])*)")(?:,|$)', re.IGNORECASE
)
_TIME = re.compile(r"(\d{4})(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?(Z|UTC)?", re.IGNORECASE | re.ASCII)


class _Entry(NamedTuple):
    principals: str
    key: bytes
    namespaces: str = "*"
    valid_after: datetime | None = None
    valid_before: datetime | None = None
    cert_authority: bool = False

    def objection(self, namespace: str, at: datetime) -> str | None:
        if self.cert_authority:
            return "its key is listed only as a certificate authority"
        if not _matches(namespace, self.namespaces):
            return f"its key is listed only for the namespaces {quoted(self.namespaces)}, not '{namespace}'"
        if self.valid_after and at < self.valid_after:
            return f"its key is listed as valid only from {self.valid_after:%Y-%m-%d %H:%M} UTC"
        if self.valid_before and at.replace(microsecond=0) > self.valid_before:
            return f"its key is listed as valid only until {self.valid_before:%Y-%m-%d %H:%M} UTC"
        return None


class AllowedSigners:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        name, self._entries = quoted(os.fspath(path)), []
        for number, line in enumerate(as_text(read_small(path, "a list of signers")).split("\n"), 1):
            if line.strip() and not line.lstrip().startswith("#"):
                try:
                    self._entries.append(_entry(_WORD.findall(line)))
                except ValueError as error:
                    raise InputError(
                        "Line {line} of {file} cannot be read: {cause}. A line holds an identity (in double quotes if "
                        "it has a space), perhaps options, and then the public key, as in its .pub file.",
                        code="bad_signers_line",
                        line=number,
                        file=name,
                        cause=str(error),
                    ) from None
        if not self._entries:
            raise InputError("{file} lists no signers.", code="no_signers", file=name)

    def objection(self, identity: str, key: bytes, namespace: str, at: datetime) -> str | None:
        """Why this key does not speak for this identity at that time; None if it does."""
        of_key = [entry for entry in self._entries if entry.key == key]
        if not of_key:
            return "its key is not in the list of signers"
        found = [entry.objection(namespace, at) for entry in of_key if _matches(identity, entry.principals)]
        if not found:
            return f"its key is listed for {quoted(of_key[0].principals)}, not for {quoted(identity)}"
        return None if None in found else found[0]


def _entry(words: list[str]) -> _Entry:
    if _key(words):
        raise ValueError("no identity stands before the key")
    if key := _key(words[1:]):
        return _Entry(words[0].replace('"', ""), key)
    if not (key := _key(words[2:])):
        raise ValueError("it holds no whole public key")
    options: dict[str, object] = {}
    rest = words[1]
    while rest:
        if not (found := _OPTION.match(rest)):
            raise ValueError(f"{quoted(rest)} is not an option, or its value lacks double quotes")
        option, rest = (found[1] or found[2]).lower().replace("-", "_"), rest[found.end() :]
        if option in options:
            raise ValueError(f"{found[1] or found[2]} is given twice")
        options[option] = True if found[1] else _time(found[3]) if option.startswith("valid") else found[3]
    return _Entry(words[0].replace('"', ""), key, **options)  # type: ignore[arg-type]


def _key(words: list[str]) -> bytes | None:
    with suppress(ValueError, IndexError):
        if kind_of(key := b64decode(words[1], validate=True)) == words[0]:
            return key
    return None


def _time(text: str) -> datetime:
    """Local time, unless it ends in Z."""
    with suppress(ValueError, OverflowError, OSError):
        if found := _TIME.fullmatch(text):
            year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
            return datetime(year, month, day, hour, minute, second, tzinfo=UTC if found[7] else None).astimezone(UTC)
    raise ValueError(f"{quoted(text)} is not a time such as 20260131 or 202601311200Z")


def _matches(name: str, patterns: str) -> bool:
    """OpenSSH's pattern lists: * and ? are the only wildcards, and a match of a pattern with ! in front excludes."""

    def fits(pattern: str) -> bool:
        return bool(re.fullmatch(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), name))

    each = patterns.split(",")
    return any(fits(p) for p in each if p[:1] != "!") and not any(fits(p[1:]) for p in each if p[:1] == "!")
