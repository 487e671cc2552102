"""In a real browser: sign-outs, proxies and the types of the page's own files."""

import mimetypes
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import pytest
from playwright.sync_api import expect
from werkzeug.serving import make_server

from tests.support import ENDLESS
from tests.web.bench import add_user, press, sees, sign_in
from tests.web.conftest import PASSWORD, new_page
from trialctl.web.sign_outs import SignOuts


@contextmanager
def running(server):
    Thread(target=server.serve_forever, daemon=True).start()
    try:
        yield f"http://localhost:{server.server_address[1]}"
    finally:
        server.shutdown()
        server.server_close()


@pytest.mark.slow
def test_signing_out_revokes_that_cookie_for_good_and_no_other_device(visit, served):
    add_user("lab", "reviewer")
    phone, laptop, copy = visit(), visit(), visit()
    for page in (phone, laptop):
        sign_in(page, "lab")
    cookies = phone.context.cookies()

    def copy_works():
        copy.context.add_cookies(cookies)
        copy.goto(served.url)
        return "sign-in" not in copy.url

    assert copy_works()
    press(phone, "Sign out")
    sees(phone, "Password")
    assert not copy_works()
    served.stop()
    served.start()
    assert not copy_works()
    laptop.reload()
    sees(laptop, "Last entries")


@pytest.mark.slow
def test_signing_in_and_out_writes_nothing_to_the_database(visit):
    add_user("lab", "reviewer")
    before = Path("trials.db").read_bytes()
    page = visit()
    sign_in(page, "lab")
    press(page, "Sign out")
    sees(page, "Password")
    assert Path("trials.db").read_bytes() == before


def test_a_sign_out_that_cannot_be_written_holds_and_says_so(tmp_path):
    ended = SignOuts(tmp_path / "gone")
    assert (ended.add("x"), "x" in ended, "y" in ended) == (False, True, False)


def proxy_to(port, host):
    """Passes requests on as a TLS proxy would, under another Host."""

    class Proxy(BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            with closing(HTTPConnection("127.0.0.1", int(port))) as upstream:
                headers = dict(self.headers) | {"Host": host, "X-Forwarded-Proto": "https"}
                upstream.request(self.command, self.path, body, headers)
                answer = upstream.getresponse()
                self.send_response_only(answer.status)
                for header in answer.getheaders():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(answer.read())

        do_GET = do_POST = relay

    return running(ThreadingHTTPServer(("127.0.0.1", 0), Proxy))


@pytest.mark.slow
@pytest.mark.parametrize("host", ["127.0.0.1:8000", "localhost"])
def test_a_proxy_that_changes_the_host_is_named_as_the_cause(page, served, host):
    add_user("lab", "reviewer")
    served.stop()
    served.start("--behind-proxy")
    with proxy_to(served.port, host) as url:
        page.goto(url)
        page.get_by_label("Name").fill("lab")
        page.get_by_label("Password").fill(PASSWORD)
        press(page, "Sign in")
        sees(page, f"the Host header that reached trialctl says '{host}'")
        assert PASSWORD not in page.content()


@pytest.mark.slow
def test_the_script_and_the_style_load_whatever_the_system_calls_them(browser, app, db, monkeypatch):
    mimetypes.init()
    for suffix in (".js", ".css"):
        monkeypatch.setitem(mimetypes.types_map, suffix, "text/plain")
    assert mimetypes.guess_type("site.js")[0] == "text/plain"
    db.create("t", arms=("a", "b"), design=ENDLESS)
    page = new_page(browser)
    with running(make_server("127.0.0.1", 0, app, threaded=True)) as url:
        page.goto(f"{url}/trial?name=t")
        sees(page, "Enter stores it.")
        expect(page.locator("header")).to_have_css("display", "flex")
