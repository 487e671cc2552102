"""Import, with a preview. The file travels inside the preview's form, so the server keeps nothing in between."""

import binascii
from base64 import b64decode, b64encode
from pathlib import PureWindowsPath
from typing import Any

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.errors import InputError, TrialError
from trialctl.imports.settings import Reading
from trialctl.progress import unwatched
from trialctl.service.imports import import_source
from trialctl.service.trial import record_of
from trialctl.tables.sources import Source
from trialctl.web.context import current_trial, field, needs, notify, see_other, whole_number
from trialctl.web.errors import TOO_LARGE, HttpError, status_for
from trialctl.wording.status import Status

pages = Blueprint("imports", __name__)

MAX_FILE = 10_000_000
_AS_TYPED = (
    *("arm", "arm_column", "value_column", "time_column", "note_column", "id_column", "status_column", "count_column"),
    *("sheet", "encoding", "delimiter", "decimal", "date_order", "totals"),
    *("hidden_rows", "hidden_columns", "uneven_rows", "last_line", "multiline_cells"),
    *("unit_column", "start_column", "end_column", "outcome_column", "checked_column"),
    *("start_time_column", "end_time_column", "time_zone"),
)
SETTINGS = (
    *_AS_TYPED,
    "header_row",
    "skip_missing",
    "skip_other_arms",
    "failed",
    "censored",
    "removed",
    "running",
    "reason",
    "reopen",
    "label1",
    "label2",
    "repeat",
)


@pages.route("/trial/import", methods=["GET", "POST"])
@needs("enter")
def upload() -> ResponseReturnValue:
    trial = current_trial()
    shown: dict[str, Any] = {"status": trial.status(), "settings": SETTINGS, "design": trial.design}
    if request.method != "POST":
        return render_template("import.html", **shown)
    try:
        source = _source()
        shown["file"] = {"file_name": source.name, "file_data": b64encode(source.data).decode()}
        previewed = whole_number(field("previewed"), "preview")
        result = import_source(
            record_of(trial),
            source,
            _reading(shown["status"]),
            field("repeat"),
            previewed is None,
            unwatched,
            once_since=previewed,
            reason=field("reason"),
            reopen=bool(field("reopen")),
        )
    except TrialError as error:
        return render_template("import.html", **shown, page_error=error), status_for(error)
    if result.dry_run:
        return render_template("import.html", **shown, preview=result)
    notify(*result.summary())
    return see_other("entry.entry", trial.name)


def _source() -> Source:
    sent = request.files.get("file")
    if sent and sent.filename:
        source = Source(PureWindowsPath(sent.filename).name or "upload", sent.read())
    elif field("file_name"):
        try:
            source = Source(field("file_name") or "", b64decode(field("file_data") or "", validate=True))
        except (binascii.Error, ValueError):
            raise HttpError(
                400, "The form was damaged on its way. Choose the file again.", code="damaged_form"
            ) from None
    else:
        raise InputError("No file was chosen. Choose one.", code="no_file")
    if len(source.data) > MAX_FILE:
        raise HttpError(413, TOO_LARGE, code="too_large")
    return source


def _reading(status: Status) -> Reading:
    labels = {field(f"label{number}"): arm.name for number, arm in enumerate(status.arms, 1)}
    typed: dict[str, Any] = {key: field(key) for key in _AS_TYPED}
    return Reading(
        **typed,
        rename={label: arm for label, arm in labels.items() if label},
        header_row=whole_number(field("header_row"), "header row"),
        skip_missing=bool(field("skip_missing")),
        skip_other_arms=bool(field("skip_other_arms")),
        failed=_codes("failed"),
        censored=_codes("censored"),
        removed=_codes("removed"),
        running=_codes("running"),
    )


def _codes(name: str) -> list[str]:
    return [code.strip() for code in (field(name) or "").split(",") if code.strip()]
