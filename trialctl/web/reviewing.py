"""The values, the log, verification, the report and the exports."""

import io
import re

from flask import Blueprint, Response, render_template, request, send_file
from flask.typing import ResponseReturnValue

from trialctl.core.errors import InputError, VerificationError
from trialctl.report.model import build_report
from trialctl.report.writing import render
from trialctl.service.exporting import history_of, write_trail, write_values
from trialctl.service.outputs import output_kind
from trialctl.web.context import current_trial, needs, whole_number

pages = Blueprint("review", __name__)

_PAGE = 100
_TYPES = {
    "html": "text/html",
    "md": "text/markdown",
    "json": "application/json",
    "csv": "text/csv",
    "jsonl": "application/jsonl",
}


@pages.get("/trial/values")
@needs("read")
def values() -> ResponseReturnValue:
    trial = current_trial()
    snapshot = trial._snapshot()
    arms = history_of(snapshot).arms
    name = trial.arm(request.args.get("arm", arms[0].name))
    arm = next(each for each in arms if each.name == name)
    rows = list(zip(arm.observations, arm.uses(), strict=True))[: _before(len(arm.observations)) - 1][-_PAGE:]
    return render_template("values.html", status=snapshot.status(), arm=name, rows=rows[::-1])


@pages.get("/trial/log")
@needs("read")
def log() -> ResponseReturnValue:
    snapshot = current_trial()._snapshot()
    snapshot.last = min(snapshot.last, _before(snapshot.last) - 1)
    return render_template("log.html", status=snapshot.status(), events=list(snapshot.events(last=_PAGE))[::-1])


@pages.get("/trial/verify")
@needs("read")
def verify() -> ResponseReturnValue:
    trial = current_trial()
    result = fault = error = None
    try:
        result = trial.verify(request.args.get("receipt", "").strip() or None)
    except VerificationError as wrong:
        fault = wrong
    except InputError as refusal:
        error = refusal
    return render_template("verify.html", status={"trial": trial.name}, result=result, fault=fault, page_error=error)


@pages.get("/trial/report")
@needs("read")
def report() -> ResponseReturnValue:
    page = Response("".join(render(build_report(current_trial()), "html")))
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
        write_trail(trial._snapshot(), file)
    else:
        text = io.TextIOWrapper(file, "utf-8", newline="")
        if kind == "csv":
            write_values(trial._snapshot(), text)
        else:
            text.writelines(render(build_report(trial), kind))
        text.detach()
    file.seek(0)
    stem = re.sub(r"[^\w-]+", "-", trial.name)[:60].strip("-") or "trial"
    return send_file(file, _TYPES[kind], as_attachment=True, download_name=f"{stem}.{kind}")


def _before(total: int) -> int:
    return whole_number(request.args.get("before"), "place in the list") or total + 1
