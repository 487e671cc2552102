"""The manual's examples print what it shows, and the example scripts and the benchmarks run.

In an ``sh`` or ``python`` block of the manual, a line that starts with ``#`` is part of what the code above it prints.
Such lines must be printed in that order. Spacing does not count, and ``...`` stands for anything.
"""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest

import trialctl
from tests.support import ROOT, finish_veteran, program
from tests.trust.tools import make_key, tool
from trialctl.cli.group import trialctl as command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SHOWN = re.compile(r"^ *# (.*)", re.MULTILINE)
TEXT = {page.name: page.read_text("utf-8") for page in PAGES}


def leaves(group, path=()):
    for name in group.list_commands(None):
        found = group.get_command(None, name)
        yield from leaves(found, (name,)) if isinstance(found, click.Group) else [(" ".join((*path, name)), found)]


COMMANDS = dict(leaves(command))


def run_line(cli, line):
    name, *args = shlex.split(line)
    assert name == "trialctl"
    printed = cli(*args, input="a long password\n" if "user" in args else "")
    if "-o" in args:
        assert Path(args[args.index("-o") + 1]).stat().st_size, line
    return printed


def shows(code, printed):
    """Whether the code's ``#`` lines were printed. A number or a word matches only as a whole."""
    rest = " ".join(printed.split())
    for line in SHOWN.findall(code):
        pattern = ".*?".join(map(re.escape, " ".join(line.split()).split("...")))
        found = re.search(rf"(?<![\w.-]){pattern}(?!\w|[.,]\d)", rest)
        if not found:
            return False
        rest = rest[found.end() :]
    return True


def script(path, *args):
    done = subprocess.run([sys.executable, ROOT / path, *args], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("page", [name for name, text in TEXT.items() if BLOCK.search(text)])
def test_each_page_prints_what_it_shows(cli, capsys, page):
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    for language, code in BLOCK.findall(TEXT[page]):
        if language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
            assert shows(code, printed), f"{code}\nprinted:\n{printed}"
        else:
            for step in re.split(r"\n(?!#)", code.strip()):
                printed = run_line(cli, step.splitlines()[0])
                assert shows(step, printed), f"{step}\nprinted:\n{printed}"


def test_every_example_shows_or_asserts_a_result():
    blocks = [code for text in TEXT.values() for _, code in BLOCK.findall(text)]
    assert [code for code in blocks if not (SHOWN.search(code) or "assert " in code)] == []


@pytest.mark.parametrize(
    ("shown", "agrees"),
    [
        ("# n = 12", True),
        ("# n =   12,\n# p = 0.04...", True),
        ("# n = 1", False),
        ("# p = 0", False),
        ("# p = 0.04", False),
        ("# 0451", False),
        ("# p = 0.0451\n# n = 12", False),
    ],
)
def test_what_is_shown_must_be_printed_whole_and_in_order(shown, agrees):
    assert shows(shown, "Stopped at n = 12,\nwith p = 0.0451.") == agrees


def test_the_shell_script_for_reviewers_prints_the_receipt(db):
    program("sha256sum")
    receipt = finish_veteran(db).export("bulbs.jsonl")
    (code,) = re.findall(r"^```bash\n(.*?)^```", TEXT["reviewing.md"], re.MULTILINE | re.DOTALL)
    assert tool("bash", "-c", code).decode().strip() == receipt


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", TEXT[page.name]):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        headings = re.findall(r"^#+ (.*)", TEXT.get(path.name, ""), re.MULTILINE)
        assert anchor in ("", *(re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings))


def test_ci_runs_the_readmes_test_command():
    (line,) = (line for line in TEXT["README.md"].splitlines() if line.endswith("pytest"))
    assert line.strip() in (ROOT / ".ci" / "run").read_text("utf-8")


@pytest.mark.slow
def test_the_first_trial_example():
    assert "reject: True" in script("examples/first_trial.py", ".")


@pytest.mark.slow
def test_the_paper_example_prints_what_the_manual_quotes_and_draws_the_figures():
    printed = script("examples/paper.py", "figures").splitlines()
    assert printed[-2] in TEXT["paper.md"]
    assert {line for line in TEXT["paper.md"].splitlines() if re.match(r"\| 4 \| 0.5, 0.7", line)} < set(printed)
    assert len(list(Path("figures").glob("*.png"))) == 5


@pytest.mark.slow
def test_the_level_example():
    assert "| 13 | 0.05 | 2.30 |" in script("examples/level.py", "100")


@pytest.mark.slow
def test_the_life_test_level_example():
    assert "differed in 0 of 16 " in script("examples/life_test_level.py", "100")


@pytest.mark.slow
def test_the_rain_example():
    record = ROOT / "examples" / "daily.csv"
    assert "| 4 | 0.01 | 0.930 |" in script("examples/rain.py", record, record)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "entry",
        "audit",
        "planning",
        "life_test_planning",
        "importing",
        "web",
        "rig",
        "log_rank",
        "log_rank_planning",
        "api",
        "pdf",
    ],
)
def test_each_benchmark_runs(name):
    printed = script(f"benchmarks/{name}.py", "--quick")
    assert re.search(r"\| [\d.]+x \(", printed)
    assert name not in ("web", "api") or "0 lost, 0 doubled" in printed


@pytest.mark.slow
def test_the_assured_example():
    assert "| 450, 600 | 449.73 | 599.74 | 0.0505 |" in script("examples/assured.py", "400")
