"""What the filters of the list of trials and of the log share."""

from collections.abc import Collection

from flask import request

from trialctl.core.errors import InputError
from trialctl.core.text import name_key


def chosen(name: str, choices: Collection[str]) -> str:
    """The choice made in a filter, or empty text if there is none."""
    choice = request.args.get(name, "")
    if choice and choice not in choices:
        raise InputError(
            "The {filter} must be one of {choices}, not {given!r}.",
            code="unknown_filter",
            filter=name,
            choices=", ".join(choices),
            given=choice,
        )
    return choice


def sought(name: str) -> list[str]:
    return name_key(request.args.get(name, "")).split()


def holds(text: str, words: list[str]) -> bool:
    """Whether every word is somewhere in the text, whatever its letter case."""
    key = name_key(text)
    return all(word in key for word in words)
