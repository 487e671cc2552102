"""What the commands refuse by themselves, before the service is asked."""

from pathlib import Path

import pytest
from click.testing import CliRunner

from tests.refusals import refused
from trialctl.cli.group import trialctl

DESIGN = "--delta1 50 --beta 0.1"


@pytest.mark.parametrize(
    ("line", "code", "remedies"),
    [
        (f"new t {DESIGN}", "arms_missing", ["arms"]),
        (f"replay arms.csv {DESIGN}", "not_two_arms", ["arms"]),
        ("fit arms.csv", "too_many_arms", ["arm_column", "arm"]),
        ("episodes arms.csv -o arms.csv", "output_is_input", []),
    ],
)
def test_a_refusal_has_a_code_and_writes_nothing(line, code, remedies):
    rows = "arm,value\n" + "".join(f"{arm},{100 + n}.5\n" for n in range(3) for arm in "abcdefghijklm")
    Path("arms.csv").write_text(rows)
    before = set(Path().iterdir())
    with refused(code, *remedies):
        CliRunner().invoke(trialctl, line, env={"TRIALCTL_DEBUG": "1"}, catch_exceptions=False)
    assert (set(Path().iterdir()), Path("arms.csv").read_text()) == (before, rows)
