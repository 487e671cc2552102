"""Design files: TOML whose keys are the design options."""

import re
import tomllib
from pathlib import Path
from typing import Any

from trialctl.core.errors import DesignError, InputError
from trialctl.core.text import quoted, suggestion, visible
from trialctl.core.threshold.design import OPTIONS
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
        raise DesignError(f"{quoted(path)} is over 1 MB, too large for a design file. Check that it is the right file.")
    try:
        encoding = choose_encoding(data, str(path))
        require_decodable(data, str(path), encoding)
    except InputError:
        raise DesignError(f"{quoted(path)} is not text in a known encoding. Save it as UTF-8.") from None
    lines = re.split(r"\r*\n|\r", data.decode(encoding).replace("\ufeff", "").rstrip("\x1a\0"))
    # Text pasted from a page brings no-break spaces, which TOML allows only inside quotes.
    text = "\n".join(_SPACE_OR_STRING.sub(lambda match: match[1] or " ", line) for line in lines)
    try:
        found = tomllib.loads(text, parse_float=lambda digits: digits.replace("_", ""))
    except (ValueError, RecursionError) as error:
        raise DesignError(
            f"{quoted(path)} is not valid TOML: {visible(str(error))}. "
            'Write lines such as alpha = 0.05 and unit = "days", with decimal points and straight quotes.'
        ) from None
    options: dict[str, Any] = {}
    for written, value in found.items():
        key = written.strip().lower()
        if key not in (*OPTIONS, *PAIRS):
            hint = " Put the options at the top, under no [heading]." if isinstance(value, dict) else ""
            raise DesignError(
                f"{quoted(path)} has an unknown key, {quoted(written)}.{hint or suggestion(key, (*OPTIONS, *PAIRS))}"
            )
        if key in options:
            raise DesignError(f"{quoted(path)} gives {key} twice. Keep one.")
        if key in PAIRS and (not isinstance(value, list) or len(value) != 2):
            raise DesignError(f"In {quoted(path)}, {key} must be an array of two, one for each arm.")
        # TOML is UTF-8. Any other encoding is a guess, and a wrong one would stay in the trial's names for good.
        if is_guess(encoding) and encoding != "cp1252" and not str(value).isascii():
            raise DesignError(f"{quoted(path)} is not in UTF-8, so the letters in {key} are unclear. Save it as UTF-8.")
        options[key] = value
    return options
