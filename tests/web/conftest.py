import re
import shutil
import subprocess

import pytest

from tests.support import COMMAND, lacking
from trialctl.service.users import NewUser, Users
from trialctl.web.app import create_app
from trialctl.web.exposure import Exposure

PASSWORD = "correct horse"


class Visitor:
    """A client that keeps its cookies, and sends the token of the last page it saw."""

    def __init__(self, app):
        self.client = app.test_client()
        self.get = self.client.get

    def post(self, url, headers=None, **fields):
        page = self.get("/new", follow_redirects=True).text
        token = re.search(r'name="csrf_token" value="([^"]+)"', page)[1]
        return self.client.post(url, data={"csrf_token": token, **fields}, headers=headers)

    def sign_in(self, name, password=PASSWORD, url="/sign-in"):
        return self.post(url, user=name, password=password)


@pytest.fixture
def app(db):
    return create_app(db, Exposure(), "k" * 32)


@pytest.fixture
def visitor(app):
    return Visitor(app)


@pytest.fixture
def add_user(db):
    return lambda name, role: Users(db).add(NewUser.checked(name, role, PASSWORD))


class Served:
    """The real command, in its own process."""

    def __init__(self):
        self.port = 0
        self.start()

    def start(self):
        self.process = subprocess.Popen(
            [COMMAND, "serve", "--create", "--port", str(self.port)], stdout=subprocess.PIPE, text=True
        )
        self.url = next(line for line in self.process.stdout if line.startswith("Serving")).split()[-1]
        self.port = self.url.rsplit(":", 1)[1]

    def stop(self):
        self.process.kill()
        self.process.communicate()


@pytest.fixture
def served(tmp_path, monkeypatch):
    for name in ("XDG_CONFIG_HOME", "APPDATA"):
        monkeypatch.setenv(name, str(tmp_path / "settings"))
    server = Served()
    yield server
    server.stop()


@pytest.fixture
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        lacking("no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
        yield launched
        launched.close()
