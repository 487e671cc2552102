import gzip
import json
from decimal import Decimal

import pytest

from tests.refusals import refused
from tests.support import outside_data
from trialctl import Reading
from trialctl.imports.observations import read_observations
from trialctl.tables.sources import Source
from trialctl.tables.table import open_table

CLEAN = "arm,value\né,1234.5\nb,0.25\né,7\n"
EXPECTED = {"é": [Decimal("1234.5"), 7], "b": [Decimal("0.25")]}


def read(content, arms=("é", "b"), **settings):
    data = content.encode() if isinstance(content, str) else content
    return read_observations(Source("f.csv", data), Reading(**settings), arms)


def numbers(content, **settings):
    return {arm: [each.value.number for each in rows] for arm, rows in read(content, **settings).by_arm().items()}


SAVED = {
    "clean": CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman")
    },
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    **{f"line end {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")},
    "semicolons": "arm;value\né;1.234,5\nb;0,25\né;7\n",
    "tabs": "arm\tvalue\né\t1\u202f234,5\nb\t0,25\né\t7\n",
    "spaces": "arm   value\né     1234.5\nb     0.25\né     7\n",
    "spaces and commas": "arm value\né 1234,5\nb 0,25\né 7\n",
    "R": '"arm" "value"\n"1" "é" 1234.5\n"2" "b" 0.25\n"3" "é" 7\n',
    "pandas": ",arm,hours\n0,é,1234.5\n1,b,0.25\n2,é,7\n",
    "thousands": 'arm,value\né,"1,234.5"\nb,0.25\né,7\n',
    "Swiss": "arm;value\né;1'234.5\nb;0.25\né;7\n",
    "sep line": "sep=|\narm|value\né|1234.5\nb|0.25\né|7\n",
    "title": "Bulb lives, spring 2026\nBatch,7\n\n" + CLEAN,
    "title and other words": "Bulb lives\n\nkind,hours\né,1234.5\nb,0.25\né,7\n",
    "empty rows and columns": ",,,\n,arm,,value,\n,,,\n,é,,1234.5,\n,b,,0.25,\n\n,é,,7,\n",
    "space and case": " ARM , Value \n É ,\xa01234.5\nB,0.25 \ne\u0301,7\n",
    "no header": "é,1234.5\nb,0.25\né,7",
    "saved as one column": '"arm,value"\n"é,1234.5"\n"b,0.25"\n"é,7"\n',
    "numbered": "sample,arm,hours\n1,é,1234.5\n2,b,0.25\n3,é,7\n",
    "joined files": "arm,value\né,1234.5\n\ufeffarm,value\nb,0.25\né,7\n",
    "totals": CLEAN + "Total,1241.75\nMean,413.92\n",
    "row still to be measured": CLEAN + "b,\n",
    "wide": "é,b\n1234.5,0.25\n7,\n",
    "wide with units": "no,b (h),é (h)\n,[h],[h]\n1,0.25,1234.5\n2,NA,7\n",
    "wide with totals": ",é,b\n,1234.5,0.25\n,7,\nSum,1241.5,0.25\n",
    "binary floats": "arm,value\né,1234.5000000000002\nb,2.500000000000000000e-01\né,6.999999999999999112\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_really_saved_reads_as_the_clean_one(form):
    assert numbers(SAVED[form]) == EXPECTED


@pytest.mark.parametrize(
    "form", ["clean", "wide", "semicolons", "pandas", "totals", "title and other words", "wide with totals"]
)
def test_a_file_can_name_its_own_arms(form):
    assert numbers(SAVED[form], arms=()) == EXPECTED


def test_the_arms_names_settle_the_code_page():
    assert list(numbers("arm,value\nřada,1\nb,2\n".encode("cp1250"), arms=("řada", "b"))) == ["řada", "b"]


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("1.5\n2\n30\n", {}),
        ("hours\n1,5\n2\n30\n", {}),
        ("1,5\n2\n30\n", {"decimal": ","}),
        ("1.5 2 30", {}),
        ("x,y\n9,1.5\n8,2\n4,30\n", {"value_column": "B"}),
        ("arm,value\né,9\nb,1.5\nb,2\nb,30\n", {}),
    ],
)
def test_one_arm_can_be_read_alone(content, settings):
    assert numbers(content, arm="B", **settings) == {"b": [Decimal("1.5"), 2, 30]}


