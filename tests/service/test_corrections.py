import csv
from itertools import count
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import trialctl
from tests.core.definition import run_arm, true_d
from tests.core.test_schemes import cents, designs
from tests.refusals import refused
from tests.support import VETERAN, VETERAN_DESIGN, finish_veteran


def figures(status):
    arms = [
        (arm.phase, arm.n, arm.needed, arm.operations, arm.switch_at, arm.scale, arm.surplus) for arm in status.arms
    ]
    return status.state, arms, status.decision and status.decision[:8]


@pytest.mark.parametrize(
    ("position", "value"),
    [(6, "0.5"), (6, "1.5"), (4, "99.1"), (5, "2100"), (4, None)],
    ids=["lower minimum", "higher minimum", "stops earlier", "collects again", "void"],
)
def test_a_change_comes_out_as_a_fresh_run_would(any_db, position, value):
    trial = finish_veteran(any_db)
    values = VETERAN["test"][:32]
    if value is None:
        changed = trial.void("test", position, reason="r", reopen=True)
    else:
        changed = trial.correct("test", position, value, reason="r", reopen=True)
    values[position - 1 : position] = [value] if value else []
    fresh = any_db.create("fresh", arms=tuple(VETERAN), design=VETERAN_DESIGN)
    fresh.add("test", values)
    assert figures(changed) == figures(fresh.add("standard", VETERAN["standard"][:28]))
    expected = run_arm(values, "double", 8, 3, "0.6", true_d("20", "0.05", "0.05"))
    assert (changed.state, changed.arms[0].surplus) == (
        ("decided", len(values) - expected[0]) if expected else ("collecting", 0)
    )
    assert [earlier.statistic for earlier in changed.superseded] == [-3]
    assert trial.verify().receipt == changed.receipt


def test_surplus_comes_into_play_when_an_arm_needs_more(db):
    trial = finish_veteran(db)
    trial.add("test", VETERAN["test"][32:])
    arm = trial.correct("test", 5, 400, reason="r", reopen=True).arms[0]
    values = [*VETERAN["test"][:4], 400, *VETERAN["test"][5:]]
    assert (arm.n, arm.switch_at, arm.operations) == run_arm(
        values, "double", 8, 3, "0.6", true_d("20", "0.05", "0.05")
    )
    assert arm.n > 32


def test_changes_that_make_no_sense_are_refused(db):
    trial = finish_veteran(db)
    with refused("trial_decided", "reopen"):
        trial.void("test", 1, reason="r")
    before = trial.void("test", 1, reason="r", reopen=True)
    for position, value, reason, code in [
        *[(0, 1, "r", "no_such_position"), (33, 1, "r", "no_such_position"), (2.0, 1, "r", "bad_position")],
        *[(2, 201, "r", "no_change"), (1, 2, "r", "is_void"), (2, 5, "", "empty_text")],
    ]:
        with refused(code):
            trial.correct("test", position, value, reason=reason, reopen=True)
    assert trial.status() == before
    assert trial.correct("test", 1, 2, reason="wrong row", reopen=True, reinstate=True).arms[0].n == 32


def test_every_view_shows_the_old_value_the_new_the_reason_who_and_when(db, cli):
    finish_veteran(db)
    status = cli("correct", "vet", "test", 4, "99.1", "--reason", "slipped", "--reopen", "--operator", "qa-1", "--json")
    day = status["decision"]["at"][:10]
    cli("export", "vet", "-o", "v.csv")
    for view in (
        cli("log", "vet"),
        cli("report", "vet"),
        cli("report", "vet", "--json"),
        Path("v.csv").read_text("utf-8"),
    ):
        lines = [str(change) for change in view["changes"]] if isinstance(view, dict) else view.splitlines()
        assert any(all(part in line for part in ("991", "99.1", "slipped", "qa-1", day)) for line in lines)
    rows = list(csv.DictReader(Path("v.csv").read_text("utf-8-sig").splitlines()))
    assert [row["use"] for row in rows if row["arm"] == "test"].count("analysed") == status["arms"][0]["n"]
    assert "Superseded decision" in cli("status", "vet")


class Study(RuleBasedStateMachine):
    """Whatever is done to a trial, it verifies, and equals a naive run of the values that stand."""

    names = count()

    @initialize(design=designs)
    def start(self, design):
        self.design, self.values, self.receipts = design, {"a": [], "b": []}, []
        self.db = trialctl.connect(f"{next(self.names)}.db", create=True)
        self.trial = self.db.create("t", arms=("a", "b"), design=design)

    def teardown(self):
        if hasattr(self, "db"):
            self.db.close()

    @precondition(lambda self: self.trial.status().state != "paused")
    @rule(arm=st.sampled_from("ab"), values=st.lists(cents, min_size=1, max_size=15), keyed=st.booleans())
    def add(self, arm, values, keyed):
        self.trial.add(arm, values, id=f"k{next(self.names)}" if keyed else None)
        self.values[arm] += values

    @rule(arm=st.sampled_from("ab"), pick=st.integers(0, 99), value=st.none() | cents)
    def correct_or_void(self, arm, pick, value):
        values = self.values[arm]
        if values and values[index := pick % len(values)] != value:
            if value is None:
                self.trial.void(arm, index + 1, reason="r", reopen=True)
            else:
                self.trial.correct(arm, index + 1, value, reason="r", reopen=True, reinstate=True)
            values[index] = value

    @precondition(lambda self: self.trial.status().state != "decided")
    @rule()
    def pause_or_resume(self):
        self.trial.resume() if self.trial.status().state == "paused" else self.trial.pause("r")

    @rule()
    def move_to_another_database(self):
        name, before = next(self.names), self.trial.status()
        self.receipts.append(self.trial.export(f"{name}.jsonl"))
        self.db.close()
        self.db = trialctl.connect(f"{name}.db", create=True)
        self.trial = self.db.restore(f"{name}.jsonl")
        assert self.trial.status() == before

    @invariant()
    def verifies_and_follows_the_definition(self):
        design, status = self.design, self.trial.status()
        assert self.trial.verify(self.receipts[0] if self.receipts else None).receipt == status.receipt
        d = true_d(str(design.delta1), "0.05", "0.1")
        for arm in status.arms:
            standing = [value for value in self.values[arm.name] if value is not None]
            found = (arm.n, arm.switch_at, arm.operations) if arm.phase == "stopped" else None
            assert found == run_arm(standing, design.scheme, design.pilot, design.batch, design.rho, d)
        assert (status.state == "decided") == all(arm.phase == "stopped" for arm in status.arms)


TestStudy = pytest.mark.slow(Study.TestCase)
TestStudy.settings = settings(max_examples=30, stateful_step_count=20)
