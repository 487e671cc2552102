"""ssh-keygen's keys, and a time-stamping authority on loopback whose replies are openssl's."""

import json
import subprocess
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from tests.support import program

PEM = serialization.Encoding.PEM


def tool(name, *args, input=None, code=0):
    done = subprocess.run([program(name), *map(str, args)], input=input, capture_output=True)
    assert done.returncode == code, done.stderr
    return done.stdout


def make_key(name="key", *options, passphrase=""):
    """The public half, as an allowed-signers file holds it."""
    tool("ssh-keygen", "-q", "-f", name, "-N", passphrase, "-C", "", *(options or ("-t", "ed25519")))
    return Path(f"{name}.pub").read_text().strip()


def events_of(path):
    return [json.loads(line) for line in Path(path).read_text("utf-8").splitlines()]


def rechain(path, events):
    """Write these events as a chain that holds together, as a forger would."""
    previous, lines = "0" * 64, []
    for seq, event in enumerate(events, 1):
        lines.append(json.dumps(event | {"seq": seq, "prev": previous}, ensure_ascii=False, separators=(",", ":")))
        previous = sha256(lines[-1].encode()).hexdigest()
    Path(path).write_text("\n".join(lines) + "\n", "utf-8")


def certificate(name, key, issuer=None, *, authority, lasts=timedelta(days=1)):
    subject, now = x509.Name.from_rfc4514_string(f"CN={name}"), datetime.now(UTC)
    above, signer = issuer or (None, key)
    made = x509.CertificateBuilder(
        above.subject if above else subject,
        subject,
        key.public_key(),
        x509.random_serial_number(),
        now - timedelta(days=1),
        now + lasts,
    ).add_extension(x509.BasicConstraints(authority, None), critical=True)
    if not authority:
        made = made.add_extension(x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.TIME_STAMPING]), critical=True)
    return made.sign(signer, hashes.SHA256()), key


class Authority:
    """A root, an intermediate and a signing certificate. ``answer`` can be replaced, to misbehave."""

    def __init__(self, name, use_rsa=False, middle_may_issue=True):
        # Here, since a reply is made in the server's thread, which cannot skip the test.
        program("openssl")

        def key():
            return rsa.generate_private_key(65537, 2048) if use_rsa else ec.generate_private_key(ec.SECP256R1())

        self.folder, self.asked = Path(name).resolve(), []
        self.folder.mkdir()
        self.roots = self.folder / "root.pem"
        root = certificate(f"{name} root", key(), authority=True)
        middle = certificate(f"{name} issuer", key(), root, authority=middle_may_issue)
        own, secret = certificate(f"{name} stamps", key(), middle, authority=False)
        for file, made in (("root", root[0]), ("middle", middle[0]), ("own", own)):
            (self.folder / f"{file}.pem").write_bytes(made.public_bytes(PEM))
        plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        (self.folder / "key.pem").write_bytes(secret.private_bytes(PEM, *plain))
        self.configure()

    def configure(self, **changes):
        files = {"serial": "serial", "signer_cert": "own.pem", "certs": "middle.pem", "signer_key": "key.pem"}
        settings = {key: self.folder / file for key, file in files.items()}
        settings |= {"signer_digest": "sha256", "digests": "sha256", "default_policy": "1.2.3.4"} | changes
        (self.folder / "tsa.cnf").write_text(
            "[own]\n" + "".join(f"{key} = {value}\n" for key, value in settings.items())
        )

    def reply(self, query):
        (asked := self.folder / "query").write_bytes(query)
        return tool(
            "openssl", "ts", "-reply", "-config", self.folder / "tsa.cnf", "-section", "own", "-queryfile", asked
        )

    def answer(self, query):
        return 200, self.reply(query)

    @contextmanager
    def serving(self):
        authority = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                query = self.rfile.read(int(self.headers["Content-Length"]))
                authority.asked.append((self.path, self.headers, query))
                code, reply = authority.answer(query)
                self.send_response(code)
                self.end_headers()
                self.wfile.write(reply)

            def log_message(self, *args):
                pass

        with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
            Thread(target=server.serve_forever, args=(0.01,)).start()
            self.url = f"http://127.0.0.1:{server.server_port}"
            try:
                yield self
            finally:
                server.shutdown()
