"""What a sheet hides, merges or never calculated, in each kind of workbook."""

import io

import openpyxl
import pytest
import xlwt

from tests.imports.test_accounting import digits, notes
from tests.refusals import refused
from tests.tables.test_workbooks import edited, ods, xlsx
from trialctl import TrialError

ROWS = [("arm", "value"), ("a", 5), ("a", 9999), ("b", 6)]


def as_xlsx(rows, hide_row=None, hide_column=None, merges=()):
    book, file = openpyxl.load_workbook(io.BytesIO(xlsx(S=rows))), io.BytesIO()
    if hide_row is not None:
        book.active.row_dimensions[hide_row + 1].hidden = True
    if hide_column is not None:
        book.active.column_dimensions["ABCD"[hide_column]].hidden = True
    for top, bottom, left, right in merges:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(file)
    return file.getvalue()


def as_xls(rows, hide_row=None, hide_column=None, merges=()):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("S")
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            if cell == "#DIV/0!":
                sheet.row(number).set_cell_error(column, 0x07)
            elif cell != "":
                sheet.write(number, column, cell)
    if hide_row is not None:
        sheet.row(hide_row).hidden = True
    if hide_column is not None:
        sheet.col(hide_column).hidden = True
    sheet.merged_ranges.extend(merges)
    book.save(file)
    return file.getvalue()


def as_ods(rows, hide_row=None, hide_column=None, merges=()):
    spans = {
        (
            top,
            left,
        ): f' table:number-rows-spanned="{bottom - top + 1}" table:number-columns-spanned="{right - left + 1}"'
        for top, bottom, left, right in merges
    }
    columns = "".join(
        '<table:table-column table:visibility="collapse"/>' if column == hide_column else "<table:table-column/>"
        for column in range(4)
    )
    data = ods(rows, spans | {hide_row: ' table:visibility="filter"'})
    return edited(data, b'table:name="S">', f'table:name="S">{columns}'.encode())


each_kind = pytest.mark.parametrize("book", [as_xlsx, as_xls, as_ods])


@each_kind
def test_a_hidden_row_is_asked_about(book):
    data = book(ROWS, hide_row=2)
    with refused("hidden_row", "hidden_rows", row=3):
        digits(data)
    assert digits(data, hidden_rows="keep") == "a: 5 9999 / b: 6"
    assert digits(data, hidden_rows="skip") == "a: 5 / b: 6"
    assert "1 row hidden in the sheet (3)" in notes(data, hidden_rows="skip")
    assert digits(data, arm="b") == "b: 6"


@each_kind
def test_a_hidden_column_is_asked_about_only_if_it_would_be_stored(book):
    rows = [("arm", "value", "corrected"), ("a", 5, 5.5), ("b", 6, 6.5)]
    data = book(rows, hide_column=1)
    with refused("hidden_column", "hidden_columns", column="B"):
        digits(data)
    assert digits(data, hidden_columns="skip") == "a: 5.5 / b: 6.5"
    assert "Hidden columns, not read: B." in notes(data, hidden_columns="skip")
    assert digits(data, hidden_columns="keep") == digits(book(rows, hide_column=2)) == "a: 5 / b: 6"


@each_kind
def test_arms_merged_across_a_header_or_down_a_column(book):
    rows = [("a", "", "b", ""), ("unit", "hours") * 2, (101, 1188.5, 201, 1050.2), (102, 1320, 202, 990)]
    assert digits(book(rows, merges=[(0, 0, 0, 1), (0, 0, 2, 3)])) == "a: 1188.5 1320 / b: 1050.2 990"
    rows = [("lamp", "hours"), ("a", 5), ("", 7), ("", 4), ("b", 6), ("", 9)]
    data = book(rows, merges=[(1, 3, 0, 0), (4, 5, 0, 0)])
    assert digits(data) == digits(data, arms=()) == "a: 5 7 4 / b: 6 9"


def test_a_merged_value_is_one_observation():
    assert digits(as_xlsx([("a", "b"), (5, 6), ("", 7)], merges=[(1, 2, 0, 0)])) == "a: 5 / b: 6 7"


def test_other_sheets_are_named():
    data = edited(xlsx(S=ROWS, Old=ROWS), b'sheetId="2" state="visible"', b'sheetId="2" state="hidden"')
    assert "sheets not read: 'Old' (hidden)." in notes(data)


def test_a_formulas_zero_is_believed_only_once_it_has_been_calculated():
    data = edited(xlsx(S=[*ROWS, ("b", "=B2-5")]), b"</f><v />", b"</f><v>0</v>")
    with refused("formula_without_result", row=5):
        digits(data)
    assert digits(edited(data, b'fullCalcOnLoad="1"', b"")) == "a: 5 9999 / b: 6 0"


def test_an_ods_formula_with_no_result_is_refused():
    cell = b'<table:table-cell office:value-type="float" office:value="7"><text:p>7</text:p></table:table-cell>'
    with refused("formula_without_result", row=3):
        digits(edited(ods([("a", "b"), (5, 6), (4, 7)]), cell, b'<table:table-cell table:formula="of:=3+4"/>'))


def test_an_error_in_an_xls_cell_is_refused():
    with pytest.raises(TrialError, match=r"Row 3.*#DIV/0!"):
        digits(as_xls([("a", "b"), (1, 2), (3, "#DIV/0!"), (5, 6)]))
