"""A trial's exports and reports as files to download."""

import io
import re

from flask import Response, send_file

from trialctl.report.files import pdf_report, render
from trialctl.report.model import build_report
from trialctl.service.exports import write_trail, write_values
from trialctl.service.trial import Trial, record_of

MEDIA = {
    "html": "text/html",
    "md": "text/markdown",
    "json": "application/json",
    "pdf": "application/pdf",
    "csv": "text/csv",
    "jsonl": "application/jsonl",
}


def download(trial: Trial, kind: str) -> tuple[Response, str]:
    """The file, and the receipt of what it covers."""
    file = io.BytesIO()
    if kind == "jsonl":
        receipt = write_trail(record_of(trial).snapshot(), file)
    elif kind == "pdf":
        report, content = pdf_report(trial)
        file.write(content)
        receipt = report.status.receipt
    else:
        text = io.TextIOWrapper(file, "utf-8", newline="")
        if kind == "csv":
            receipt = write_values(record_of(trial).snapshot(), text)
        else:
            report = build_report(trial)
            text.writelines(render(report, kind))
            receipt = report.status.receipt
        text.detach()
    file.seek(0)
    stem = re.sub(r"[^\w-]+", "-", trial.name)[:60].strip("-") or "trial"
    return send_file(file, MEDIA[kind], as_attachment=True, download_name=f"{stem}.{kind}", conditional=False), receipt
