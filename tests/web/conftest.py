import json
import re
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

import trialctl
from tests.support import COMMAND, ENDLESS, PATIENCE, chromium, draws
from trialctl.service.tokens import Tokens
from trialctl.service.users import NewUser, Users
from trialctl.web.app import create_app
from trialctl.web.exposure import Exposure
from trialctl.web.throttle import Throttle

PASSWORD = "correct horse"
PHONE = {"width": 360, "height": 640}

expect.set_options(timeout=1000 * PATIENCE)


def refusal_code(response):
    """The code of the error that a page shows."""
    return re.search(r'data-code="(\w+)"', response.text)[1]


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


class Program:
    """A client of the API. A body that is text goes as it is."""

    def __init__(self, app, secret):
        self.client, self.secret = app.test_client(), secret
        self.headers = {"Authorization": f"Bearer {secret}"} if secret else {}

    def get(self, route, **query):
        return self.client.get(f"/api/v1/{route}", query_string=query, headers=self.headers)

    def post(self, route, body=None, **fields):
        return self.client.post(f"/api/v1/{route}", data=body or json.dumps(fields), headers=self.headers)


@pytest.fixture
def program(app, db):
    return lambda role="manager", trials=None, name="logger": Program(app, Tokens(db).add(name, role, trials)[1])


@pytest.fixture
def app(db):
    """Its throttle's clock stands still, so a wait never runs out between two requests."""
    app = create_app(db, Exposure(), "k" * 32)
    app.extensions["trialctl"] = app.extensions["trialctl"]._replace(throttle=Throttle(clock=lambda: 0))
    return app


@pytest.fixture
def visitor(app):
    return Visitor(app)


@pytest.fixture
def add_user(db):
    return lambda name, role, trials=None: Users(db).add(NewUser.checked(name, role, PASSWORD), trials)


class Served:
    """The real command, in its own process."""

    def __init__(self):
        self.port = 0
        self.start()

    def start(self, *options):
        self.process = subprocess.Popen(
            [COMMAND, "serve", "--create", "--port", str(self.port), *options], stdout=subprocess.PIPE, text=True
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
    path = chromium()
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=["--disable-quic"], timeout=1000 * PATIENCE)
        yield launched
        launched.close()


def new_page(browser, **options):
    """A page with cookies of its own, whose actions wait as long as a busy machine may need."""
    context = browser.new_context(**options)
    context.set_default_timeout(1000 * PATIENCE)
    return context.new_page()


@pytest.fixture
def bench(served):
    """A served trial 't', with 12 simulated values in arm 'a'."""
    with trialctl.connect() as db:
        trial = db.create("t", arms=("a", "b"), design=ENDLESS)
        trial.add("a", draws(12))
        yield trial


@pytest.fixture
def visit(browser, served, bench):
    """Opens a page on a phone of its own."""

    def opened(path="/trial?name=t", script=True, zone="Asia/Tokyo"):
        page = new_page(browser, timezone_id=zone, viewport=PHONE, java_script_enabled=script)
        page.on("dialog", lambda dialog: dialog.accept())
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(served.url + path)
        return page

    errors = []
    yield opened
    assert errors == []


@pytest.fixture
def page(visit):
    return visit()


@pytest.fixture(params=[True, False], ids=["script", "no script"])
def script(request):
    return request.param
