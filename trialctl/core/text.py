"""Users' text: its limits, how names match, and how it is shown without being acted on."""

import unicodedata
from collections.abc import Iterable

from trialctl.core.errors import InputError
from trialctl.core.messages import MAX_NAME, quoted, shorten, visible

__all__ = [
    "MAX_NAME",
    "MAX_TEXT",
    "clean_name",
    "clean_text",
    "counted",
    "name_key",
    "quoted",
    "shorten",
    "suggestion",
    "visible",
]

MAX_TEXT = 10_000


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def clean_text(text: object, what: str, limit: int = MAX_TEXT) -> str:
    """The text without surrounding space, refused if it is empty, too long or cannot be stored."""
    if not isinstance(text, str):
        raise InputError("The {what} must be text, not {type}.", code="not_text", what=what, type=type(text).__name__)
    stripped = text.strip()
    if not stripped:
        raise InputError("The {what} is empty. Give some text.", code="empty_text", what=what)
    if len(stripped) > limit:
        raise InputError(
            "The {what} has {length:,} characters, and the limit is {limit:,}. Shorten it.",
            code="text_too_long",
            what=what,
            length=len(stripped),
            limit=limit,
        )
    try:
        storable = b"\0" not in stripped.encode()
    except UnicodeEncodeError:
        storable = False
    if not storable:
        raise InputError(
            "The {what} holds bytes that are not text. Type it again, with the terminal set to UTF-8.",
            code="unstorable_text",
            what=what,
        )
    return stripped


def clean_name(name: object, what: str) -> str:
    return clean_text(name, what, MAX_NAME)


def name_key(name: str) -> str:
    """What two spellings of a name share, whatever their letter case or Unicode normal form."""
    name = name.strip()
    # No name is so long, and normalising a run of accents takes the square of its length.
    if len(name) > 5 * MAX_NAME:
        return name.casefold()
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKD", name).casefold())


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence, with its leading space, that offers the nearest known name; empty if none is near."""
    from difflib import get_close_matches

    by_key = {name_key(each): each for each in known}
    near = get_close_matches(name_key(name), by_key, n=1)
    return f" Did you mean {quoted(by_key[near[0]])}?" if near else ""
