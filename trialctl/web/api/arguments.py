"""A request's arguments: how they are read, their kinds, and those of each route.

No number passes through a float, and nothing is passed over. The schemas that check a request also describe it.
"""

import json
from decimal import Decimal
from typing import Any, ClassVar, Self

from flask import request
from marshmallow import Schema, ValidationError, fields

from trialctl.core.design import OPTIONS
from trialctl.core.errors import InputError
from trialctl.core.text import suggestion
from trialctl.report.files import KINDS
from trialctl.service.accounts import TOKEN_PATTERN
from trialctl.web.errors import HttpError
from trialctl.wording.design_options import CHOICES, FLAGS, MEANINGS

_GZIP = b"\x1f\x8b"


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
        raise HttpError(
            400,
            "A POST takes its arguments as a JSON object in the body, and none in the address.",
            code="query_in_post",
        )
    if (request.content_encoding or "identity").lower() != "identity" or request.get_data().startswith(_GZIP):
        raise HttpError(415, "The body is compressed. Send the JSON as it is.", code="compressed_body")
    try:
        text = request.get_data().decode("utf-8-sig")
        _refuse_secret(text)
        found = json.loads(
            text, parse_int=Digits, parse_float=Digits, parse_constant=_refuse, object_pairs_hook=_unique
        )
    except UnicodeError:
        raise HttpError(400, "The body is not UTF-8 text.", code="not_utf8") from None
    except json.JSONDecodeError as error:
        raise HttpError(400, "The body is not JSON: {why}.", code="not_json", why=str(error)) from None
    except (ArithmeticError, RecursionError):
        raise HttpError(400, "The body holds a number or a nesting too large to read.", code="json_too_large") from None
    if not isinstance(found, dict):
        raise HttpError(400, 'The body must be a JSON object, such as {"trial": "bulbs", ...}.', code="not_an_object")
    return found


def _refuse_secret(text: str) -> None:
    # An argument can end up in the trail, or be repeated in a refusal.
    if TOKEN_PATTERN.search(text):
        raise HttpError(
            400,
            "The arguments hold a token's secret. Send it in the Authorization header alone.",
            code="secret_in_arguments",
        )


def _refuse(constant: str) -> None:
    raise HttpError(
        400,
        "{constant} is not a JSON number, and cannot be a measurement.",
        code="not_a_json_number",
        constant=constant,
    )


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise HttpError(400, "{argument!r} is given twice. Give it once.", code="argument_twice", argument=key)
        found[key] = value
    return found


_TYPES = {"string": str, "number": Digits, "integer": Digits, "boolean": bool}
_LARGEST = 10**9


class Plain(fields.Raw):
    """One of the JSON ``types``; with ``listed``, a list of them too. An optional one may be null."""

    types: ClassVar[tuple[str, ...]]
    wanted: ClassVar[str]

    def __init__(self, description: str, *, required: bool = False, listed: bool = False) -> None:
        one = [{"type": kind} for kind in self.types]
        kinds = [{"type": "array", "items": {"anyOf": one}}, *one] if listed else one
        if not required:
            kinds = [*kinds, {"type": "null"}]
        super().__init__(
            required=required,
            allow_none=not required,
            metadata={"description": description, "anyOf": kinds},
            error_messages={"required": "is missing", "null": f"must be {self.wanted}, not null"},
        )
        self._listed = listed

    def _deserialize(self, value: Any, attr: str | None, data: Any, **kwargs: Any) -> Any:
        return [*map(self._one, value)] if self._listed and isinstance(value, list) else self._one(value)

    def _one(self, value: Any) -> Any:
        fits = isinstance(value, tuple(_TYPES[kind] for kind in self.types))
        if fits and "integer" in self.types and isinstance(value, Digits):
            fits = value.adjusted() < 40 and value == value.to_integral_value()
        if not fits:
            wanted = f"{self.wanted}, or a list of such" if self._listed else self.wanted
            raise ValidationError(f"must be {wanted}")
        return self.converted(value)

    def converted(self, value: Any) -> Any:
        return value


class Text(Plain):
    types, wanted = ("string",), "text"


class Flag(Plain):
    types, wanted = ("boolean",), "true or false"


class Number(Plain):
    types, wanted = ("number", "string"), "a number, or a number as text"


class Name(Plain):
    types, wanted = ("string", "integer"), "text or a whole number"

    def converted(self, value: Any) -> str:
        return str(value)


class Count(Plain):
    types, wanted = ("integer",), "a whole number"

    def converted(self, value: Any) -> int:
        return int(value)


def word(description: str, *choices: str, required: bool = False) -> fields.String:
    """An argument in the address, which is always text."""

    def chosen(value: str) -> None:
        if choices and value not in choices:
            raise ValidationError(f"must be one of {', '.join(choices)}")

    return fields.String(
        required=required,
        validate=chosen,
        metadata={"description": description} | ({"enum": [*choices]} if choices else {}),
        error_messages={"required": "is missing"},
    )


def how_many(description: str) -> fields.Integer:
    wanted = f"must be a whole number from 1 to {_LARGEST:,}"

    def in_range(value: int) -> None:
        if not 1 <= value <= _LARGEST:
            raise ValidationError(wanted)

    return fields.Integer(
        validate=in_range,
        metadata={"description": description, "minimum": 1, "maximum": _LARGEST},
        error_messages={"invalid": wanted, "too_large": wanted},
    )


