"""What a user can say about a file of observations, where its content does not settle it."""

from collections.abc import Mapping
from dataclasses import dataclass

from trialctl.tables.settings import TableSettings, require_choice


@dataclass(frozen=True, kw_only=True)
class Reading(TableSettings):
    """How to read a table. Whatever is left as None is found from the file.

    A column is given by its heading, its number from 1 or its letter, and 'none' turns an optional one off.
    ``header_row`` counts from 1, and is 0 where there is no header. ``decimal`` is '.' or ','; ``date_order`` is 'dmy'
    or 'mdy'; ``totals`` is 'skip' or 'keep', for rows that look like totals. ``rename`` maps the file's labels to arms.
    ``hidden_rows``, ``hidden_columns``, ``uneven_rows`` and ``last_line`` (one with no line end) are 'skip' or 'keep'.
    ``multiline_cells`` is 'keep', or 'split' where a stray quotation mark has joined several rows.
    """

    arm: str | None = None
    arm_column: str | None = None
    note_column: str | None = None
    id_column: str | None = None
    rename: Mapping[str, str] | None = None
    skip_missing: bool = False
    uneven_rows: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("uneven_rows", self.uneven_rows, ("skip", "keep"))
