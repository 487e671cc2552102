"""Signed trails of format 3, as they were first written: simulated values, and an inspected rig with a correction."""

import json

import pytest

from tests.support import FIXTURES

KEPT = FIXTURES / "format-3"
RECEIPTS = json.loads((KEPT / "receipts.json").read_text("utf-8"))


@pytest.mark.parametrize("name", RECEIPTS)
def test_each_verifies_and_is_restored_with_its_receipt(cli, name):
    trust = ("--receipt", RECEIPTS[name], "--signers", KEPT / "allowed_signers", "--json")
    found = cli("verify", "--file", KEPT / f"{name}.jsonl", *trust)
    assert [(each["trusted"], each["covers_record"]) for each in found["endorsements"]] == [(True, True)]
    cli("restore", KEPT / f"{name}.jsonl")
    assert (cli("verify", name, *trust), found["state"]) == (found, "decided")
    assert cli("log", name, "--json")[0]["format"] == 3
    cli("note", name, "later")
    assert cli("verify", name, *trust)["ok"]
