"""Following a file, with a logger that acts between two looks."""

import codecs
import gzip
import os
import random
import shutil
import sqlite3
from contextlib import closing
from itertools import count
from pathlib import Path
from threading import Event
from unittest.mock import patch

import pytest
from sqlalchemy import make_url

import trialctl
from tests.refusals import refused
from tests.support import ENDLESS, ROOT, VETERAN, VETERAN_DESIGN, sql
from trialctl import Design, Reading

LOG, HEAD = Path("log.csv"), "arm,value\n"
# Looks enough for a file to count as quiet, and for a refusal to stand.
REST = 30
RIG = Design(scheme="life-test", clock="meter", unit="hours", delta1=50, beta=0.1, wave=25)
UNITS = "arm,unit,start,end,outcome\n"


class Logger(Event):
    """Runs a script while the follower waits. The script yields how many looks pass before it goes on."""

    def __init__(self, script):
        super().__init__()
        self.script, self.looks, self.waited = script, 0, 0

    def wait(self, timeout=None):
        if self.looks <= 0:
            self.looks = next(self.script, None)
        if self.looks is None:
            self.set()
        else:
            self.looks -= 1
        self.waited += timeout
        return super().wait(timeout)


def follow(trial, script=(REST,), reading=None, **more):
    """The follower's clock runs only while it waits, so it takes the same steps on a busy machine."""
    logger = Logger(iter(script))
    with patch("trialctl.service.following.monotonic", lambda: logger.waited):
        return list(trial.follow(LOG, reading, interval=0.002, stop=logger, **more))


def append(text, path=LOG):
    with Path(path).open("ab") as file:
        file.write(text if isinstance(text, bytes) else text.encode())


def steps(*acts):
    """Each act is text to append, or something to call."""
    for act in acts:
        act() if callable(act) else append(act)
        yield REST


def rotate(to="log.csv.1", then=""):
    return lambda: (LOG.rename(to), append(then))


def rewrite(text):
    return lambda: LOG.write_text(text)


def rows(values, arm="a"):
    return "".join(f"{arm},{value}\n" for value in values)


def draws(size):
    return [f"{number}.5" for number in random.Random(size).sample(range(100, 999), size)]


def stored(trial, arm="a", field="value"):
    cells = [each[field] for each in trial.values(arm)]
    return [f"{cell:.15g}" if isinstance(cell, float) else cell for cell in cells]


def said(reports):
    return " ".join(each.message for each in reports)


@pytest.fixture
def trial(db):
    return db.create("t", arms=("a", "b"), design=ENDLESS)


@pytest.fixture
def rig(db):
    return db.create("rig", arms=("new", "old"), design=RIG)


def test_a_file_that_comes_late_and_slowly_with_equal_values(trial):
    reports = follow(trial, steps(lambda: None, "", "arm,va", "lue\n", "a,1", "2.5\n", "a,12.5\n", "a,12.5\nb,7\na,9"))
    assert (stored(trial), stored(trial, "b")) == (["12.5"] * 3, ["7"])
    assert "Waiting for 'log.csv' to appear" in said(reports)
    assert "Waiting for the end of line 6" in said(reports)
    assert trial.verify().values == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
@pytest.mark.parametrize("end", ["\r\n", "\n", "\r"])
def test_a_byte_at_a_time(trial, mark, encoding, end):
    # In UTF-16, U+010A and U+0A22 hold the bytes of a line feed and a quotation mark.
    text = 'arm;value;note|a;10,25;"Ċਢ😀\nsays ""hi"""|b;7,5;5" bolt|a;10,25;é|'.replace("|", end)
    data = mark + text.encode(encoding)
    follow(trial, (append(data[at : at + 1]) or 1 for at in range(len(data) + 2)))
    assert (stored(trial), stored(trial, "b")) == (["10.25", "10.25"], ["7.5"])
    assert stored(trial, "a", "note") + stored(trial, "b", "note") == ['Ċਢ😀\nsays "hi"', "é", '5" bolt']


@pytest.mark.parametrize("header", [HEAD, ""])
@pytest.mark.parametrize("to", ["log.csv.1", "log-2026-01-01.csv", "old/log.csv"])
def test_rotation_keeps_the_last_rows_and_a_value_written_again(trial, header, to):
    Path("old").mkdir()

    def turn():
        append("a,5\n")
        rotate(to, header)()

    follow(trial, steps(HEAD + "a,5\n", turn, lambda: append("a,5\n", to), "a,5\n", "a,6\n"))
    assert stored(trial) == ["5", "5", "5", "5", "6"]
    follow(trial)
    assert len(stored(trial)) == 5


