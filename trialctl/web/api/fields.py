"""The kinds of argument. Each checks a value, and says in JSON Schema what it accepts; the service judges the rest."""

from typing import Any, ClassVar

from marshmallow import ValidationError, fields

from trialctl.web.api.bodies import Digits

_TYPES = {"string": str, "number": Digits, "integer": Digits, "boolean": bool}
_LARGEST = 10**9


class Plain(fields.Raw):
    """One of the JSON ``types``; with ``listed``, a list of them too. An optional one may be null."""

    types: ClassVar[tuple[str, ...]]
    wanted: ClassVar[str]

    def __init__(self, description: str, *, required: bool = False, listed: bool = False) -> None:
        one = [{"type": kind} for kind in self.types]
        kinds = [{"type": "array", "items": {"anyOf": one}}, *one] if listed else one
        super().__init__(
            required=required,
            allow_none=not required,
            metadata={"description": description, "anyOf": kinds + [{"type": "null"}] * (not required)},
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
            raise ValidationError(f"must be {self.wanted}{', or a list of such' * self._listed}")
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
