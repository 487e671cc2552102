"""What a user can say about a file of observations, where its content does not settle it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from trialctl.core.design import Design
from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.imports.vocabulary import code_of, literal_code
from trialctl.tables.settings import TableSettings, require_choice

_OF_VALUES = (
    "value_column",
    "time_column",
    "count_column",
    "censored",
    "failed_count_column",
    "censored_count_column",
    "lower_column",
    "upper_column",
)
_OF_CALENDARS = ("start_time_column", "end_time_column", "time_zone")
_OF_RIGS = (
    "unit_column",
    "start_column",
    "end_column",
    "failed_at_column",
    "outcome_column",
    "checked_column",
    "removed",
    "running",
)


@dataclass(frozen=True, kw_only=True)
class Reading(TableSettings):
    """How to read a table. Whatever is left as None is found from the file.

    A column is given by its heading, its number from 1 or its letter, and 'none' turns an optional one off.
    ``header_row`` counts from 1, and is 0 where there is no header. ``decimal`` is '.' or ','; ``date_order`` is 'dmy'
    or 'mdy'; ``totals`` is 'skip' or 'keep', for rows that look like totals. ``rename`` maps the file's labels to arms.
    ``hidden_rows``, ``hidden_columns``, ``uneven_rows`` and ``last_line`` (one with no line end) are 'skip' or 'keep'.
    ``multiline_cells`` is 'keep', or 'split' where a stray quotation mark has joined several rows.
    ``failed`` and ``censored`` list the codes of the ``status_column``, and ``count_column`` says how many units a row
    stands for. ``skip_other_arms`` leaves out the rows of groups that are not the trial's arms.
    ``failed_count_column`` and ``censored_count_column`` say how many units failed and were censored at a row's age.
    A failure lies between the ages in ``lower_column`` and ``upper_column``. ``note_column`` may be a list.
    ``forget_columns`` finds the columns afresh, and not as the trial's last import of the same header did.

    The settings from ``unit_column`` on are for a rig log. ``failed``, ``removed`` and ``running`` list the codes of
    its ``outcome_column``, and ``time_zone`` is that of the times which name none.
    """

    arm: str | None = None
    arm_column: str | None = None
    note_column: str | Sequence[str] | None = None
    id_column: str | None = None
    rename: Mapping[str, str] | None = None
    skip_missing: bool = False
    uneven_rows: str | None = None
    status_column: str | None = None
    failed: Sequence[str] = ()
    censored: Sequence[str] = ()
    count_column: str | None = None
    skip_other_arms: bool = False
    failed_count_column: str | None = None
    censored_count_column: str | None = None
    lower_column: str | None = None
    upper_column: str | None = None
    forget_columns: bool = False
    unit_column: str | None = None
    start_column: str | None = None
    end_column: str | None = None
    failed_at_column: str | None = None
    start_time_column: str | None = None
    end_time_column: str | None = None
    outcome_column: str | None = None
    checked_column: str | None = None
    removed: Sequence[str] = ()
    running: Sequence[str] = ()
    time_zone: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("uneven_rows", self.uneven_rows, ("skip", "keep"))
        if not isinstance(self.note_column, str | None):
            notes = _codes(self.note_column)
            object.__setattr__(self, "note_column", notes if len(notes) > 1 else next(iter(notes), None))
        coded = ("failed", "censored", "removed", "running")
        for name in coded:
            object.__setattr__(self, name, _codes(getattr(self, name)))
        for one, other in combinations(coded, 2):
            code = literal_code if other == "censored" else code_of
            if both := set(map(code, getattr(self, one))) & set(map(code, getattr(self, other))):
                raise InputError(
                    "{given!r} is given for both {option} and {other_option}. Give it for one.",
                    code="conflicting_options",
                    given=min(both),
                    option=Option(one),
                    other_option=Option(other),
                )
        if (self.failed or self.censored) and (self.status_column or "").lower() == "none":
            raise InputError(
                "{failed} and {censored} explain a status column. Leave out {status_column}.",
                code="conflicting_options",
                failed=Option("failed"),
                censored=Option("censored"),
                status_column=Option("status_column", "none"),
            )

    @property
    def note_columns(self) -> tuple[str, ...]:
        return _codes(self.note_column)

    def require_fit(self, design: Design) -> None:
        """Refuse a setting that would do nothing in such a trial."""
        for names, fits, kind in (
            (_OF_VALUES, not design.on_a_rig, "a file of values, and a life test takes a rig log"),
            (_OF_RIGS + _OF_CALENDARS, design.on_a_rig, "a rig log, and this trial is not a life test"),
            (_OF_CALENDARS, design.on_calendar, "a log of dates, and this trial runs on a meter"),
        ):
            for name in () if fits else names:
                if getattr(self, name) not in (None, (), "none"):
                    raise InputError(
                        "{option} is for {kind}. Leave it out.",
                        code="option_does_not_apply",
                        option=Option(name),
                        kind=kind,
                    )


def _codes(given: object) -> tuple[str, ...]:
    """One code will do for a list, and a number or a boolean for its text."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(str, given))
    return () if given is None else (str(given),)
