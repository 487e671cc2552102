"""Design files: TOML whose keys are the design options."""

import re
import tomllib
from pathlib import Path
from typing import Any

from trialctl.core.design import OPTIONS
from trialctl.core.errors import DesignError, InputError
from trialctl.core.text import suggestion, visible
from trialctl.tables.encodings import choose_encoding, is_guess, require_decodable
from trialctl.tables.sources import opened

PAIRS = ("arms", "sigma")
_LARGEST = 1 << 20
_SPACE_OR_STRING = re.compile(r"""("(?:[^"\\]|\\.)*"|'[^']*')|[\xa0\u200b\u202f\u3000]""")


def read_design(path: Path) -> dict[str, Any]:
    """The file's options, with decimals left as text so that none passes through a float."""
    with opened(path) as file:
        data = file.read(_LARGEST + 1)
    if len(data) > _LARGEST:
        raise DesignError(
            "{file!r} is over 1 MB, too large for a design file. Check that it is the right file.",
            code="design_file_too_large",
            file=path,
        )
    try:
        encoding = choose_encoding(data, str(path))
        require_decodable(data, str(path), encoding)
    except InputError:
        raise DesignError(
            "{file!r} is not text in a known encoding. Save it as UTF-8.", code="not_text", file=path
        ) from None
    lines = re.split(r"\r*\n|\r", data.decode(encoding).replace("\ufeff", "").rstrip("\x1a\0"))
    # Text pasted from a page brings no-break spaces, which TOML allows only inside quotes.
    text = "\n".join(_SPACE_OR_STRING.sub(lambda match: match[1] or " ", line) for line in lines)
    try:
        found = tomllib.loads(text, parse_float=lambda digits: digits.replace("_", ""))
    except (ValueError, RecursionError) as error:
        raise DesignError(
            '{file!r} is not valid TOML: {cause}. Write lines such as alpha = 0.05 and unit = "days", with decimal '
            "points and straight quotes.",
            code="not_toml",
            file=path,
            cause=visible(str(error)),
        ) from None
    options: dict[str, Any] = {}
    for written, value in found.items():
        key = written.strip().lower()
        if key not in (*OPTIONS, *PAIRS):
            hint = " Put the options at the top, under no [heading]." if isinstance(value, dict) else ""
            raise DesignError(
                "{file!r} has an unknown key, {key!r}.{hint}",
                code="unknown_design_key",
                file=path,
                key=written,
                hint=hint or suggestion(key, (*OPTIONS, *PAIRS)),
            )
        if key in options:
            raise DesignError("{file!r} gives {key} twice. Keep one.", code="repeated_design_key", file=path, key=key)
        if key in PAIRS and (not isinstance(value, list) or len(value) != 2):
            raise DesignError(
                "In {file!r}, {key} must be an array of two, one for each arm.", code="not_a_pair", file=path, key=key
            )
        # TOML is UTF-8. Any other encoding is a guess, and a wrong one would stay in the trial's names for good.
        if is_guess(encoding) and encoding != "cp1252" and not str(value).isascii():
            raise DesignError(
                "{file!r} is not in UTF-8, so the letters in {key} are unclear. Save it as UTF-8.",
                code="not_utf8",
                file=path,
                key=key,
            )
        options[key] = value
    return options
