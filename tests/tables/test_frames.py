from datetime import UTC, datetime
from decimal import Decimal

import pandas as pd

from tests.refusals import refused
from trialctl.tables.dates import read_date
from trialctl.tables.headers import find_body
from trialctl.tables.numbers import read_number
from trialctl.tables.settings import TableSettings
from trialctl.tables.sources import Source
from trialctl.tables.table import open_table


def read(frame):
    body = find_body(open_table(Source.of(frame), TableSettings()), lambda cells: 0, None)
    return body.header, [cells for _, cells in body.rows]


def test_numbers_are_their_shortest_decimals_and_what_is_missing_is_empty():
    frame = pd.DataFrame(
        {
            "double": [1 / 3, 120.0, None],
            "single": pd.Series([0.1, None, 1e-7], dtype="float32"),
            "whole": pd.array([2**60 + 1, None, 0], dtype="Int64"),
            "note": ["a;b, c", None, "1.0"],
        }
    )
    assert read(frame) == (
        ["double", "single", "whole", "note"],
        [
            ["0.3333333333333333", "0.1", "1152921504606846977", "a;b, c"],
            ["120", "", "", ""],
            ["", "1e-07", "0", "1.0"],
        ],
    )


def test_times_keep_their_zone_and_durations_their_days():
    at = pd.to_datetime(["2025-07-01 12:00", None]).tz_localize("Europe/Berlin")
    _, (first, second) = read(pd.DataFrame({"at": at, "life": pd.to_timedelta([None, "987h 9min"])}))
    assert read_date(first[0], None) == datetime(2025, 7, 1, 10, tzinfo=UTC)
    assert read_number(second[1], ".", "hours").number == Decimal("987.15")
    assert first[1] == second[0] == ""


def test_only_a_named_index_is_a_column():
    frame = pd.DataFrame({"id": ["007", "8"], "hours": [1.5, 2.5]}, index=[40, 50])
    for each in (frame, frame.set_index("id"), frame.set_index("id", drop=False)):
        assert read(each) == (["id", "hours"], [["007", "1.5"], ["8", "2.5"]])


def test_headings_are_never_taken_for_values_nor_values_for_headings():
    assert read(pd.DataFrame({5: [1.5], 12: [2.5]})) == (["5", "12"], [["1.5", "2.5"]])
    assert read(pd.DataFrame([[1.5, 2.5]])) == ([], [["1.5", "2.5"]])


def test_equal_frames_are_the_same_source():
    one, same, other = (Source.of(pd.DataFrame({"hours": [1.5, last]})) for last in (2, 2.0, 3))
    assert one == same != other


def test_what_is_neither_a_path_nor_a_frame_is_refused():
    with refused("wrong_type", type="Series"):
        Source.of(pd.Series([1.5]))
