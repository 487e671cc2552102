"""Plays steps as a user would, through public interfaces alone, and gives what came of each.

A recording in tests/fixtures/RELEASE is a list of [step, result], made by running that release. So it holds its own
steps, and the tests play those again. To record the installed release, with the steps of ``steps.py``:

    python -m tests.released.scenario tests/fixtures/RELEASE
"""

import dataclasses
import gzip
import inspect
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from html.parser import HTMLParser
from http.client import HTTPConnection
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlencode, urlsplit

import click
from click.testing import CliRunner
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from freezegun import freeze_time

import trialctl
from tests.released import steps
from tests.support import FIXTURES, ROOT
from trialctl.cli.group import trialctl as command

NOW = "2026-06-01 12:00:00"
PASSWORD = "a long password"


def lay_out_files():
    for path in ("examples/lives.csv", "examples/daily.csv", "examples/rig.csv", "examples/bulbs.toml"):
        shutil.copy(ROOT / path, ".")
    for name in ("veteran.csv", "veteran_all.csv"):
        shutil.copy(ROOT / "trialctl" / "data" / name, ".")
    shutil.copytree(FIXTURES / "format-2", "kept", dirs_exist_ok=True)
    for name, text in steps.FILES.items():
        Path(name).write_bytes(text.encode())
    key = Ed25519PrivateKey.from_private_bytes(bytes(range(32)))
    form = serialization.Encoding.PEM, serialization.PrivateFormat.OpenSSH, serialization.NoEncryption()
    Path("key").write_bytes(key.private_bytes(*form))
    public = key.public_key().public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH)
    Path("signers").write_bytes(b"qa@example.org " + public + b"\n")


def _run(line):
    result = CliRunner().invoke(command, [*shlex.split(line), "--json"], input=f"{PASSWORD}\n")
    assert "unexpectedly" not in result.stderr, (line, result.stderr)
    if result.exit_code:
        return {"exit": result.exit_code, "printed": json.loads(result.stdout or "null")}
    return json.loads(result.stdout)


def play(commands):
    """Each command with its JSON, or its exit code if it is refused, run in this folder with the clock stopped."""
    lay_out_files()
    with freeze_time(NOW):
        return [[line, _run(line)] for line in commands]


def evaluate(lines):
    """Each line of Python with its value as data, or the classes of what it raises. ``name = ...`` keeps a value."""
    lay_out_files()
    results = []
    with freeze_time(NOW), trialctl.connect("python.db", create=True) as db:
        names = {"db": db, **{name: getattr(trialctl, name) for name in trialctl.__all__}}
        for line in lines:
            name, _, expression = line.rpartition(" = ")
            try:
                names[name] = eval(expression, names)
                results.append([line, _as_data(names[name])])
            except trialctl.TrialError as error:
                classes = {kind.__name__: True for kind in type(error).__mro__}
                results.append([line, {"raises": classes, "seq": getattr(error, "seq", None)}])
    return json.loads(json.dumps(results))


