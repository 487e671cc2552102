from datetime import UTC, datetime
from decimal import Decimal

import pytest

from tests.refusals import refused
from trialctl.tables.dates import read_date
from trialctl.tables.numbers import read_number
from trialctl.tables.settings import TableSettings
from trialctl.tables.sources import Source
from trialctl.tables.table import open_table


def cells(text):
    return [row for _, row in open_table(Source("f.txt", text.encode()), TableSettings()).rows]


SPANS = [
    ("2025-03-14 22:00", "2025-03-16 03:30"),
    ("3/14/2025 9:00 AM", "3/15/2025 2:30 PM"),
    ("14 Mar 2025 09:00", "15 Mar 2025 14:30"),
    ("2025-03-29 09:00 CET", "2025-03-30 15:30 CEST"),
]


@pytest.mark.parametrize("mark", "\t;|,")
@pytest.mark.parametrize("above", [[], [["unit", "arm", "start time", "end time"]]])
@pytest.mark.parametrize(("start", "end"), SPANS)
def test_a_log_with_no_plain_number_is_split_at_its_delimiter(mark, above, start, end):
    rows = [*above, *([f"u{n}", "new", start, end] for n in range(5))]
    assert cells("".join(mark.join(row) + "\n" for row in rows)) == rows


@pytest.mark.parametrize(("start", "end"), SPANS)
def test_each_spelling_gives_the_same_age(start, end):
    assert (read_date(end, "mdy") - read_date(start, "mdy")).total_seconds() == 29.5 * 3600


def test_a_zone_is_read_only_if_its_name_means_one_offset():
    assert read_date("2025-07-01 12:00 CEST", None) == datetime(2025, 7, 1, 10, tzinfo=UTC)
    with refused("bad_date"):
        read_date("2025-07-01 12:00 CST", None)


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("arm,test time\nnew,41d 03:09:00\nold,2d 00:00:00\n", ["old", "2d 00:00:00"]),
        ("new,41d 03:09:00\nold,2d 00:00:00\n", ["old", "2d 00:00:00"]),
        ("arm life\n" + "new 41d 03:09:00\n" * 2, ["new", "41d 03:09:00"]),
        ("arm life clock\nnew 41d 03:09:00\n", ["new", "41d", "03:09:00"]),
        ("unit start\n" + "u1 3/14/2025 9:00 AM\n" * 2, ["u1", "3/14/2025 9:00 AM"]),
        ("test time\n41d 03:09:00\n2d 00:00:00\n", ["2d 00:00:00"]),
        ("arm,value,note\n" + "new,1,lot;5\n" * 9, ["new", "1", "lot;5"]),
        ("arm,value,note\n" + "new,1,cracked | 5\n" * 9, ["new", "1", "cracked | 5"]),
        ("arm,when\n" + "new,week 12 of 30\n" * 9, ["new", "week 12 of 30"]),
        ("Lives, spring\n" + "new;1,5\n" * 9, ["new", "1,5"]),
        ("Lives; spring\narm,value,note\n" + "new,12,hot; 5\n" * 9, ["new", "12", "hot; 5"]),
        ("Lives, spring\n" + "new\t12\thot, wet\n" * 9, ["new", "12", "hot, wet"]),
        ("arm value note\n" + 'new 12 "cracked, hot"\n' * 9, ["new", "12", "cracked, hot"]),
    ],
)
def test_a_mark_inside_the_cells_is_not_the_delimiter(text, last):
    assert cells(text)[-1] == last


@pytest.mark.parametrize("text", ["41d 03:09:00", "41 days 03:09:00", "41 days, 3:09:00", "41d 03:09"])
def test_days_and_a_clock_are_one_duration(text):
    assert read_number(text, ".", "hours").number == Decimal("987.15")
    with refused("not_a_number"):
        read_number(text, ".")


@pytest.mark.parametrize("clock", ["13:00 AM", "25:00 PM", "09:00+01:99"])
def test_a_time_that_no_clock_shows_is_refused(clock):
    with refused("bad_date"):
        read_date(f"2025-03-14 {clock}", None)