@pytest.mark.parametrize(
    ("content", "refusal", "settings", "first"),
    [
        (
            'arm,value\nb,"1,234"\nb,"2,500"\n',
            refused("ambiguous_decimal_mark", "decimal_comma"),
            {"decimal": ","},
            "1.234",
        ),
        ('arm,value\nb,"1,234"\nb,987\n', refused("ambiguous_decimal_mark", "decimal_point"), {"decimal": "."}, "1234"),
        ("arm;value\nb;1.234\nb;2.500\n", refused("ambiguous_decimal_mark", "decimal_comma"), {"decimal": ","}, "1234"),
        (
            "arm\tvalue\n" + "b\t1.234\n" * 9 + "b\t2,5\n",
            refused("ambiguous_decimal_mark", "decimal_comma"),
            {"decimal": ","},
            "1234",
        ),
        ("arm,value,date\nb,5,01/02/2026\n", refused("ambiguous_date", "date_order"), {"date_order": "dmy"}, "5"),
        ("arm,x,y\nb,1,2\nb,5,7\n", refused("ambiguous_value_column", "value_column"), {"value_column": "y"}, "2"),
        ("arm,value\nc,1\n", refused("unknown_arm", "rename"), {"rename": {"C": "b"}}, "1"),
        ("b,other\n1,2\n5,9\n", refused("column_without_arm", "rename"), {"rename": {"other": "é"}}, "1"),
        ("arm,value\nb,NA\nb,3\n", refused("missing_value", "skip_missing"), {"skip_missing": True}, "3"),
        ("b\n2\n3\n4\n9\n", refused("may_be_totals", "totals"), {"totals": "skip"}, "2"),
        ("b\n2\n3\n5\n3.33\n", refused("may_be_totals", "totals"), {"totals": "keep"}, "2"),
        ("value\n1\n", refused("no_arm_column", "arm"), {"arm": "b"}, "1"),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(content, refusal, settings, first):
    with refusal:
        read(content)
    assert numbers(content, **settings)["b"][0] == Decimal(first)


@pytest.mark.parametrize(
    ("content", "refusal"),
    [
        ("arm,value\nb,1\nb,12O\n", refused("not_a_number", row=3, text="12O")),
        ("kind,hours\nb,oops\nb,1\nb,2\n", refused("not_a_number", row=2, text="oops")),
        ("b,<120\nb,1\nb,2\n", refused("left_censored", row=1)),
        ("arm,value\nb,1\nb,2\nb,01. Mai\n", refused("date_for_number", row=4)),
        ("arm,value\nb,1\nb,2\nb,5-Jan\n", refused("date_for_number")),
        ("arm;value\nb;1,5\nb;2,5\nb;01.05.2026\n", refused("date_for_number")),
        ("arm,value\nb,1\nb,1,5\n", refused("uneven_row", row=3, cell="1,5")),
        ("arm;value\nb;1,5\nb;2.5\n", refused("mixed_decimal_marks")),
        ("arm,value\nb,1\nb,2\n,3\n", refused("missing_arm", row=4)),
        ("arm,value\nb,1\nbb,2\n", refused("unknown_arm", hint=" Did you mean 'b'?")),
        ('arm,value,note\nb,1,"open\nb,2,x\n', refused("unclosed_quotation")),
        ("é b\n1 2\n3 4\n  5\n", refused("short_row")),
        ("arm,value,date\nb,1,13/01/2026\nb,2,01/13/2026\n", refused("mixed_date_orders")),
        ("arm,value,date\nb,1,2026-02-30\n", refused("bad_date", row=2, column="'date'")),
        ("id,arm,value\nx,b,1\n,b,2\n", refused("missing_id")),
        ("arm,value\n", refused("no_rows")),
        ("b,1\narm,value\nb,2\n", refused("data_above_header", row=1)),
        ("1,2\né,b\n3,4\n", refused("data_above_header", row=1)),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), refused("not_text")),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], refused("damaged_file")),
    ],
)
def test_what_would_be_misread_is_refused_by_row_column_and_cell(content, refusal):
    with refusal:
        read(content)


@pytest.mark.parametrize("content", ["1,5\n2,7\n1,2\n", "arm,value\n1,5\n2,7\n1,2\n", "1,2\n5,7\n2,\n"])
def test_arms_named_by_numbers_lose_no_row_to_the_header(content):
    assert numbers(content, arms=("1", "2"), delimiter="comma") == {"1": [5, 2], "2": [7]}


def test_a_headerless_comma_is_not_guessed_at():
    with refused("ambiguous_delimiter"):
        read("1,5\n2,7\n", arm="b")


def test_what_is_left_out_is_said():
    assert "Left out: 2 rows of totals (5, 6)." in read(SAVED["totals"]).notes


def test_a_label_that_recurs_is_no_total():
    assert numbers("arm,value,by\nb,1,Max\nb,2,Max\nb,9,Max\n") == {"b": [1, 2, 9]}


@pytest.mark.parametrize(
    "spelling",
    [
        *("2026-03-14T15:09+00:00", "2026/3/14 15:09:00 UTC", "14.03.2026 16:09 +01:00", "3/14/26 3:09 PM UTC"),
        *(
            "14-Mar-2026 15:09Z",
            "Sat, 14 Mar 2026 15:09:00 GMT",
            "March 14th, 2026 at 3:09 pm UTC",
            "14. März 2026 15:09Z",
        ),
    ],
)
def test_times_notes_and_ids_are_read(spelling):
    (found,) = read(f'ID,Arm,Value,Observed_At,Comment\nS-1,b,1.20,"{spelling}","cold, wet"\n').found
    assert (found.value.text, *found[3:6]) == ("1.20", "2026-03-14T15:09:00Z", "cold, wet", "S-1")


def test_long_decimals_that_are_not_noise_are_kept():
    digits = ["0.12345678901234568", "1.00000000000000000000001"]
    assert numbers("\n".join(digits), arm="b") == {"b": list(map(Decimal, digits))}


def test_the_csv_spectrum_cases_split_into_the_cells_given():
    cases = sorted(outside_data("csv-spectrum").glob("*.csv"))
    assert len(cases) == 11
    for path in cases:
        # Version control has a way of normalising the line ends that these cases are about.
        data = path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n" if "crlf" in path.name else b"\n")
        header, *rows = (cells for _, cells in open_table(Source(path.name, data), Reading()).rows)
        assert [dict(zip(header, row, strict=True)) for row in rows] == json.loads(
            path.with_suffix(".json").read_bytes()
        )
