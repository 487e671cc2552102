from concurrent.futures import ThreadPoolExecutor

import pytest

import trialctl
from tests.refusals import refused
from tests.store.hazards import (
    kill_rig_writers,
    kill_writers,
    release,
    rig_calls,
    start_writer,
    stored_calls,
    stored_ids,
)
from tests.support import ENDLESS, VETERAN, draws, finish_veteran
from trialctl import Design


@pytest.mark.slow
def test_a_killed_writer_loses_and_doubles_nothing(location, tmp_path):
    assert kill_writers(location, 10, tmp_path)["calls"] >= 10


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
def test_a_killed_writer_at_a_rig_loses_and_doubles_nothing(location, tmp_path):
    assert kill_rig_writers(location, 6, tmp_path)["calls"] >= 6


@pytest.mark.slow
def test_racing_processes_at_a_rig_store_each_call_once_and_decide_once(any_db, location, tmp_path):
    design = Design(delta1=120, beta=0.1, scheme="life-test", clock="meter", pilot=5)
    trial = any_db.create("t", arms=("a", "b"), design=design)
    # Two programs at each arm send the same calls, as one that is unsure of the other would.
    work = [rig_calls(arm, arm, 0, 16) for arm in "abab"]
    writers = [start_writer(location, calls, tmp_path / f"{w}.json") for w, calls in enumerate(work)]
    release(writers)
    assert [(writer.communicate()[1], writer.returncode) for writer in writers] == [("", 0)] * 4
    assert sorted(stored_ids(trial)) == sorted(key for calls in work[:2] for key, _, _ in calls)
    assert ([event["type"] for event in trial.log()].count("decision"), trial.verify().values) == (1, 96)
