"""A request's arguments, read so that no number passes through a float and nothing is passed over."""

import json
from decimal import Decimal
from typing import Any, Self

from flask import abort, request

from trialctl.core.text import quoted
from trialctl.service.accounts import TOKEN_PATTERN


class Digits(Decimal):
    """A JSON number, which remembers how it was written."""

    _text: str

    def __new__(cls, text: str) -> Self:
        number = super().__new__(cls, text)
        number._text = text
        return number

    def __str__(self) -> str:
        return self._text


def arguments() -> dict[str, Any]:
    query = request.query_string.decode(errors="replace")
    if request.method != "POST":
        _refuse_secret(query)
        return _unique([*request.args.items(multi=True)])
    if query:
        abort(400, "A POST takes its arguments as a JSON object in the body, and none in the address.")
    try:
        text = request.get_data().decode("utf-8-sig")
        _refuse_secret(text)
        found = json.loads(
            text, parse_int=Digits, parse_float=Digits, parse_constant=_refuse, object_pairs_hook=_unique
        )
    except UnicodeError:
        abort(400, "The body is not UTF-8 text.")
    except json.JSONDecodeError as error:
        abort(400, f"The body is not JSON: {error}.")
    except (ArithmeticError, RecursionError):
        abort(400, "The body holds a number or a nesting too large to read.")
    if not isinstance(found, dict):
        abort(400, 'The body must be a JSON object, such as {"trial": "bulbs", ...}.')
    return found


def _refuse_secret(text: str) -> None:
    # An argument can end up in the trail, or be repeated in a refusal.
    if TOKEN_PATTERN.search(text):
        abort(400, "The arguments hold a token's secret. Send it in the Authorization header alone.")


def _refuse(constant: str) -> None:
    abort(400, f"{constant} is not a JSON number, and cannot be a measurement.")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            abort(400, f"{quoted(key)} is given twice. Give it once.")
        found[key] = value
    return found
