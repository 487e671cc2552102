"""Cells that carry a unit, or are durations, in a trial whose unit is hours."""

from datetime import time, timedelta
from pathlib import Path

import pytest

from tests.imports.test_accounting import lines
from tests.refusals import refused
from tests.tables.test_workbooks import xlsx
from trialctl import Reading, TrialError
from trialctl.imports.observations import read_observations
from trialctl.tables.sources import Source


def hours(content, unit="hours", **settings):
    source = Source("f", lines(content).encode() if isinstance(content, str) else content)
    return [float(each.value.number) for each in read_observations(source, Reading(**settings), "ab", unit=unit).found]


@pytest.mark.parametrize(
    "content",
    [
        "arm,value / a,1200 h / b,1:30:00",
        "a,1200 h / b,1.5",
        "a,1200h / b,90 min",
        "lamp;life / a;1.200,0 h / b;1,5 h",
        "a,b / 50 days,1:30:00",
        "unit,arm,life / 17,a,1200 h / 4,b,1.5 h",
        xlsx(S=[("arm", "burned"), ("a", timedelta(hours=1200)), ("b", time(1, 30))]),
    ],
    ids=range(7),
)
def test_the_trials_unit_settles_a_cell(content):
    assert hours(content) == [1200, 1.5]
    with pytest.raises(TrialError):
        hours(content, unit=None)


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("arm,value / a,12 kg", refused("wrong_unit", row=2, unit="hours")),
        ("arm,value / a,1:30", refused("ambiguous_duration")),
        ('arm,value / a,"1,200 h"', refused("ambiguous_decimal_mark", "decimal_point")),
        ("time,arm,hours / 09:30:00,a, / 10:15:00,b,", refused("no_value_column")),
        ("date,time,arm / 2026-03-01,09:30:00,a", refused("no_value_column")),
        ("arm,life (min) / a,90", refused("unit_mismatch", "value_column")),
    ],
)
def test_what_the_unit_does_not_settle_is_refused(text, refusal):
    with refusal:
        hours(text)


def test_the_command_line_passes_the_unit_and_the_answers(cli):
    cli("new", "t", "--arms", "a", "b", "--delta1", 5, "--beta", 0.1, "--unit", "hours")
    Path("f.csv").write_text('arm,value,note\na,90 min,"5 inch\nb,2 h,bent 2"\na,1')
    assert "--multiline-cells split" in cli("import", "t", "f.csv", code=1)
    done = cli("import", "t", "f.csv", "--multiline-cells", "split", "--last-line", "skip", "--json")
    assert [row["value"] for row in done["import"]["first_rows"]] == ["1.5", "2"]
