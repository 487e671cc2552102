"""Import, with a preview. The file travels inside the preview's form, so the server keeps nothing in between."""

import binascii
from base64 import b64decode, b64encode
from functools import partial
from pathlib import PureWindowsPath
from typing import Any

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.errors import InputError, StateError, TrialError
from trialctl.core.text import visible
from trialctl.core.times import READER, Reader, read_by
from trialctl.imports.rig.readings import zone_of
from trialctl.imports.settings import Reading
from trialctl.progress import unwatched
from trialctl.service.imports import Imported, import_source
from trialctl.service.trial import Trial, record_of
from trialctl.tables.sources import Source
from trialctl.web.context import current_trial, digest, field, needs, notify, see_other, whole_number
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
    shown["answered"] = any(map(field, SETTINGS))
    if request.method != "POST":
        return render_template("import.html", **shown)
    try:
        source = _source()
        shown["file"] = {"file_name": source.name, "file_data": b64encode(source.data).decode()}
        previewed = whole_number(field("previewed"), "preview")
        reading = _reading(shown["status"])
        with read_by(_reader_of(trial, source)):
            run = partial(
                import_source,
                record_of(trial),
                source,
                reading,
                field("repeat"),
                progress=unwatched,
                once_since=previewed,
                reason=field("reason"),
                reopen=bool(field("reopen")),
            )
            try:
                result = run(dry_run=previewed is None, approve=_as_previewed)
            except _Changed:
                changed = "The trial has changed since your preview, so nothing was stored. Here is a new preview."
                stale = StateError(changed, code="stale_preview")
                return _preview(run(dry_run=True), **shown, page_error=stale), 409
    except TrialError as error:
        return render_template("import.html", **shown, page_error=error), status_for(error)
    if result.dry_run:
        return _preview(result, **shown)
    notify(*result.summary())
    return see_other("entry.entry", trial.name)


class _Changed(Exception):
    """The import would no longer do what its preview showed."""


def _preview(result: Imported, **shown: Any) -> str:
    return render_template("import.html", **shown, preview=result, effect=_effect(result))


def _effect(result: Imported) -> str:
    """Stands for what an import stores, and for where that leaves the trial."""
    own = {key: value for key, value in vars(result).items() if key not in ("status", "dry_run", "checks", "reading")}
    return digest((own, [arm.phase for arm in result.status.arms]))


def _as_previewed(result: Imported) -> None:
    if result.changes and field("effect") not in (None, _effect(result)):
        raise _Changed


def _reader_of(trial: Trial, source: Source) -> Reader | None:
    """A log's times are in the zone in which this trial last read a file of that name, or else in the page's."""
    if trial.design.on_calendar and not field("time_zone"):
        for _, event in reversed(record_of(trial).cached_snapshot().history().imports()):
            if event.file == visible(source.name) and (zone := event.reading.get("time_zone")):
                return Reader(zone_of(zone))
    return READER.get()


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
