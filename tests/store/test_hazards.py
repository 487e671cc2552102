from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

import trialctl
from tests.refusals import refused
from tests.store.hazards import (
    ENDLESS_LOG_RANK,
    kill_rig_writers,
    kill_writers,
    release,
    rig_calls,
    start_writer,
    stored_calls,
    stored_ids,
    wave_calls,
)
from tests.support import ENDLESS, PATIENCE, VETERAN, draws, finish_veteran
from trialctl import Design

EACH_TEST = pytest.mark.parametrize("design", [ENDLESS, ENDLESS_LOG_RANK], ids=lambda design: design.test)
WAVES = Design(test="log-rank", hazard_ratio="0.5", beta="0.1", wave=2)
RIG = WAVES.replace(scheme="life-test", clock="meter")


def race(location, work, folder):
    writers = [start_writer(location, calls, folder / f"{w}.json") for w, calls in enumerate(work)]
    release(writers)
    assert [(writer.communicate()[1], writer.returncode) for writer in writers] == [("", 0)] * len(work)


@pytest.mark.slow
@EACH_TEST
def test_a_killed_writer_loses_and_doubles_nothing(location, tmp_path, design):
    assert kill_writers(location, 10, tmp_path, design)["calls"] >= 10


@pytest.mark.slow
def test_eight_processes_lose_and_double_nothing_and_decide_once(any_db, location, tmp_path):
    trial = any_db.create("t", arms=("a", "b"), design=Design(delta1=0.4, beta=0.1))
    everyones = ("shared", "a", draws(3))
    work = [[everyones, *((f"{w}-{n}", "ab"[n % 2], draws(2, 100 * w + n)) for n in range(30))] for w in range(8)]
    writers = [start_writer(location, calls, tmp_path / f"{w}.json") for w, calls in enumerate(work)]
    release(writers)
    copies = [(f"copy{n}.db", any_db.backup(f"copy{n}.db")["t"]) for n in range(4)]
    assert [(writer.communicate()[1], writer.returncode) for writer in writers] == [("", 0)] * 8
    assert stored_calls(trial) == {key: values for calls in work for key, _, values in calls}
    assert [event["type"] for event in trial.log()].count("decision") == 1
    for path, receipt in copies:
        with trialctl.connect(path) as copy:
            assert copy.trial("t").verify().receipt == trial.verify(receipt).receipt_checked


def test_two_handles_never_act_on_stale_state(any_db, location):
    first = any_db.create("t", arms=("a", "b"), design=ENDLESS)
    with trialctl.connect(location) as other:
        second = other.trial("t")
        first.add("a", 1)
        assert second.add("a", 2).arms[0].n == first.status().arms[0].n == 2
        first.pause("lunch")
        with refused("trial_paused"):
            second.add("a", 3)


def test_several_may_create_one_database_at_once(location):
    def create(number):
        with trialctl.connect(location, create=True) as db:
            db.create(f"t{number}", arms=("a", "b"), design=ENDLESS)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(create, range(6)))
    with trialctl.connect(location) as db:
        assert len(db.trials()) == 6


def test_a_backup_overwrites_nothing_and_can_be_carried_on(any_db):
    finish_veteran(any_db)
    any_db.backup("copy.db")
    with refused("file_exists"):
        any_db.backup("copy.db")
    with trialctl.connect("copy.db") as copy:
        assert copy.trial("vet").add("test", VETERAN["test"][:32], id="first").repeated
        assert finish_veteran(copy, "second").status().state == "decided"


@pytest.mark.slow
@EACH_TEST
def test_a_killed_writer_at_a_rig_loses_and_doubles_nothing(location, tmp_path, design):
    assert kill_rig_writers(location, 6, tmp_path, design)["calls"] >= 6


@pytest.mark.slow
def test_racing_processes_at_a_rig_store_each_call_once_and_decide_once(any_db, location, tmp_path):
    design = Design(delta1=120, beta=0.1, scheme="life-test", clock="meter", pilot=5)
    trial = any_db.create("t", arms=("a", "b"), design=design)
    # Two programs at each arm send the same calls, as one that is unsure of the other would.
    work = [rig_calls(arm, arm, 0, 16) for arm in "abab"]
    race(location, work, tmp_path)
    assert sorted(stored_ids(trial)) == sorted(key for calls in work[:2] for key, _, _ in calls)
    assert ([event["type"] for event in trial.log()].count("decision"), trial.verify().values) == (1, 96)


@pytest.mark.slow
def test_racing_processes_start_each_wave_once_and_decide_once(any_db, location, tmp_path):
    trial, calls = any_db.create("t", arms=("a", "b"), design=RIG), wave_calls("w", 0, 12)
    race(location, [calls] * 3, tmp_path)
    assert stored_ids(trial) == [key for key, _, _ in calls]
    types = [event["type"] for event in trial.log()]
    assert (types.count("wave"), types.count("decision"), trial.verify().values) == (12, 1, 48)
    # A wave multiplies the evidence by 4/3, 3/4 and 4/3, so it first passes 20 at the eleventh's first failure.
    decision = trial.status().decision
    assert (decision.evidence, decision.stopped_at) == (pytest.approx((4 / 3) ** 11), 10_100)


@pytest.mark.slow
def test_racing_processes_complete_each_wave_of_values_once(any_db, location, tmp_path):
    trial = any_db.create("t", arms=("a", "b"), design=WAVES)
    lives = {"a": ["9+"], "b": ["1"]}
    work = [[(f"{w}-{n}", arm, lives[arm]) for n in range(10)] for w, arm in enumerate("abab")]
    race(location, work, tmp_path)
    assert sorted(stored_ids(trial)) == sorted(key for calls in work for key, _, _ in calls)
    assert ([event["type"] for event in trial.log()].count("decision"), trial.verify().values) == (1, 40)
    # Each wave's tie of two failures of 'b' has the chance 1/6 under the null, and 1/(1 + 4/2 + 1/4) otherwise.
    decision = trial.status().decision
    assert (decision.evidence, decision.sizes) == (pytest.approx((6 / 3.25) ** 5), [10, 10])


def test_of_racing_starts_of_the_advised_wave_one_is_stored(any_db, location):
    trial, together = any_db.create("t", arms=("a", "b"), design=RIG), Barrier(6)

    def start(number):
        with trialctl.connect(location, timeout=PATIENCE) as db:
            own = db.trial("t")
            together.wait(PATIENCE)
            try:
                own.start(meter=0, id=f"start-{number}")
            except trialctl.TrialError as error:
                return error.code
            return "stored"

    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(start, range(6)))
    assert sorted(answers) == ["no_wave_advised"] * 5 + ["stored"]
    assert (stored_ids(trial), trial.verify().values) == ([f"start-{answers.index('stored')}"], 4)
