import subprocess
import sys
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.support import ROOT, strict_json


@pytest.mark.slow
def test_the_wheel_holds_all_that_the_demo_needs(tmp_path):
    builder = WheelBuilder(str(ROOT))
    with zipfile.ZipFile(next(builder.build(directory=str(tmp_path), versions=["standard"]))) as wheel:
        assert {name.split("/")[0].split("-")[0] for name in wheel.namelist()} == {"trialctl"}
        wheel.extractall("site")
    script = (
        "import sys, tempfile; sys.path.insert(0, 'site'); tempfile.tempdir = '.'; import trialctl.cli;"
        "assert 'site' in trialctl.__file__; trialctl.cli.main()"
    )
    done = subprocess.run([sys.executable, "-c", script, "demo", "--json"], capture_output=True, check=True)
    assert [arm["n"] for arm in strict_json(done.stdout)["arms"]] == [33, 30]
