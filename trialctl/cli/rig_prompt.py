"""The prompt of a life test."""

import re
import shlex
from typing import Any

from trialctl.cli.prompt import Prompt
from trialctl.cli.views import show_next
from trialctl.core.design import METER
from trialctl.core.errors import InputError
from trialctl.core.text import quoted

_VERBS = {"start": "start", "fail": "fail", "failed": "fail", "remove": "remove", "removed": "remove", "check": "check"}


class RigPrompt(Prompt):
    noun, by_command = "line", "'trialctl start', 'fail', 'remove' or 'check'"

    def help(self) -> str:
        reading, how = ("", "Each means now, unless it ends with 'at TIME'.")
        if self.status.design.clock == METER:
            reading, how = " 1500", "Each ends with the meter's reading."
        return (
            f"For the arm in the prompt, type 'start 9{reading}' (or names in place of the count), 'fail "
            f"N03{reading}', 'remove N05 N06{reading}' or 'check{reading}'; 'check both{reading}' is of both arms. "
            f"{how} Type an arm's name to change arm. Also: 'note TEXT', 'status', 'help' and 'quit'."
        )

    def store(self, text: str) -> None:
        verb, names, when = self._parse(text)
        trial, arm = self.trial, self.arm
        with self.storing(trial.screen_failure(arm, names, **when) if verb == "fail" else [], 1):
            if verb == "check":
                self.status = trial.check(None if names else arm, **when)
            elif verb == "start" and len(names) == 1 and re.fullmatch(r"[1-9]\d{0,4}", names[0]):
                self.status = trial.start(arm, count=int(names[0]), **when)
            else:
                self.status = getattr(trial, verb)(arm, names, **when)
        if verb == "check" and self.status.decision is None:
            show_next(self.status)

    def _parse(self, text: str) -> tuple[str, list[str], dict[str, Any]]:
        lexer = shlex.shlex(text, posix=True)
        lexer.whitespace_split, lexer.commenters, lexer.escape, lexer.quotes = True, "", "", '"'
        try:
            first, *words = lexer
        except ValueError:
            raise InputError("A quotation is not closed.") from None
        if (verb := _VERBS.get(first.lower())) is None:
            raise InputError(f"A line of a life test starts with start, fail, remove or check, not {quoted(first)}.")
        lowered, metered = [word.lower() for word in words], self.status.design.clock == METER
        cut = lowered.index("at") if "at" in lowered else len(words) - metered
        names, reading = words[: max(cut, 0)], " ".join(words[cut + ("at" in lowered) :])
        if (metered or "at" in lowered) and not reading:
            raise InputError("The line needs the meter's reading at its end." if metered else "Give a time after 'at'.")
        if verb == "check" and lowered[: len(names)] not in ([], ["both"]):
            raise InputError(
                f"A check is of this arm or of 'both', and {quoted(names[0])} is neither. A time needs 'at' before it."
            )
        if verb != "check" and not names:
            raise InputError(f"Say which units to {verb}{', and then the reading' * metered}.")
        if verb == "start" and len(names) > 1 and any(re.fullmatch(r"\d+|.*\d[:/-]\d\d.*", name) for name in names):
            raise InputError(
                "That could be names, or a count and a time. Put 'at' before a time, and start units that are named by "
                "numbers with 'trialctl start'."
            )
        return (
            verb,
            names,
            {"meter": reading, "decimal_comma": self.decimal_comma} if metered else {"at": reading or None},
        )
