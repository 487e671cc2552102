"""The arguments of each route. These schemas check the requests, and the description is made from them."""

from typing import Any

from marshmallow import Schema, ValidationError

from trialctl.core.errors import InputError
from trialctl.core.text import quoted, suggestion
from trialctl.core.threshold.design import OPTIONS
from trialctl.report.files import KINDS
from trialctl.web.api.fields import Count, Flag, Name, Number, Plain, Text, how_many, word
from trialctl.wording.design_options import CHOICES, MEANINGS

_TRIAL = "The trial's name."


def _design_option(name: str) -> Plain:
    if name in CHOICES:
        return Text(f"{MEANINGS[name]} One of {', '.join(CHOICES[name])}.")
    return {"censoring": Flag, "unit": Text}.get(name, Number)(MEANINGS[name], required=name == "delta1")


_READ = {"trial": word(_TRIAL, required=True)}
_WRITE = {
    "trial": Name(_TRIAL, required=True),
    "id": Name("Names this request within its trial, so that sending it again stores nothing twice."),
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
    "new": _WRITE
    | {"arms": Name("The two arms; first the one whose threshold may be the higher.", required=True, listed=True)}
    | {name: _design_option(name) for name in OPTIONS},
    "add": _IN_ARM
    | {
        "values": Number('In the order the units were started. ">120" was still working.', required=True, listed=True),
        "censored": Flag("True for each value whose unit was still working.", listed=True),
        "at": Text("When the values were observed: ISO 8601 with its offset, or else in the server's zone."),
    }
    | _NOTE
    | _COMMA,
    "start": _IN_ARM
    | {"units": Name("The units' names.", listed=True), "count": Count("How many to start, with names made up.")}
    | _AT_RIG
    | _NOTE,
    "fail": _ENDING | {"check": Flag("No other unit of this arm had failed by then.")},
    "remove": _ENDING,
    "check": _WRITE | {"arm": Name("The arm's name. [default: both]")} | _AT_RIG,
    "note": _WRITE | {"text": Text("The remark.", required=True)},
    "pause": _WRITE | _REASON,
    "resume": _WRITE | {"reason": Text("Why; it goes into the trail.")},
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
            raise InputError(f"{quoted(key)} is not an argument of {route}.{known}")
    try:
        return {key: value for key, value in schema.load(given).items() if value is not None}
    except ValidationError as error:
        raise InputError(" ".join(f'"{key}" {why}.' for key, (why, *_) in error.messages_dict.items())) from None