def test_a_rotated_file_may_equal_the_one_before(trial):
    follow(trial, steps(HEAD + "a,5\n", rotate(then=HEAD + "a,5\n"), rotate("log.csv.2", HEAD + "a,5\n")))
    follow(trial)
    assert stored(trial) == ["5"] * 3


def test_a_deleted_file_is_read_to_its_end(trial):
    follow(trial, steps(HEAD + "a,1\n", lambda: (append("a,2\n"), LOG.unlink()), "a,3\n"))
    assert stored(trial) == ["1", "2", "3"]


def test_a_file_emptied_and_renamed_between_two_looks(trial):
    follow(trial, steps(HEAD + "a,0\na,1\n", lambda: (LOG.write_text("a,2\n"), rotate(then="a,3\n")())))
    assert stored(trial) == ["0", "1", "2", "3"]


@pytest.mark.parametrize("pack", [False, True])
def test_rotations_while_nobody_follows(trial, pack):
    append(HEAD + "a,99\n", "log.csv.4")
    os.utime("log.csv.4", (1e9, 1e9))
    follow(trial, steps(HEAD + "a,1\n"))
    for name, row in (("log.csv.3", "a,2\n"), ("log.csv.2", "a,3\n"), ("log.csv.1", "a,4\n")):
        append(row)
        rotate(name, HEAD)()
    for path in map(Path, ["log.csv.3", "log.csv.2"] * pack):
        Path(f"{path}.gz").write_bytes(gzip.compress(path.read_bytes()))
        shutil.copystat(path, f"{path}.gz")
        path.unlink()
    follow(trial, steps("a,5\n"))
    assert stored(trial) == ["1", "2", "3", "4", "5"]


def test_a_restart_says_when_the_old_file_is_gone(trial):
    follow(trial, steps(HEAD + "a,0\na,1\n"))
    LOG.write_text("a,2\n")
    assert "The file before it is gone" in said(follow(trial))
    assert stored(trial) == ["0", "1", "2"]


def test_copied_and_truncated(trial):
    def turn():
        append("a,2\n")
        shutil.copy(LOG, "log.csv.1")
        LOG.write_bytes(b"\0" * 18 + b"a,1\n")

    follow(trial, steps(HEAD + "a,1\n", turn, "a,3\n"))
    assert stored(trial) == ["1", "2", "1", "3"]


@pytest.mark.parametrize("header", [HEAD, ""])
def test_emptied_for_a_while_and_given_its_values_again(trial, header):
    reports = follow(trial, steps(HEAD + "a,1\n", rewrite(""), header + "a,1\n", "a,2\n", "a,3\n"))
    assert said(reports).count("was emptied, and has 1 value again") == 1
    assert stored(trial) == ["1", "2", "3"]


@pytest.mark.parametrize("how", ["in place", "replaced", "backed up"])
def test_written_again_whole_for_each_row(trial, how):
    values = draws(8)

    def write(size):
        if how == "backed up" and LOG.exists():
            LOG.replace("log.csv~")
        path = Path("next.tmp") if how == "replaced" else LOG
        path.write_text(f"# {size} rows\n" + HEAD + rows(values[:size]))
        path.replace(LOG)

    follow(trial, (write(size) or 3 for size in range(1, 9)))
    assert stored(trial) == values


def test_written_again_slowly(trial):
    values = draws(7)
    reports = follow(trial, steps(HEAD + rows(values[:6]), rewrite(HEAD), rows(values[:3]), rows(values[3:]), "b,1\n"))
    assert (stored(trial), stored(trial, "b")) == (values, ["1"])
    assert "has only 3 values that it had before" in said(reports)


@pytest.mark.parametrize("size", [2, 3, 12])
@pytest.mark.parametrize("changed", [0, 1])
def test_a_changed_row_stops_it(trial, size, changed):
    values = draws(size)
    edited = [*values[:changed], "77", *values[changed + 1 :]]
    with refused("ambiguous_repeat" if size <= 3 else "file_changed", "correct"):
        follow(trial, steps(HEAD + rows(values), rewrite(HEAD + rows(edited))))
    assert stored(trial) == values
    trial.correct("a", changed + 1, "77", reason="slip")
    follow(trial, steps("a,8\n"))
    assert stored(trial) == [*edited, "8"]


