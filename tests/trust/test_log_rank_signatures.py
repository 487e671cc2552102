from pathlib import Path

import pytest

import trialctl
from tests.trust.tools import make_key

ME = "qa@example.org"
DESIGN = trialctl.Design(test="log-rank", hazard_ratio="0.2", beta="0.1", wave=4, scheme="life-test", clock="meter")


def test_a_signature_covers_a_log_rank_trial_until_its_next_wave(cli, db):
    def sign():
        cli("sign", "t", "--key", "key", "--as", ME, "--meaning", "approved")

    def found():
        endorsements = cli("verify", "t", "--signers", "signers", "--json")["endorsements"]
        return [(each["trusted"], each["before_data"], each["covers_record"]) for each in endorsements]

    Path("signers").write_text(f"{ME} {make_key()}\n")
    Path("others").write_text(f"{ME} {make_key('other')}\n")
    trial = db.create("t", arms=("new", "old"), design=DESIGN)
    sign()
    trial.start(meter=0)
    trial.fail("old", ["O01", "O02"], meter=10)
    trial.check(meter=20)
    sign()
    assert found() == [(True, True, False), (True, False, True)]
    with pytest.raises(trialctl.VerificationError):
        trial.verify(signers="others")
    trial.start(count=4, meter=30)
    assert [each.covers_record for each in trial.verify().endorsements] == [False, False]
