"""A station's daily rainfall, whatever form it was read from."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.messages import Option


class Record(NamedTuple):
    """``amounts`` holds only the days with a trustworthy reading. ``units`` is None if the form does not fix them."""

    station: str | None
    amounts: dict[date, Decimal]
    units: str | None
    heading: str
    from_noaa: bool
    notes: list[str]


class Station:
    """Lets through one station's rows, and refuses a file of several unless one was chosen."""

    def __init__(self, wanted: str | None) -> None:
        self.name = wanted and self._plain(wanted)
        self._chosen, self.seen = bool(wanted), False

    def accepts(self, label: str) -> bool:
        label = self._plain(label)
        self.name = self.name or label
        if label != self.name and not self._chosen:
            raise InputError(
                "The file has several stations ({first!r}, {label!r}). Choose one with {station}.",
                code="several_stations",
                first=self.name,
                label=label,
                station=Option("station"),
            )
        self.seen |= label == self.name
        return label == self.name

    @staticmethod
    def _plain(label: str) -> str:
        return label.strip().upper().removeprefix("GHCND:")


def trusted(measurement: str, quality: str) -> bool:
    """Any quality flag is a failed check. The measurement flag P is "missing, presumed zero".

    In the Global Summary of the Day, I is a day with no report, and H a zero that the hourly reports contradict.
    """
    return not quality.strip() and measurement.strip().upper() not in ("P", "H", "I")


def merged(days: Iterable[tuple[int, date, Decimal | None]]) -> dict[date, Decimal]:
    amounts: dict[date, Decimal | None] = {}
    for number, day, amount in days:
        if amounts.setdefault(day, amount) != amount:
            raise InputError(
                "Row {row} gives {day} a second, different amount. Keep one row for each day.",
                code="duplicate_day",
                row=number,
                day=str(day),
            )
    return {day: amount for day, amount in amounts.items() if amount is not None}
