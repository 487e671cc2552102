"""The PDF's fonts, which come with Matplotlib: which characters they have, and how wide text is in them."""

import re
import unicodedata
from functools import cache
from pathlib import Path

from trialctl.core.text import visible

_FILES = {False: "DejaVuSans.ttf", True: "DejaVuSans-Bold.ttf"}
# Letters and marks by their category, yet a typesetter draws nothing for them.
_UNSEEN = re.compile("[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u3164\ufe00-\ufe0f\uffa0\ufffc]")
# Between most other neighbours, even a space does not let a line end.
_SURE_BREAK = re.compile(r"(?<=[\w.,:;')]) (?=[^\W_])")
# No user's text holds this by then, since it is spelled out.
_MAY_BREAK = "\u200b"
_LONGEST_PIECE = 4


def font_folder() -> Path:
    from matplotlib import get_data_path

    return Path(get_data_path(), "fonts", "ttf")


@cache
def _advances(bold: bool) -> dict[str, float]:
    from fontTools.ttLib import TTFont

    with TTFont(font_folder() / _FILES[bold]) as font:
        em, metrics = font["head"].unitsPerEm, font["hmtx"]
        return {chr(code): metrics[name][0] / em for code, name in font.getBestCmap().items()}


def width(text: str, bold: bool = False) -> float:
    """The width of a text in ems, without kerning."""
    advances = _advances(bold)
    return sum(advances.get(char, 1.0) for char in text)


def widest_word(text: str, bold: bool = False) -> float:
    return max(width(word, bold) for word in text.split(" "))


def breakable(text: str, room: float, bold: bool = False) -> str:
    """The text, with a mark wherever the template may end a line that would else be wider than so many ems."""

    def loosened(run: str) -> str:
        if width(run, bold) <= room:
            return run
        words = (word if width(word, bold) <= room else _in_pieces(word, room, bold) for word in run.split(" "))
        return f" {_MAY_BREAK}".join(words)

    return " ".join(map(loosened, _SURE_BREAK.split(text)))


def _in_pieces(word: str, room: float, bold: bool) -> str:
    pieces = [word[0]]
    for char in word[1:]:
        if width(pieces[-1] + char, bold) > min(room, _LONGEST_PIECE) and unicodedata.category(char)[0] != "M":
            pieces.append("")
        pieces[-1] += char
    return _MAY_BREAK.join(pieces)


def fitted(text: str, room: float) -> str:
    """The text, cut to so many ems if need be, and then marked as cut."""
    if width(text) <= room:
        return text
    while width(text + "...") > room:
        text = text[:-1]
    return re.sub(r"\[(U(\+\w*)?)?$", "", text) + "..."


class Speller:
    """Writes what the fonts cannot show as its code point, and keeps those characters in ``lacking``.

    >>> Speller()("Zoë 温")
    'Zoë [U+6E29]'
    """

    def __init__(self) -> None:
        self.lacking: set[str] = set()

    def __call__(self, text: str) -> str:
        text = visible(text)
        if text.isascii():
            return text
        lacking = {char for char in text if not _shows(char)}
        self.lacking |= lacking
        return "".join(f"[{code_point(char)}]" if char in lacking else char for char in text)


def code_point(char: str) -> str:
    return f"U+{ord(char):04X}"


def _shows(char: str) -> bool:
    drawn = unicodedata.category(char)[0] != "C" and not _UNSEEN.match(char)
    return drawn and char in _advances(False) and char in _advances(True)
