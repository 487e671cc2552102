import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
from fontTools.ttLib import TTFont
from pypdf import PdfReader

import trialctl
from tests.refusals import refused
from tests.report.test_life_test_report import decided_rig
from tests.support import ENDLESS, HOSTILE, VETERAN, VETERAN_DESIGN, draws, finish_veteran, process, sql
from tests.trust.tools import tool
from trialctl.report.model import build_report
from trialctl.report.pdf import pdf

TYPST = '#panic("x") ] $a^2$ @ref <label> `raw` // "q" -- ... \\u{41} *b* _i_ ~'


def pages_of(path):
    """The text of each page, on one line."""
    return [" ".join(page.split()) for page in tool("pdftotext", "-raw", path, "-").decode().split("\f")[:-1]]


def printed(trial):
    trialctl.write_report(trial, "r.pdf")
    return pages_of("r.pdf")


def words_of(path):
    """Each page's words, with their left, top, right and bottom in points."""
    root = ElementTree.fromstring(tool("pdftotext", "-bbox", path, "-"))
    sides = ("xMin", "yMin", "xMax", "yMax")
    return [[(word.text, *(float(word.get(s)) for s in sides)) for word in page] for page in root.findall(".//{*}page")]


@pytest.mark.slow
@pytest.mark.parametrize("make", [finish_veteran, decided_rig])
def test_the_attached_trail_is_the_export_and_verifies(db, make):
    trial = make(db)
    receipt, pages = trial.status().receipt, printed(trial)
    tool("pdfdetach", "-saveall", "r.pdf")
    trial.export("t.jsonl")
    assert Path("trail.jsonl").read_bytes() == Path("t.jsonl").read_bytes()
    process(*re.search(r"'trialctl (verify --file \S+)'", pages[1])[1].split(), "--receipt", receipt)
    for number, page in enumerate(pages, 1):
        assert page.startswith(f"Report: {trial.name} Receipt {receipt} Page {number} of {len(pages)}")
    contents = re.findall(r"(\d+\. [A-Z][\w :]+?)[ .\u2060]{9,}(\d+)", pages[1])
    assert len(contents) >= 9
    assert all(heading in pages[int(page) - 1] for heading, page in contents)


@pytest.mark.slow
def test_what_is_entered_while_the_report_is_made_is_not_attached(db):
    trial = finish_veteran(db)
    trial.export("t.jsonl")
    report = build_report(trial)
    trial.note("later")
    Path("r.pdf").write_bytes(pdf(report, trial).content)
    assert PdfReader("r.pdf").attachments["trail.jsonl"] == [Path("t.jsonl").read_bytes()]


@pytest.mark.slow
def test_a_trail_that_is_not_the_reports_is_not_attached(db):
    report = build_report(finish_veteran(db))
    with refused("trail_replaced"):
        pdf(report, finish_veteran(db, "other"))


@pytest.mark.slow
def test_a_record_that_does_not_verify_is_attached_as_it_is(db):
    trial = finish_veteran(db)
    with sql("trials.db", guard=False) as connection:
        connection.exec_driver_sql("UPDATE events SET line = replace(line, '\"201\"', '\"202\"')")
    assert all("(does NOT verify)" in page for page in printed(trial))
    tool("pdfdetach", "-saveall", "r.pdf")
    assert "is wrong" in process("verify", "--file", "trail.jsonl", code=1).stderr


