"""The routes. Each checks its arguments, calls the service, and answers what its command prints with ``--json``."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from flask import Blueprint, Response, g

from trialctl.core.design import Design
from trialctl.core.errors import InputError
from trialctl.core.text import clean_name
from trialctl.service.corrections import correction
from trialctl.service.database import create_trial, store_of
from trialctl.service.requests import Abandon, Conclude, Note, Pause, Request, Resume
from trialctl.service.rig import REQUESTS
from trialctl.service.trial import Trial, entry, record_of, require_same_remarks
from trialctl.service.verification import parse_receipt
from trialctl.web.api import ROOT
from trialctl.web.api.arguments import arguments, checked
from trialctl.web.api.description import RECEIPT, REPLAYED, Route, describe
from trialctl.web.api.refusals import as_json
from trialctl.web.context import allowed, database, needs, site, visible_trials
from trialctl.web.downloads import download
from trialctl.wording.status import Status, to_data

ROUTES = {
    "list": Route("GET", "read", "The status of every trial that the token reaches."),
    "status": Route("GET", "read", "Where a trial stands, and what to take next."),
    "values": Route("GET", "read", "The values, or a life test's units."),
    "log": Route("GET", "read", "The events of the trail."),
    "verify": Route("GET", "read", "Check the chain, and run the trial again from its events."),
    "export": Route("GET", "read", "The trail, or a table of the values, as a file."),
    "report": Route("GET", "read", "The audit report; an interim one before the decision."),
    "new": Route("POST", "administer", "Create a trial. Its design cannot change afterwards."),
    "add": Route("POST", "enter", "Store values for an arm: all of them, or none."),
    "start": Route("POST", "enter", "Put units on the rig."),
    "fail": Route("POST", "enter", "Record when units failed."),
    "remove": Route("POST", "enter", "Record when units were taken off while they still worked."),
    "check": Route("POST", "enter", "State that every failure until then is entered. Only this moves an arm on."),
    "note": Route("POST", "enter", "Add a remark to the trail."),
    "pause": Route("POST", "manage", "Refuse entries until the trial is resumed."),
    "resume": Route("POST", "manage", "Take entries again."),
    "conclude": Route("POST", "manage", "Cut the trial short, and decide on what it has."),
    "abandon": Route("POST", "manage", "End the trial for good, without a decision."),
    "correct": Route("POST", "manage", "Replace a value, or correct a unit, and run its arm again."),
    "void": Route("POST", "manage", "Take a value or a unit out of the analysis, and run its arm again."),
    "move": Route("POST", "manage", "Void a value that went to the wrong arm, and add it to the other."),
    "undo": Route("POST", "manage", "Void what the last entry or import stored."),
}
_REMARKS: dict[str, Callable[..., Request]] = {
    "note": Note,
    "pause": Pause,
    "resume": Resume,
    "abandon": Abandon,
    "conclude": Conclude,
}

api = Blueprint("api", __name__, url_prefix=ROOT)


@api.get("/openapi.json")
@needs("nothing")
def description() -> Response:
    return as_json(_described())


@cache
def _described() -> dict[str, Any]:
    return describe(ROUTES)


def _list() -> Response:
    return as_json([each.to_dict() for each in visible_trials(None)])


def _new(trial: str, arms: list[str], id: str | None = None, **options: Any) -> Response:
    return _written(create_trial(database(), trial, arms, Design(**options), id))


def _file(trial: str, format: str) -> Response:
    response, receipt = download(database().trial(allowed(trial)), format)
    response.headers[RECEIPT] = receipt
    return response


def _write(action: str, trial: str, receipt: str | None = None, **given: Any) -> Response:
    handle = _trial(trial)
    request = _request(handle, action, given)
    request.seen = parse_receipt(receipt)
    status = record_of(handle).apply(request)
    if status.repeated:
        require_same_remarks(record_of(handle), given)
    return _written(status)


def _request(trial: Trial, action: str, given: dict[str, Any]) -> Request:
    if action == "add":
        return entry(trial, **given)
    if action in REQUESTS:
        return REQUESTS[action](**given)
    if action in _REMARKS:
        return _REMARKS[action](given.get("text", given.get("reason")), id=given.get("id"))
    design = trial.design
    if "position" in given and not design.on_a_rig:
        given = given | {"position": _position(given["position"])}
    return correction(design, action, **given)


def _written(status: Status) -> Response:
    return as_json(status.to_dict(), headers={REPLAYED: "true"} if status.repeated else None)


def _trial(name: str) -> Trial:
    # Not looked up first: the call itself finds it or refuses, and an entry is spared a transaction.
    return Trial(store_of(site().database), clean_name(allowed(name), "trial name"), g.operator, g.rights)


def _position(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise InputError(
            '"position" counts an arm\'s values from 1, and cannot be {position!r}.', code="bad_position", position=text
        )
    return int(text)


_CALLS: dict[str, Callable[..., Response]] = {
    "list": _list,
    "status": lambda trial: as_json(_trial(trial).status().to_dict()),
    "values": lambda trial, arm=None: as_json(_trial(trial).values(arm)),
    "log": lambda trial, last=None: as_json([*_trial(trial).log(last=last)]),
    "verify": lambda trial, receipt=None: as_json(to_data(_trial(trial).verify(receipt))),
    "export": partial(_file, format="jsonl"),
    "report": partial(_file, format="json"),
    "new": _new,
}


def _view(name: str) -> Callable[[], Response]:
    call = _CALLS.get(name) or partial(_write, name)
    return needs(ROUTES[name].right)(lambda: call(**checked(name, arguments())))


for _name, _route in ROUTES.items():
    api.add_url_rule(f"/{_name}", _name, _view(_name), methods=[_route.method], provide_automatic_options=False)
