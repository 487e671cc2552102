"""From a file's bytes to its text, in whatever encoding it was saved."""

import codecs
import re
import unicodedata
from collections.abc import Iterable

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import name_key

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What spreadsheets and editors save in, likeliest first.
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850", "cp437", "cp866", "koi8_r", "iso8859_15"),
)
_SAMPLE = 1 << 16
# Dashes, quotes, currency and unit signs that ordinary Western text holds beside its letters.
_ORDINARY_SIGNS = frozenset("\xa0–—‘’“”„…€£¥°±µ×·§«»²³½¿¡ºª©®™‰•")


def choose_encoding(data: bytes, name: str, given: str | None = None, expected: Iterable[str] = ()) -> str:
    """The encoding of a file, from its bytes or its first lines.

    A legacy code page leaves no mark. One that spells the ``expected`` names wins; failing that, Western text is
    taken for Windows-1252, and other text is left to charset-normalizer.
    """
    if given is not None:
        try:
            b"".decode(given) + "".encode(given).decode(given)
            return "utf-8-sig" if codecs.lookup(given).name == "utf-8" else given
        except (LookupError, ValueError):
            raise InputError(
                "{given!r} is not a known encoding. Try utf-8, cp1252 or utf-16.", code="unknown_encoding", given=given
            ) from None
    if form := unicode_form(data[:4096]):
        return form
    if b"\0" in data[:4096].rstrip(b"\0"):
        raise InputError(
            "{file!r} is not a text file or a workbook. Save it as CSV or xlsx.", code="not_text", file=name
        )
    if _first_bad_line(data, "utf-8") is None:
        return "utf-8"
    sample = _unusual_lines(data)
    if re.search(rb"[\xc2-\xc5][\x80-\xbf]", sample) and any(_is_utf8_beyond_ascii(x) for x in sample.split(b"\n")):
        raise InputError(
            "{file!r} mixes UTF-8 with another encoding, from line {line}. Save it again as UTF-8, or name the "
            "encoding with {encoding}.",
            code="mixed_encodings",
            file=name,
            line=_first_bad_line(data, "utf-8"),
            encoding=Option("encoding"),
        )
    readings = {page: text for page in CODE_PAGES if (text := _decoded(sample, page)) is not None}
    keys = [name_key(each) for each in expected if not each.isascii()]
    scores = {page: sum(key in name_key(text) for key in keys) for page, text in readings.items()}
    if any(scores.values()):
        return max(scores, key=scores.__getitem__)
    if "cp1252" in readings and _looks_western(readings["cp1252"]):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(readings)).best() if readings else None
    if best is None:
        raise InputError(
            "The encoding of {file!r} is unclear. Name it with {encoding}, or save it as UTF-8.",
            code="ambiguous_encoding",
            file=name,
            encoding=Option("encoding"),
        )
    return best.encoding


def unicode_form(start: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that the zero bytes of unmarked UTF-16 give away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def require_decodable(data: bytes, name: str, encoding: str) -> None:
    if line := _first_bad_line(data, encoding):
        raise InputError(
            "Line {line} of {file!r} is not valid {encoding}. Name the right encoding with {encoding_option}, or save "
            "the file as UTF-8.",
            code="wrong_encoding",
            line=line,
            file=name,
            encoding=encoding,
            encoding_option=Option("encoding"),
        )


def is_guess(encoding: str) -> bool:
    return not encoding.lower().startswith("utf")


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _is_utf8_beyond_ascii(line: bytes) -> bool:
    text = _decoded(line, "utf-8")
    return text is not None and any("\xc0" <= char <= "\u017f" for char in text) and _looks_western(text)


def _unusual_lines(data: bytes) -> bytes:
    lines, size = [], 0
    for match in re.finditer(rb"[^\r\n]+", data):
        if not match[0].isascii():
            lines.append(match[0][:_SAMPLE])
            size += len(match[0])
            if size > _SAMPLE:
                break
    return b"\n".join(lines) + b"\n"


def _looks_western(text: str) -> bool:
    """Other scripts read as Windows-1252 come out as runs of accented letters, or as odd signs within words."""
    if re.search(r"[^\x00-\x7f\xa0]{3}|[a-z][À-ÞŠŒŽŸ]|[A-Za-z][²³¹½¿¡§±£¥„‰•][a-z]", text):
        return False
    return all(char in _ORDINARY_SIGNS or unicodedata.category(char)[0] == "L" for char in set(text) if char > "\x7f")


def _first_bad_line(data: bytes, encoding: str) -> int | None:
    """Decoded a block at a time, since the text of a large file can take four times its bytes."""
    decoder, lines = codecs.getincrementaldecoder(encoding)(), 1
    for start in range(0, len(data), _SAMPLE):
        try:
            lines += decoder.decode(data[start : start + _SAMPLE], start + _SAMPLE >= len(data)).count("\n")
        except UnicodeError as error:
            return lines + data.count(b"\n", start, start + getattr(error, "start", 0))
    return None
