"""Fuzz one of the parsers of cells. Only a TrialError may come out, and what is read must survive being written again.

    pip install atheris
    python fuzz/parsers.py {numbers,durations,dates,delimiters} -max_total_time=120

Further arguments go to libFuzzer.
"""

import io
import sys
from contextlib import suppress
from datetime import timedelta
from fractions import Fraction

import atheris

with atheris.instrument_imports(include=["trialctl.tables", "trialctl.core.values", "trialctl.core.units"]):
    from trialctl import TrialError
    from trialctl.core.times import to_utc
    from trialctl.core.values import parse_value
    from trialctl.service.outputs import write_csv
    from trialctl.tables.cells import is_numeric, is_quantity, tidy, unmarked
    from trialctl.tables.dates import find_date_order, is_date, looks_like_date, read_date
    from trialctl.tables.growing import whole_rows
    from trialctl.tables.headers import find_body
    from trialctl.tables.last_lines import number_looks_cut
    from trialctl.tables.numbers import find_decimal_mark, read_number
    from trialctl.tables.settings import TableSettings
    from trialctl.tables.sources import Source
    from trialctl.tables.table import open_table

# The fuzzer cannot see into a regular expression, so its upper bytes stand for the pieces that those look for.
DIGITS = ["0", "1", "5", "12", "03", "59", "000", "234", "2025", "9999", "0000000000000004", "²", "٣", "５", ".", ","]
PIECES = {
    "numbers": [*DIGITS, *"+-−>≥'’ \xa0٫٬eE", "e-", "e99", " h", "inf", "\u200e", '="', '"', "\n"],
    "durations": [*DIGITS, *":: +->hds\n", ":00", ":09", "d ", " days, ", " min", "e9"],
    "dates": [
        *DIGITS,
        *"-/.: TZ+年月\n",
        "2025-03-14",
        "3/14/",
        " 9:00",
        " PM",
        " AM",
        " CEST",
        "Mar",
        "Sat, ",
        "0001",
    ],
    "delimiters": [*DIGITS, *",;\t| \"\n\n\r'=-\0\x1f\ufeff", "arm", "new", "sep=", "# ", "--- ---", "_x000A_", "9:00"],
}


def numbers(text: str, unit: str | None = None) -> None:
    cells = [unmarked(tidy(line)) for line in text.split("\n")]
    mark = find_decimal_mark(enumerate(cells), ";")
    for cell in cells:
        is_numeric(cell), is_quantity(cell)
        value = read_number(cell, mark, unit)
        assert read_again(parse_value, value.digits).number == value.number
    number_looks_cut(cells[-1], cells[:-1], mark)


def durations(text: str) -> None:
    span = timedelta(seconds=int.from_bytes(text.encode()[:4]))
    for cell in (span, str(span), f"{span.days}d {timedelta(seconds=span.seconds)}"):
        assert Fraction(read_again(read_number, cell, ".", "s").number) == span.total_seconds()
    numbers(text, "hours")


def dates(text: str) -> None:
    cells = [tidy(line) for line in text.split("\n")]
    order = find_date_order(enumerate(cells))
    for cell in cells:
        looks_like_date(cell), is_date(cell)
        moment = read_date(cell, order)
        assert read_again(read_date, moment.isoformat(), None) == moment
        to_utc(moment)


def delimiters(text: str) -> None:
    whole_rows(text.encode(), TableSettings())
    rows = [cells for _, cells in find_body(table(text), lambda cells: 0, None).rows]
    ours = [["arm", "value", "note"], *([cells[0], "1.5", cells[-1]] for cells in rows)]
    if "\0" not in text:
        write_csv(file := io.StringIO(), ours)
        assert read_again(lambda: [cells for _, cells in table(file.getvalue()).rows]) == ours


def table(text: str):
    return open_table(Source("f.csv", text.encode()), TableSettings())


def read_again(read, *arguments):
    try:
        return read(*arguments)
    except TrialError as error:
        raise AssertionError("What we wrote is refused.") from error


def main() -> None:
    name = sys.argv.pop(1)
    target, pieces = {each.__name__: each for each in (numbers, durations, dates, delimiters)}[name], PIECES[name]

    def one(data: bytes) -> None:
        text = "".join(pieces[byte % len(pieces)] if byte > 127 else chr(byte) for byte in data)
        try:
            with suppress(TrialError):
                target(text)
        except Exception as error:
            error.add_note(f"The text was {text!r}.")
            raise

    atheris.Setup(sys.argv, one)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
