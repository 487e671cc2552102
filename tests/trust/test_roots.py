"""Chains of certificates that openssl makes, in the shapes that real authorities use."""

import asyncio
import subprocess
import sys
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from asn1crypto import cms, pem, tsp, x509

from tests.refusals import refused
from tests.trust.tools import Authority, tool

EC = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256")
PSS = ("-newkey", "rsa-pss", "-pkeyopt", "rsa_keygen_bits:2048")
ISSUER = "basicConstraints=critical,CA:true"
STAMPS = "extendedKeyUsage=critical,timeStamping"
POLICY = "certificatePolicies=critical,1.2.3.4"


def extensions(*lines):
    return tuple(part for line in lines for part in ("-addext", line))


def reissue(authority, root=(), middle=(), own=(), issuer_keys=EC):
    """Give the authority a new chain, with these further options of ``openssl req`` for each certificate."""
    above = ()
    for name, options in (
        ("root", (*issuer_keys, *extensions(ISSUER), *root)),
        ("middle", (*issuer_keys, *extensions(ISSUER), *middle)),
        ("own", (*EC, *extensions(STAMPS), *own)),
    ):
        made, key = authority.folder / f"{name}.pem", authority.folder / f"{name}.key"
        common = ("req", "-x509", "-config", "/dev/null", "-nodes", "-subj", f"/CN={name}")
        tool("openssl", *common, "-out", made, "-keyout", key, *above, *options)
        above = ("-CA", made, "-CAkey", key)
    authority.configure(signer_key=key)


def openssl_verifies(bulbs, roots, *options, code=0):
    *_, event = bulbs.log()
    Path("reply").write_bytes(b64decode(event["token"]))
    tool("openssl", "ts", "-verify", "-in", "reply", "-digest", event["prev"], "-CAfile", roots, *options, code=code)


@pytest.mark.parametrize(
    "shape",
    [
        pytest.param({"issuer_keys": PSS}, marks=pytest.mark.slow),
        {"middle": extensions(POLICY), "own": extensions(POLICY)},
        {"root": extensions("certificatePolicies=1.2.3.5")},
        {"root": ("-sha1", "-set_serial", "0")},
        {"middle": ("-set_serial", "0")},
        # CA:false spelled out, which DER forbids.
        {"own": extensions("basicConstraints=critical,DER:30:03:01:01:00")},
    ],
)
@pytest.mark.filterwarnings("error::cryptography.utils.CryptographyDeprecationWarning")
def test_a_chain_that_openssl_accepts_is_trusted(bulbs, authority, shape):
    reissue(authority, **shape)
    assert bulbs.stamp(authority.url).warnings == []
    openssl_verifies(bulbs, authority.roots)
    assert bulbs.verify(roots=authority.roots).endorsements[0].trusted


@pytest.mark.slow
@pytest.mark.parametrize("key", [PSS, ("-newkey", "rsa:2048")])
def test_the_authority_itself_may_sign_with_pss(bulbs, authority, key):
    """'openssl ts' cannot sign so, and 'openssl cms' signs its statement again."""
    reissue(authority)
    middle, folder = authority.folder / "middle.pem", authority.folder
    request = ("req", "-x509", "-config", "/dev/null", "-nodes", "-subj", "/CN=pss", *key, *extensions(STAMPS))
    tool("openssl", *request, "-CA", middle, "-CAkey", folder / "middle.key", "-out", "pss.pem", "-keyout", "pss.key")

    def answer(query):
        reply = tsp.TimeStampResp.load(authority.reply(query))
        statement = bytes(reply["time_stamp_token"]["content"]["encap_content_info"]["content"])
        form = ("-binary", "-nodetach", "-cades", "-outform", "DER", "-econtent_type", "id-smime-ct-TSTInfo")
        signer = ("-signer", "pss.pem", "-inkey", "pss.key", "-keyopt", "rsa_padding_mode:pss", "-certfile", middle)
        token = cms.ContentInfo.load(tool("openssl", "cms", "-sign", *form, *signer, input=statement))
        return 200, tsp.TimeStampResp({"status": reply["status"], "time_stamp_token": token}).dump()

    authority.answer = answer
    bulbs.stamp(authority.url)
    (found,) = bulbs.verify(roots=authority.roots).endorsements
    assert (found.by, found.trusted) == ("pss", True)


def test_a_root_counts_as_it_stood_at_the_stamps_time(cli, bulbs, authority):
    bulbs.stamp(authority.url)
    root = x509.Certificate.load(pem.unarmor(authority.roots.read_bytes())[2])
    validity = root["tbs_certificate"]["validity"]
    validity["not_after"] = validity["not_before"]
    Path("old.pem").write_bytes(expired := pem.armor("CERTIFICATE", root.dump(force=True)))
    assert "do not hold under it" in cli("verify", "--roots", "old.pem", code=1)
    Path("renewed.pem").write_bytes(expired + authority.roots.read_bytes())
    assert bulbs.verify(roots="renewed.pem").endorsements[0].trusted


