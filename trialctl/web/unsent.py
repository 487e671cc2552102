"""A form that was turned away before any page read it. It is shown again, and can be sent again."""

import json
from typing import NamedTuple
from urllib.parse import urlsplit

from flask import current_app, request

_LARGEST = 1_000_000
_NEVER_KEPT = ("csrf_token", "password", "password_new", "password_again", "user", "unsent")
_NOT_TYPED = (
    "id",
    "receipt",
    "returned",
    "had_details",
    "since",
    "step",
    "seen",
    "create",
    "answer",
    "carried",
    "carried_since",
)


class Unsent(NamedTuple):
    url: str
    fields: dict[str, str]

    @classmethod
    def of_request(cls) -> "Unsent | None":
        if request.method != "POST" or (request.content_length or _LARGEST) >= _LARGEST:
            return None
        if "unsent" in request.form:
            return cls.carried()
        fields = {name: text for name, text in request.form.items() if name not in _NEVER_KEPT}
        return cls(request.full_path.rstrip("?"), fields) if fields else None

    @classmethod
    def carried(cls) -> "Unsent | None":
        """The unsent form that came along with the sign-in form."""
        try:
            url, fields = json.loads(request.form.get("unsent", ""))
            texts = [url, *fields.values()]
        except (ValueError, TypeError, AttributeError, RecursionError):
            return None
        sound = all(isinstance(text, str) for text in texts) and is_own(url, "POST")
        return cls(url, fields) if sound else None

    def packed(self) -> str:
        return json.dumps(self)

    def typed(self) -> list[tuple[str, str]]:
        return [
            (name.replace("_", " ").capitalize(), text)
            for name, text in self.fields.items()
            if text and name not in _NOT_TYPED and not name.endswith("_utc")
        ]


def is_own(target: str, method: str) -> bool:
    """Whether it is a page of this application, so that no link or form can lead someone elsewhere."""
    paths = {rule.rule for rule in current_app.url_map.iter_rules() if method in (rule.methods or ())}
    return target.partition("?")[0] in paths and target.isprintable()


def sender() -> str | None:
    """The host whose page sent this form, if the browser names one that is not the request's own."""
    given = request.headers.get("Origin") or request.referrer
    if not given:
        return None
    try:
        host = urlsplit(given).netloc or given
    except ValueError:
        host = given
    return None if host.lower() == request.host.lower() else host


def is_from_here() -> bool:
    """Whether this site's own page sent the form. To offer another's for sending again would lend it a token."""
    stated = request.headers.get("Sec-Fetch-Site")
    return stated == "same-origin" if stated else sender() is None
