"""The report, and the downloads."""

from flask import Blueprint, Response, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.report.html import html
from trialctl.report.model import build_report
from trialctl.report.sections import trial_document
from trialctl.service.outputs import output_kind
from trialctl.web import downloads
from trialctl.web.context import current_trial, needs, tabs
from trialctl.web.terms import page_terms

pages = Blueprint("report", __name__)


@pages.get("/trial/report")
@needs("read")
def report() -> ResponseReturnValue:
    trial = current_trial()
    header = render_template("header.html", status={"trial": trial.name})
    page = Response("".join(html(trial_document(build_report(trial)), tabs(trial.name), page_terms, header)))
    # The report carries its own style, and no script.
    page.headers["Content-Security-Policy"] = (
        "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'"
    )
    return page


@pages.get("/trial/download")
@needs("read")
def download() -> ResponseReturnValue:
    return downloads.download(current_trial(), output_kind(f"file.{request.args.get('kind', '')}", *downloads.MEDIA))[0]
