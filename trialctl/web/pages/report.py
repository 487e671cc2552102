"""The report, and the downloads."""

import io
import re

from flask import Blueprint, Response, request, send_file
from flask.typing import ResponseReturnValue

from trialctl.report.files import render
from trialctl.report.html import html
from trialctl.report.model import build_report
from trialctl.report.sections import trial_document
from trialctl.service.exports import write_trail, write_values
from trialctl.service.outputs import output_kind
from trialctl.service.trial import record_of
from trialctl.web.context import current_trial, needs, tabs

_TYPES = {
    "html": "text/html",
    "md": "text/markdown",
    "json": "application/json",
    "csv": "text/csv",
    "jsonl": "application/jsonl",
}

pages = Blueprint("report", __name__)


@pages.get("/trial/report")
@needs("read")
def report() -> ResponseReturnValue:
    trial = current_trial()
    page = Response("".join(html(trial_document(build_report(trial)), tabs(trial.name))))
    # The report carries its own style, and no script.
    page.headers["Content-Security-Policy"] = (
        "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'"
    )
    return page


@pages.get("/trial/download")
@needs("read")
def download() -> ResponseReturnValue:
    trial, kind = current_trial(), output_kind(f"file.{request.args.get('kind', '')}", *_TYPES)
    file = io.BytesIO()
    if kind == "jsonl":
        write_trail(record_of(trial).snapshot(), file)
    else:
        text = io.TextIOWrapper(file, "utf-8", newline="")
        if kind == "csv":
            write_values(record_of(trial).snapshot(), text)
        else:
            text.writelines(render(build_report(trial), kind))
        text.detach()
    file.seek(0)
    stem = re.sub(r"[^\w-]+", "-", trial.name)[:60].strip("-") or "trial"
    return send_file(file, _TYPES[kind], as_attachment=True, download_name=f"{stem}.{kind}")
