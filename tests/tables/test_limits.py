"""The limits on a table, each met and passed."""

import gzip
import io
import struct

import pytest

from tests.refusals import refused
from tests.support import ROOT
from tests.tables.test_workbooks import edited, ods, xlsx
from trialctl import Reading
from trialctl.imports.observations import read_observations
from trialctl.tables.cells import heading_key
from trialctl.tables.sources import Source
from trialctl.tables.table import open_table


def rows(data, **settings):
    return [cells for _, cells in open_table(Source("log", data), Reading(**settings)).rows]


@pytest.mark.parametrize("settings", [{}, {"multiline_cells": "split"}])
@pytest.mark.parametrize("length", [100_001, 200_000])
def test_a_cell_may_have_100_000_characters(length, settings):
    assert rows(b"a,b\n1," + b"x" * 100_000 + b"\n", **settings)[1] == ["1", "x" * 100_000]
    with refused("cell_too_long", limit=100_000, where=" in row 2"):
        rows(b"a,b\n1," + b"x" * length + b"\n", **settings)


@pytest.mark.parametrize("length", [100_001, 2_000_000])
def test_a_workbook_has_the_same_limit_on_a_cell(length):
    with refused("cell_too_long"):
        rows(ods([("a", "b"), (1, "x" * length)]))


def test_a_row_may_be_as_wide_as_a_spreadsheet():
    assert len(rows(b"a," * 16_383 + b"a\n")[0]) == 16_384
    for wide in (b"a," * 16_384 + b"a\n", (b"1;" * 100_000 + b"\n") * 20):
        with refused("too_many_columns", limit=16_384):
            rows(wide)
    with refused("too_many_columns"):
        rows(edited(ods([(1,)]), b"<table:table-cell ", b'<table:table-cell table:number-columns-repeated="100000" '))


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
def test_too_many_rows_are_refused_before_the_file_is_read_to_its_end(end):
    assert Source.read("log", io.BytesIO((b"1" + end) * 1_100_000)).data
    file = io.BytesIO((b"1" + end) * 14_000_000)
    with refused("too_many_values", limit=1_100_000):
        Source.read("log", file)
    assert file.tell() < 5_000_000


def test_too_many_rows_are_refused_in_an_upload_in_gzip_and_in_a_workbook():
    data = b"1\n" * 3_000_000
    # Its end is cut off, which would show if it were reached.
    packed = gzip.compress(data * 2, 1)[:-20]
    for each in (data, packed, edited(xlsx(S=[(1,), (2,)]), b'r="A2"', b'r="A2000000"')):
        with refused("too_many_values"):
            open_table(Source("log", each), Reading())


@pytest.mark.parametrize("filler", [" ", "(", "a", "\u0301\u0316"])
def test_the_longest_heading_leaves_the_values_as_they_are(filler):
    text = f"arm,value,x{filler * (99_000 // len(filler))}y\na,5,1\nb,6,2\n"
    found = read_observations(Source("log", text.encode()), Reading(), ("a", "b")).found
    assert [(each.arm, each.value.digits) for each in found] == [("a", "5"), ("b", "6")]


def test_a_heading_loses_only_brackets_that_end_it():
    keys = [heading_key(each) for each in ("Life  (h)", "life [h] (raw)", "life (h) raw", "life)", "# life_h:")]
    assert keys == ["life", "life", "life (h) raw", "life)", "life h"]


def test_an_xls_whose_formatting_cannot_be_read_is_not_called_damaged():
    data = (ROOT / "tests/fixtures/long.xls").read_bytes()
    assert rows(data)
    # A font is relabelled as a palette, which only the reader of formatting looks into.
    font = data.index(struct.pack("<H", 0x31), 520)
    with refused("formatting_unchecked"):
        rows(data[:font] + struct.pack("<H", 0x92) + data[font + 2 :])
