"""What the filters of the list of trials and of the log share."""

from collections.abc import Collection

from flask import request

from trialctl.core.errors import InputError
from trialctl.core.text import name_key, quoted


def chosen(name: str, choices: Collection[str]) -> str:
    """Empty if the filter is not set."""
    choice = request.args.get(name, "")
    if choice and choice not in choices:
        raise InputError(f"The {name} must be one of {', '.join(choices)}, not {quoted(choice)}.")
    return choice


def sought(name: str) -> list[str]:
    return name_key(request.args.get(name, "")).split()


def holds(text: str, words: list[str]) -> bool:
    """Whether every word is somewhere in the text, whatever its letter case."""
    key = name_key(text)
    return all(word in key for word in words)
