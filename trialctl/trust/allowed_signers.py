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

# As OpenSSH reads a line: only spaces and tabs part its words, and the identities end at their first closing quote.
_IDENTITIES = re.compile(r'[ \t]*+([^ \t"]*+(?:"[^"]*"|(?!")))(.*)')
_WORD = re.compile(r'(?:"(?:\\"|[^"])*+"?|[^ \t"])+')
_OPTION = re.compile(
    r'(?:(cert-authority)|(namespaces|valid-after|valid-before)="((?:\\"|[^"])*+)")(?:,|$)', re.IGNORECASE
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
                    self._entries.append(_entry(line))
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


def _entry(line: str) -> _Entry:
    if _key(line.split()):
        raise ValueError("no identity stands before the key")
    if not (parts := _IDENTITIES.match(line)):
        raise ValueError("a double quote is not closed")
    principals, words = parts[1].replace('"', ""), _WORD.findall(parts[2])
    if key := _key(words):
        return _Entry(principals, key)
    if not (key := _key(words[1:])):
        raise ValueError("it holds no whole public key")
    options: dict[str, object] = {}
    rest = words[0]
    if rest.startswith(","):
        raise ValueError('several identities share one pair of double quotes, as in "A B,C D"')
    if rest.endswith(","):
        raise ValueError("a comma follows its last option")
    while rest:
        if not (found := _OPTION.match(rest)):
            raise ValueError(f"{quoted(rest)} is not an option, or its value lacks double quotes")
        option, rest = (found[1] or found[2]).lower().replace("-", "_"), rest[found.end() :]
        if option in options:
            raise ValueError(f"{found[1] or found[2]} is given twice")
        options[option] = True if found[1] else _time(found[3]) if option.startswith("valid") else found[3]
    entry = _Entry(principals, key, **options)  # type: ignore[arg-type]
    if entry.valid_after and entry.valid_before and entry.valid_before <= entry.valid_after:
        raise ValueError("valid-before is not later than valid-after")
    return entry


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
            time = datetime(year, month, day, hour, minute, second, tzinfo=UTC if found[7] else None).astimezone(UTC)
            if time.timestamp() > 0:
                return time
    raise ValueError(f"{quoted(text)} is not a time since 1970, such as 20260131 or 202601311200Z")


def _matches(name: str, patterns: str) -> bool:
    """OpenSSH's pattern lists: * and ? are the only wildcards, and a match of a pattern with ! in front excludes."""

    def fits(pattern: str) -> bool:
        expression = re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")
        # In bytes, since a ? stands for one byte.
        return bool(re.fullmatch(expression.encode(), name.encode(errors="replace")))

    each = patterns.split(",")
    return any(fits(p) for p in each if p[:1] != "!") and not any(fits(p[1:]) for p in each if p[:1] == "!")