def _as_data(value):
    if hasattr(value, "_asdict"):
        return _as_data(value._asdict())
    if dataclasses.is_dataclass(value):
        return {
            each.name: _as_data(getattr(value, each.name)) for each in dataclasses.fields(value) if each.name[0] != "_"
        }
    if isinstance(value, SimpleNamespace):
        return _as_data(vars(value))
    if isinstance(value, dict):
        return {str(key): _as_data(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_as_data(each) for each in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, trialctl.Trial):
        return value.name
    return value if isinstance(value, str | int | float | None) else str(value)


@contextmanager
def _serving():
    """The port of ``trialctl serve`` on this folder's database, in a process whose clock is stopped."""
    script = f"import freezegun, runpy; freezegun.freeze_time('{NOW}').start()\n"
    script += "runpy.run_module('trialctl', run_name='__main__')"
    settings = dict.fromkeys(("XDG_CONFIG_HOME", "APPDATA"), str(Path("settings").resolve()))
    call = [sys.executable, "-c", script, "serve", "--port", "0"]
    with subprocess.Popen(call, stdout=subprocess.PIPE, text=True, env=os.environ | settings) as server:
        try:
            yield int(next(line for line in server.stdout if line.startswith("Serving")).rsplit(":", 1)[1].strip("/\n"))
        finally:
            server.kill()


def _send(port, method, path, body=None, headers=()):
    connection = HTTPConnection("127.0.0.1", port, timeout=300)
    try:
        connection.request(method, path, body and body.encode(), dict(headers))
        reply = connection.getresponse()
        return reply, reply.read().decode(errors="replace")
    finally:
        connection.close()


def call_api(requests):
    """Each request, written ``TOKEN METHOD ROUTE [BODY]``, with its status, headers and JSON."""
    play(steps.API_TRIALS)
    secrets = {line.split()[2]: made["token"] for line, made in play(steps.API_TOKENS)}
    secrets["unknown"] = "none"
    results = []
    with _serving() as port:
        for line in requests:
            token, method, route, *body = line.split(" ", 3)
            bearer = {"Authorization": f"Bearer {secrets[token]}"} if token in secrets else {}
            reply, text = _send(port, method, f"/api/v1/{route}", "".join(body), bearer)
            kind = reply.headers.get_content_type()
            names = ("Idempotent-Replayed", "Allow", "WWW-Authenticate", "Content-Disposition")
            found = {"status": reply.status, "type": kind, **{name: reply.headers[name] for name in names}}
            found["has_receipt"] = "Trialctl-Receipt" in reply.headers
            if kind == "application/json":
                found["json"] = json.loads(text)
            results.append([line, found])
    return results


class _Forms(HTMLParser):
    """A page's forms by method and path, each with its fields' names, and the values of those that are hidden."""

    def __init__(self, path, text):
        super().__init__()
        self.path, self.fields, self.hidden, self.form = path, {}, {}, None
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form":
            self.form = f"{given.get('method', 'get').upper()} {urlsplit(given.get('action') or self.path).path}"
        elif tag in ("input", "select", "textarea", "button") and self.form and given.get("name"):
            self.fields.setdefault(self.form, {})[given["name"]] = True
            if given.get("type") == "hidden":
                self.hidden.setdefault(self.form, {}).setdefault(given["name"], given.get("value", ""))

    def handle_endtag(self, tag):
        if tag == "form":
            self.form = None


def browse(requests):
    """Each request, written ``METHOD PATH [FIELDS]``, with its status and forms, on a server of this folder's database.

    A POST sends the hidden fields of its form on the last page that had one, as a browser does. A step that starts
    with ``trialctl`` is a command, which shows what the posts stored.
    """
    results, cookie, hidden = [], {}, {}
    with _serving() as port:
        for line in requests:
            method, path, *fields = line.split(" ", 2)
            if method == "trialctl":
                results.append([line, play([line.removeprefix("trialctl ")])[0][1]])
                continue
            body = None
            if method == "POST":
                body = urlencode(hidden[f"POST {urlsplit(path).path}"] | json.loads(*fields))
            reply, text = _send(
                port, method, path, body, cookie | {"Content-Type": "application/x-www-form-urlencoded"}
            )
            if reply.headers["Set-Cookie"]:
                cookie = {"Cookie": reply.headers["Set-Cookie"].split(";")[0]}
            kind = reply.headers.get_content_type()
            forms = _Forms(path, text if kind == "text/html" else "")
            hidden |= forms.hidden
            found = {"status": reply.status, "type": kind, "forms": forms.fields}
            found["goes_to"] = urlsplit(reply.headers.get("Location", "")).path
            found["methods"] = dict.fromkeys(sorted(reply.headers.get("Allow", "").replace(",", " ").split()), True)
            results.append([line, found])
    return results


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


def tuple_fields():
    """The fields of each public named tuple, whose order a program that unpacks or indexes one relies on."""
    things = {name: getattr(trialctl, name) for name in trialctl.__all__}
    return {name: list(thing._fields) for name, thing in things.items() if hasattr(thing, "_fields")}


def record(folder):
    """Write the installed release's recordings to a new folder."""

    def keep(name, results):
        (folder / f"{name}.json.gz").write_bytes(gzip.compress(json.dumps(results).encode(), mtime=0))

    folder.mkdir()
    os.environ["TRIALCTL_OPERATOR"] = "bench-1"
    os.chdir(tempfile.mkdtemp())
    keep("outputs", play(steps.trial_commands()))
    for name in ("trials.db", *(f"{trial}.jsonl" for trial in steps.TRIALS)):
        shutil.copy(name, folder)
    for name, player, lines in (("pages", browse, steps.page_requests()), ("later", play, steps.later_commands())):
        os.chdir(tempfile.mkdtemp())
        shutil.copy(folder / "trials.db", ".")
        keep(name, player(lines))
    for name, player, lines in (
        ("planning", play, steps.planning_commands()),
        ("api", call_api, steps.api_requests()),
        ("python", evaluate, steps.python_lines()),
    ):
        os.chdir(tempfile.mkdtemp())
        keep(name, player(lines))
    for name, found in (("surface", public_surface()), ("tuples", tuple_fields())):
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in found.items())
        (folder / f"{name}.json").write_text(f"{{\n{lines}\n}}\n", "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