_TRIAL = "The trial's name."


def _design_option(name: str) -> Plain:
    if name in CHOICES:
        return Text(f"{MEANINGS[name]} One of {', '.join(CHOICES[name])}.")
    return (Flag if name in FLAGS else Text if name == "unit" else Number)(MEANINGS[name])


_READ = {"trial": word(_TRIAL, required=True)}
_NAMED = {
    "trial": Name(_TRIAL, required=True),
    "id": Name("Names this request within its trial, so that sending it again stores nothing twice."),
}
_WRITE = _NAMED | {
    "receipt": Text("That of the status you acted on. The request is refused if what came since changes its meaning.")
}
_IN_ARM = _WRITE | {"arm": Name("The arm's name.", required=True)}
_NOTE = {"note": Text("A remark kept with the entry.")}
_COMMA = {"decimal_comma": Flag("Read the text 1,5 as one and a half.")}
_REOPEN = {"reopen": Flag("Allow a correction after the decision, which is then superseded. For a manager.")}
_REASON = {"reason": Text("Why; it goes into the trail.", required=True)}
_WHEN = _COMMA | {
    "meter": Number("The rig's own reading, if the trial runs on a meter."),
    "at": Text("The time, on the calendar: ISO 8601 with its offset, or else in the server's zone. [default: now]"),
}
_AT_RIG = _WHEN | _REOPEN | {"reason": Text("Needed for an entry that goes back before the last check. For a manager.")}
_ENDING = _IN_ARM | {"units": Name("The units' names.", required=True, listed=True)} | _AT_RIG | _NOTE
_AMENDING = _REASON | _REOPEN | {"keep_batches": Flag("Analyse values asked for together all together, or not at all.")}
_PLACE = _IN_ARM | {"position": Name("The value's place in its arm, from 1, or the unit's name.", required=True)}

_ARGUMENTS: dict[str, dict[str, Any]] = {
    "list": {},
    "status": _READ,
    "values": _READ | {"arm": word("This arm alone.")},
    "log": _READ | {"last": how_many("Only the last so many events.")},
    "verify": _READ | {"receipt": word("A receipt kept elsewhere, to hold the trail against.")},
    "export": _READ | {"format": word("The trail, or a table of the values. [default: jsonl]", "jsonl", "csv")},
    "report": _READ | {"format": word("[default: json]", *KINDS)},
    "new": _NAMED
    | {"arms": Name("The two arms; first the one that may last longer.", required=True, listed=True)}
    | {name: _design_option(name) for name in OPTIONS},
    "add": _IN_ARM
    | {
        "values": Number('In the order the units were started. ">120" was still working.', required=True, listed=True),
        "censored": Flag("True for each value whose unit was still working.", listed=True),
        "at": Text("When the values were observed: ISO 8601 with its offset, or else in the server's zone."),
    }
    | _NOTE
    | _COMMA,
    "start": _WRITE
    | {"arm": Name("The arm's name. In a log-rank trial, leave it out to start a wave in both.")}
    | {"units": Name("The units' names.", listed=True), "count": Count("How many to start, with names made up.")}
    | _AT_RIG
    | _NOTE,
    "fail": _ENDING | {"check": Flag("No other unit of this arm had failed by then.")},
    "remove": _ENDING,
    "check": _WRITE | {"arm": Name("The arm's name. [default: both]")} | _AT_RIG,
    "note": _WRITE | {"text": Text("The remark.", required=True)},
    "pause": _WRITE | _REASON,
    "resume": _WRITE | {"reason": Text("Why; it goes into the trail.")},
    "conclude": _WRITE | _REASON,
    "abandon": _WRITE | _REASON,
    "correct": _PLACE
    | {
        "value": Number("The right value; in a life test, the reading at the unit's end."),
        "start": Number("In a life test, the reading at the unit's start."),
        "outcome": Text("In a life test, what became of the unit: failed, removed or running."),
        "reinstate": Flag("Allow this for a voided position, which then counts again."),
    }
    | _WHEN
    | _AMENDING,
    "void": _PLACE | _AMENDING,
    "move": _PLACE | _AMENDING,
    "undo": _WRITE | _AMENDING,
}
SCHEMAS = {name: Schema.from_dict(fields, name=f"{name.title()}Request")() for name, fields in _ARGUMENTS.items()}


def checked(route: str, given: dict[str, Any]) -> dict[str, Any]:
    """The arguments as the service takes them. One that is null counts as not given."""
    schema = SCHEMAS[route]
    for key in given:
        if key not in schema.fields:
            known = suggestion(key, schema.fields) or f" It takes: {', '.join(schema.fields) or 'none'}."
            raise InputError(
                "{argument!r} is not an argument of {route}.{known}",
                code="unknown_argument",
                argument=key,
                route=route,
                known=known,
            )
    try:
        return {key: value for key, value in schema.load(given).items() if value is not None}
    except ValidationError as error:
        faults = " ".join(f'"{key}" {why}.' for key, (why, *_) in error.messages_dict.items())
        raise InputError("{faults}", code="bad_arguments", faults=faults, arguments=[*error.messages_dict]) from None
