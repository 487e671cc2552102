"""Text in a CSV cell that no spreadsheet runs and no terminal acts on, and the way back."""

import re

# Any cell could start after a semicolon too, in a spreadsheet that is set to split there.
_START, _FORMULA = "(?:^|(?<=;))", r"""(?='*+[\s"]*+[=+\-@＝＋－＠])"""
_UNGUARDED, _GUARD = re.compile(_START + _FORMULA), re.compile(f"{_START}'{_FORMULA}")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_BLANK = r"[\s\u200b\u200e\u200f\ufeff]"
# What a terminal acts on, and what a reader trims from a cell's ends.
_UNSEEN = re.compile(rf"[\x01-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]|\A{_BLANK}|{_BLANK}\Z")
_SPELLED_OUT = re.compile(_UNSEEN.pattern + "|_(?=x[0-9A-F]{4})")
_CODE = re.compile("_x([0-9A-F]{4})_")


def escape(text: str) -> str:
    r"""A formula gets an apostrophe in front, even if it has some. A control character is spelled as xlsx spells it.

    >>> [escape(text) for text in ("-5", "-5 C", "'=1", "'tis", "a;=1", "two\nlines")]
    ['-5', "'-5 C", "''=1", "'tis", "a;'=1", 'two_x000A_lines']
    """
    if _NUMBER.fullmatch(text):
        return text
    return _UNGUARDED.sub("'", _SPELLED_OUT.sub(lambda match: f"_x{ord(match[0]):04X}_", text))


def unescape(cell: str) -> str:
    """The text that ``escape`` was given. Other apostrophes and codes stay as they are."""
    if "'" in cell:
        cell = _GUARD.sub("", cell)
    return _CODE.sub(_character, cell) if "_x" in cell else cell


def _character(code: re.Match[str]) -> str:
    character = chr(int(code[1], 16))
    return character if character == "_" or _UNSEEN.match(character) else code[0]
