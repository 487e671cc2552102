import ast
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions

import pytest
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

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


def declared(*extras):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = [*project["dependencies"], *(line for extra in extras for line in project["optional-dependencies"][extra])]
    return {canonicalize_name(each.name): each for each in map(Requirement, lines)}


def imported_in(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (name.name.partition(".")[0] for name in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "extras"),
    [("trialctl", ("pdf", "postgres")), ("migrations", ()), ("tests", ("pdf", "postgres", "test"))],
)
def test_every_third_party_import_is_declared(folder, extras):
    providers, names = packages_distributions(), declared(*extras).keys()
    outside = set(imported_in(folder)) - sys.stdlib_module_names - {"trialctl", "tests", "benchmarks"}
    assert outside
    assert {each for each in outside if names.isdisjoint(map(canonicalize_name, providers.get(each, ())))} == set()


def test_windows_gets_the_time_zones_that_it_lacks():
    assert declared()["tzdata"].marker.evaluate({"sys_platform": "win32"})
