"""A unit that the file states is never passed over, wherever it stands."""

import io
import zipfile

import openpyxl
import pytest
import xlwt

from tests.imports.test_accounting import lines
from tests.imports.test_units import hours
from tests.refusals import refused
from tests.tables.test_sheet_markup import as_xlsx
from tests.tables.test_workbooks import ods, zipped
from trialctl import Reading
from trialctl.imports.observations import read_observations
from trialctl.tables.sources import Source

OTHER = "life_min|life (ms)|life (years)|life (1000 h)|life [kh]|life (x1000)|Life in days|LifeMinutes|life/s|min"
OTHER += "|minutes to failure|life (min) at 60 C|life (cycles)|life (10^3 hours)|hours (thousands)|life_1000h"
SAME = "life|life_h|Life (hrs)|life (60 W)|life (100 W)|life (A)|lamp d|life day 3|hours after 30 days|second run"
SAME += "|min life|hours per week|life (500 h test)|life (Stunden)|life (°C)|life 100"


@pytest.mark.parametrize(
    "text",
    [
        *(f"arm,{heading} / a,36 / b,90" for heading in OTHER.split("|")),
        "arm,life / ,minutes / a,36 / b,90",
        "arm,life / ,years / a,36 / b,90",
        "arm,life / -,(1000 h) / a,36 / b,90",
        "arm,life,unit / a,36,hours / b,90,minutes",
        "arm,life,unit / a,36,h / b,90,d",
        "units,life,arm / min,36,a / min,90,b",
        "a,36,min / b,90,min",
        "All times in minutes / arm,life / a,36 / b,90",
        "Unit:,min / arm,life / a,36 / b,90",
    ],
)
def test_another_unit_is_asked_about(text):
    with refused("unit_mismatch", "value_column") as caught:
        hours(text)
    assert "the unit here is 'hours'" in caught.value.facts["finding"]
    read = read_observations(Source("f", lines(text).encode()), Reading(value_column="B"), "ab", unit="hours")
    assert [each.value.number for each in read.found] == [36, 90]
    assert "not converted" in " ".join(read.notes)


@pytest.mark.parametrize(
    "text",
    [
        *(f"arm,{heading} / a,36 / b,90" for heading in SAME.split("|")),
        "arm,life / ,h / a,36 / b,90",
        "arm,life,unit / a,36,hours / b,90,h",
        "arm,life,unit / a,36,D / b,90,S",
        "arm,life,unit / a,36,c / b,90,e",
        "arm,value,pause,unit / a,36,5,min / b,90,7,min",
        "arm,life (min) / a,36 h / b,90 h",
        "Lamps of the first 30 days / arm,life / a,36 / b,90",
        "Checked (days) / arm,life (h) / a,36 / b,90",
        "arm,life,hours / a,36, / b,90,",
        "arm,burned,time / a,36, / b,90,",
    ],
)
def test_the_trials_own_unit_or_none_needs_no_question(text):
    assert hours(text) == [36, 90]


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("arm,weight (g) / a,36", "kg"),
        ("arm,weight_lb / a,36", "kilograms"),
        ("arm,life (h) / a,36", "1000 h"),
        ("a (h),b (min) / 36,90", None),
        ("arm,life,unit / a,36,hours / b,90,minutes", None),
        ("a,b / h,min / 36,90", "hours"),
        ("arm,life,unit" + " / a,36,h" * 400 + " / b,90,min", "hours"),
    ],
    ids=range(7),
)
def test_units_of_any_kind_must_agree(text, unit):
    with refused("unit_mismatch"):
        hours(text, unit)


def test_a_unit_merged_above_the_arms():
    def book(label):
        return as_xlsx([(label,), ("a", "b"), (36, 90)], merges=[(0, 0, 0, 1)])

    assert hours(book("Life (h)")) == [36, 90]
    with refused("unit_mismatch") as caught:
        hours(book("Life (min)"))
    assert "'min', by row 1" in caught.value.facts["finding"]


def formatted_xlsx(code):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (("a", "b"), (36, 90)):
        book.active.append(row)
    book.active["B2"].number_format = code
    book.save(file)
    return file.getvalue()


def formatted_xls(code):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("S")
    for place, cell in enumerate(("a", "b", 36)):
        sheet.write(*divmod(place, 2), cell)
    sheet.write(1, 1, 90, xlwt.easyxf(num_format_str=code))
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("book", [formatted_xlsx, formatted_xls])
def test_a_unit_in_a_cells_format(book):
    assert hours(book('0.0 "h"')) == hours(book('0.0,"kh"')) == [36, 90]
    for code in ('0 "min"', r"0\ \m\i\n"):
        with refused("unit_mismatch") as caught:
            hours(book(code))
        assert "'min', by the format of its cell in row 2" in caught.value.facts["finding"]


@pytest.mark.parametrize(
    ("headings", "empty", "unit"),
    [
        ("watts,hours", "", "hours"),
        ("power,life", "NA", "hours"),
        ("rated hours,hours", "", "hours"),
        ("size,weight (kg)", "", "kg"),
        ("size,flexes", "", "flexes"),
    ],
)
def test_other_numbers_do_not_stand_in_for_an_empty_column(headings, empty, unit):
    text = f"arm,{headings} / a,60,{empty} / b,40,{empty} / a,60,{empty}"
    with refused("empty_value_column", "value_column"):
        hours(text, unit)
    assert hours(text, unit, value_column="B") == [60, 40, 60]


def test_a_unit_that_an_ods_cell_shows():
    def book(shown):
        with zipfile.ZipFile(io.BytesIO(ods([("a",), (36,)]))) as archive:
            members = {name: archive.read(name).replace(b">36<", f">{shown}<".encode()) for name in archive.namelist()}
        return zipped(members)

    assert hours(book("36 h")) == [36]
    with refused("unit_mismatch") as caught:
        hours(book("36 min"))
    assert "'min', by the format" in caught.value.facts["finding"]
