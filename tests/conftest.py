import os
import uuid

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings
from sqlalchemy import make_url

import trialctl
from tests.support import PATIENCE, lacking, sql, strict_json
from trialctl.cli.group import trialctl as command

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("TRIALCTL_DB", "TRIALCTL_TIMEOUT", "TRIALCTL_DEBUG"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TRIALCTL_OPERATOR", "bench-1")
    monkeypatch.setenv("PYTHONIOENCODING", "utf-8")


@pytest.fixture
def postgres():
    """The URL of a new, empty PostgreSQL database."""
    server = os.environ.get("TRIALCTL_TEST_POSTGRES")
    if not server:
        lacking("no PostgreSQL server: set TRIALCTL_TEST_POSTGRES to the URL of a role that may create databases")
    name = f"trialctl_test_{uuid.uuid4().hex}"
    with sql(server) as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        yield make_url(server).set(database=name).render_as_string(hide_password=False)
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    return str(tmp_path / "trials.db") if request.param == "sqlite" else request.getfixturevalue("postgres")


@pytest.fixture
def any_db(location):
    with trialctl.connect(location, create=True, timeout=PATIENCE) as database:
        yield database


@pytest.fixture
def db():
    with trialctl.connect("trials.db", create=True) as database:
        yield database


@pytest.fixture
def cli():
    """Run a command in this process. Gives the parsed JSON with --json, stderr on a refusal, and otherwise stdout."""

    def run(*args, code=0, input=None):
        result = CliRunner().invoke(command, [str(arg) for arg in args], input=input, prog_name="trialctl")
        assert result.exit_code == code, result.output
        assert "unexpectedly" not in result.stderr
        if code:
            return result.stderr
        return strict_json(result.stdout) if "--json" in args else result.output

    return run
