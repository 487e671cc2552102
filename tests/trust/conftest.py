import pytest

from tests.support import ROOT
from tests.trust.tools import Authority


@pytest.fixture
def authority(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Authority("lab").serving() as served:
        yield served


@pytest.fixture
def bulbs(cli, db):
    """A trial that has only its design. ``decide`` enters the rest."""
    cli("new", "bulbs", "--design", ROOT / "examples" / "bulbs.toml")
    return db.trial("bulbs")


@pytest.fixture
def decide(cli, bulbs):
    return lambda: cli("import", "bulbs", ROOT / "examples" / "lives.csv")
