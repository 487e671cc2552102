import pickle

from tests.support import HOSTILE
from trialctl import TrialError, VerificationError
from trialctl.core.errors import StateError
from trialctl.core.messages import Command, Option, joined, message, worded


def in_capitals(remedy, verb):
    return remedy.name.upper()


def test_users_text_is_never_taken_for_a_template_or_an_option():
    name = "{reopen} --reopen " + HOSTILE
    error = StateError("{trial!r}: {reopen:add}.", code="decided", trial=name, reopen=Option("reopen"))
    assert worded(error.message, in_capitals).startswith("'{reopen} --reopen <script>")
    assert worded(error.message, in_capitals).endswith(": REOPEN.")
    assert "\x1b" not in str(error)
    assert (error.code, error.facts, error.remedies) == ("decided", {"trial": name}, (Option("reopen"),))


def test_remedies_survive_joining_nesting_and_pickling():
    inner = message("{see} on row {row:,}", see=Command("values"), row=1200)
    error = StateError("a {inner}", code="x", inner="b " + joined(", ", [inner, "c"]) + " d")
    for each in (error, pickle.loads(pickle.dumps(error))):
        assert str(each) == "a b 'trialctl values' on row 1,200, c d"
        assert worded(each.message, in_capitals) == "a b VALUES on row 1,200, c d"
        assert (each.code, each.facts) == ("x", {"row": 1200})


def test_the_released_constructors_take_plain_text():
    assert str(TrialError("a {brace}")) == "a {brace}"
    assert (str(VerificationError("wrong {x}", 3)), VerificationError("wrong", 3).seq) == ("wrong {x}", 3)
