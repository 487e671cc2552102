"""Trails of format 2, with signatures and stamps, as they were first written. Their certificates lasted a day."""

import json
import shutil

import pytest

from tests.support import FIXTURES

KEPT = FIXTURES / "format-2"
RECEIPTS = json.loads((KEPT / "receipts.json").read_text("utf-8"))


@pytest.mark.parametrize("name", RECEIPTS)
def test_each_verifies_and_is_restored_with_its_receipt(cli, name):
    trust = ("--receipt", RECEIPTS[name], "--signers", KEPT / "allowed_signers", "--roots", KEPT / "root.pem", "--json")
    found = cli("verify", "--file", KEPT / f"{name}.jsonl", *trust)
    assert [each["trusted"] for each in found["endorsements"]] == [True, None, True, True]
    cli("restore", KEPT / f"{name}.jsonl")
    assert (cli("verify", name, *trust), found["state"]) == (found, "decided")


@pytest.mark.parametrize("name", RECEIPTS)
def test_a_cache_without_a_checksum_opens_and_takes_a_write(cli, name):
    shutil.copy(KEPT / "cache_4.db", "trials.db")
    before = cli("status", name, "--json")
    assert cli("verify", name, "--receipt", RECEIPTS[name], "--json")["ok"]
    assert cli("note", name, "later", "--json")["arms"] == before["arms"]
    assert cli("verify", name, "--receipt", RECEIPTS[name], "--json")["ok"]
