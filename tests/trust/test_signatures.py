import gzip
import shutil
import sqlite3
from pathlib import Path

import pytest

import trialctl
from tests.support import FIXTURES
from tests.trust.tools import events_of, make_key, rechain, tool

ME = "qa@example.org"
SIGN = ("--key", "key", "--as", ME, "--meaning", "approved")


def allow(text, encoding="utf-8"):
    Path("signers").write_bytes(text.encode(encoding))
    return "signers"


@pytest.fixture
def public():
    key = make_key()
    allow(f"{ME} {key}\n")
    return key


@pytest.fixture
def signed(cli, bulbs, decide, public):
    decide()
    cli("sign", "bulbs", *SIGN)
    bulbs.export("t.jsonl")
    return events_of("t.jsonl")


def openssh_verifies(event, code=0, identity=ME):
    Path("sig").write_text(event["signature"])
    command = ("ssh-keygen", "-Y", "verify", "-f", "signers", "-I", identity, "-n", "trialctl", "-s", "sig")
    return tool(*command, input=event["statement"].encode(), code=code).decode()


@pytest.mark.parametrize(
    "kind", ["-t ed25519", "-t ecdsa", "-t ecdsa -b 521", "-t rsa -b 2048", "-t rsa -b 2048 -m PEM"]
)
def test_openssh_accepts_our_signature(cli, bulbs, kind):
    allow(f"{ME} {make_key('key', *kind.split(), passphrase='pass wörd')}\n")
    before = bulbs.status().receipt
    assert "passphrase for 'key' is wrong" in cli("sign", "bulbs", *SIGN, input="pass word\n", code=1)
    assert "needs its passphrase" in cli("sign", "bulbs", *SIGN, input="", code=1)
    cli("sign", "bulbs", *SIGN, input="pass wörd\n")
    _, event = bulbs.log()
    assert all(part in event["statement"] for part in ("bulbs", before, ME, "approved", event["at"]))
    (found,) = bulbs.verify(signers="signers").endorsements
    assert openssh_verifies(event).split()[-1] == found.key


def test_we_accept_opensshs_signature_in_our_namespace_alone(signed):
    *earlier, event = signed
    for namespace in ("trialctl", "git"):
        made = tool("ssh-keygen", "-Y", "sign", "-f", "key", "-n", namespace, input=event["statement"].encode())
        rechain(f"{namespace}.jsonl", [*earlier, event | {"signature": made.decode()}])
    assert trialctl.verify_file("trialctl.jsonl", signers="signers").endorsements[0].trusted
    with pytest.raises(trialctl.VerificationError, match="made for 'git'"):
        trialctl.verify_file("git.jsonl")


def test_verify_says_who_signed_what_and_whether_it_knows_whom_to_trust(cli, signed):
    plain, listed = cli("verify", "bulbs"), cli("verify", "--file", "t.jsonl", "--signers", "signers")
    assert f"Signed as approved by '{ME}'" in plain
    assert f"events 1 to {len(signed) - 1}: every value" in listed
    assert ["does not know whom to trust" in each for each in (plain, listed)] == [True, False]


def test_a_correction_leaves_the_signature_in_view_as_no_longer_covering(cli, bulbs, signed):
    bulbs.note("Filed.")
    assert cli("verify", "bulbs", "--signers", "signers", "--json")["endorsements"][0]["covers_record"]
    bulbs.correct("new", 1, 1200, reason="misread", reopen=True)
    assert "no longer the whole record" in cli("verify", "bulbs")
    assert "no longer the whole record" in cli("verify", "bulbs", "--signers", "signers", code=1)
    cli("sign", "bulbs", *SIGN)
    assert [each.covers_record for each in bulbs.verify(signers="signers").endorsements] == [False, True]


def _other_operator(events):
    return [events[0] | {"operator": "someone else"}, *events[1:]]


def _later_place(events):
    note = {key: events[-1][key] for key in ("at", "operator")} | {"type": "note", "text": "x"}
    return [*events[:-1], note, events[-1]]


def _other_meaning(events, statement=False):
    text = events[-1]["statement"].replace("approved", "authored") if statement else events[-1]["statement"]
    return [*events[:-1], events[-1] | {"meaning": "authored", "statement": text}]


