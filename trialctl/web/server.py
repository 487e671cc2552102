"""The application on Waitress."""

import json
import logging
import os
import secrets
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from waitress import create_server
from waitress.channel import HTTPChannel
from waitress.task import ErrorTask

from trialctl.core.errors import InputError, StateError
from trialctl.core.messages import Command, Option
from trialctl.core.text import quoted
from trialctl.service.database import Database, store_of
from trialctl.service.users import Users
from trialctl.web.api import PREFIX
from trialctl.web.api.refusals import error_of
from trialctl.web.app import MAX_REQUEST, create_app
from trialctl.web.exposure import Exposure, is_loopback
from trialctl.web.sign_outs import SignOuts


class Server(NamedTuple):
    url: str
    notices: list[str]
    run: Callable[[], None]


class _Refusal(ErrorTask):  # type: ignore[misc]
    """Waitress refuses some requests before the application sees them. A program gets JSON from it too."""

    def execute(self) -> None:
        error = self.request.error
        if getattr(self.request, "path", "").startswith(PREFIX):
            body = json.dumps(error_of(error.code, f"{error.reason}. Nothing was stored.")).encode()
            error.to_response = lambda ident: (
                f"{error.code} {error.reason}",
                [("Content-Type", "application/json")],
                body,
            )
        super().execute()


class _Channel(HTTPChannel):  # type: ignore[misc]
    error_task_class = _Refusal

    def check_client_disconnected(self) -> bool:
        """What long work asks, as ``waitress.client_disconnected``.

        Waitress's own answer needs ``channel_request_lookahead``, under which it drops the request of a client that
        sends a value and hangs up at once.
        """
        try:
            return not self.connected or not self.socket.recv(1, socket.MSG_PEEK)
        except BlockingIOError:
            return False
        except OSError:
            return True


@contextmanager
def listen(open_database: Callable[[], Database], exposure: Exposure, port: int, keys: Path) -> Iterator[Server]:
    database = open_database()
    store_of(database).require_writable()
    notices = [
        f"With no users, this computer alone is served, and entries are recorded as {quoted(database.operator)}."
    ]
    if Users(database).sign_in_required():
        notices = ["Sign-in is required."]
    elif not exposure.is_local:
        raise StateError(
            "Serving beyond this computer needs sign-in. Add a user first: {add}.",
            code="sign_in_needed",
            add=Command("user", ("add", "NAME"), (Option("role", "manager"),)),
        )
    if not is_loopback(exposure.host):
        notices.append("This address has no TLS, so passwords and tokens cross the network in the clear. Use a proxy.")
    ended = keys / "signed-out"
    secret = _secret(keys)
    # A key that outlived the record of sign-outs would bring their cookies back to life.
    if not _is_writable(ended):
        secret = None
    if secret is None:
        notices.append(f"No key can be kept in {quoted(keys)}, so a restart will sign everyone out.")
    app = create_app(database, exposure, secret or secrets.token_hex(), SignOuts(ended if secret else None))
    # Untrusted forwarding headers are kept, so that the application can refuse a proxy it was not told of.
    proxy: dict[str, Any] = {"clear_untrusted_proxy_headers": exposure.behind_proxy}
    if exposure.behind_proxy:
        peer = "::1" if ":" in exposure.host else "127.0.0.1"
        proxy |= {"trusted_proxy": peer, "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto"}
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with _socket(exposure.host, port) as listening:
        # Twice the application's cap, so that a file a little too large gets a page that says so.
        server = create_server(
            app, sockets=[listening], threads=8, max_request_body_size=2 * MAX_REQUEST, ident="", **proxy
        )
        server.channel_class = _Channel
        host = f"[{exposure.host}]" if ":" in exposure.host else exposure.host
        yield Server(f"http://{host}:{listening.getsockname()[1]}", notices, server.run)


def _socket(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "no such address"
        raise InputError(
            "Port {port} on {host!r} cannot be used: {cause}. Try another {other_port} or {other_host}.",
            code="cannot_listen",
            port=port,
            host=host,
            cause=cause,
            other_port=Option("port"),
            other_host=Option("host"),
        ) from None


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        return os.access(folder, os.W_OK)
    return False


def _secret(folder: Path) -> str | None:
    """The key that signs cookies. It outlasts a restart, and is not in the database, whose copies are passed on."""
    path = folder / "web-key"
    with suppress(OSError, UnicodeError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with suppress(FileExistsError), open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(secrets.token_hex())
        key = path.read_text("ascii").strip()
        return key if len(key) >= 32 else None
    return None
