"""A prompt that stores each line as it is typed."""

import os
import re
import signal
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from select import select

from trialctl.cli.lines import line_values
from trialctl.cli.output import complain, say, say_command
from trialctl.cli.views import show_events, show_next, show_outcome, show_status, show_warnings
from trialctl.core.errors import InputError, TrialError
from trialctl.core.text import MAX_TEXT, counted, name_key, quoted, visible
from trialctl.core.values import parse_value
from trialctl.service.trial import Trial
from trialctl.wording import sentences
from trialctl.wording.procedures import wording_of
from trialctl.wording.status import just_decided
from trialctl.wording.warnings import Caution

HELP = (
    "Type one or more values for the arm in the prompt; each line is stored at once. Type an arm's name to change "
    "arm, or 'ARM: VALUE' to do both. Also: 'note TEXT', 'status', 'help' and 'quit'."
)

CENSORED = " Type 120+ for a unit that was still working at 120."

_QUIT = ("quit", "exit", "q")


class _Declined(InputError):
    """The user was asked about a line, and withdrew it."""


class Prompt:
    noun, by_command = "value", "'trialctl add'"

    def __init__(self, trial: Trial, arm: str | None, decimal_comma: bool) -> None:
        self.trial = trial
        self.status = trial.status()
        self.names = [each.name for each in self.status.arms]
        self.arm = arm or next((each.name for each in self.status.arms if each.needed), self.names[0])
        self.decimal_comma = decimal_comma
        self.stored = self.refused = 0
        self.cut_short = False
        # Lines read but not yet dealt with: one in question, and any pasted or piped in behind it.
        self.waiting: deque[str] = deque()

    def run(self) -> bool:
        """Take lines until the end. Returns False if piped lines were left unstored, which a script must hear of."""
        say(self.help())
        show_next(self.status)
        with suppress(EOFError, KeyboardInterrupt):
            while not self.cut_short:
                if not self.waiting:
                    self.waiting.append(_read(self._prompt()))
                if self.waiting[0].lower() in _QUIT and name_key(self.waiting[0]) not in map(name_key, self.names):
                    self.waiting.clear()
                    break
                self._attempt(self.waiting[0])
        whole = sys.stdin.isatty() or not (self.cut_short or any(self.waiting))
        with suppress(KeyboardInterrupt), _uninterrupted():
            self._keep_unanswered()
            refused = f"; {counted(self.refused, 'line')} not stored" if self.refused else ""
            say("", f"Stored {counted(self.stored, self.noun)}{refused}.")
            self.status = self.trial.status()
            show_next(self.status)
            say_command(f"Receipt: {self.status.receipt}", indent=0)
        return whole

    def _prompt(self) -> str:
        with suppress(TrialError):
            self.status = self.trial.status()
        index = self.names.index(self.arm)
        arm, other = self.status.arms[index], self.status.arms[1 - index]
        if self.status.state != "collecting":
            hint = f"trial {self.status.state}; type quit"
        elif arm.phase == "stopped" and not arm.running:
            # Never changed for the user: values typed ahead would land in the wrong arm.
            hint = f"stopped; type '{other.name}:' to go on"
        else:
            step = wording_of(self.status.design).next_step(arm)
            hint = step[0].lower() + step[1:]
        return visible(f"{arm.name} [{hint}]> ")

    def _attempt(self, line: str) -> None:
        try:
            self._obey(line)
        except TrialError as error:
            self.waiting.popleft()
            self.refused += 1
            complain(f"Not stored: {error}")
            if isinstance(error, _Declined):
                return
            # Lines that follow would take the refused one's position.
            if sys.stdin.isatty():
                self.waiting += _typed_ahead()
                self._keep_unanswered()
            else:
                self.cut_short = True
                complain(f"Stopped at {quoted(line)}. The lines before it are stored; mend it, and go on from there.")

    def _obey(self, line: str) -> None:
        arm, rest = self._named_arm(line)
        command, _, text = line.partition(" ")
        if arm is None and command.lower() == "note":
            self.trial.note(text)
            say("Noted.")
        elif arm is None and line.lower() == "status":
            show_status(self.trial.status())
        elif arm is None and line.lower() in ("help", "?"):
            say(self.help())
        else:
            self.arm = arm or self.arm
            if rest:
                self.store(rest)
                return
        self.waiting.popleft()

    def _named_arm(self, line: str) -> tuple[str | None, str]:
        """The arm that a line starts with, if any, and the rest of the line."""
        keys = {name_key(name): name for name in self.names}
        for cut in reversed(list(re.finditer(r"\s*:(?!\d\d:\d\d)\s*|\s+|$", line[:500]))):
            if name := keys.get(name_key(line[: cut.start()])):
                rest = line[cut.end() :]
                if ":" in cut[0] or not _is_value(name):
                    return name, rest
                raise InputError(
                    "{arm!r} is both an arm and a number. Type {as_arm!r} to change arm, or {as_value!r} to store it.",
                    code="arm_or_value",
                    arm=name,
                    as_arm=f"{name}:",
                    as_value=f"{self.arm}: {line}",
                )
        return None, line

    def _earlier(self) -> list[float]:
        """The values so far, in both arms. It reads the trail, and is asked only about a line that is in doubt."""
        return [float(each["value"]) for each in self.trial.values() if each["use"] != "void"]

    def help(self) -> str:
        return HELP + CENSORED if self.status.design.censoring else HELP

    def store(self, text: str) -> None:
        values = line_values(text, self.status.design.unit, self._earlier)
        doubts = self.trial.screen(self.arm, values, decimal_comma=self.decimal_comma)
        with self.storing(doubts, len(values)):
            self.status = self.trial.add(self.arm, values, decimal_comma=self.decimal_comma)
            say(sentences.stored(self.status, self.arm, len(values)))

    @contextmanager
    def storing(self, doubts: list[Caution], count: int) -> Iterator[None]:
        """Ask about any doubts; and once the block has stored the line, say what followed."""
        if doubts:
            show_warnings(doubts)
            if not self._confirmed():
                raise _Declined("you answered no. Type the line again as it should be.", code="declined")
        with _uninterrupted():
            known = set(self.status.warnings)
            yield
            self.waiting.popleft()
            self.stored += count
            show_events(self.status)
            if just_decided(self.status):
                show_outcome(self.status)
            else:
                show_warnings(warning for warning in self.status.warnings if warning not in known)

    def _confirmed(self) -> bool:
        while (answer := _read("Store it all the same? [yes/no] ")).lower() not in ("y", "yes", "n", "no"):
            if answer.lower() in _QUIT:
                raise EOFError
            if answer:
                self.waiting.append(answer)
                say(f"Answer yes or no first. {quoted(answer)} will be taken after that.")
        return answer.lower().startswith("y")

    def _keep_unanswered(self) -> None:
        """Keep the waiting lines as a note: unconfirmed values must not count, and must not vanish either."""
        lines = " | ".join(filter(None, self.waiting))
        self.refused += sum(map(bool, self.waiting))
        self.waiting.clear()
        if not lines:
            return
        complain(f"Not confirmed, so not counted, for {quoted(self.arm)}: {lines}")
        room = MAX_TEXT - 300
        for start in range(0, len(lines), room):
            self.trial.note(f"Typed for {self.arm} but not confirmed, so not counted: {lines[start : start + room]}")
        complain(f"It is kept as a note in the trail. To count it, use {self.by_command}.")


def _read(prompt: str) -> str:
    line = input(prompt).replace("\0", "\ufffd").strip().lstrip("\ufeff")
    if not sys.stdin.isatty():
        say(line)
    return line


def _typed_ahead() -> list[str]:
    """The rest of a paste. Windows cannot tell, and gives none."""
    lines = []
    with suppress(OSError, ValueError):
        while select([sys.stdin], [], [], 0.05)[0] and (block := os.read(sys.stdin.fileno(), 1 << 16)):
            lines += block.decode(errors="replace").replace("\0", "\ufffd").splitlines()
    return [line.strip() for line in lines]


def _is_value(text: str) -> bool:
    try:
        return bool(parse_value(text, decimal_comma=True))
    except InputError:
        return False


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until a line is both stored and acknowledged."""
    held: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, frame: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if held:
        raise KeyboardInterrupt
