"""The words in which a rig log says what became of a unit."""

import re

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.observed.register import FAILED, REMOVED, RUNNING, VOID
from trialctl.core.text import quoted
from trialctl.imports.settings import Reading
from trialctl.imports.status_words import BLANK, Outcome, code_of, outcome_of
from trialctl.tables.cells import Cell

INSPECTIONS = (
    "A failure known only to lie between two inspections is interval censored, and is outside this method, which needs "
    "the reading at which each unit failed."
)
_WORDS = {
    FAILED: "burnt out, burned out, blown, ausgefallen, defekt",
    REMOVED: "removed, remove, removal, withdrawn, suspended, suspension, susp, taken off, took off, pulled, "
    "removed working, runout, run out, entfernt, ausgebaut",
    RUNNING: "running, still running, working, still working, on test, in test, under test, on rig, ongoing, "
    "in progress, active, operating, alive, läuft",
    VOID: "void, voided",
}
_OUTCOMES = {word: outcome for outcome, words in _WORDS.items() for word in words.split(", ")}
_FOUND = re.compile(r"\b(found|discovered|between|at inspection)\b")
_FLAGS = {"yes": FAILED, "y": FAILED, "true": FAILED, "1": FAILED}


class Outcomes:
    """Under a heading that ``asks_failed``, yes is a failure. No leaves open whether the unit is still on the rig."""

    def __init__(self, reading: Reading, asks_failed: bool) -> None:
        given = {FAILED: reading.failed, REMOVED: reading.removed, RUNNING: reading.running}
        self._given = {code_of(code): outcome for outcome, codes in given.items() for code in codes}
        self._words = _OUTCOMES | (_FLAGS if asks_failed else {})
        self.seen: dict[str, str] = {}

    def read(self, cell: Cell, has_end: bool) -> str:
        code = code_of(cell)
        if code == BLANK and not has_end:
            return RUNNING
        outcome = self._given.get(code) or self._words.get(code) or self._other(code)
        self.seen[code] = outcome
        return outcome

    def notes(self) -> list[str]:
        meant = [f"{quoted(code)} as {outcome}" for code, outcome in self.seen.items() if code != outcome]
        return [f"Outcomes are read so: {', '.join(meant)}."] if meant else []

    def _other(self, code: str) -> str:
        kind = outcome_of(code)
        if kind is Outcome.FAILED:
            return FAILED
        if kind is Outcome.INEXACT or _FOUND.search(code):
            raise InputError(INSPECTIONS, code="interval_censored")
        if code == BLANK:
            raise InputError(
                "the unit has an end, but no outcome. Fill it in, or say what an empty cell means, as with {running}.",
                code="missing_outcome",
                running=Option("running", "blank"),
            )
        if kind is Outcome.CENSORED:
            raise InputError(
                "this does not say whether the unit was taken off or is still on the rig. Give the word to {removed} "
                "or {running}.",
                code="ambiguous_outcome",
                removed=Option("removed"),
                running=Option("running"),
            )
        raise InputError(
            "this is not failed, removed or running. Mend it, or give the word to {failed}, {removed} or {running}.",
            code="unknown_outcome",
            failed=Option("failed"),
            removed=Option("removed"),
            running=Option("running"),
        )
