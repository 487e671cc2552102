import io

import pytest

from tests.support import ENDLESS
from tests.tables.test_sheet_markup import ROWS, as_xlsx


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
    assert (f"“{label}”" in asked, f'<label for="{name}">{label}</label>' in asked) == (True, True)
    settled = visitor.post("/trial/import?name=t", file=(io.BytesIO(data), "f"), **{name: answer}).text
    assert (f"Would store {count} for" in settled, f'name="{name}" value="{answer}"' in settled) == (True, True)
