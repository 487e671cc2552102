from base64 import b64decode, b64encode
from datetime import UTC, datetime, timedelta
from pathlib import Path
from threading import Event

import pytest
from asn1crypto import tsp
from freezegun import freeze_time
from hypothesis import given, settings
from hypothesis import strategies as st

import trialctl
from tests.trust.tools import Authority, events_of, rechain, tool
from trialctl.trust.time_stamps import read_reply, request_for


def openssl_verifies(event, authority):
    Path("reply").write_bytes(b64decode(event["token"]))
    return b"OK" in tool(
        "openssl", "ts", "-verify", "-in", "reply", "-digest", event["prev"], "-CAfile", authority.roots
    )


@pytest.mark.parametrize(("use_rsa", "named_by"), [(False, "sha256"), (True, "sha1")])
def test_openssl_accepts_our_stamp_and_only_a_hash_is_sent(cli, bulbs, authority, use_rsa, named_by):
    with Authority("own", use_rsa).serving() as own:
        own.configure(ess_cert_id_alg=named_by)
        before = datetime.now(UTC).replace(microsecond=0)
        cli("stamp", "bulbs", "--authority", own.url)
    _, event = bulbs.log()
    assert openssl_verifies(event, own)
    ((_, _, query),) = own.asked
    assert (bytes.fromhex(event["prev"]) in query, len(query) < 80) == (True, True)
    (found,) = bulbs.verify(roots=own.roots).endorsements
    assert (found.by, before <= datetime.fromisoformat(found.at) <= datetime.now(UTC)) == ("own stamps", True)


def test_verify_says_that_the_design_came_first(cli, bulbs, decide, authority):
    bulbs.stamp(authority.url)
    decide()
    first = "covers the design (event 1), before any value was entered"
    assert all(said in cli("verify") for said in (first, "does not know which authority to trust"))
    assert first in cli("verify", "--roots", authority.roots, code=1)
    bulbs.stamp(authority.url)
    found = cli("verify", "--roots", authority.roots, "--json")["endorsements"]
    assert [(each["before_data"], each["covers_record"]) for each in found] == [(True, False), (False, True)]


def test_a_stamp_verifies_after_its_certificates_expire(bulbs, authority):
    bulbs.stamp(authority.url)
    with freeze_time(datetime.now(UTC) + timedelta(days=4000)):
        assert bulbs.verify(roots=authority.roots).endorsements[0].trusted


@pytest.mark.parametrize("backwards", [False, True])
def test_certificates_come_in_either_order(bulbs, authority, backwards):
    def answer(query):
        reply = authority.reply(query)
        sent = [each.dump() for each in tsp.TimeStampResp.load(reply)["time_stamp_token"]["content"]["certificates"]]
        assert len(sent) == 2
        assert b"".join(sent) in reply
        return 200, reply.replace(b"".join(sent), b"".join(sorted(sent, reverse=backwards)))

    authority.answer = answer
    bulbs.stamp(authority.url)
    assert bulbs.verify(roots=authority.roots).endorsements[0].trusted
    assert openssl_verifies([*bulbs.log()][-1], authority)


def test_an_untrusted_root_fails_with_the_cause(cli, bulbs, authority):
    assert "no time stamp at all" in cli("verify", "--roots", authority.roots, code=1)
    bulbs.stamp(authority.url)
    assert "'lab root', which is not among the roots" in cli("verify", "--roots", Authority("other").roots, code=1)
    Path("lab").rename("first")
    assert "do not hold under it" in cli("verify", "--roots", Authority("lab").roots, code=1)
    assert "not a file of certificates" in cli("verify", "--roots", "first/key.pem", code=1)


def test_a_certificate_from_an_issuer_that_may_not_issue_is_not_trusted(cli, bulbs, authority):
    with Authority("rogue", middle_may_issue=False).serving() as rogue:
        bulbs.stamp(rogue.url)
    assert "do not hold under it" in cli("verify", "--roots", rogue.roots, code=1)


def _backdated(events):
    year = events[-1]["time"][:10].replace("-", "").encode()
    token = b64decode(events[-1]["token"]).replace(year, b"20010101")
    return [
        *events[:-1],
        events[-1] | {"token": b64encode(token).decode(), "time": "2001-01-01" + events[-1]["time"][10:]},
    ]


