"""Which token a request to the API bears. Cookies play no part."""

from flask import abort, request

from trialctl.core.errors import StorageError
from trialctl.core.text import quoted
from trialctl.service.tokens import Token
from trialctl.web.context import site
from trialctl.wording.numbers import readable


def bearer() -> Token:
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        abort(401, "Send a token, in the header 'Authorization: Bearer TOKEN'. 'trialctl token add' makes one.")
    try:
        token = site().tokens.with_secret(secret.strip())
    except StorageError:
        # The cause names the database, which is not for a stranger.
        abort(503, "The database is busy or cannot be read, and nothing was stored. Try again.")
    if token is None:
        abort(401, "The token is not known here. It was removed, or not copied whole.")
    if token.expired:
        abort(401, f"The token {quoted(token.name)} expired on {readable(token.expires or '')}. Make another.")
    return token
