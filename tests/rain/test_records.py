import gzip
from datetime import date, timedelta
from pathlib import Path

import pytest

from tests.support import outside_data, read_arms

STATION = "USW00000001"
DAYS = [date(2020, 10, 1) + timedelta(n) for n in range(92)]
# In tenths of a millimetre. Days 0, 1 and 4 are one episode; 199 is not heavy; day 60 is flagged and day 80 missing.
FALLS = dict.fromkeys(range(92), 33) | dict.fromkeys((0, 1, 4, 8, 30, 55, 65, 75, 85), 201) | {20: 199, 60: 0, 80: None}
WAITS, DROPPED = [4, 22, 25, 10], 2


def table(header, line):
    rows = (line(day, FALLS[n], "X" if n == 60 else "") for n, day in enumerate(DAYS) if FALLS[n] is not None)
    return "\n".join([header, *rows]).lstrip() + "\n"


def fixed(station=STATION):
    lines = []
    for month in (10, 11, 12):
        cells = [
            f"{-9999 if FALLS[n] is None else FALLS[n]:5} {'X' if n == 60 else ' '}7"
            for n, day in enumerate(DAYS)
            if day.month == month
        ]
        lines += [f"{station}2020{month}{element}" + "".join(cells).ljust(248) for element in ("TMAX", "PRCP")]
    return "\n".join(lines) + "\n"


def by_station(station=STATION):
    return table(
        "", lambda day, x, q: f"{station},{day:%Y%m%d},TMAX,300,,,7,\n{station},{day:%Y%m%d},PRCP,{x},,{q},7,0700"
    )


FORMS = {
    "dly": (fixed(), "tenths-mm"),
    "by station": (by_station(), "tenths-mm"),
    "access": (
        table('"STATION","DATE","PRCP","PRCP_ATTRIBUTES"', lambda d, x, q: f'"{STATION}","{d}","{x:5}",",{q},7,"'),
        "tenths-mm",
    ),
    "metric order": (
        table(
            "STATION,DATE,PRCP,Measurement Flag,Quality Flag",
            lambda d, x, q: f"GHCND:{STATION},{d:%Y%m%d},{x / 10},,{q}",
        ),
        "mm",
    ),
    "resaved": (
        table("STATION,DATE,PRCP", lambda d, x, q: f"{STATION},{d.month}/{d.day}/20,{'' if q else round(x / 254, 2)}"),
        "inches",
    ),
    "own table": (
        table("Datum;Regen (mm)", lambda d, x, q: f"{d:%d.%m.%Y};" + ("-9999" if q else str(x / 10).replace(".", ","))),
        "mm",
    ),
    "date in parts": (
        table("year,month,day,rain", lambda d, x, q: f"{d.year},{d.month},{d.day},{'NA' if q else x / 10}"),
        "mm",
    ),
}


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_waits_and_no_missing_day_counts_as_dry(cli, form, packed):
    text, units = FORMS[form]
    Path("f").write_bytes(gzip.compress(text.encode()) if packed else text.encode())
    found = cli("episodes", "f", "--json")
    assert (found["waits"], found["dropped"], found["units"]) == (WAITS, DROPPED, units)


@pytest.mark.parametrize("form", [fixed, by_station])
def test_a_file_of_many_stations_needs_one_chosen(cli, form):
    Path("f").write_text(form("USW00000002").replace("201 ", "100 ").replace("201,", "100,") + form())
    assert "--station" in cli("episodes", "f", code=1)
    assert "no station" in cli("episodes", "f", "--station", "USW3", code=1)
    assert cli("episodes", "f", "--station", STATION.lower(), "--json")["waits"] == WAITS


def test_the_definition_can_be_changed(cli):
    Path("f").write_text(fixed())
    for options, waits in [
        (("--threshold", 19.9), [4, 12, 10, 25, 10]),
        (("--max-gap", 3), [22, 25, 10]),
        (("--season", "11-10"), [4, 22, 10]),
        (("--season", "10-10"), [4, 22]),
        (("--from", 2021), []),
    ]:
        assert cli("episodes", "f", *options, "--json")["waits"] == waits
    assert "not a season" in cli("episodes", "f", "--season", "13-1", code=1)