@pytest.mark.parametrize(
    ("forge", "cause"),
    [
        (lambda events: [events[0] | {"operator": "someone else"}, events[1]], "another hash"),
        (lambda events: [events[0] | {"trial": "other"}, events[1]], "another hash"),
        (lambda events: [*events, events[1]], "Event 3 is wrong: its time stamp was made for another hash"),
        (lambda events: [events[0], events[1] | {"time": "2001-01-01T00:00:00Z"}], "not the one in its token"),
        (lambda events: [events[0], events[1] | {"token": "é"}], "base64"),
        (_backdated, "signature on it does not hold"),
    ],
)
def test_a_moved_or_changed_stamp_fails_with_its_cause(cli, bulbs, authority, forge, cause):
    bulbs.stamp(authority.url)
    bulbs.export("t.jsonl")
    rechain("t.jsonl", forge(events_of("t.jsonl")))
    assert cause in cli("verify", "--file", "t.jsonl", code=1)


def test_a_damaged_reply_is_refused_or_says_the_same(authority):
    reply = authority.reply(request_for(bytes(32), 7))
    whole = read_reply(reply)

    @settings(max_examples=300)
    @given(st.integers(0, 10_000), st.integers(1, 255))
    def check(place, change):
        damaged = bytearray(reply)
        damaged[place % len(reply)] ^= change
        try:
            found = read_reply(bytes(damaged))
        except trialctl.VerificationError:
            return
        assert found[:4] == whole[:4]

    check()


def _digest(query):
    return tsp.TimeStampReq.load(query)["message_imprint"]["hashed_message"].native


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda own, query: (503, b""), "refused with HTTP 503"),
        (lambda own, query: (200, b"<html>Sign in to the network</html>"), "not an RFC 3161 reply"),
        (lambda own, query: (own.configure(digests="sha512"), (200, own.reply(query)))[1], "a refusal: 'bad_alg"),
        (lambda own, query: (200, own.reply(query.replace(_digest(query), bytes(32)))), "another hash"),
        (lambda own, query: (200, own.reply(request_for(_digest(query), 1))), "nonce differs"),
        (lambda own, query: (200, own.reply(query[:-1] + b"\0")), "lacks the authority's certificate"),
    ],
)
def test_a_reply_that_is_no_stamp_of_ours_stores_nothing(cli, bulbs, authority, answer, cause):
    authority.answer = lambda query: answer(authority, query)
    assert cause in cli("stamp", "--authority", authority.url, code=1)
    assert bulbs.verify().events == 1


def test_a_timeout_stores_nothing(cli, bulbs, authority):
    over = Event()
    authority.answer = lambda query: (over.wait(), (200, b""))[1]
    try:
        assert "did not answer within 0.2 s" in cli("stamp", "--authority", authority.url, "--timeout", 0.2, code=1)
    finally:
        over.set()
    assert bulbs.verify().events == 1


@pytest.mark.parametrize("entries", [1, 3])
def test_others_write_while_it_waits_and_it_asks_again(cli, bulbs, authority, entries):
    def answer(query):
        if len(authority.asked) <= entries:
            with trialctl.connect(timeout=1) as other:
                other.trial("bulbs").add("new", 1000 + len(authority.asked))
        return 200, authority.reply(query)

    authority.answer = answer
    cli("stamp", "--authority", authority.url, code=0 if entries == 1 else 1)
    found = bulbs.verify()
    assert (found.values, [each.covers_record for each in found.endorsements]) == (entries, [True] * (entries == 1))


def test_the_proxy_is_used_and_a_login_is_sent_but_never_kept(cli, bulbs, authority, monkeypatch):
    with Authority("beyond").serving() as beyond:
        monkeypatch.setenv("no_proxy", "")
        monkeypatch.setenv("http_proxy", authority.url)
        said = cli("stamp", "--authority", beyond.url.replace("//", "//lab:hush@") + "/tsr")
    ((path, headers, _),) = authority.asked
    assert (path, b64decode(headers["Authorization"].split()[1]), beyond.asked) == (
        f"{beyond.url}/tsr",
        b"lab:hush",
        [],
    )
    assert "hush" not in said + cli("log")


def test_an_address_must_be_http(cli, bulbs):
    assert "starts with http" in cli("stamp", "--authority", Path("trials.db").resolve().as_uri(), code=1)


def test_times_in_the_trail_that_contradict_a_stamp_are_pointed_out(cli, bulbs, authority):
    bulbs.stamp(authority.url)
    bulbs.add("new", 1000, at=datetime.now(UTC))
    assert bulbs.verify().endorsements[0].doubts == ()
    bulbs.add("new", 1100, at="2025-01-01 09:00 UTC")
    with freeze_time("2019-06-01"):
        bulbs.stamp(authority.url)
    said = cli("verify")
    assert all(doubt in said for doubt in ("observed earlier, on 2025-01-01 09:00", "dates this event 2019-06-01"))
