"""A report as a PDF with its trail attached. Typst sets it from a fixed template, which gets all text as data."""

import json
from collections.abc import Callable, Sequence
from datetime import datetime
from hashlib import sha256
from importlib.resources import files
from importlib.util import find_spec
from itertools import accumulate
from math import sqrt
from typing import Any, NamedTuple

from trialctl.core.errors import StorageError, TrialError
from trialctl.core.messages import Command, Option, message
from trialctl.core.text import counted
from trialctl.report.decimals import padded_header, padded_rows
from trialctl.report.document import Blanks, Block, Document, Fixed, Paragraph, Picture, Section, TableBlock
from trialctl.report.figures import lettering
from trialctl.report.fonts import Speller, breakable, code_point, fitted, font_folder, widest_word, width
from trialctl.report.model import Report
from trialctl.report.sections import trial_document
from trialctl.service.trial import Trial, record_of

ATTACHMENT = "trail.jsonl"
# In points: A4 less its margins.
_LINE = 493
# The ems that a line is sure to have, at the template's sizes.
_TITLE_ROOM, _BOLD_ROOM, _TEXT_ROOM, _HEADER_ROOM = 29, 42, 50, 58
_MOST_NAMED = 8
# Typst holds every cell in memory, at some 15 kB each.
_MOST_ROWS, _ROWS_AT_EACH_END = 250, 50
# So many characters count as a row more, since a note can fill pages.
_ROW_LENGTH = 500
_LARGEST_TYPE, _SMALLEST_TYPE = 8.0, 6.0
# In ems: the space between columns, an allowance for kerning, and the longest word that a column of text keeps whole.
_GAP, _SLACK, _LONGEST_WORD = 1.1, 0.25, 12.0
_MOST_SPREAD = 1.5


class Pdf(NamedTuple):
    """A PDF file's bytes. ``lacking`` holds the characters that are shown as code points."""

    content: bytes
    lacking: tuple[str, ...]


def has_typst() -> bool:
    return find_spec("typst") is not None


def require_typst() -> None:
    if not has_typst():
        raise TrialError(
            'A PDF needs the pdf extra. In the trialctl folder, run: pip install ".[pdf]"', code="pdf_extra_missing"
        )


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
    named = ", ".join(map(code_point, lacking[:_MOST_NAMED]))
    if len(lacking) > _MOST_NAMED:
        named += ", ..."
    return (
        f"The PDF's fonts cannot show {counted(len(lacking), 'character')} ({named}). Each is written as its code "
        f"point, like [{code_point(lacking[0])}]. The attached trail and the HTML report have the text itself."
    )


def _trail(report: Report, trial: Trial) -> bytes:
    """The trail to attach: up to the report's receipt or, if it does not verify, all that is stored."""
    passed = report.verification
    lines = list(record_of(trial).snapshot().lines(last=passed.events if passed else None))
    if passed and (not lines or f"{len(lines)}:{sha256(lines[-1]).hexdigest()}" != passed.receipt):
        raise StorageError("The trail was replaced while its report was being made. Try again.", code="trail_replaced")
    return b"\n".join([*lines, b""])


def _date(stored: str) -> dict[str, int] | None:
    """The file's date, which is the trail's and not the clock's. None if a damaged trail has none to give."""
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
        about: str = message(
            "The trail that this report was made from is attached to the PDF as {file}. Save it from the viewer's "
            "attachments, or with pdfdetach -saveall, and check it with {verify}.",
            file=ATTACHMENT,
            verify=Command("verify", options=(Option("file", ATTACHMENT),)),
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
        table = _fitted_table(block, self.spell)
        self._abridged += bool(table["left_out"])
        return {"kind": "table", "caption": caption, **table}

    def _text(self, text: str, bold: bool = False) -> str:
        return breakable(self.spell(text), _BOLD_ROOM if bold else _TEXT_ROOM, bold)


def _fitted_table(table: TableBlock, spell: Callable[[str], str]) -> dict[str, Any]:
    """A table fitted to the page: the size of its type, the widths of its columns in ems, and the rows it keeps."""
    head, left_out = _abridged(table.rows)
    kept = [*table.rows[:head], *table.rows[head + left_out :]]
    spelled = TableBlock([*map(spell, table.header)], [[*map(spell, row)] for row in kept], table.align)
    header, rows = padded_header(spelled), list(padded_rows(spelled))
    columns = [[row[at] for row in rows] for at in range(len(header))]
    least, most = zip(*map(_needs, spelled.header, columns, table.align), strict=True)
    gaps = (_GAP + _SLACK) * len(header)
    size = max(_SMALLEST_TYPE, min(_LARGEST_TYPE, int(10 * _LINE / (sum(least) + gaps)) / 10))
    widths = _shared(least, most, _LINE / size - gaps)
    return {
        "size": size,
        # A narrow table is spread a little.
        "gap": round(_GAP + min((_LINE / size - gaps - sum(widths)) / len(widths), _MOST_SPREAD), 3),
        "widths": [round(each + _SLACK, 3) for each in widths],
        "right": [side == "r" for side in table.align],
        "header": [_cell(*cell, room, bold=True) for cell, room in zip(header, widths, strict=True)],
        "rows": [[_cell(*cell, room) for cell, room in zip(row, widths, strict=True)] for row in rows],
        "head": head,
        "left_out": left_out and f"Rows {head + 1:,} to {head + left_out:,} are left to the attached trail.",
    }


def _abridged(rows: Sequence[Sequence[str]]) -> tuple[int, int]:
    """How many rows come before those that are left out, and how many those are."""
    weights = [1 + len(Speller()("".join(row))) // _ROW_LENGTH for row in rows]
    if sum(weights) <= _MOST_ROWS:
        return len(rows), 0
    head, tail = (sum(total <= _ROWS_AT_EACH_END for total in accumulate(each)) for each in (weights, weights[::-1]))
    return head, len(rows) - head - tail


def _needs(heading: str, cells: Sequence[tuple[str, str]], side: str) -> tuple[float, float]:
    """The least width that will do for a column, and the width at which nothing in it wraps."""
    whole = max((width(text + pad) for text, pad in cells), default=0)
    least = max((_wrapped(text) for text, _ in cells), default=0) if side == "l" else whole
    return max(least, _wrapped(heading, True), 1), max(whole, width(heading, True), 1)


def _wrapped(text: str, bold: bool = False) -> float:
    """The width for a text that wraps: its widest word's, or more if it would be a ribbon down many pages."""
    whole = width(text, bold)
    return max(min(widest_word(text, bold), _LONGEST_WORD), min(whole, 1.5 * sqrt(whole), 2 * _LONGEST_WORD))


def _shared(least: Sequence[float], most: Sequence[float], room: float) -> list[float]:
    """Share the ``room`` among columns: those that want little get it, and the others have equal shares."""
    if sum(least) > room:
        least, most = [0.0] * len(least), least
    widths, spare = list(least), room - sum(least)
    for done, at in enumerate(sorted(range(len(widths)), key=lambda at: most[at] - least[at])):
        extra = min(most[at] - least[at], spare / (len(widths) - done))
        widths[at] += extra
        spare -= extra
    return widths


def _cell(text: str, pad: str, room: float, bold: bool = False) -> tuple[str, float]:
    return breakable(text, room + 0.01, bold), round(max(0, min(width(pad), room - width(text, bold))), 3)
