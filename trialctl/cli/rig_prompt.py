"""The prompt of a life test."""

import re
import shlex
from typing import Any

from trialctl.cli.prompt import Prompt
from trialctl.cli.views import show_next
from trialctl.core.errors import InputError
from trialctl.core.messages import Command
from trialctl.core.options import METER
from trialctl.service.rig import REQUESTS
from trialctl.service.trial import doubts_of

_VERBS = {"start": "start", "fail": "fail", "failed": "fail", "remove": "remove", "removed": "remove", "check": "check"}
_VERBS |= {"wave": "wave"}
_TIME = re.compile(r"(?i)\d{4}[-/]\d\d?[-/]\d\d?(t.*)?|\d\d?:\d\d.*|now|today|yesterday")


class RigPrompt(Prompt):
    noun, by_command = "line", "'trialctl start', 'fail', 'remove' or 'check'"

    def help(self) -> str:
        reading, how = ("", "Each means now, unless it ends with 'at TIME'.")
        if self.status.design.clock == METER:
            reading, how = " 1500", "Each ends with the meter's reading."
        if getattr(self.status.design, "inspected", False):
            how = f"Here any check is of both arms, so enter the failures of both first. {how}"
        if self.status.evidence:
            how = f"'wave{reading}' starts the advised wave in both arms. {how}"
        return (
            f"For the arm in the prompt, type 'start 9{reading}' (or names in place of the count), 'fail "
            f"N03{reading}', 'remove N05 N06{reading}' or 'check{reading}'; 'check both{reading}' is of both arms. "
            f"{how} Type an arm's name to change arm. Also: 'note TEXT', 'status', 'help' and 'quit'."
        )

    def store(self, text: str) -> None:
        verb, names, when = self._parse(text)
        request: dict[str, Any] = {"arm": self.arm, "units": names}
        if verb == "check":
            request = {"arm": None if names else self.arm}
        elif verb == "wave":
            verb, request = "start", {}
        elif verb == "start" and len(names) == 1 and re.fullmatch(r"[1-9]\d{0,4}", names[0]):
            request = {"arm": self.arm, "count": int(names[0])}
        with self.storing(doubts_of(self.trial, REQUESTS[verb](**request, **when)), 1):
            self.status = getattr(self.trial, verb)(**request, **when)
        if (verb == "check" or self.status.loading_order) and self.status.decision is None:
            show_next(self.status)

    def _parse(self, text: str) -> tuple[str, list[str], dict[str, Any]]:
        lexer = shlex.shlex(text, posix=True)
        lexer.whitespace_split, lexer.commenters, lexer.escape, lexer.quotes = True, "", "", '"'
        try:
            first, *words = lexer
        except ValueError:
            raise InputError("A quotation is not closed.", code="unclosed_quotation") from None
        if (verb := _VERBS.get(first.lower())) is None:
            raise InputError(
                "A line of a life test starts with start, fail, remove or check, not {word!r}.",
                code="unknown_verb",
                word=first,
            )
        lowered, metered = [word.lower() for word in words], self.status.design.clock == METER
        cut = lowered.index("at") if "at" in lowered else len(words) - metered
        names, reading = words[: max(cut, 0)], " ".join(words[cut + ("at" in lowered) :])
        if metered and not reading:
            raise InputError("The line needs the meter's reading at its end.", code="line_without_reading")
        if "at" in lowered and not reading:
            raise InputError("Give a time after 'at'.", code="line_without_time")
        running = self.status.arm(self.arm).running or []
        timed = [place for place, name in enumerate(names) if _TIME.fullmatch(name) and name not in running]
        if timed and not metered and "at" not in lowered:
            meant = " ".join([first, *names[: timed[0]], "at", *names[timed[0] :]])
            raise InputError("A time needs 'at' before it, as in {meant!r}.", code="time_without_at", meant=meant)
        if verb == "check" and lowered[: len(names)] not in ([], ["both"]):
            raise InputError(
                "A check is of this arm or of 'both', and {word!r} is neither. A time needs 'at' before it.",
                code="unclear_check",
                word=names[0],
            )
        if verb == "wave" and names:
            raise InputError(
                "A wave has as many units as are advised. Type only its reading.", code="wave_takes_no_names"
            )
        if verb not in ("check", "wave") and not names:
            if metered:
                raise InputError(
                    "Say which units to {verb}, and then the reading.", code="line_without_units", verb=verb
                )
            raise InputError("Say which units to {verb}.", code="line_without_units", verb=verb)
        if verb == "start" and len(names) > 1 and any(re.fullmatch(r"\d+|.*\d[:/-]\d\d.*", name) for name in names):
            raise InputError(
                "That could be names, or a count and a time. Put 'at' before a time, and start units that are named by "
                "numbers with {start}.",
                code="names_or_count",
                start=Command("start"),
            )
        return (
            verb,
            names,
            {"meter": reading, "decimal_comma": self.decimal_comma} if metered else {"at": reading or None},
        )
