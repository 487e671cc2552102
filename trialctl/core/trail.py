"""The trail: one event a line, each line holding the SHA-256 of the one before."""

import json
import re
from functools import partial
from hashlib import sha256
from typing import NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.events import Event, Fields, from_fields, to_fields

json_encoder = partial(json.JSONEncoder, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
to_json = json_encoder().encode
# Legal in JSON, but some tools break lines at these, and terminals act on them.
_UNSAFE = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
# As it is printed, or copied out of JSON or a message.
_PASTED_RECEIPT = r"""["'`]?(?:receipt["']?[:=]?)?["'`]?([1-9][0-9]{0,17}):([0-9a-f]{64})["'`]?[.,]?"""


class Stamp(NamedTuple):
    """When something was entered, in UTC, and by whom."""

    at: str
    operator: str


class Receipt(NamedTuple):
    """The end of a chain: its last event's number and hash."""

    seq: int
    hash: str

    def __str__(self) -> str:
        return f"{self.seq}:{self.hash}"

    @classmethod
    def parse(cls, text: str) -> "Receipt":
        match = re.fullmatch(_PASTED_RECEIPT, "".join(str(text).split()).lower())
        if match is None:
            raise InputError(
                "{text!r} is not a receipt. Give it whole: a number, a colon and 64 hex digits.",
                code="not_a_receipt",
                text=text,
            )
        return cls(int(match[1]), match[2])


class Line(NamedTuple):
    """An event in its place in the trail."""

    seq: int
    prev: str | None
    at: str
    operator: str
    event: Event

    @classmethod
    def of(cls, fields: Fields) -> "Line":
        return cls(fields["seq"], fields.get("prev"), fields["at"], fields["operator"], from_fields(fields))

    def fields(self) -> Fields:
        return {"seq": self.seq, "prev": self.prev, "at": self.at, "operator": self.operator, **to_fields(self.event)}


ORIGIN = Receipt(0, "0" * 64)


def link(head: Receipt, stamp: Stamp, event: Event) -> tuple[str, Receipt]:
    """The line that follows ``head``, and the chain's new end."""
    seq = head.seq + 1
    line = to_json(Line(seq, head.hash, *stamp, event).fields())
    line = _UNSAFE.sub(lambda match: f"\\u{ord(match[0]):04x}", line)
    return line, Receipt(seq, sha256(line.encode()).hexdigest())
