import time
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
import pytest

from trialctl import TrialError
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
    ("given", "message"),
    [
        ("1,5", "1.5 or the two values 1 and 5"),
        ("1,234", "1.234 or 1234"),
        *[(text, "missing") for text in ("nan", "NaN", float("nan"))],
        *[(text, "infinite") for text in ("inf", "-Infinity")],
        *[(text, "censored") for text in (">120", "120+", "≥ 5", "<0.1")],
        *[(text, "not a number") for text in ("1_000", "12 kg", "2²", "0x10", "1e", "½")],
        *[(text, "out of range") for text in ("1.1e100", "1e-101", "1e" + "9" * 30)],
        ("1" * 41, "more than 40 digits"),
        ("1" * 10**6, "too long"),
        pytest.param(10**5000, "too large", id="huge"),
        ("", "empty"),
        (True, "bool"),
        (None, "NoneType"),
        (b"12", "bytes"),
        ({1, 2}, "in order"),
        ([], "No values"),
        (np.ones((2, 2)), "one column"),
        (np.ma.array([1.0, 2.0], mask=[0, 1]), "not a number"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_each_kind_of_bad_value_has_its_own_reason(given, message):
    with pytest.raises(TrialError, match=message):
        parse_values(given)


def test_a_decimal_comma_is_read_only_when_asked_for():
    assert parse_value("1,50", decimal_comma=True) == (Decimal("1.5"), "1.50", "1,50")
    assert parse_value(1.234, decimal_comma=True).number == Decimal("1.234")
    with pytest.raises(TrialError, match="could mean 1234 or 1,234"):
        parse_value("1.234", decimal_comma=True)


@pytest.fixture
def _berlin(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("this platform cannot change its time zone")
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("_berlin")
def test_a_time_without_an_offset_is_local():
    assert to_utc("2026-07-01 12:00") == "2026-07-01T10:00:00Z"
    assert to_utc("2026-01-01") == "2025-12-31T23:00:00Z"
    assert to_utc(datetime(2026, 7, 1, 12, tzinfo=UTC)) == "2026-07-01T12:00:00Z"
    for ambiguous in ("2026-10-25 02:30", "2026-03-29 02:30"):
        with pytest.raises(TrialError, match="clocks changed"):
            to_utc(ambiguous)
    with pytest.raises(TrialError, match="not a time"):
        to_utc("01/02/2026")
