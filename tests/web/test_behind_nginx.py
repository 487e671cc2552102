"""The page behind nginx with TLS, set up from the manual's own lines."""

import re
import shlex
import socket
import subprocess
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import PATIENCE, ROOT, chromium, program, wait_until
from tests.web.conftest import PASSWORD, new_page
from trialctl import connect
from trialctl.service.users import NewUser, Users

pytestmark = pytest.mark.slow

HOST = "trials.example.org"
MANUAL = (ROOT / "docs" / "web.md").read_text("utf-8").partition("## Behind a TLS proxy")[2]
TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


@pytest.fixture
def proxy(tmp_path, served, bench):
    """The port of nginx. Only the ports and the certificate's folder differ from the manual."""
    nginx, openssl = program("nginx", "/usr/sbin/nginx"), program("openssl")
    with connect() as db:
        Users(db).add(NewUser.checked("boss", "manager", PASSWORD))
    served.stop()
    served.start(*shlex.split(re.search("trialctl serve (.*)", MANUAL)[1]))
    request = f"req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN={HOST} -keyout {HOST}.key -out {HOST}.crt"
    subprocess.run([openssl, *request.split()], cwd=tmp_path, check=True, capture_output=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = re.search("```nginx\n(.*?)```", MANUAL, re.DOTALL)[1]
    server = server.replace("listen 443 ", f"listen 127.0.0.1:{port} ").replace("/etc/ssl/", f"{tmp_path}/")
    server = server.replace("127.0.0.1:8000;", f"127.0.0.1:{served.port};")
    assert all(f"127.0.0.1:{each}" in server for each in (port, served.port))
    folders = "".join(f"{name}_temp_path {name};\n" for name in TEMPORARY)
    (tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid nginx.pid;\nevents {{}}\nhttp {{\naccess_log off;\n{folders}{server}}}\n"
    )
    with ExitStack() as stack:
        running = stack.enter_context(subprocess.Popen([nginx, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]))
        stack.callback(running.terminate)
        # It writes this file once it has bound its port.
        wait_until(lambda: running.poll() is not None or (tmp_path / "nginx.pid").exists())
        assert running.poll() is None
        yield port


def test_a_manager_signs_in_enters_a_value_and_signs_off(proxy, bench):
    options = ["--disable-quic", "--no-proxy-server", f"--host-resolver-rules=MAP {HOST} 127.0.0.1"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=options, timeout=1000 * PATIENCE)
        page = new_page(browser, ignore_https_errors=True)
        page.goto(f"https://{HOST}:{proxy}/trial?name=t")
        page.get_by_label("Name").fill("boss")
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").click()
        page.locator("[name=values]").first.fill("107.25")
        page.locator("[name=values]").first.press("Enter")
        wait_until(lambda: page.title() and bench.status().arm("a").entered == 13)
        page.get_by_role("link", name="Verify and export").click()
        # A refusal is answered with a redirect, which must stay on the proxy too.
        for password, said in (("a slip", "That is not your password"), (PASSWORD, "Signed off as reviewed")):
            page.get_by_label("Your password").fill(password)
            page.get_by_role("button", name="Sign off").click()
            expect(page.get_by_text(said)).to_be_visible()
        assert page.url.startswith(f"https://{HOST}:{proxy}/")
        assert {cookie["secure"] for cookie in page.context.cookies()} == {True}
    last = bench.values("a")[-1]
    assert (str(last["value"]), last["operator"]) == ("107.25", "boss")
    assert [(each.by, each.covers_record) for each in bench.verify().endorsements] == [("boss", True)]