def test_units_that_the_data_do_not_settle_are_asked_for(cli):
    Path("f.csv").write_text(table("date,rain", lambda day, x, q: f"{day},{'' if q else x}"))
    assert "--units" in cli("episodes", "f.csv", code=1)
    assert "tenths-mm, as given" in cli("episodes", "f.csv", "--units", "tenths-mm", "-o", "waits.csv")
    assert cli("fit", "waits.csv", "--json")["arms"][0]["scale"] == pytest.approx((61 - 16) / 3)
    assert "record itself" in cli("episodes", "f.csv", "-o", "f.csv", code=1)


def test_a_cut_line_or_a_day_given_twice_is_refused(cli):
    Path("cut").write_text(fixed()[:-100])
    assert "Line 6" in cli("episodes", "cut", code=1)
    Path("twice").write_text("date,mm\n2020-10-01,1\n2020-10-01,2\n")
    assert "second, different amount" in cli("episodes", "twice", code=1)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("USW00003870.dly.gz", (411, 8251, 0)),
        ("USC00411885.dly", (0, 0, 0)),
        ("seatac_1948_2017_inches.csv", (371, 8280, 0)),
        ("seatac_cdo_tenths_mm.csv", (24, 544, 0)),
        ("portland_office_cdo_inches.csv", (47, 1106, 0)),
        ("seattle_gauge_cdo_resaved.csv", (19, 334, 6)),
    ],
)
def test_real_records(cli, name, expected):
    found = cli("episodes", outside_data("ghcn") / name, "--json")
    assert (len(found["waits"]), sum(found["waits"]), found["dropped"]) == expected


def test_real_records_agree_with_each_other_and_with_the_recorded_waits(cli):
    folder = outside_data("ghcn")
    text, whole = (
        cli("episodes", folder / f"portland_office_cdo_{end}", "--json") for end in ("text.txt", "inches.csv")
    )
    assert text["dates"] == [wait for wait in whole["dates"] if wait[0] >= "2011-02-01" and wait[1] <= "2012-03-05"]
    seattle = cli("episodes", folder / "seatac_1948_2017_inches.csv", "--from", 2000, "--json")
    assert [list(map(int, waits)) for waits in read_arms(outside_data("rain_waits.csv")).values()] == [
        seattle["waits"],
        whole["waits"],
    ]


@pytest.mark.parametrize(
    ("amount", "units"),
    [(lambda x: f"{x:.1f}", "tenths-mm"), (lambda x: f"{x / 10:.2f}", "mm"), (lambda x: f"{x / 254:.2f}", "inches")],
)
def test_the_amounts_settle_the_units_and_not_the_decimals_alone(cli, amount, units):
    Path("f").write_text(table("STATION,DATE,PRCP", lambda d, x, q: f"{STATION},{d},{'' if q else amount(x)}"))
    found = cli("episodes", "f", "--json")
    assert (found["waits"], found["units"]) == (WAITS, units)


@pytest.mark.parametrize("header", ["STATION,DATE,PRCP", "place,date,rain"])
def test_whole_amounts_that_suit_two_units_are_asked_about(cli, header):
    Path("f").write_text(table(header, lambda d, x, q: f"{STATION},{d},{x // 2}.0"))
    assert "--units" in cli("episodes", "f", code=1)


@pytest.mark.parametrize("flag", "IH")
@pytest.mark.parametrize(("header", "gap"), [("STATION,DATE,PRCP,PRCP_ATTRIBUTES", ","), ("STATION,YEARMODA,PRCP", "")])
def test_a_day_without_a_report_in_the_global_summary_is_missing(cli, flag, header, gap):
    Path("f").write_text(
        table(header, lambda d, x, q: f"72793024233,{d:%Y%m%d},{x / 254:.2f}{gap}{flag if q else 'G'}")
    )
    found = cli("episodes", "f", "--json")
    assert (found["waits"], found["dropped"], found["units"]) == (WAITS, DROPPED, "inches")


def test_a_half_written_day_is_asked_about_and_what_is_not_read_is_named(cli):
    Path("f").write_text("date,wind,rain (mm)\n2020-10-01,3,1.5\n# gauge moved\n2020-10-02,4,0.0\n2020-10-03,2,2")
    assert "--last-line" in cli("episodes", "f", code=1)
    found = cli("episodes", "f", "--last-line", "skip", "--json")
    said = " ".join(found["reading"])
    assert (found["days"], "not read: 'wind'" in said, "1 row of comment (3)" in said) == (2, True, True)
