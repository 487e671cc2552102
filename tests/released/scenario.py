"""Every command, over every scheme, as a user of release 0.1.0 ran it. Its outputs are in tests/fixtures/0.1.0."""

import inspect
import json
import shlex
import shutil
from pathlib import Path

import click
from click.testing import CliRunner
from freezegun import freeze_time

import trialctl
from tests.support import ROOT, VETERAN
from trialctl.cli.group import trialctl as command

SCHEMES = ("double", "sequential", "group", "two-stage", "accelerated")
TRIALS = (*SCHEMES, "flat", "small", "files")
_DESIGN = "--delta1 20 --beta 0.05 --pilot 8 --batch 3"
_BULBS = "--delta1 50 --beta 0.1 --sigma 400 500"


def _trial_commands():
    for scheme, rule in zip(SCHEMES, ("published", "guarded") * 3, strict=False):
        yield f"new {scheme} --arms test standard {_DESIGN} --scheme {scheme} --rule {rule} --resolution 1 --unit days"
        for arm, values in VETERAN.items():
            yield f"add {scheme} {arm} {' '.join(values[:5])} --id {arm} --note 'rack é' --at 2026-03-01T09:30+01:00"
            yield f"add {scheme} {arm} {' '.join(values[5:12])}"
            yield f"add {scheme} {arm} {' '.join(values[12:60])}"
        yield f"add {scheme} test {' '.join(VETERAN['test'][:5])} --id test"
        yield f"correct {scheme} test 4 99,1 --decimal-comma --reason slipped --reopen"
        yield f"void {scheme} standard 2 --reason dropped --reopen"
    yield "correct double standard 2 2100 --reinstate --reason found --reopen"
    yield "note double 温度"
    yield "new flat --arms a b --delta1 1 --penalty 10 --cost1 0.01 --cost2 0.02 --pilot 5 --batch2 2 --rho2 0.8"
    yield "add flat a 7 7 7 7 7 7.0 7 7 7 7 7 7 7 7 7 7 7 7"
    yield "add flat b 1 110 120 130 140 150 160 170 180 190 200 210 220 9000000"
    yield "pause flat --reason calibration"
    yield "correct flat b 14 230 --reason slip"
    yield "resume flat --reason done"
    yield "abandon flat --reason funds"
    yield "new small --arms a b --delta1 20 --beta 0.05 --pilot 2"
    yield "add small a 10.5 11"
    yield "add small b −1 0"
    yield "new files --arms new old --delta1 50 --beta 0.1"
    yield "add files new 1188.7 1264.8"
    yield "import files keyed.csv --dry-run"
    yield "import files keyed.csv"
    yield "import files lives.csv --new"
    yield "import files lives.csv"
    yield "user add lab-2 --role enterer"
    yield "user add qa --role reviewer"
    yield "user remove qa"


def review_commands():
    yield from ("list", "user list")
    for name in TRIALS:
        yield from (f"{action} {name}" for action in ("status", "log", "verify", "report"))
        yield from (f"export {name} -o {name}.{kind}" for kind in ("jsonl", "csv"))
    yield from ("verify --file double.jsonl", "restore group.jsonl --db other.db", "backup copy.db")
    yield "report double -o report.md"


def _other_commands():
    yield from (f"plan {_BULBS} --compare", f"plan {_BULBS} --rule guarded --runs 2000", "demo")
    yield "plan --delta1 4 --penalty 10 --cost 0.01 --sigma 18 22 --resolution 1 --runs 2000"
    yield "plan --delta1 100 --beta 0.1 --sigma 400 500 --recommend --observation-cost 1 --operation-cost 5"
    for scheme in SCHEMES:
        yield f"simulate {_BULBS} --mu 1050 1000 --seed 1 --runs 500 --scheme {scheme}"
        yield f"simulate {_BULBS} --mu 1050 1000 --seed 1 --runs 500 --scheme {scheme} --shape 1.5"
        yield f"replay veteran.csv {_DESIGN} --scheme {scheme} --seed 1 --repeats 5"
    yield from (f"sweep {_BULBS} --vary {what} --steps 3" for what in ("pilot 5 25", "difference 0 50"))
    yield from ("fit lives.csv", f"replay veteran.csv {_DESIGN}", "episodes daily.csv")


def all_commands():
    return [*_trial_commands(), *review_commands(), *_other_commands()]


def play(commands):
    """Each command with its JSON, run in the current folder with the clock stopped."""
    for path in ("examples/lives.csv", "examples/daily.csv", "trialctl/data/veteran.csv"):
        shutil.copy(ROOT / path, ".")
    rows = "id,arm,value,date,note\nk1,new,1301.5,2026-02-01T00:00Z,first\nk2,old,1099,2026-02-02T00:00Z,\n"
    Path("keyed.csv").write_bytes(rows.encode())
    outputs = []
    with freeze_time("2026-06-01 12:00:00"):
        for line in commands:
            result = CliRunner().invoke(command, [*shlex.split(line), "--json"], input="a long password\n")
            assert result.exit_code == 0, (line, result.output)
            outputs.append([line, json.loads(result.stdout)])
    return outputs


def public_surface():
    """Each public Python name with its members and parameters, and each command with its options."""
    found = {}
    for name in trialctl.__all__:
        thing = getattr(trialctl, name)
        members = {name: thing}
        if inspect.isclass(thing):
            fields = getattr(thing, "_fields", None) or list(getattr(thing, "__dataclass_fields__", ()))
            own = [
                key
                for key in (
                    *fields,
                    *(key for base in thing.__mro__ if "trialctl" in base.__module__ for key in vars(base)),
                )
                if not key.startswith("_")
            ]
            members |= {f"{name}.{key}": getattr(thing, key, None) for key in own}
        for key, member in members.items():
            callable_here = inspect.isfunction(member) or (inspect.isclass(member) and name in ("Design", "Reading"))
            parameters = inspect.signature(member).parameters.values() if callable_here else ()
            found[key] = {each.name: [each.kind.name, _default(each.default)] for each in parameters}
    groups = {"trialctl": command}
    while groups:
        path, group = groups.popitem()
        for name in group.list_commands(None):
            each = group.get_command(None, name)
            found[f"{path} {name}"] = {option: [] for param in each.params for option in param.opts if "-" in option}
            if isinstance(each, click.Group):
                groups[f"{path} {name}"] = each
    return found


def _default(value):
    return "a function" if inspect.isfunction(value) else "none" if value is inspect.Parameter.empty else repr(value)