@pytest.mark.parametrize(("repeat", "values"), [("new", "1 2 1 2 3"), ("continues", "1 2 3")])
def test_an_answer_holds_once(trial, repeat, values):
    with refused("ambiguous_repeat", "continues"):
        follow(trial, steps(HEAD + rows([1, 2]), rotate(then=HEAD + rows([1, 2, 3]))))
    follow(trial, repeat=repeat)
    follow(trial, repeat=repeat)
    assert stored(trial) == values.split()


def test_beside_imports_entries_and_voids(trial):
    values = draws(9)
    append(HEAD + rows(values[:5]))
    trial.import_file(LOG)

    def by_hand():
        append(rows(values[6:8]))
        trial.import_file(LOG)

    acts = rows(values[5:6]), by_hand, lambda: trial.add("a", 3), lambda: trial.void("a", 1, reason="slip")
    reports = follow(trial, steps(*acts, rows(values[8:])))
    assert stored(trial) == [None, *values[1:8], "3", values[8]]
    assert [each.event for each in reports].count("changed") == 3


@pytest.mark.parametrize("size", [1, 300], ids=["short", "long"])
@pytest.mark.parametrize("early", [False, True])
@pytest.mark.parametrize(("repeat", "times"), [("continues", 1), ("new", 2)])
def test_a_typed_value_that_the_logger_then_writes_is_asked_about(trial, size, early, repeat, times):
    values, typed = draws(size), [lambda: trial.add("a", 77)]
    acts = [*typed, HEAD + rows(values)] if early else [HEAD + rows(values), *typed]
    with refused("ambiguous_repeat", "continues", "new"):
        follow(trial, steps(*acts, "a,8\n", "a,77\n"))
    follow(trial, steps("a,9\n"), repeat=repeat)
    follow(trial, steps("a,77\n"))
    assert sorted(stored(trial)) == sorted([*values, "8", "9", *["77"] * (times + 1)])
    assert trial.import_file(LOG).added["a"] == 0


def test_an_imported_file_that_is_written_out_row_by_row(trial):
    values = draws(8)
    Path("sheet.csv").write_text(HEAD + rows(values[:6]))
    trial.import_file("sheet.csv")
    with refused("ambiguous_repeat", "continues"):
        follow(trial, steps(HEAD + rows(values[:1])))
    follow(trial, steps(*(rows([each]) for each in values[1:])), repeat="continues")
    assert stored(trial) == values


def test_following_and_importing_remember_each_others_columns(trial):
    values = draws(9)
    lines = [f"a,{value},{n}.25\n" for n, value in enumerate(values)]
    Path("first.csv").write_text("arm,x,y\n" + lines[0])
    trial.import_file("first.csv", Reading(value_column="x"))
    follow(trial, steps("arm,x,y\n" + "".join(lines[1:4]), "".join(lines[4:8])))
    append(lines[8])
    assert trial.import_file(LOG).added["a"] == 1
    assert stored(trial) == values


def test_rows_with_ids(trial):
    follow(trial, steps("id,arm,value\nu1,a,5\n", rotate(then="u2,a,5\n"), rotate("log.csv.2", "u2,a,5\nu3,a,5\n")))
    assert stored(trial, field="id") == ["u1", "u2", "u3"]


def test_a_file_without_its_header_is_read_as_the_one_before(trial):
    top = "Logger 7\ndate;b;a\n"
    follow(trial, steps(top + "31/01/2026 12:00;1,5;2,5\n"))
    rotate(then="01/02/2026 12:00;1,234;2,345\n")()
    follow(trial)
    assert (stored(trial), stored(trial, "b")) == (["2.5", "2.345"], ["1.5", "1.234"])
    assert stored(trial, field="observed_at")[1].startswith("2026-02-0")
    with refused("not_a_number", row=2, text="x"):
        follow(trial, steps("02/02/2026 12:00;x;1,0\n"))


def test_one_row_waits_for_a_second_to_settle_it(trial):
    reports = follow(trial, steps("arm;value\na;1,234\n", "a;2,5\n"))
    assert "Waiting for a second row" in said(reports)
    assert stored(trial) == ["1.234", "2.5"]