@pytest.mark.slow
def test_the_same_trail_gives_the_same_bytes_in_any_zone_folder_and_locale_and_with_any_fonts(db, monkeypatch):
    trial = finish_veteran(db, "Zoë 温")
    trialctl.write_report(trial, "r.pdf")
    trial.export("t.jsonl")
    fonts = Path("elsewhere", ".fonts").absolute()
    fonts.mkdir(parents=True)
    with TTFont(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSerif.ttf")) as impostor:
        for record in impostor["name"].names:
            record.string = record.toUnicode().replace("Serif", "Sans")
        impostor.save(fonts / "DejaVuSans.ttf")
    Path("elsewhere", "matplotlibrc").write_text("font.size: 20\ntimezone: Asia/Tokyo\n")
    settings = {"TZ": "Pacific/Auckland", "LC_ALL": "C", "SOURCE_DATE_EPOCH": "1", "TYPST_FONT_PATHS": fonts}
    settings |= dict.fromkeys(("HOME", "MPLCONFIGDIR", "TMPDIR"), fonts.parent)
    for name, value in settings.items():
        monkeypatch.setenv(name, str(value))
    process("restore", "../t.jsonl", cwd="elsewhere")
    process("report", "-o", "other.pdf", cwd="elsewhere")
    assert Path("elsewhere", "other.pdf").read_bytes() == Path("r.pdf").read_bytes()
    assert PdfReader("r.pdf").metadata.creation_date.isoformat()[:19] == list(trial.log())[-1]["at"][:19]


def test_users_text_stays_text(db):
    trial = db.create(TYPST, arms=("#a", "$b$"), design=ENDLESS)
    trial.add("#a", draws(15), note=TYPST)
    trial.note(HOSTILE)
    text = "".join(printed(trial)).replace(" ", "")
    assert text.count(TYPST.replace(" ", "")) == text.count("panic") > 3
    assert "<script>alert(1)</script>=1+1$x_1$|*b*[l](http://x.example)\\x1b[31m\\x07\\u202e" in text
    assert b"/URI" not in Path("r.pdf").read_bytes()


@pytest.mark.slow
def test_a_character_that_the_fonts_lack_is_shown_as_its_code_point_and_warned_of(db):
    trial = db.create("t", arms=("温a", "Ωмега"), design=ENDLESS)
    trial.add("温a", draws(15), note="soft\u00adhyphen, zero\u200bwidth, \U0001f9ea\ufe0f")
    warned = process("report", "-o", "r.pdf", "--json").stderr
    first, *others = pages_of("r.pdf")
    assert all("5 characters (U+00AD, U+200B, U+6E29, U+FE0F, U+1F9EA)" in each for each in (warned, first))
    assert "'[U+6E29]a' is above that of 'Ωмега'" in first
    assert "soft[U+00AD]hyphen, zero[U+200B]width, [U+1F9EA][U+FE0F]" in "".join(others)
    assert "[U+6E29]a" in next(page for page in others if "Figure 1." in page).split("values so far")[1]
    assert trialctl.write_report(finish_veteran(db), "r.pdf").lacking == ()


def overlong(db):
    arms = "温" * 200, "W" * 200
    design = VETERAN_DESIGN.replace(unit="M" * 20)
    trial = db.acting_as("O" * 60).create("T" * 200, arms=arms, design=design)
    trial.add(arms[0], VETERAN["test"][:32], note="Ж" * 10_000)
    trial.add(arms[1], VETERAN["standard"][:28], note="¤ ) ! " * 500)
    trial.correct(arms[0], 1, "2.123456789012345678901234567", reason="Ю --a " * 1600, reopen=True)
    return trial


@pytest.mark.slow
def test_long_names_and_notes_are_whole_and_within_the_margins(db):
    trialctl.write_report(overlong(db), "r.pdf")
    words = [word for page in words_of("r.pdf") for word in page]
    # A4, with 18 mm at each side and 16 mm below.
    assert [word for word in words if word[1] < 50 or word[3] > 545.3 or word[4] > 800] == []
    text = "".join(word[0] for word in words)
    assert "\u200b" not in text
    assert (text.count("Ж"), text.count("¤"), text.count("Ю") >= 1600) == (10_000, 500, True)


def test_decimal_points_line_up(db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    trial.add("a", [text for first in ("7.5", "1234.5678", "31.25") for text in (first, *["9"] * 4)])
    trial.correct("a", 2, "9.000000001", reason="to have five in a row")
    trialctl.write_report(trial, "r.pdf")
    last = {word[0]: word for page in words_of("r.pdf") for word in page}
    # Every digit is as wide as the next, and a point is half of that.
    digit = (last["7.5"][3] - last["7.5"][1]) / 2.5
    points = [last[text][1] + digit * text.index(".") for text in ("7.5", "1234.5678", "31.25")]
    assert max(points) - min(points) < 0.2


@pytest.mark.slow
def test_a_long_table_is_left_to_the_trail_and_the_report_says_so(db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS.replace(scheme="sequential", pilot=10))
    trial.add("a", values := draws(310))
    text = " ".join(printed(trial))
    assert "Rows 51 to 251" in text
    assert "1 long table" in text
    assert [int(number) for number in re.findall(r"(\d+) (?:pilot|single) \d", text)] == [
        *range(1, 51),
        *range(252, 302),
    ]
    assert all(value in text for value in values)


@pytest.mark.slow
def test_without_the_extra_the_error_gives_the_command_and_the_other_formats_work(db):
    finish_veteran(db)
    script = "import sys; sys.modules['typst'] = None; import trialctl.cli; trialctl.cli.main()"
    failed, done = (
        subprocess.run([sys.executable, "-c", script, "report", "-o", name], capture_output=True, text=True)
        for name in ("r.pdf", "r.html")
    )
    assert (failed.returncode, done.returncode, Path("r.pdf").exists()) == (1, 0, False)
    assert 'pip install ".[pdf]"' in failed.stderr


def test_without_the_extra_python_is_refused_by_code(db, monkeypatch):
    monkeypatch.setitem(sys.modules, "typst", None)
    with refused("pdf_extra_missing"):
        trialctl.write_report(finish_veteran(db), "r.pdf")
