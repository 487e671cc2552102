import gzip
import io
import zipfile
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from tests.imports.test_observations import numbers, read
from tests.refusals import refused
from tests.support import FIXTURES
from trialctl import TrialError

ROWS = [("arm", "value"), ("é", 0.1), ("b", 1234.5), ("é", 3)]
EXPECTED = {"é": [Decimal("0.1"), 3], "b": [Decimal("1234.5")]}


def xlsx(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def edited(data, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    return zipped({name: content.replace(old, new) for name, content in members.items()})


def ods(rows, attributes=None):
    """``attributes`` are added to a row by its index, and to a cell by its row's and its own."""
    more = (attributes or {}).get

    def cell(value, place):
        kind = (
            'office:value-type="string"'
            if isinstance(value, str)
            else f'office:value-type="float" office:value="{value}"'
        )
        return f"<table:table-cell {kind}{more(place, '')}><text:p>{value}</text:p></table:table-cell>"

    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text", "calcext")
    )
    body = "".join(
        f"<table:table-row{more(r, '')}>{''.join(cell(value, (r, c)) for c, value in enumerate(row))}</table:table-row>"
        for r, row in enumerate(rows)
    )
    content = (
        f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="S">{body}'
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


@pytest.mark.parametrize(
    "data",
    [xlsx(About=[("Lives of bulbs",)], Data=[("Title",), (), *ROWS]), ods(ROWS), (FIXTURES / "long.xls").read_bytes()],
    ids=["xlsx", "ods", "xls"],
)
def test_each_kind_of_workbook_is_read(data):
    assert numbers(data) == EXPECTED


def test_a_binary_float_is_read_as_the_spreadsheet_shows_it():
    assert numbers(edited(xlsx(S=ROWS), b"<v>0.1</v>", b"<v>0.10000000000000003</v>")) == EXPECTED


def test_data_on_several_sheets_needs_a_choice():
    data = xlsx(One=[("arm", "value"), ("b", 1), ("b", 2)], Two=ROWS)
    with refused("ambiguous_sheet", "sheet", names="'One', 'Two'"):
        read(data)
    assert numbers(data, sheet="two") == EXPECTED


def test_a_cells_date_is_a_time_of_observation():
    moment = datetime.fromisoformat("2026-03-14T15:09")
    (found,) = read(xlsx(S=[("arm", "value", "when"), ("b", 1, moment)])).found
    assert datetime.fromisoformat(found.observed_at) == moment.astimezone()


@pytest.mark.parametrize(
    ("cell", "message"),
    [(date(2026, 5, 1), "made out of a number"), ("#DIV/0!", "#DIV/0!"), ("=1+1", "no result"), (True, "TRUE")],
)
def test_a_cell_that_is_no_number_is_never_taken_for_padding(cell, message):
    with pytest.raises(TrialError, match=f"Row 3, column 'b'.*{message}"):
        read(xlsx(S=[("é", "b"), (1, 2), (3, cell), (5, 6)]))


def test_an_error_in_an_ods_cell_is_refused():
    data = ods([("é", "b"), (1, 2), (3, "#REF!"), (5, 6)])
    data = edited(data, b'"string"><text:p>#', b'"string" office:string-value="" calcext:value-type="error"><text:p>#')
    with pytest.raises(TrialError, match=r"Row 3.*#REF!"):
        read(data)


BOMBS = {
    "zeros": lambda: zipped({"xl/worksheets/sheet1.xml": bytes(101_000_000)}),
    "far cell": lambda: edited(xlsx(S=ROWS), b'r="B4"', b'r="XFD1048576"'),
    "repeated rows": lambda: edited(
        ods(ROWS), b"<table:table-row>", b'<table:table-row table:number-rows-repeated="900000000">'
    ),
    "repeated text": lambda: edited(
        ods([("x" * 30_000,)]), b"<table:table-row>", b'<table:table-row table:number-rows-repeated="1000000">'
    ),
    "gzip": lambda: gzip.compress(bytes(101_000_000), 1),
}


@pytest.mark.parametrize("kind", BOMBS)
def test_a_small_file_that_unpacks_hugely_is_refused(kind):
    with pytest.raises(TrialError, match="over the limit"):
        read(BOMBS[kind]())


def test_an_oversized_or_damaged_file_is_refused(cli):
    with Path("big.csv").open("wb") as file:
        file.truncate(100_000_001)
    assert "100 MB" in cli("fit", "big.csv", code=1)
    for data in (xlsx(S=ROWS)[:900], zipped({"word/document.xml": "<a/>"}), b"\xd0\xcf\x11\xe0" + bytes(2000)):
        with refused("damaged_file"):
            read(data)
