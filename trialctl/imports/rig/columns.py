"""Which column of a rig log holds what."""

from trialctl.core.design import Design
from trialctl.core.errors import InputError
from trialctl.core.messages import Option, joined, message
from trialctl.core.text import quoted
from trialctl.imports.arms import Arms
from trialctl.imports.headings import other_unit
from trialctl.imports.rig.headings import role_of
from trialctl.imports.rig.outcomes import INSPECTIONS
from trialctl.imports.rig.readings import is_time_of_day
from trialctl.imports.settings import Reading
from trialctl.tables.cells import at, is_numeric, is_quantity, text_of
from trialctl.tables.dates import looks_like_date
from trialctl.tables.headers import Body

ENDS = ("end", "failed", "removed")
READINGS = ("start", *ENDS, "checked")
_SAID = {"failed": "failures", "removed": "removals", "checked": "checks"}


class Columns:
    """``of`` has the column of each role, and ``clocks`` that of its time of day, where it has one."""

    def __init__(self, body: Body, reading: Reading, arms: Arms, design: Design) -> None:
        self.body, self.design = body, design
        self.of: dict[str, int] = {}
        self.clocks: dict[str, int] = {}
        self._roles = [role_of(cell) for cell in body.header]
        self._given = named_columns(reading)
        for role, wanted in self._given.items():
            if wanted.lower() != "none":
                self._take(role, body.column(wanted, _option(role)))
        self._require_exact()
        self._find("arm", [c for c in self._free() if body.share(c, lambda cell: bool(arms.find(cell))) > 0.5], True)
        self._find("arm", self._headed("arm"))
        self._find("unit", self._headed("unit") or self._headed("name"))
        for role in READINGS:
            if role not in ENDS or "end" not in self._given:
                self._find_reading(role)
        if not self.of.keys() & set(ENDS):
            self._find("end", self._headed("seen"))
        # "Failed" over yes and no is an outcome.
        self._find("outcome", self._headed("outcome") or [c for c in self._headed("failed") if body.filled(c)])
        self._find("note", self._headed("note")[:1])
        self._require_enough(reading)

    @property
    def read(self) -> set[int]:
        return {*self.of.values(), *self.clocks.values()}

    def describe(self) -> str:
        parts = [
            f"{_SAID.get(role, role + 's')} in {self.body.name(column)}"
            + (f" and {self.body.name(self.clocks[role])}" if role in self.clocks else "")
            for role, column in sorted(self.of.items(), key=lambda pair: pair[1])
        ]
        return f"A rig log, with {', '.join(parts)}{self.body.unread(self.read)}."

    def _free(self) -> list[int]:
        return [column for column in range(self.body.width) if column not in self.read]

    def _headed(self, role: str) -> list[int]:
        return [column for column, found in enumerate(self._roles) if found == role and column not in self.read]

    def _take(self, role: str, column: int) -> None:
        if column in self.read:
            raise InputError(
                "Column {column} is named twice. Give {option} another.",
                code="column_named_twice",
                column=self.body.name(column),
                option=_option(role),
            )
        (self.clocks if role.endswith("_time") else self.of)[role.removesuffix("_time")] = column

    def _find(self, role: str, columns: list[int], by_content: bool = False) -> None:
        if role in self.of or role in self._given:
            return
        if by_content:
            # Units numbered 1 and 2 are not the arms of those names.
            columns = [c for c in columns if self._roles[c : c + 1] in ([], [None], ["arm"], ["name"])]
            columns = [c for c in columns if c in self._headed("arm")] or columns
        if len(columns) > 1:
            raise InputError(
                "The {what} could be in column {columns}. Name it with {option}.",
                code="ambiguous_column",
                what=_SAID.get(role, role + "s"),
                columns=self.body.either(columns),
                option=_option("end" if role in ENDS else role),
            )
        if columns:
            self._take(role, columns[0])

    def _find_reading(self, role: str) -> None:
        body, calendar = self.body, self.design.on_calendar
        headed = [c for c in self._headed(role) if role in ("start", "end", "checked") or self._holds_readings(c)]
        times = [c for c in headed if calendar and body.share(c, is_time_of_day) > 0.5]
        others = [c for c in headed if c not in times]
        # A log may give both the date and the meter.
        fitting = [c for c in others if body.filled(c) and (body.share(c, looks_like_date) > 0.5) == calendar]
        if len(others) > 1 and not any(map(body.filled, others)):
            others = others[:1]
        self._find(role, fitting or others or times)
        if role not in self.of:
            return
        column = self.of[role]
        if calendar and role not in self.clocks and f"{role}_time" not in self._given:
            beside = [c for c in self._free() if c == column + 1 and self._roles[c : c + 1] in ([], [None])]
            times = [c for c in times + beside if c not in self.read and body.share(c, is_time_of_day) > 0.5]
            times = [c for c in times if c in headed or body.key(c) in ("", "time", "at", "clock", "time of day")]
            self._find(f"{role}_time", times[:1])
        theirs = other_unit(text_of(at(body.header, column)), self.design.unit)
        if theirs and not calendar and role not in self._given:
            raise InputError(
                "Column {column} seems to be in {theirs!r}, but the meter counts {unit!r}. Convert the readings; or, "
                "if it is the heading that is wrong, name the column with {option}.",
                code="unit_mismatch",
                column=body.name(column),
                theirs=theirs,
                unit=self.design.unit,
                option=_option("end" if role in ENDS else role),
            )

    def _holds_readings(self, column: int) -> bool:
        cells = {text_of(at(row, column)) for _, row in self.body.sample} - {""}
        tests = (is_numeric, is_quantity, looks_like_date, is_time_of_day)
        return not cells or (not cells <= {"0", "1"} and any(self.body.share(column, test) > 0.5 for test in tests))

    def _require_exact(self) -> None:
        """Naming the column of ends says that they are exact, unless its own heading denies it."""
        found = [c for c, role in enumerate(self._roles) if role == "inspected" and self._holds_readings(c)]
        if self._headed("seen") and any(map(self._holds_readings, self._headed("failed") + self._headed("end"))):
            found += self._headed("seen")
        if found and ("end" not in self.of or self.of["end"] in found):
            raise InputError(
                "Column {column} shows that failures were found at inspections. {why} If another column has the "
                "moment of each failure, name it with {end_column}.",
                code="interval_censored",
                column=self.body.name(found[0]),
                why=INSPECTIONS,
                end_column=Option("end_column"),
            )

    def _require_enough(self, reading: Reading) -> None:
        ends = self.of.keys() & set(ENDS)
        if "start" not in self.of and not ends:
            raise InputError(
                "This trial is a life test, and takes a rig log: a row for each unit, with columns for arm, unit, "
                "start, end and outcome. The file has no column of starts or ends, and plain values do not say when a "
                "unit ran. Import those into a trial of values, or name the columns with {start_column} and "
                "{end_column}.",
                code="not_a_rig_log",
                start_column=Option("start_column"),
                end_column=Option("end_column"),
            )
        has = self.of.keys() | ({"end"} if ends else set()) | ({"arm"} if reading.arm else set())
        has |= {"outcome"} if ends - {"end"} else set()
        if lacking := [role for role in ("arm", "unit", "start", "end", "outcome") if role not in has]:
            headings = ", ".join(quoted(text_of(cell)) for cell in self.body.header[:12] if cell != "")
            options = [message("{option}", option=_option(role)) for role in lacking]
            one_arm = (
                message(" If all the units are of one arm, {arm:add}.", arm=Option("arm")) if "arm" in lacking else ""
            )
            raise InputError(
                "A life test takes a rig log, and no column was found for each row's {lacking} among the headings "
                "({headings}). Add it, or name it with {options}.{one_arm}",
                code="missing_column",
                lacking=" or ".join(lacking),
                headings=headings or "none",
                options=joined(" and ", options),
                one_arm=one_arm,
            )


def named_columns(reading: Reading) -> dict[str, str]:
    roles = ("arm", "unit", "start", "end", "start_time", "end_time", "outcome", "checked", "note")
    same = {"unit": reading.id_column, "outcome": reading.status_column}
    return {role: str(given) for role in roles if (given := getattr(reading, f"{role}_column") or same.get(role))}


def _option(role: str) -> Option:
    return Option(f"{role}_column")
