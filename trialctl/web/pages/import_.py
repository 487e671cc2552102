"""Import, with a preview. The file travels inside the preview's form, so the server keeps nothing in between."""

import binascii
import re
from base64 import b64decode, b64encode
from functools import partial
from pathlib import PureWindowsPath
from typing import Any

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.errors import InputError, StateError, TrialError
from trialctl.imports.mapping import ColumnMapping
from trialctl.imports.settings import Reading
from trialctl.progress import unwatched
from trialctl.service.imported import remembered
from trialctl.service.imports import Imported, import_source
from trialctl.service.trial import Trial, record_of
from trialctl.tables.sources import Source
from trialctl.web.column_lists import Lister
from trialctl.web.context import current_trial, digest, field, needs, notify, see_other, whole_number
from trialctl.web.errors import TOO_LARGE, HttpError, status_for
from trialctl.wording.rig import logged
from trialctl.wording.status import Status

pages = Blueprint("imports", __name__)

MAX_FILE = 10_000_000
_PARTS = "arm value time id status count failed_count censored_count"
_PARTS_OF_LOGS = "unit start end failed_at outcome checked start_time end_time"
_COLUMNS = tuple(f"{part}_column" for part in f"{_PARTS} {_PARTS_OF_LOGS}".split())
_AS_TYPED = (
    *_COLUMNS,
    *("arm", "sheet", "encoding", "delimiter", "decimal", "date_order", "time_zone", "totals"),
    *("hidden_rows", "hidden_columns", "uneven_rows", "last_line", "multiline_cells"),
)
SETTINGS = (
    *_AS_TYPED,
    "note_column",
    "forget_columns",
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
    source = None
    try:
        source = _source()
        shown["file"] = {"file_name": source.name, "file_data": b64encode(source.data).decode()}
        previewed = whole_number(field("previewed"), "preview")
        reading = _reading(shown["status"])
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
            return _page(trial, source, run(dry_run=True), stale, shown), 409
    except TrialError as error:
        return _page(trial, source, None, error, shown), status_for(error)
    if result.dry_run:
        return _page(trial, source, result, None, shown)
    notify(*result.summary())
    return see_other("entry.entry", trial.name)


class _Changed(Exception):
    """The import would no longer do what its preview showed."""


def _page(
    trial: Trial, source: Source | None, preview: Imported | None, error: TrialError | None, shown: dict[str, Any]
) -> str:
    """A preview or a question, and under it the file's columns."""
    status = shown["status"]
    shown = shown | {"preview": preview, "page_error": error, "choices": _choices(), "in_zone": _in_zone}
    if preview:
        shown["effect"] = _effect(preview)
    if source:
        mapping = ColumnMapping.from_dict(preview.mapping) if preview and preview.mapping else None
        lister = Lister(trial.design, [arm.name for arm in status.arms], _choices(), mapping, error)
        try:
            reading = _reading(status)
        except InputError:
            reading = Reading()
        mappings = [mapping] if mapping else remembered(record_of(trial).cached_snapshot().history())
        shown["lists"] = lister.lists(source, reading, mappings)
    return render_template("import.html", **shown)


def _in_zone(text: str) -> str:
    """A reading, or a note that ends in one, in the page's zone. The trail has them in UTC."""
    local, found = re.subn(r"\d{4}-\d\d-\d\dT[\d:.]+Z(?=\.?$)", lambda time: logged(time[0]), text)
    return local if found else text


def _effect(result: Imported) -> str:
    """Stands for what an import stores, and for where that leaves the trial."""
    own = {key: value for key, value in vars(result).items() if key not in ("status", "dry_run", "checks", "reading")}
    return digest((own, [arm.phase for arm in result.status.arms]))


def _as_previewed(result: Imported) -> None:
    if result.changes and field("effect") not in (None, _effect(result)):
        raise _Changed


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
    labels = {_one(f"label{number}"): arm.name for number, arm in enumerate(status.arms, 1)}
    typed: dict[str, Any] = {key: _one(key) for key in _AS_TYPED}
    return Reading(
        **typed,
        note_column=_given("note_column"),
        rename={label: arm for label, arm in labels.items() if label},
        header_row=whole_number(field("header_row"), "header row"),
        skip_missing=bool(field("skip_missing")),
        skip_other_arms=bool(field("skip_other_arms")),
        forget_columns=bool(field("forget_columns")),
        failed=_codes("failed"),
        censored=_codes("censored"),
        removed=_codes("removed"),
        running=_codes("running"),
    )


def _choices() -> list[str]:
    """What was chosen from the lists. They were of one file's columns, so another file does without them."""
    if request.files.get("file") and field("file_name"):
        return []
    return list(dict.fromkeys(filter(None, request.form.getlist("choice"))))


def _chosen(name: str) -> list[str]:
    return [each.removeprefix(f"{name}:") for each in _choices() if each.startswith(f"{name}:")]


def _given(name: str) -> list[str]:
    """What the lists say of a setting, or else its own field. A column that is named outweighs 'none'."""
    given = _chosen(name) or list(filter(None, [field(name)]))
    return [each for each in given if each != "none"] or given


def _one(name: str) -> str | None:
    given = _given(name)
    if len(given) > 1:
        raise InputError(
            "Columns {one!r} and {other!r} are given the same part. Choose it for one of them.",
            code="conflicting_options",
            one=given[0],
            other=given[1],
        )
    return given[0] if given else None


def _codes(name: str) -> list[str]:
    return [code.strip() for code in (field(name) or "").split(",") if code.strip()] + _chosen(name)
