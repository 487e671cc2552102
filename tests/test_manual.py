"""The manual's commands, the examples and the benchmarks all run."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest

import trialctl
from tests.support import ROOT
from tests.trust.tools import make_key
from trialctl.cli.group import trialctl as command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|bash|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
TEXT = {page.name: page.read_text("utf-8") for page in PAGES}


def leaves(group, path=()):
    for name in group.list_commands(None):
        found = group.get_command(None, name)
        yield from leaves(found, (name,)) if isinstance(found, click.Group) else [(" ".join((*path, name)), found)]


COMMANDS = dict(leaves(command))


def run_line(cli, line):
    program, *args = shlex.split(line)
    assert program == "trialctl"
    return cli(*args, input="a long password\n" if "user" in args else "")


def script(path, *args):
    done = subprocess.run([sys.executable, ROOT / path, *args], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", [name for name, text in TEXT.items() if BLOCK.search(text)])
def test_each_page_runs_from_top_to_bottom(cli, page):
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    for language, code in BLOCK.findall(TEXT[page]):
        if language == "python":
            exec(code, names)
        elif language == "sh":
            assert all(run_line(cli, line) for line in code.splitlines())
        elif shutil.which("sha256sum"):
            printed = subprocess.run([shutil.which("bash"), "-c", code], capture_output=True, text=True).stdout
            assert printed.strip() == cli("status", "bulbs", "--json")["receipt"]


def test_every_commands_help_has_an_example_that_runs(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    for name in ("lives.csv", "daily.csv"):
        shutil.copy(ROOT / "examples" / name, name)
    cli(
        "new", "rig", "--arms", "new", "old", "--scheme", "life-test", "--clock", "meter", "--delta1", 50, "--beta", 0.1
    )
    make_key("lab-key")
    examples = {name: re.search(r"Examples?:\s+(.*)", each.help)[1] for name, each in COMMANDS.items()}
    # Abandoning ends the trial that the others need, serving never returns, and tests/trust has the authority to ask.
    for name in sorted(
        set(examples) - {"serve", "stamp"},
        key=lambda name: (name in ("undo", "abandon"), name == "abandon", list(examples).index(name)),
    ):
        assert examples[name].startswith(f"trialctl {name}")
        assert run_line(cli, examples[name])


def test_the_manual_names_every_command_option_and_public_name_and_no_other_option():
    # A console block is another program's command line.
    manual = re.sub(r"```console.*?```", "", "".join(TEXT.values()), flags=re.DOTALL)
    options = {o for each in COMMANDS.values() for p in each.params if isinstance(p, click.Option) for o in p.opts}
    assert [name for name in COMMANDS if f"`{name}" not in TEXT["commands.md"]] == []
    assert set(re.findall(r"(?<![\w-])--[a-z][\w-]+", manual)) ^ options == {"--help", "--quick", "-o", "--output"}
    assert [name for name in trialctl.__all__ if name not in TEXT["python.md"]] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", TEXT[page.name]):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        headings = re.findall(r"^#+ (.*)", TEXT.get(path.name, ""), re.MULTILINE)
        assert anchor in ("", *(re.sub(r"[^\w ]", "", each.lower()).replace(" ", "-") for each in headings))


def test_ci_runs_the_readmes_test_command():
    (line,) = (line for line in TEXT["README.md"].splitlines() if line.endswith("pytest"))
    assert line.strip() in (ROOT / ".ci" / "run").read_text("utf-8")


def test_the_first_trial_example():
    assert "reject: True" in script("examples/first_trial.py", ".")


def test_the_paper_example_prints_what_the_manual_quotes_and_draws_the_figures():
    printed = script("examples/paper.py", "figures").splitlines()
    assert printed[-2] in TEXT["paper.md"]
    assert {line for line in TEXT["paper.md"].splitlines() if re.match(r"\| 4 \| 0.5, 0.7", line)} < set(printed)
    assert len(list(Path("figures").glob("*.png"))) == 5


def test_the_level_example():
    assert "| 13 | 0.05 | 2.30 |" in script("examples/level.py", "100")


def test_the_life_test_level_example():
    assert "differed in 0 of 16 " in script("examples/life_test_level.py", "100")


def test_the_rain_example():
    record = ROOT / "examples" / "daily.csv"
    assert "| 4 | 0.01 | 0.930 |" in script("examples/rain.py", record, record)


@pytest.mark.parametrize(
    "name", ["entry", "audit", "planning", "life_test_planning", "importing", "web", "rig", "api", "pdf"]
)
def test_each_benchmark_runs(name):
    printed = script(f"benchmarks/{name}.py", "--quick")
    assert re.search(r"\| [\d.]+x \(", printed)
    assert name not in ("web", "api") or "0 lost, 0 doubled" in printed


def test_the_assured_example():
    assert "| 450, 600 | 449.73 | 599.74 | 0.0505 |" in script("examples/assured.py", "400")