@pytest.mark.parametrize(
    ("forge", "cause"),
    [
        (_other_operator, "the chain rebuilt"),
        (_later_place, "another place"),
        (lambda events: [events[0] | {"trial": "other"}, *events[1:]], "another trial"),
        (_other_meaning, "not the one that was signed"),
        (lambda events: _other_meaning(events, statement=True), "another statement"),
        (lambda events: [*events[:-1], events[-1] | {"signature": "x"}], "OpenSSH's form"),
        (lambda events: [*events[:-1], events[-1] | {"signature": 5}], "malformed"),
    ],
)
def test_a_forgery_fails_with_its_cause_and_is_not_restored(cli, signed, forge, cause):
    rechain("f.jsonl", forge(signed))
    assert cause in cli("verify", "--file", "f.jsonl", code=1)
    assert cause in cli("restore", "f.jsonl", "--db", "other.db", code=1)


def test_a_rebuilt_chain_fails_without_its_signature_or_under_another_key(cli, signed):
    rechain("f.jsonl", _other_operator(signed[:-1]))
    assert "no signature at all" in cli("verify", "f.jsonl", "--signers", "signers", code=1)
    make_key("forger")
    cli("sign", "--file", "f.jsonl", *SIGN, "--key", "forger")
    assert "key is not in the list" in cli("verify", "f.jsonl", "--signers", "signers", code=1)


@pytest.mark.parametrize(
    ("start", "objection"),
    [
        ("*@example.org", None),
        (f'"a b,{ME}" NAMESPACES="git,trial*",valid-after="20200101",valid-before="209901011200Z"', None),
        ("other@example.org", "listed for 'other@example.org'"),
        ("QA@example.org", "listed for"),
        (f"*,!{ME}", "listed for"),
        ("q[a]@example.org", "listed for"),
        (f'{ME} namespaces="git"', "only for the namespaces"),
        (f'{ME} valid-before="20200101Z"', "only until 2020-01-01"),
        (f'{ME} valid-after="20990101Z"', "only from 2099-01-01"),
        (f"{ME} cert-authority", "certificate authority"),
        (f'other,"a b,{ME}"', None),
        (f' \t"{ME}"namespaces="a \\"b,trialctl"\t', None),
        (f'"a b","{ME}"', "Line 3"),
        (f'"{ME}",other', "Line 3"),
        (f'"{ME}', "Line 3"),
        (f'{ME}"', "Line 3"),
        (f'{ME} "', "Line 3"),
        (f'{ME} namespaces="trialctl",', "Line 3"),
        (f'{ME} namespaces="trialctl,\\"', "Line 3"),
        (f'{ME} valid-after="19700101Z"', "Line 3"),
        (f'{ME} valid-after="20200101Z",valid-before="20200101Z"', "Line 3"),
        (f"{ME}\N{NO-BREAK SPACE}", "listed for"),
        (f"{ME} \f", "Line 3"),
    ],
)
def test_the_list_of_signers_means_what_it_does_to_openssh(cli, bulbs, public, start, objection):
    bulbs.sign("key", ME, "authored")
    allow(f"# a comment\n\n{start} {public} with a comment\n")
    openssh_verifies([*bulbs.log()][-1], code=255 if objection else 0)
    assert (objection or "is in the list") in cli("verify", "--signers", "signers", code=1 if objection else 0)


@pytest.mark.parametrize(("pattern", "code"), [("qualit?", 255), ("qualit??", 0)])
def test_a_question_mark_stands_for_one_byte(bulbs, cli, public, pattern, code):
    bulbs.sign("key", "qualité", "authored")
    allow(f"{pattern} {public}\n")
    openssh_verifies([*bulbs.log()][-1], code, "qualité")
    cli("verify", "--signers", "signers", code=min(code, 1))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_list_saved_on_windows_is_read(bulbs, public, encoding):
    bulbs.sign("key", ME, "authored")
    assert bulbs.verify(signers=allow(f"{ME} {public}\r\n", encoding)).endorsements[0].trusted


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("{}", "no identity"),
        ("me valid-before=2020 {}", "double quotes"),
        ("me ssh-ed25519 AAAA", "no whole public key"),
    ],
)
def test_a_line_that_cannot_be_read_is_named(cli, bulbs, public, line, cause):
    said = cli("verify", "--signers", allow(f"\n{line.format(public)}\n"), code=1)
    assert ("Line 2" in said, cause in said) == (True, True)


