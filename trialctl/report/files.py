"""A report as a file."""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from trialctl.progress import Progress, unwatched
from trialctl.report.data import report_json
from trialctl.report.document import Document, Picture
from trialctl.report.html import html
from trialctl.report.markdown import markdown
from trialctl.report.model import Report, build_report
from trialctl.report.pdf import pdf, require_typst
from trialctl.report.sections import trial_document
from trialctl.service.outputs import output_file, output_kind, text_output
from trialctl.service.trial import Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("html", "md", "json", "pdf")


def write_report(trial: Trial, path: str | os.PathLike[str], *, progress: Progress = unwatched) -> Report:
    """Write a trial's report: an interim one, before the decision.

    Parameters
    ----------
    trial
        The trial to report on.
    path
        The file, whose ending names the format: ``.html``, ``.md``, ``.json`` or ``.pdf``.
    progress
        Is told how much of the trail has been checked.

    Returns
    -------
    Report
        What was written. Its ``fault`` says why the record does not verify, if it does not.
    """
    kind = output_kind(path, *KINDS)
    if kind == "pdf":
        report, content = pdf_report(trial, progress)
        with output_file(path) as scratch:
            scratch.write_bytes(content)
        return report
    report = build_report(trial, progress)
    with text_output(path) as file:
        file.writelines(render(report, kind))
    return report


def figures(trial: Trial) -> dict[str, "Figure"]:
    """The plots of a trial's report, for a notebook.

    Parameters
    ----------
    trial
        The trial, in any state.

    Returns
    -------
    dict
        A new Matplotlib figure for each caption, in the report's order.
    """
    blocks = (block for section in build_report(trial).findings.sections() for block in section.blocks)
    return {each.caption: each.figure() for each in blocks if isinstance(each, Picture) and each.figure}


def pdf_report(trial: Trial, progress: Progress = unwatched) -> tuple[Report, bytes]:
    """A trial's report, and the PDF of it."""
    require_typst()
    report = build_report(trial, progress)
    content, lacking = pdf(report, trial)
    return replace(report, lacking=lacking), content


def render(report: Report, kind: str) -> Iterator[str]:
    """A report as pieces of text, of any of the ``KINDS`` but PDF."""
    if kind == "json":
        return report_json(report)
    return (html if kind == "html" else markdown)(trial_document(report))


def write_page(document: Document, path: str | os.PathLike[str]) -> None:
    """Write a document as an HTML file."""
    with text_output(path) as file:
        file.writelines(html(document))