@pytest.mark.parametrize(
    "shape",
    [
        {"root": extensions("keyUsage=critical,digitalSignature")},
        {"middle": extensions("keyUsage=critical,digitalSignature")},
        {"middle": extensions("extendedKeyUsage=serverAuth")},
        {
            "root": extensions("nameConstraints=critical,permitted;DNS:example.org"),
            "own": extensions("subjectAltName=DNS:example.com"),
        },
    ],
)
def test_an_issuers_limits_hold(cli, bulbs, authority, shape):
    reissue(authority, **shape)
    bulbs.stamp(authority.url)
    assert "do not hold under it" in cli("verify", "--roots", authority.roots, code=1)


@pytest.mark.parametrize(
    ("shape", "cause"),
    [({"own": extensions("1.2.3.9=critical,ASN1:NULL")}, "1.2.3.9"), ({"middle": ("-sha1",)}, "sha1")],
)
def test_what_cannot_be_checked_is_said_at_once_and_is_not_called_false(cli, bulbs, authority, shape, cause):
    reissue(authority, **shape)
    assert [each.code for each in bulbs.stamp(authority.url).warnings] == ["uncheckable_stamp"]
    assert cause in cli("stamp", "--authority", authority.url)
    assert bulbs.verify().events == 3
    said = cli("verify", "--roots", authority.roots, code=1)
    assert ("cannot check" in said, cause in said, "do not hold" in said) == (True, True, False)


def test_a_token_with_only_its_own_certificate_needs_the_intermediates(cli, bulbs, authority):
    authority.configure(certs=authority.folder / "own.pem")
    bulbs.stamp(authority.url)
    assert "add the authority's intermediate" in cli("verify", "--roots", authority.roots, code=1)
    middle = authority.folder / "middle.pem"
    Path("both.pem").write_text(authority.roots.read_text() + middle.read_text())
    assert bulbs.verify(roots="both.pem").endorsements[0].trusted
    openssl_verifies(bulbs, authority.roots, code=1)
    openssl_verifies(bulbs, authority.roots, "-untrusted", middle)


@pytest.mark.filterwarnings("error::cryptography.utils.CryptographyDeprecationWarning")
def test_odd_certificates_in_a_bundle_spoil_nothing(bulbs, authority):
    bulbs.stamp(authority.url)
    reissue(other := Authority("other"), root=("-set_serial", "0"))
    lines = other.roots.read_text().splitlines(keepends=True)
    broken = "".join([*lines[:3], lines[-1], lines[0], "é\n", lines[-1]])
    Path("bundle.pem").write_text(broken + "".join(lines) + authority.roots.read_text(), "utf-8")
    assert bulbs.verify(roots="bundle.pem").endorsements[0].trusted
    Path("bundle.pem").write_text(broken, "utf-8")
    with refused("bad_certificate_file"):
        bulbs.verify(roots="bundle.pem")


def test_no_revocation_service_is_asked(bulbs, authority):
    pointers = f"authorityInfoAccess=OCSP;URI:{authority.url}"
    reissue(authority, own=extensions(pointers))
    bulbs.stamp(authority.url)
    assert bulbs.verify(roots=authority.roots).endorsements[0].trusted
    assert len(authority.asked) == 1


def test_a_long_tangle_of_certificates_is_not_walked(cli, bulbs, authority):
    tangle = ("-config", "/dev/null", "-nodes", "-subj", "/CN=lab issuer", "-keyout", "spare", *EC)
    Path("sent.pem").write_bytes(b"".join(tool("openssl", "req", "-x509", *tangle) for _ in range(8)))
    authority.configure(certs=Path("sent.pem").resolve())
    bulbs.stamp(authority.url)
    assert "cannot check a chain of more than" in cli("verify", "--roots", authority.roots, code=1)


def test_roots_are_checked_inside_an_event_loop_as_in_a_notebook(bulbs, authority):
    async def cell():
        return bulbs.verify(roots=authority.roots)

    bulbs.stamp(authority.url)
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(asyncio.run, cell()).result().endorsements[0].trusted


@pytest.mark.slow
def test_verifying_without_roots_does_not_load_the_library(bulbs, authority):
    bulbs.stamp(authority.url)
    script = (
        "import sys, trialctl; assert trialctl.connect().trial('bulbs').verify().endorsements;"
        "assert 'pyhanko_certvalidator' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