def test_a_key_that_cannot_sign_is_refused_by_name(cli, bulbs, public):
    make_key("weak", "-t", "rsa", "-b", "1024")
    Path("cut").write_text(Path("key").read_text()[:200])
    Path("key.ppk").write_text("PuTTY-User-Key-File-3: ssh-ed25519\n")
    for key, cause in {"key.pub": "public key", "weak": "1024 bits", "cut": "cut short", "key.ppk": "PuTTY"}.items():
        assert cause in cli("sign", "bulbs", *SIGN, "--key", key, code=1)
    assert bulbs.verify().events == 1


def test_a_record_that_does_not_verify_is_not_signed_or_stamped(cli, bulbs, public, authority):
    bulbs.add("new", 1000)
    with sqlite3.connect("trials.db") as connection:
        connection.execute("""UPDATE trials SET state = replace(state, '"corrections":0', '"corrections":1')""")
    connection.close()
    assert "stored state" in cli("sign", "bulbs", *SIGN, code=1)
    assert "stored state" in cli("stamp", "--authority", authority.url, code=1)
    assert (len([*bulbs.log()]), authority.asked) == (2, [])


def test_what_came_after_the_signers_last_look_is_not_signed(bulbs):
    make_key(passphrase="long enough")
    read = bulbs.status().receipt
    with pytest.raises(trialctl.TrialError, match="meanwhile"):
        bulbs.sign("key", ME, "reviewed", passphrase=lambda: bulbs.add("new", 1000) and "long enough")
    with pytest.raises(trialctl.TrialError, match="after event 1"):
        bulbs.sign("key", ME, "reviewed", passphrase="long enough", receipt=read)
    assert bulbs.verify().endorsements == ()


def test_anothers_signature_may_follow_the_receipt_read_but_no_note(bulbs, public):
    read = bulbs.status().receipt
    for meaning in ("authored", "reviewed"):
        bulbs.sign("key", ME, meaning, receipt=read)
    bulbs.note("Do not use: the meter was broken.")
    with pytest.raises(trialctl.TrialError, match="gained 1 event after event 1"):
        bulbs.sign("key", ME, "approved", receipt=read)


def test_an_abandonment_is_not_covered_by_an_earlier_signature(cli, bulbs, public):
    bulbs.add("new", 1000)
    bulbs.sign("key", ME, "approved")
    assert "events after 2 were cut or changed" in cli("verify", "--signers", "signers")
    bulbs.abandon("The meter was broken.")
    assert "The trial is abandoned" in cli("verify")
    assert "no longer the whole record" in cli("verify", "--signers", "signers", code=1)


def test_an_exported_trail_is_signed_and_stamped_with_no_database(cli, bulbs, decide, public, authority):
    decide()
    receipt = bulbs.export("t.jsonl")
    Path("t.gz").write_bytes(gzip.compress(Path("t.jsonl").read_bytes().replace(b"\n", b"\r\n")))
    trialctl.sign_file("t.gz", "key", ME, "reviewed")
    cli("stamp", "--file", "t.gz", "--authority", authority.url, "--db", "none.db")
    assert gzip.decompress(Path("t.gz").read_bytes()).startswith(Path("t.jsonl").read_bytes())
    cli("restore", "t.gz", "--db", "copy.db")
    found = cli(
        "verify", "--db", "copy.db", "--receipt", receipt, "--signers", "signers", "--roots", authority.roots, "--json"
    )
    assert [(each["type"], each["trusted"]) for each in found["endorsements"]] == [
        ("signature", True),
        ("time_stamp", True),
    ]


@pytest.mark.slow
def test_every_trial_of_the_first_release_can_be_signed_and_stamped(public, authority):
    shutil.copy(FIXTURES / "0.1.0" / "trials.db", "old.db")
    with trialctl.connect("old.db") as db:
        assert {"decided", "abandoned"} <= {status.state for status in db.trials()}
        for status in db.trials():
            trial = db.trial(status.trial)
            trial.sign("key", ME, "reviewed")
            assert trial.stamp(authority.url).arms == status.arms
            assert len(trial.verify(status.receipt, signers="signers", roots=authority.roots).endorsements) == 2


def test_a_life_test_goes_on_after_a_signature(any_db, public):
    design = trialctl.Design(delta1=50, beta=0.1, scheme="life-test", clock="meter")
    rig = any_db.create("rig", arms=("a", "b"), design=design)
    rig.start("a", ["A1", "A2"], meter=0)
    rig.fail("a", "A1", meter=900)
    rig.sign("key", ME, "authored")
    rig.undo(reason="the wrong unit")
    assert ([each["outcome"] for each in rig.values()], rig.verify().endorsements[0].covers_record) == (
        ["running"] * 2,
        False,
    )
