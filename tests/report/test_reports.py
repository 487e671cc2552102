import base64
import json
import re
from functools import partial
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
from freezegun import freeze_time
from markdown_it import MarkdownIt

import trialctl
from tests.support import ENDLESS, HOSTILE, VETERAN, VETERAN_ALL, VETERAN_DESIGN, draws, finish_veteran, process, sql
from trialctl import Design
from trialctl.core.errors import InputError, StorageError
from trialctl.report.figures import sketched
from trialctl.report.threshold.trial_plots import paths


def written(trial, kind):
    trialctl.write_report(trial, f"r.{kind}")
    text = Path(f"r.{kind}").read_text("utf-8")
    return json.loads(text) if kind == "json" else text


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.images, self.in_contents = set(), "", [], False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        # The contents are a list of links within the page.
        self.in_contents = ("class", "contents") in attributes if tag == "section" else self.in_contents
        self.tags |= set() if self.in_contents else {tag}
        self.images += [
            base64.b64decode(value.split(",")[1]) for name, value in attributes if (tag, name) == ("img", "src")
        ]

    def handle_data(self, data):
        self.text += data


@pytest.mark.slow
def test_the_report_holds_the_decision_first_and_then_the_audit(db):
    trial = finish_veteran(db)
    page = Page(written(trial, "html"))
    parts = ["not shown", "18 saved", "likelier", "exact type I error", "every 4.343", "Bootstrap p", "244.4"]
    places = [page.text.index(part) for part in (*parts, "is unbroken")] + [page.text.rindex(trial.status().receipt)]
    assert places == sorted(places)
    assert (len(page.images), page.tags & {"script", "link", "a"}) == (3, set())
    data = written(trial, "json")
    assert [(len(arm["looks"]), len(arm["values"]), arm["operations_saved"]) for arm in data["arms"]] == [
        (13, 32, 12),
        (15, 28, 6),
    ]
    exact = trialctl.plan(VETERAN_DESIGN.replace(resolution=None), sigma=(4176 / 31, 3167 / 27)).type1
    assert data["type1"] == pytest.approx(exact)
    assert ("level_exceeded" in [warning["code"] for warning in data["warnings"]]) == (exact > 0.06)


def test_an_unfinished_trial_has_an_interim_report_without_the_statistic(db):
    trial = db.create("t", arms=tuple(VETERAN), design=VETERAN_DESIGN)
    for values in ([], VETERAN["test"][:2], VETERAN["test"][2:12]):
        if values:
            trial.add("test", values)
        text = Page(written(trial, "html")).text
        assert "Interim report" in text
        assert not re.search("difference of the minima|Minimum|Threshold", text)
    assert (written(trial, "json")["interim"], written(trial, "json")["decision"]) == (True, None)


@pytest.mark.slow
def test_the_same_trail_gives_the_same_bytes_anywhere_and_at_any_time(db):
    trial = finish_veteran(db)
    trial.export("t.jsonl")
    process("restore", "t.jsonl", "--db", "other.db")
    for kind in ("html", "md", "json"):
        process("report", "vet", "-o", f"other.{kind}", "--db", "other.db", "--operator", "someone")
        written(trial, kind)
        assert Path(f"r.{kind}").read_bytes() == Path(f"other.{kind}").read_bytes()
    with freeze_time("2031-01-01"):
        assert written(trial, "md") == Path("other.md").read_text("utf-8")


@pytest.mark.slow
def test_users_text_stays_text_in_html_markdown_and_plots(db):
    arm = "$x_1$ <b>温\x1b"
    trial = db.acting_as(HOSTILE).create(HOSTILE, arms=(arm, "- b"), design=ENDLESS.replace(unit=r"$\bad{$"))
    trial.add(arm, draws(15), note=HOSTILE + "\n# heading")
    trial.correct(arm, 1, 101, reason=HOSTILE)
    trial.note(HOSTILE)
    markdown = MarkdownIt("commonmark").enable("table").render(written(trial, "md"))
    for page in (Page(written(trial, "html")), Page(markdown)):
        assert not page.tags & {"script", "a", "em", "b", "li"}
        whole = page.text.count("<script>alert(1)</script> =1+1 $x_1$ | *b* [l](http://x.example) \\x1b[31m")
        assert whole == page.text.count("alert(") >= 10
        assert not set(page.text) & set("\x1b\x07\u202e")
    drawn = "".join(ElementTree.fromstring(Page(written(trial, "html")).images[0]).itertext())
    assert "$x_1$ <b>温\\x1b" in drawn


def test_the_report_checks_every_value_against_the_others_and_the_fit(db):
    trial = db.create("t", arms=("a", "b"), design=Design(delta1="1e-3", beta=0.1, pilot=3))
    status = trial.add("a", [60, 100.5, 130, *draws(60)])
    trial.add("b", [100 + (37 * n) % 61 for n in range(120)])
    assert "suspicious_value" not in [warning.code for warning in status.warnings]
    found = [(warning["code"], warning["arm"], warning["position"]) for warning in written(trial, "json")["warnings"]]
    assert {("suspicious_value", "a", 1), ("poor_fit", "b", None)} <= set(found)