def test_two_unclear_rows_stop_it(trial):
    with refused("ambiguous_decimal_mark", "decimal_comma"):
        follow(trial, steps("arm;value\na;1,234\n", "a;2,345\n"))


def test_one_line_is_no_list_and_a_sum_is_no_total(trial):
    follow(trial, steps("17\t250\n"), Reading(arm="a"))
    assert stored(trial) == []
    LOG.unlink()
    follow(trial, steps("10\n", "20\n", "30\n", "60\n"), Reading(arm="a"))
    assert stored(trial) == ["10", "20", "30", "60"]


@pytest.mark.parametrize(
    ("bad", "code"),
    [
        ("a,oops\n", "not_a_number"),
        ("c,4\n", "unknown_arm"),
        ("a,\na,4\n", "missing_value"),
        ('a,"4\na,5\na,6\n', "unclosed_quotation"),
        (b"a,4\xff\n", "not_a_number"),
    ],
)
def test_what_cannot_be_read_stops_it_every_time(trial, bad, code):
    with refused(code, row=3):
        follow(trial, steps(HEAD + "a,1\n", bad))
    with refused(code, row=3):
        follow(trial)
    LOG.write_text(HEAD + "a,1\na,4\n")
    follow(trial)
    assert stored(trial) == ["1", "4"]


def test_a_bad_first_row_is_no_header(trial):
    with refused("not_a_number", row=1, text="oops"):
        follow(trial, steps("a,oops\n", "b,5\n"))


def test_a_missing_value_is_named_while_it_is_the_last(trial):
    assert "1 row is left out" in said(follow(trial, steps(HEAD + "a,NaN\n")))
    assert "1 row with a missing value (3)" in said(follow(trial, steps(rewrite(HEAD + "a,1\n"), "a,NaN\n")))


@pytest.mark.parametrize(("choice", "values"), [("keep", ["1", "2", "3"]), ("skip", ["1", "3"])])
def test_a_line_cut_by_rotation(trial, choice, values):
    with refused("unfinished_line", "last_line", line=3):
        follow(trial, steps(HEAD + "a,1\na,2", rotate(then="a,3\n")))
    follow(trial, reading=Reading(last_line=choice))
    assert stored(trial) == values


def test_a_pause_keeps_the_rows_even_of_a_file_that_is_emptied(trial):
    def resume():
        assert stored(trial) == ["1"]
        trial.resume()

    reports = follow(trial, steps(HEAD + "a,1\n", lambda: trial.pause("lunch"), "a,2\n", rewrite("a,3\n"), resume))
    assert said(reports).count("paused") == 1
    assert stored(trial) == ["1", "2", "3"]


def test_abandoned(trial):
    reports, script = [], steps(HEAD + "a,1\n", lambda: (trial.abandon("fire"), append("a,2\n")))
    with refused("trial_abandoned"):
        reports.extend(trial.follow(LOG, interval=0.002, stop=Logger(script)))
    assert (reports[-1].event, reports[-1].left_over) == ("abandoned", 1)


def test_decided_by_someone_else(db):
    trial = db.create("vet", arms=tuple(VETERAN), design=VETERAN_DESIGN)

    def decide():
        trial.add("standard", VETERAN["standard"][:28])
        append("test,5\ntest,6\n")

    last = follow(trial, steps(HEAD + rows(VETERAN["test"][:32], "test"), decide, pytest.fail))[-1]
    assert (last.event, last.left_over) == ("decided", 2)
    assert "2 rows of 'log.csv' are left over" in last.message
    assert follow(trial)[-1].left_over == 2


def test_a_file_that_cannot_be_opened_for_a_while(trial):
    """A link to itself is refused even to root, whom permissions do not bind."""

    def block():
        append("a,2\n")
        LOG.rename("aside")
        LOG.symlink_to(LOG)

    reports = follow(trial, steps(HEAD + "a,1\n", block, lambda: Path("aside").replace(LOG)))
    assert "'log.csv' cannot be read" in said(reports)
    assert stored(trial) == ["1", "2"]


def test_a_busy_database(trial):
    with trialctl.connect(timeout=0.01) as db, closing(sqlite3.connect("trials.db", isolation_level=None)) as other:
        acts = HEAD + "a,1\n", lambda: other.execute("BEGIN EXCLUSIVE"), "a,2\n", rotate(then="a,3\n"), other.rollback
        assert "Trying again" in said(follow(db.trial("t"), steps(*acts)))
    assert stored(trial) == ["1", "2", "3"]


