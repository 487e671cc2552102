"""The rules of the layout that import-linter cannot state."""

import ast
import re
from graphlib import TopologicalSorter

import grimp
import pytest

from tests.support import ROOT
from trialctl.cli.group import trialctl as command
from trialctl.core.threshold.rules import RULES
from trialctl.core.threshold.schemes import SCHEMES

TREES = {path.relative_to(ROOT): ast.parse(path.read_bytes()) for path in (ROOT / "trialctl").rglob("*.py")}


def nodes(kind):
    return [(path, node) for path, tree in TREES.items() for node in ast.walk(tree) if isinstance(node, kind)]


def test_no_import_goes_round_in_a_circle():
    graph = grimp.build_graph("trialctl", cache_dir=None, exclude_type_checking_imports=True)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(TREES)


@pytest.mark.slow
def test_a_private_name_is_used_only_in_its_own_file():
    owned = {
        (path, node.attr) for path, node in nodes(ast.Attribute) if getattr(node.value, "id", "") in ("self", "cls")
    } | {(path, getattr(node.target, "id", "")) for path, node in nodes(ast.AnnAssign)}
    used = {(path, node.attr) for path, node in nodes(ast.Attribute)}
    used |= {(path, name.name) for path, node in nodes(ast.ImportFrom) for name in node.names}
    of_named_tuples = ("_asdict", "_field_defaults", "_fields", "_make", "_replace")
    foreign = [(path, name) for path, name in used - owned if name[0] == "_" != name[-1]]
    assert [each for each in foreign if each[1] not in of_named_tuples] == []


def test_no_name_of_a_scheme_or_rule_is_compared_as_text():
    compared = [
        (path, node.lineno)
        for path, node in nodes(ast.Compare | ast.MatchValue)
        for part in ast.walk(node)
        if isinstance(part, ast.Constant) and part.value in (*SCHEMES, *RULES)
    ]
    assert compared == []


def test_each_command_is_where_the_group_looks_for_it():
    names = command.list_commands(None)
    assert [command.get_command(None, name).name for name in names] == names


def error_names():
    """TrialError, and every class that descends from it."""
    bases = {node.name: {ast.unparse(base) for base in node.bases} for _, node in nodes(ast.ClassDef)}
    names = {"TrialError"}
    while more := {name for name, own in bases.items() if own & names} - names:
        names |= more
    return names


def below_interfaces(kind):
    return [(path, node) for path, node in nodes(kind) if path.parts[1] not in ("cli", "web")]


def calls(names):
    return [(path, node) for path, node in below_interfaces(ast.Call) if ast.unparse(node.func) in names]


def test_every_error_has_a_code():
    names = error_names()
    made = [(path, call.lineno) for path, call in calls(names) if "code" not in [each.arg for each in call.keywords]]
    bare = [(path, node.lineno) for path, node in below_interfaces(ast.Raise) if getattr(node.exc, "id", "") in names]
    assert made + bare == []


def test_a_template_with_facts_is_no_f_string():
    """Braces in users' text would be taken for fields."""
    formatted = [
        (path, call.lineno)
        for path, call in calls(error_names() | {"message"})
        if any(each.arg not in ("code", "seq") for each in call.keywords)
        and any(isinstance(part, ast.JoinedStr) for part in ast.walk(call.args[0]))
    ]
    assert formatted == []


def test_only_the_interfaces_spell_out_an_option_or_a_command():
    spelled = re.compile(rf"(?<![\w-])--[a-z]|(['`]|: )trialctl ({'|'.join(command.list_commands(None))}|$)")
    docstrings = {node.value for _, node in nodes(ast.Expr)}
    found = [
        (path, node.lineno)
        for path, node in below_interfaces(ast.Constant)
        if isinstance(node.value, str) and node not in docstrings and spelled.search(node.value)
    ]
    assert found == []