def test_a_report_on_a_tampered_record_says_so_at_the_top(db):
    trial = finish_veteran(db)
    with sql("trials.db", guard=False) as connection:
        connection.exec_driver_sql("UPDATE events SET line = replace(line, '\"201\"', '\"202\"')")
    text = written(trial, "md")
    assert text.index("does NOT verify") < text.index("not shown")
    assert written(trial, "json")["verification"]["ok"] is False


def test_a_report_never_replaces_a_database_or_guesses_a_format(db):
    trial = finish_veteran(db)
    db.backup("copy.json")
    database = Path("copy.json").read_bytes()
    for name, error in (("copy.json", StorageError), ("r.docx", InputError)):
        with pytest.raises(error):
            trialctl.write_report(trial, name)
    assert (Path("copy.json").read_bytes(), Path("r.docx").exists()) == (database, False)


@pytest.mark.slow
def test_a_report_marks_censored_values_and_counts_those_at_risk(db):
    trial = db.create("t", arms=tuple(VETERAN_ALL), design=VETERAN_DESIGN.replace(censoring=True))
    trial.add("test", [">0.5", *VETERAN_ALL["test"][:33], ">777"])
    trial.add("standard", ["150", *VETERAN_ALL["standard"][1:29]])
    trial.correct("standard", 1, "151+", reason="It was still working")
    text = written(trial, "md").replace("&gt;", ">")
    for part in ("| 1 to 10 | >0.5 | 2 | >87 |", "(>777)", "| 150 | >151 |", r">151\*", "| At risk (a) | 33 | 29 |"):
        assert part in text
    assert "| 1 | pilot | 8 | 6 | 7 |  |  |  | take 2 |" in text
    assert "No exact type I error" in text
    data = written(trial, "json")
    assert (data["type1"], data["arms"][0]["values"][0]["censored"]) == (None, True)
    assert [data["fits"][0][key] for key in ("n", "failures", "at_risk", "scale")] == [34, 32, 33, 4262 / 31]
    report = trialctl.write_report(trial, "r.html")
    assert [b"Kaplan-Meier" in image for image in Page(written(trial, "html")).images] == [False, True, True]
    figure = sketched(partial(paths, report.status, report.history.arms), 3)
    stop = next(line for line in figure.axes[0].lines if line.get_label() == "stop")
    assert stop.get_xydata().tolist() == [[33, 4262 / 31]]


@pytest.mark.slow
def test_a_report_on_arms_that_lack_failures_says_what_it_can(db):
    trial = db.create("t", arms=("a", "b"), design=VETERAN_DESIGN.replace(censoring=True))
    trial.add("a", [">50"] * 30)
    for values in ([">50"] * 8 + ["3"], draws(12)):
        trial.add("b", values)
        assert re.search("untested in 'a'.* 0 failures", Page(written(trial, "html")).text)
        assert written(trial, "json")["fits"][0]["scale"] is None


@pytest.mark.parametrize("grouped", [False, True])
def test_a_report_warns_of_an_imported_file_that_was_grouped(db, grouped):
    trial = db.create("t", arms=tuple(VETERAN_ALL), design=VETERAN_DESIGN.replace(censoring=True))
    values = sorted(VETERAN_ALL["standard"], key=lambda value: grouped and ">" in value)
    Path("lives.csv").write_text("arm,days\n" + "".join(f"standard,{value}\n" for value in values))
    trial.import_file("lives.csv")
    assert ("sorted_file" in [warning["code"] for warning in written(trial, "json")["warnings"]]) == grouped


def finished(db, **options):
    trial = db.create("t", arms=tuple(VETERAN_ALL), design=VETERAN_DESIGN.replace(censoring=True, **options))
    for arm, values in VETERAN_ALL.items():
        trial.add(arm, values)
    return trial


def test_the_report_of_a_leap_trial_has_no_switch_rho_or_size_of_batch(db):
    text = written(finished(db, scheme="leap"), "md")
    assert not re.findall(r"(?i)switch|\brho|first phase|batch2", text)
    assert "U times d" in text
    assert re.search("Decision by the published rule.*guarded.* p = ", text)


def test_the_assured_boundary_is_drawn_and_stated_as_the_rule_has_it(db):
    trial = finished(db, rule="assured")
    report = trialctl.write_report(trial, "r.md")
    text = Path("r.md").read_text("utf-8")
    assert "U (r-1) ((2 alpha)^(-1/(r-3))" in text
    assert "exact type I" not in text
    figure = sketched(partial(paths, report.status, report.history.arms), 3)
    drawn = next(line for line in figure.axes[0].lines if line.get_label() == "stop boundary")
    looks = [(look.at_risk, look.failures) for look in report.history.arms[0].looks if look.scale]
    assert list(drawn.get_xdata()) == [a for a, _ in looks]
    assert drawn.get_ydata() == pytest.approx([a * 20 / (r - 1) / (2 * 10 ** (1 / (r - 3)) - 2) for a, r in looks])
