import io

import pytest

from tests.support import ENDLESS
from tests.tables.test_sheet_markup import ROWS, as_xlsx
from trialctl import Design


@pytest.mark.parametrize(
    ("data", "name", "answer", "count"),
    [
        (as_xlsx(ROWS, hide_row=2), "hidden_rows", "skip", "1 value"),
        (as_xlsx(ROWS, hide_column=1), "hidden_columns", "keep", "2 values"),
        (b"arm,value\na,11.5\na,14.9\na,1", "last_line", "skip", "2 values"),
        (b"arm;value\na;5\na;3;8\na;6\n", "uneven_rows", "keep", "3 values"),
        (b'arm,value,note\na,5,"x\na,7,y"\n', "multiline_cells", "split", "2 values"),
    ],
    ids=range(5),
)
def test_each_question_about_a_file_names_a_control_that_settles_it(visitor, db, data, name, answer, count):
    db.create("t", arms=("a", "b"), design=ENDLESS)
    label = name.replace("_", " ").capitalize()
    asked = visitor.post("/trial/import?name=t", file=(io.BytesIO(data), "f")).text
    assert (f"“{label}: {answer}”" in asked, f'<label for="{name}">{label}</label>' in asked) == (True, True)
    settled = visitor.post("/trial/import?name=t", file=(io.BytesIO(data), "f"), **{name: answer}).text
    assert (f"Would store {count} for" in settled, f'name="{name}" value="{answer}"' in settled) == (True, True)


def test_status_codes_are_asked_for_and_censored_values_are_shown_and_stored(visitor, db):
    trial = db.create("t", arms=("a", "b"), design=Design(delta1="1e-6", beta=0.1, censoring=True))
    data = b"arm,hours,status,k\na,10,1,1\na,20,0,2\nc,5,1,1\nb,30,2,1\n"

    def post(**fields):
        return visitor.post("/trial/import?name=t", file=(io.BytesIO(data), "f"), **fields).text

    assert "“Skip other arms”" in post()
    asked = post(skip_other_arms="on")
    assert "“Codes for failed”" in asked
    assert '<label for="failed">Codes for failed</label>' in asked
    answers = {"skip_other_arms": "on", "failed": "1, 2", "censored": "0", "count_column": "k"}
    preview = post(**answers)
    assert preview.count("20 (censored)") == 2
    assert all(f'type="hidden" name="{name}" value="{value}"' in preview for name, value in answers.items())
    post(**answers, previewed="1")
    assert [each["status"] for each in trial.values()] == ["failed", "censored", "censored", "failed"]


def test_a_column_of_failure_modes_is_asked_about_and_settled(visitor, db):
    db.create("t", arms=("a", "b"), design=Design(delta1="1e-6", beta=0.1, censoring=True))
    data = b"arm,hours,failure mode\na,10,crack\na,20,none\nb,30,wear\n"

    def post(**fields):
        return visitor.post("/trial/import?name=t", file=(io.BytesIO(data), "f"), **fields).text

    assert "“Codes for censored”" in post()
    assert post(censored="none", failed="rest").count("20 (censored)") == 1
    assert "(censored)" not in (pooled := post(status_column="none"))
    assert "Would store" in pooled
