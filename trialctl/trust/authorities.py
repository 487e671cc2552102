"""Asking a time-stamping authority. Only a hash and a random number leave the computer."""

import secrets
from base64 import b64encode
from http.client import HTTPException
from math import isfinite
from time import monotonic
from urllib.error import HTTPError, URLError
from urllib.parse import unquote, urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener, getproxies, proxy_bypass

from trialctl.core.errors import InputError, StorageError, VerificationError
from trialctl.core.text import quoted
from trialctl.trust.time_stamps import TimeStamp, read_reply, request_for

_LARGEST_REPLY = 1 << 18


class _NoRedirects(HTTPRedirectHandler):
    """urllib would follow one with a GET, and without the request."""

    def redirect_request(self, *args: object, **options: object) -> None:
        return None


class Authority:
    def __init__(self, url: str, timeout: float) -> None:
        try:
            parts = urlsplit(str(url).strip())
            if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
                raise ValueError(url)
        except ValueError:
            raise InputError(
                "The authority must be an address that starts with http:// or https://.", code="bad_authority_url"
            ) from None
        if not (isfinite(timeout) and 0 < timeout <= 3600):
            raise InputError("The timeout must be more than 0 and at most 3,600 seconds.", code="bad_timeout")
        login, _, host = parts.netloc.rpartition("@")
        self._url, self._timeout = parts._replace(netloc=host).geturl(), timeout
        # A login, a path or a query can hold a secret, so messages name the host alone.
        self._name = quoted(host)
        if parts.scheme in getproxies() and not proxy_bypass(host):
            self._name += " (through the proxy)"
        self._headers = {"Content-Type": "application/timestamp-query", "User-Agent": "trialctl"}
        if login:
            self._headers["Authorization"] = f"Basic {b64encode(unquote(login).encode()).decode()}"

    def stamp(self, digest: bytes) -> tuple[bytes, TimeStamp]:
        """The reply as it came, and what it says."""
        nonce = secrets.randbits(63)
        reply = self._post(request_for(digest, nonce))
        try:
            stamp = read_reply(reply)
        except VerificationError as error:
            raise self._failed("bad_authority_reply", f"gave no usable reply: {error}") from None
        if stamp.digest != digest:
            raise self._failed("bad_authority_reply", "replied for another hash")
        if stamp.nonce != nonce:
            raise self._failed("bad_authority_reply", "replied to another request: the nonce differs")
        return reply, stamp

    def _post(self, query: bytes) -> bytes:
        reply, deadline = b"", monotonic() + self._timeout
        try:
            with build_opener(_NoRedirects).open(
                Request(self._url, query, self._headers), timeout=self._timeout
            ) as got:
                while block := got.read1(1 << 16):
                    reply += block
                    if len(reply) > _LARGEST_REPLY:
                        raise self._failed("bad_authority_reply", "sent far more than a time stamp")
                    if monotonic() > deadline:
                        raise TimeoutError
        except HTTPError as error:
            moved = error.headers.get("Location")
            error.close()
            raise self._failed(
                "authority_refused", f"has moved to {quoted(moved)}" if moved else f"refused with HTTP {error.code}"
            ) from None
        except (OSError, HTTPException, ValueError) as error:
            cause = error.reason if isinstance(error, URLError) else error
            if isinstance(cause, TimeoutError):
                raise self._failed("authority_unreachable", f"did not answer within {self._timeout:g} s") from None
            said = getattr(cause, "strerror", None) or (cause if isinstance(cause, OSError) else type(cause).__name__)
            raise self._failed("authority_unreachable", f"cannot be reached: {said}") from None
        return reply

    def _failed(self, code: str, what: str) -> StorageError:
        return StorageError(
            "The authority at {host} {what}. Nothing was stored.", code=code, host=self._name, what=what
        )