def test_a_server_that_is_away_for_a_while(postgres):
    name = make_url(postgres).database
    with trialctl.connect(postgres, create=True) as db, sql(os.environ["TRIALCTL_TEST_POSTGRES"]) as server:

        def allow(answer):
            server.exec_driver_sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS {answer}")
            server.exec_driver_sql(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}'")

        trial = db.create("t", arms=("a", "b"), design=ENDLESS)
        reports = follow(trial, steps(HEAD + "a,1\n", lambda: allow("false"), "a,1\n", lambda: allow("true")))
        assert "Trying again" in said(reports)
        assert stored(trial) == ["1", "1"]


def test_a_rig_log_in_pieces_ends_as_one_import_does(db, rig):
    whole = db.create("whole", arms=("new", "old"), design=RIG)
    expected = whole.import_file(ROOT / "examples" / "rig.csv").status
    data = (ROOT / "examples" / "rig.csv").read_bytes()
    follow(rig, (append(data[at : at + 97]) or (1 if at < len(data) else REST) for at in range(0, len(data) + 97, 97)))
    for ours, theirs in zip(rig.status().arms, expected.arms, strict=True):
        assert (ours.n, ours.failures, ours.checked, ours.running) == (
            theirs.n,
            theirs.failures,
            theirs.checked,
            theirs.running,
        )
    assert rig.verify().events > 2


def test_a_rig_log_that_only_appends(rig):
    acts = UNITS, "new,N1,0,,running\nnew,N2,0,,running\n", "new,N1,0,90,failed\nnew,N2,0,100,running\n"
    follow(rig, steps(*acts))
    assert (rig.status().arms[0].checked, rig.status().arms[0].running) == (100, ["N2"])
    rotate(then="new,N2,0,150,failed\n")()
    follow(rig)
    assert (rig.status().arms[0].checked, rig.status().arms[0].failures) == (150, 2)
    with refused("duplicate_unit", earlier=1, row=2, unit="N2"):
        follow(rig, steps("new,N2,0,170,failed\n"))


def test_a_rig_log_of_ends_alone_gives_no_check(rig):
    reports = follow(rig, steps(UNITS + "new,N1,0,90,failed\n", "new,N2,0,95,failed\n"))
    assert (rig.status().arms[0].checked, rig.status().arms[0].unchecked) == (None, 2)
    assert "does not show units while they run" in said(reports)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("TRIALCTL_TEST_SEEDS", "12"))))
def test_random_chunks_rotations_and_restarts(trial, seed):
    rng, numbers = random.Random(seed), count(1)
    encoding, end = rng.choice(["utf-8", "utf-16-le"]), rng.choice(["\n", "\r\n"])
    mark, shifting = "\ufeff" * rng.randrange(2), rng.random() < 0.5
    written = []

    def logger():
        for generation in range(6):
            text = mark + f"arm,value,note{end}" * (generation == 0 or rng.random() < 0.5)
            for _ in range(rng.randrange(generation == 0, 7)):
                again = written and rng.random() < 0.3
                written.append(written[-1] if again else (rng.choice("ab"), f"{rng.uniform(100, 200):.2f}1"))
                text += ",".join([*written[-1], rng.choice(["", "é€", '"two\nlines"'])]) + end
            data = text.encode(encoding)
            append("")
            while data:
                size = rng.randint(1, 40)
                append(data[:size])
                data = data[size:]
                yield from [rng.choice([1, 1, 8])] * (rng.random() < 0.5)
            yield from [REST] * (generation == 0)
            number = next(numbers)
            for older in range(number - 1, 0, -1) if shifting else ():
                Path(f"log.csv.{older}").rename(f"log.csv.{older + 1}")
            LOG.rename(f"log.csv.{1 if shifting else number}")
        written.append(("a", "300"))
        append(f"{mark}a,300,{end}".encode(encoding))

    def until_a_restart():
        for looks in script:
            yield looks
            if looks != REST and rng.random() < 0.15:
                return
        done.set()

    script, done, reading = logger(), Event(), Reading(status_column="none")
    while not done.is_set():
        follow(trial, until_a_restart(), reading)
    follow(trial, reading=reading)
    for arm in "ab":
        assert stored(trial, arm) == [value for name, value in written if name == arm]
    assert trial.verify().values == len(written)
