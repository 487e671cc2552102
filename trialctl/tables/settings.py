"""What a user can say about a file, where its content does not settle it."""

from dataclasses import dataclass

from trialctl.core.errors import InputError

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}
_CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy"),
    "multiline_cells": ("split", "keep"),
    **dict.fromkeys(("totals", "hidden_rows", "hidden_columns", "last_line"), ("skip", "keep")),
}


@dataclass(frozen=True, kw_only=True)
class TableSettings:
    """Whatever is left as None is found from the file."""

    value_column: str | None = None
    time_column: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    totals: str | None = None
    hidden_rows: str | None = None
    hidden_columns: str | None = None
    last_line: str | None = None
    multiline_cells: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            require_choice(name, getattr(self, name), choices)
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise InputError(
                "The delimiter is one character, or tab or space, not {delimiter!r}.",
                code="bad_delimiter",
                delimiter=self.delimiter,
            )

    @property
    def separator(self) -> str | None:
        return self.delimiter and DELIMITERS.get(self.delimiter.lower(), self.delimiter)


def require_choice(name: str, given: str | None, choices: tuple[str, str]) -> None:
    if given not in (None, *choices):
        raise InputError(
            "{name} must be {one!r} or {other!r}, not {given!r}.",
            code="bad_choice",
            name=name,
            one=choices[0],
            other=choices[1],
            given=given,
        )
