from datetime import date, timedelta

import pytest

from tests.support import process, strict_json


@pytest.mark.slow
@pytest.mark.parametrize("gap", [0, 2])
def test_episodes_states_the_least_wait_that_it_can_find(tmp_path, gap):
    # Heavy days that are 1, 2, ... 6 days apart.
    rows = [f"{date(2020, 1, 1) + timedelta(day)},{30 if day in (0, 1, 3, 6, 10, 15, 21) else 0}" for day in range(22)]
    record = tmp_path / "daily.csv"
    record.write_text("\n".join(["date,rain_mm", *rows, ""]))
    asked = ("episodes", str(record), "--max-gap", str(gap))
    found = strict_json(process(*asked, "--json").stdout)
    least = min(found["waits"])
    assert found["least_possible"] == least
    assert f"{least} with {least}" in process(*asked).stdout
