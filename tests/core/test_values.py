import time
from array import array
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from tests.refusals import refused
from trialctl.core.times import to_utc
from trialctl.core.values import parse_value, parse_values


@pytest.mark.parametrize(
    ("given", "number"),
    [
        *[("1.20", "1.2"), ("-1e-3", "-0.001"), (" +.5 ", "0.5"), ("−２．５", "-2.5"), ("١٢٫٥", "12.5"), ("१२", "12")],
        *[(0.1, "0.1"), (np.float32(0.1), "0.1"), (np.int64(3), "3"), (np.array(2.5), "2.5"), (Decimal("7"), "7")],
        *[("1e100", "1e100"), ("-1e-100", "-1e-100"), ("0e999", "0"), ("9" * 40, "9" * 40)],
    ],
)
def test_values_are_read_exactly(given, number):
    assert [value.number for value in parse_values(given)] == [Decimal(number)]


@pytest.mark.parametrize(
    ("given", "code"),
    [
        ("1,5", "ambiguous_comma"),
        ("1,234", "ambiguous_comma"),
        *[(text, "missing_value") for text in ("nan", "NaN", float("nan"))],
        *[(text, "infinite_value") for text in ("inf", "-Infinity")],
        *[(text, "needs_censoring") for text in (">120", "120+", "≥ 5")],
        ("<0.1", "left_censored"),
        *[(text, "not_a_number") for text in ("1_000", "12 kg", "2²", "0x10", "1e", "½")],
        *[(text, "out_of_range") for text in ("1.1e100", "1e-101", "1e" + "9" * 30)],
        ("1" * 41, "too_many_digits"),
        ("1" * 10**6, "value_too_long"),
        pytest.param(10**5000, "out_of_range", id="huge"),
        ("", "empty_value"),
        (True, "wrong_type"),
        (None, "wrong_type"),
        (b"12", "wrong_type"),
        ({1, 2}, "unordered_values"),
        ([], "no_values"),
        (np.ones((2, 2)), "not_one_column"),
        (np.ma.array([1.0, 2.0], mask=[0, 1]), "not_a_number"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_each_kind_of_bad_value_has_its_own_reason(given, code):
    with refused(code):
        parse_values(given)


def test_a_decimal_comma_is_read_only_when_asked_for():
    assert parse_value("1,50", decimal_comma=True) == (Decimal("1.5"), "1.50", "1,50", False)
    assert parse_value(1.234, decimal_comma=True).number == Decimal("1.234")
    with refused("ambiguous_separator", thousands="1234", decimal="1,234"):
        parse_value("1.234", decimal_comma=True)


@pytest.fixture
def zone(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("this platform cannot change its time zone")
    with monkeypatch.context() as patch:
        yield lambda name: (patch.setenv("TZ", name), time.tzset())
    time.tzset()


BERLIN = "CET-1CEST,M3.5.0,M10.5.0/3"


def test_a_time_without_an_offset_is_local(zone):
    zone(BERLIN)
    assert to_utc("2026-07-01 12:00") == "2026-07-01T10:00:00Z"
    assert to_utc("2026-01-01") == "2025-12-31T23:00:00Z"
    assert to_utc(datetime(2026, 7, 1, 12, tzinfo=UTC)) == "2026-07-01T12:00:00Z"
    for ambiguous in ("2026-10-25 02:30", "2026-03-29 02:30"):
        with refused("ambiguous_local_time"):
            to_utc(ambiguous)
    with refused("unreadable_time"):
        to_utc("01/02/2026")


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        ("now", "2026-07-01T23:15:00Z"),
        ("9:30", "2026-07-02T07:30:00Z"),
        ("yesterday 9:30 pm", "2026-07-01T19:30:00Z"),
        ("9:30 UTC", "2026-07-01T09:30:00Z"),
        ("2026-03-01 09:30 UTC", "2026-03-01T09:30:00Z"),
        ("2026-03-01 09:30 GMT+2", "2026-03-01T07:30:00Z"),
        ("2026-03-01T09:30:15.25-0330", "2026-03-01T13:00:15.250000Z"),
        ("20260301T0930Z", "2026-03-01T09:30:00Z"),
        ("2026-09-06-03:00", "2026-09-06T03:00:00Z"),
        ("2026-09-06+05:30", "2026-09-05T18:30:00Z"),
        (pd.Timestamp("2026-07-01 12:00"), "2026-07-01T10:00:00Z"),
        (pd.Timestamp("2026-07-01 12:00", tz="UTC"), "2026-07-01T12:00:00Z"),
        (np.datetime64("2026-07-01T12:00"), "2026-07-01T10:00:00Z"),
    ],
    ids=str,
)
def test_times_are_read_as_people_give_them(zone, typed, stored):
    zone(BERLIN)
    assert to_utc(typed, datetime(2026, 7, 1, 23, 15, tzinfo=UTC)) == stored


@pytest.mark.parametrize("typed", ["", "UTC", "25:00", "13:00 pm", "2026-03-01 09:30 CST", pd.NaT], ids=str)
def test_what_is_no_time_is_refused(typed):
    with refused("foreign_zone" if "CST" in str(typed) else "unreadable_time"):
        to_utc(typed, datetime(2026, 7, 1, tzinfo=UTC))


def test_a_date_alone_is_its_first_moment_even_where_midnight_is_skipped_or_repeated(zone):
    zone("<-04>4<-03>,M9.1.6/24,M4.1.6/24")
    assert to_utc("2026-09-06") == "2026-09-06T04:00:00Z"
    zone("CST5CDT,M3.2.0/0,M11.1.0/1")
    assert to_utc("2026-11-01") == "2026-11-01T04:00:00Z"


@pytest.mark.parametrize(
    "column",
    [pd.Series([1188.7], dtype=kind) for kind in ("float32", "Float32")]
    + [pd.Index([1188.7], "float32"), array("f", [1188.7])],
    ids=range(4),
)
def test_a_narrow_float_counts_as_its_own_shortest_form(column):
    assert [value.digits for value in parse_values(column)] == ["1188.7"]


@pytest.mark.parametrize(
    ("typed", "unit", "digits"),
    [
        ("1:23:45", "seconds", "5025"),
        ("1:23:45", "min", "83.75"),
        ("1,5 h", "Hours", "1.5"),
        ("7 cycle", "cycles", "7"),
        ("2.50mV", "mV", "2.50"),
    ],
)
def test_a_unit_is_read_where_the_trials_unit_settles_it(typed, unit, digits):
    assert parse_value(typed, unit=unit, decimal_comma="," in typed)[1:3] == (digits, typed)


@pytest.mark.parametrize(
    ("typed", "unit", "code"),
    [
        ("1:23:45", "cycles", "not_a_number"),
        ("1:23:45", None, "not_a_number"),
        ("2 MV", "mV", "wrong_unit"),
        ("5 m", "hours", "wrong_unit"),
        ("1e", "h", "not_a_number"),
    ],
)
def test_any_other_unit_is_refused(typed, unit, code):
    with refused(code):
        parse_value(typed, unit=unit)
