"""A report as a PDF with its trail attached. Typst sets it from a fixed template, which gets all text as data."""

import json
from collections.abc import Sequence
from datetime import datetime
from hashlib import sha256
from importlib.resources import files
from importlib.util import find_spec
from typing import Any, NamedTuple

from trialctl.core.errors import StorageError, TrialError
from trialctl.core.text import counted
from trialctl.report.document import Blanks, Block, Document, Fixed, Paragraph, Picture, Section
from trialctl.report.figures import lettering
from trialctl.report.fonts import Speller, breakable, code_point, fitted, font_folder
from trialctl.report.model import Report
from trialctl.report.pdf_tables import fitted_table
from trialctl.report.sections import trial_document
from trialctl.service.trial import Trial, record_of

ATTACHMENT = "trail.jsonl"
# In points: A4 less its margins.
_LINE = 493
# The ems that a line is sure to have, at the template's sizes.
_TITLE_ROOM, _BOLD_ROOM, _TEXT_ROOM, _HEADER_ROOM = 29, 42, 50, 58
_MOST_NAMED = 8


class Pdf(NamedTuple):
    """``lacking`` holds the characters that are shown as code points."""

    content: bytes
    lacking: tuple[str, ...]


def require_typst() -> None:
    if not find_spec("typst"):
        raise TrialError('A PDF needs the pdf extra. In the trialctl folder, run: pip install ".[pdf]"')


def pdf(report: Report, trial: Trial) -> Pdf:
    import typst

    setter = _Setter()
    data = setter.document(trial_document(report)) | {"date": _date(report.last_event_at)}
    sources: Any = setter.pictures | {
        "main.typ": files(__package__).joinpath("templates", "document.typ").read_bytes(),
        "document.json": json.dumps(data).encode(),
        ATTACHMENT: _trail(report, trial),
    }
    fonts = typst.Fonts(include_system_fonts=False, include_embedded_fonts=False, font_paths=[str(font_folder())])
    content = typst.compile(sources, font_paths=fonts, format="pdf", pdf_standards="a-3b")
    return Pdf(content, tuple(sorted(setter.spell.lacking)))


def lacking_note(lacking: Sequence[str]) -> str:
    named = ", ".join(map(code_point, lacking[:_MOST_NAMED])) + ", ..." * (len(lacking) > _MOST_NAMED)
    return (
        f"The PDF's fonts cannot show {counted(len(lacking), 'character')} ({named}). Each is written as its code "
        f"point, like [{code_point(lacking[0])}]. The attached trail and the HTML report have the text itself."
    )


def _trail(report: Report, trial: Trial) -> bytes:
    """Up to the report's receipt, whatever has been entered since. One that does not verify is taken as stored."""
    passed = report.verification
    lines = list(record_of(trial).snapshot().lines(last=passed.events if passed else None))
    if passed and (not lines or f"{len(lines)}:{sha256(lines[-1]).hexdigest()}" != passed.receipt):
        raise StorageError("The trail was replaced while its report was being made. Try again.")
    return b"\n".join([*lines, b""])


def _date(stored: str) -> dict[str, int] | None:
    """The file is dated by the trail, and not by the clock. A damaged trail may have no date to give."""
    try:
        moment = datetime.fromisoformat(stored)
    except ValueError:
        return None
    return {part: getattr(moment, part) for part in ("year", "month", "day", "hour", "minute", "second")}


class _Setter:
    """Turns a document into the template's data, and gathers its pictures."""

    def __init__(self) -> None:
        self.spell = Speller()
        self.pictures: dict[str, bytes] = {}
        self._abridged = 0

    def document(self, document: Document) -> dict[str, Any]:
        title = self.spell(document.title)
        data = {
            "name": title,
            "title": breakable(title, _TITLE_ROOM, True),
            "subtitle": self._text(document.subtitle),
            "header": [fitted(self.spell(line), _HEADER_ROOM) for line in document.header],
            "notices": [self._text(each, bold=True) for each in document.notices],
            "front": [self._section(each) for each in document.front],
            "sections": [self._section(each) for each in document.sections],
        }
        about = (
            f"The trail that this report was made from is attached to the PDF as {ATTACHMENT}. Save it from the "
            f"viewer's attachments, or with pdfdetach -saveall, and check it with trialctl verify --file {ATTACHMENT}."
        )
        if self._abridged:
            about += (
                f" Of {counted(self._abridged, 'long table')}, only the start and the end are "
                "printed. The rest is left to the trail, and the HTML report has every row."
            )
        lacking = sorted(self.spell.lacking)
        return data | {"about": about, "lacking": lacking_note(lacking) if lacking else None}

    def _section(self, section: Section) -> dict[str, Any]:
        return {"heading": section.heading, "blocks": [self._block(each) for each in section.blocks]}

    def _block(self, block: Block) -> dict[str, Any]:
        if isinstance(block, Paragraph):
            return {"kind": block.tone, "text": self._text(block.text, bold=block.tone == "lead")}
        if isinstance(block, Fixed):
            return {"kind": "fixed", "text": self._text(block.text)}
        if isinstance(block, Blanks):
            return {"kind": "blanks", **block._asdict()}
        caption = self._text(block.caption, bold=True)
        if isinstance(block, Picture):
            name = f"figure{len(self.pictures)}.svg"
            with lettering(self.spell):
                self.pictures[name] = block.draw()
            return {"kind": "picture", "caption": caption, "file": name}
        table = fitted_table(block, self.spell, _LINE)
        self._abridged += bool(table["left_out"])
        return {"kind": "table", "caption": caption, **table}

    def _text(self, text: str, bold: bool = False) -> str:
        return breakable(self.spell(text), _BOLD_ROOM if bold else _TEXT_ROOM, bold)
