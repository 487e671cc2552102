import codecs
import csv
import hashlib
import json
from pathlib import Path

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

import trialctl
from tests.refusals import refused
from tests.support import ENDLESS, finish_veteran, rechain, sql
from trialctl import VerificationError


def replaced(seq, old, new):
    return f"UPDATE events SET line = replace(line, '{old}', '{new}') WHERE seq = {seq}"


# Event 1 creates the trial, 2 to 9 are the pilot's values, 10 is its look, and 96 is the decision.
TAMPERING = {
    "value": ([replaced(3, '"201"', '"202"')], 3),
    "time": ([replaced(5, '"at":"20', '"at":"19')], 5),
    "time of a first event": ([replaced(1, '"at":"20', '"at":"19')], 1),
    "operator": ([replaced(7, "bench-1", "bench-2")], 7),
    "deleted": (["DELETE FROM events WHERE seq = 20"], 20),
    "tail cut": (["DELETE FROM events WHERE seq > 9"], 10),
    "all deleted": (["DELETE FROM events"], 1),
    "inserted": (["INSERT INTO events SELECT trial_id, 97, line FROM events WHERE seq = 4"], 97),
    "inserted first": (["INSERT INTO events SELECT trial_id, 0, line FROM events WHERE seq = 4"], 1),
    "reordered": ([f"UPDATE events SET seq = {b} WHERE seq = {a}" for a, b in ((3, 999), (4, 3), (999, 4))], 3),
    "decision": ([replaced(96, '"reject":false', '"reject":true')], 96),
    "garbage": (["UPDATE events SET line = '[1' WHERE seq = 30"], 30),
    "stored decision": (["""UPDATE trials SET state = replace(state, '"reject":false', '"reject":true')"""], None),
    "stored size": (
        ["UPDATE trials SET state = replace(state, 'operations\":' || '13', 'operations\":' || '12')"],
        None,
    ),
    "stored design": (["UPDATE trials SET header = replace(header, '\"20\"', '\"21\"')"], None),
    "stored nonsense": (["UPDATE trials SET state = 'x'"], None),
    "stored ids": (["DELETE FROM entry_ids"], None),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", TAMPERING)
def test_verify_names_the_first_wrong_event(any_db, location, kind):
    trial = finish_veteran(any_db)
    assert trial.verify().events == 96
    statements, seq = TAMPERING[kind]
    with sql(location, guard=False) as connection:
        for statement in statements:
            connection.exec_driver_sql(statement)
    with pytest.raises(VerificationError) as caught:
        trial.verify()
    assert caught.value.seq == seq


def test_the_database_refuses_to_change_an_event(any_db, location):
    trial = finish_veteran(any_db)
    last = "TRUNCATE events" if "://" in location else "REPLACE INTO events VALUES (1, 2, 'x')"
    with sql(location) as connection:
        for statement in ("UPDATE events SET line = 'x'", "DELETE FROM events", last):
            with pytest.raises(DBAPIError, match="append-only"):
                connection.execute(text(statement))
    assert trial.verify().events == 96


@pytest.fixture
def trail(db):
    """The events of a finished trial that ends with a note, and its receipt."""
    trial = finish_veteran(db)
    receipt = trial.note("Tout va très bien").receipt
    trial.export("vet.jsonl")
    return list(trial.log()), receipt


def check(lines, receipt=None):
    Path("forged.jsonl").write_text("\n".join(lines) + "\n", "utf-8")
    return trialctl.verify_file("forged.jsonl", receipt)


@pytest.mark.parametrize(
    ("seq", "change", "blamed"),
    [
        (3, {"value": "202"}, 10),
        (10, {"scale": 244.43}, 10),
        (10, {"next": "single"}, 10),
        (10, {"operator": "other"}, 10),
        (1, {"d": "0.23"}, 1),
        (96, {"p_value": 0.8078}, 96),
        (4, {"position": 9}, 4),
        (4, {"value": "NaN"}, 4),
        (4, {"value": 52}, 4),
        (4, {"arm": ["x"]}, 4),
        (4, {"at": "yesterday"}, 4),
        (4, {"surplus": True}, 4),
        (4, {"surplus": False}, 4),
        (4, {"note": None}, 4),
        (4, {"remark": "x"}, 4),
        (4, {"position": 3.0}, 4),
        (10, {"operation": True}, 10),
        (96, {"reject": 0}, 96),
        (1, {"format": None}, 1),
        (1, {"method": True}, 1),
        (1, {"format": 0}, 1),
        (10, {"failures": None}, 10),
        (10, {"failures": 8}, 10),
        (60, {"type": "value", "arm": "test", "value": "1", "id": "first"}, 60),
        (97, {"type": "paused", "reason": "x"}, 97),
        (97, {"type": "decision"}, 97),
    ],
)
def test_a_rebuilt_chain_must_still_follow_from_its_values(trail, seq, change, blamed):
    events, _ = trail
    events[seq - 1] |= change
    with refused("wrong_event", event=blamed):
        check(rechain(events))


@pytest.mark.parametrize(
    ("seq", "old", "new", "said"),
    [
        (3, '"value": "201"', '"value": "999", "value": "201"', "'value' twice"),
        (96, '"reject": false', '"reject": true, "reject": false', "'reject' twice"),
        (96, '"published": false', '"published": true, "published": false', "'published' twice"),
        (3, '"seq": 3', '"seq": 3.0', "malformed"),
    ],
)
def test_a_line_that_readers_could_take_in_two_ways_is_refused(trail, seq, old, new, said):
    lines = rechain(trail[0][:seq])
    assert check(lines).events == seq
    with refused("wrong_event", event=seq) as caught:
        check([*lines[:-1], lines[-1].replace(old, new)])
    assert said in caught.value.facts["why"]


@pytest.mark.parametrize("positions", [1, {"a": [1]}, {"a": [[1, "2"]]}])
def test_an_import_that_the_next_could_not_use_is_refused(db, positions):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    Path("rows.csv").write_text("arm,value\na,5\na,7\n")
    trial.import_file("rows.csv")
    events = list(trial.log())
    events[1]["reading"]["positions"] = positions
    with refused("wrong_event", event=2):
        check(rechain(events))


def test_the_log_shows_the_number_analysed_beside_what_was_typed(db, cli):
    db.create("t", arms=("a", "b"), design=ENDLESS.replace(unit="hours")).add("a", "2 days")
    assert "2 days, read as 48" in cli("log", "t")


def test_logged_figures_need_agree_only_to_a_millionth(trail):
    events, _ = trail
    events[95]["p_value"] *= 1 + 5e-7
    assert check(rechain(events)).events == 97


def test_a_receipt_catches_what_the_chain_cannot(trail):
    events, receipt = trail
    lines = Path("vet.jsonl").read_text("utf-8").splitlines()
    cut, edited = lines[:-1], [*lines[:-1], lines[-1].replace("bien", "mal")]
    rebuilt = rechain([event | {"operator": "other"} for event in events])
    for forged, code in ((cut, "wrong_event"), (edited, "receipt_mismatch"), (rebuilt, "receipt_mismatch")):
        assert "Without a receipt" in check(forged).unchecked
        with refused(code):
            check(forged, receipt)
    assert check(lines, receipt.upper()).unchecked is None
    assert "covers events 1 to 5" in check(lines, f"5:{hashlib.sha256(lines[4].encode()).hexdigest()}").unchecked


@pytest.mark.parametrize(
    "travel",
    [
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: codecs.BOM_UTF8 + data,
        lambda data: data.rstrip(),
        lambda data: data + b"\n\n",
        lambda data: data.decode().encode("utf-16"),
    ],
)
def test_a_trail_survives_what_mail_and_editors_do(trail, travel):
    Path("sent.jsonl").write_bytes(travel(Path("vet.jsonl").read_bytes()))
    with trialctl.connect("review.db", create=True) as review:
        assert review.restore("sent.jsonl").verify(trail[1]).receipt == trail[1]


def test_a_trail_of_a_later_format_is_refused_as_such(trail):
    events, _ = trail
    events[0]["format"] = 99
    with refused("newer_format", format=99):
        check(rechain(events))


def test_restore_verifies_first_and_overwrites_nothing(trail, cli):
    assert "already a trial" in cli("restore", "vet.jsonl", code=1)
    Path("bad.jsonl").write_bytes(Path("vet.jsonl").read_bytes().replace(b'"991"', b'"99"'))
    assert "Event 5 is wrong" in cli("restore", "bad.jsonl", "--db", "new.db", code=1)
    assert not Path("new.db").exists()


def test_a_trial_moves_between_sqlite_and_postgres_with_its_receipts_and_ids(trail, postgres):
    with trialctl.connect(postgres, create=True) as server, trialctl.connect("back.db", create=True) as back:
        moved = server.restore("vet.jsonl", receipt=trail[1])
        assert moved.add("test", [event["value"] for event in trail[0] if "id" in event], id="first").repeated
        later = moved.note("на сервере").receipt
        moved.export("back.jsonl")
        returned = back.restore("back.jsonl")
        assert returned.verify(trail[1]).receipt == later


def test_a_correction_refuses_to_build_on_a_tampered_trail(db):
    trial = finish_veteran(db)
    with sql("trials.db", guard=False) as connection:
        connection.exec_driver_sql(replaced(3, '"201"', '"202"'))
    with pytest.raises(VerificationError):
        trial.void("test", 1, reason="r", reopen=True)


def test_the_csv_keeps_accents_and_runs_no_formula(db):
    trial = db.acting_as("@équipe").create("t", arms=("=1+1", "b"), design=ENDLESS)
    trial.add("=1+1", ["-1.50", "−2"], note="+cmd;=2", id="-x")
    trial.export("t.csv")
    assert Path("t.csv").read_bytes().startswith(codecs.BOM_UTF8)
    row = next(csv.DictReader(Path("t.csv").read_text("utf-8-sig").splitlines()))
    cells = [row[key] for key in ("arm", "value", "operator", "note", "id")]
    assert cells == ["'=1+1", "-1.50", "'@équipe", "'+cmd;'=2", "'-x"]


def test_an_export_replaces_only_an_earlier_export(db):
    trial = finish_veteran(db)
    for name in ("x.csv", "x.jsonl"):
        Path(name).write_text("the only copy\n")
        with refused("would_overwrite", "force"):
            trial.export(name)
        trial.export(name, force=True)
        assert trial.note("more").receipt == trial.export(name)
    assert json.loads(Path("x.jsonl").read_text("utf-8").splitlines()[-1])["seq"] == 98
