"""Prose that keeps its facts and remedies as data, so that each interface can word a remedy in its own terms."""

import re
import shlex
from collections.abc import Callable, Iterable, Mapping
from string import Formatter
from typing import NamedTuple

MAX_NAME = 200
# Control characters, line separators, lone surrogates, and the overrides that reorder what follows them.
_ACTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def visible(text: str) -> str:
    r"""The text on one line, with whatever a terminal would act on spelled out.

    >>> print(visible("red\x1b[31m\nnext"))
    red\x1b[31m\nnext
    """
    return _ACTIVE.sub(lambda match: ascii(match[0])[1:-1], text)


def shorten(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 3] + "..."


def quoted(text: object) -> str:
    """Users' text as it stands inside a message."""
    return f"'{visible(shorten(str(text), MAX_NAME))}'"


class Option(NamedTuple):
    """An option to give, by its name in Python. ``value`` is what to set it to, or a placeholder in capitals."""

    name: str
    value: str | None = None


class Command(NamedTuple):
    """A command to use, with those of its ``arguments`` and ``options`` that are known."""

    name: str
    arguments: tuple[str, ...] = ()
    options: tuple[Option, ...] = ()


Remedy = Option | Command
# An interface's words for a remedy, led by a verb such as 'add' or 'Run' unless that is empty.
Terms = Callable[[Remedy, str], str]


def terminal_terms(remedy: Remedy, verb: str = "") -> str:
    """A remedy as it is typed at a terminal. Python's users read it so too.

    >>> terminal_terms(Option("keep_batches"), "add")
    'add --keep-batches'
    >>> print(terminal_terms(Command("void", ("my rig", "new", "N01"), (Option("reason", "WHY"),))))
    'trialctl void 'my rig' new N01 --reason WHY'
    """
    if isinstance(remedy, Option):
        typed = " ".join(_words(remedy))
    else:
        options = [word for option in remedy.options for word in _words(option)]
        words = [*remedy.arguments, *options]
        if any(argument.startswith("-") for argument in remedy.arguments):
            words = [*options, "--", *remedy.arguments]
        typed = f"'{' '.join(['trialctl', remedy.name, *map(shlex.quote, words)])}'"
    return visible(f"{verb} {typed}".lstrip())


class Message(str):
    """Text in the terminal's terms, which still knows where its remedies stand. ``message`` makes one.

    ``+`` and ``joined`` keep the remedies, as does passing it as a fact of another. An f-string keeps only the text.
    """

    parts: tuple[str | tuple[Remedy, str], ...] = ()
    facts: Mapping[str, object] = {}

    @property
    def remedies(self) -> tuple[Remedy, ...]:
        return tuple(dict.fromkeys(part[0] for part in self.parts if not isinstance(part, str)))

    def __add__(self, other: str) -> str:
        return joined("", (self, other)) if type(other) in (str, Message) else NotImplemented

    def __radd__(self, other: str) -> str:
        return joined("", (other, self))


def message(template: str, /, **facts: object) -> Message:
    """Fill a literal template as ``str.format`` does, but for two things.

    ``{name!r}`` is users' text, which is quoted and made safe to show. A fact that is an ``Option`` or a ``Command`` is
    a remedy, and ``{name:add}`` gives it a verb, which an interface may replace.

    >>> said = message("Trial {trial!r} is decided: {reopen:add}.", trial="bulbs", reopen=Option("reopen"))
    >>> print(said)
    Trial 'bulbs' is decided: add --reopen.
    >>> worded(said, lambda remedy, verb: f"tick {remedy.name.title()}"), said.facts
    ("Trial 'bulbs' is decided: tick Reopen.", {'trial': 'bulbs'})
    """
    parts: list[str | tuple[Remedy, str]] = []
    known: dict[str, object] = {}
    for literal, name, spec, conversion in Formatter().parse(template):
        parts.append(literal)
        if name is None:
            continue
        fact = facts[name]
        if isinstance(fact, Remedy):
            parts.append((fact, spec or ""))
        elif isinstance(fact, Message):
            parts += fact.parts
            known |= fact.facts
        else:
            parts.append(quoted(fact) if conversion == "r" else format(fact, spec or ""))
    return _of(parts, known | {name: fact for name, fact in facts.items() if not isinstance(fact, Remedy | Message)})


def joined(separator: str, texts: Iterable[str]) -> Message:
    """Join texts as ``str.join`` does, keeping the facts and remedies of those that are messages."""
    parts: list[str | tuple[Remedy, str]] = []
    facts: dict[str, object] = {}
    for text in texts:
        if parts:
            parts.append(separator)
        if isinstance(text, Message):
            parts += text.parts
            facts |= text.facts
        else:
            parts.append(text)
    return _of(parts, facts)


def worded(text: str, terms: Terms) -> str:
    """The text, with any remedies in an interface's own terms."""
    return _text(text.parts, terms) if isinstance(text, Message) else text


def _of(parts: list[str | tuple[Remedy, str]], facts: Mapping[str, object]) -> Message:
    made = Message(_text(parts, terminal_terms))
    made.parts, made.facts = tuple(parts), facts
    return made


def _text(parts: Iterable[str | tuple[Remedy, str]], terms: Terms) -> str:
    return "".join(part if isinstance(part, str) else terms(*part) for part in parts)


def _words(option: Option) -> list[str]:
    flag = f"--{option.name.replace('_', '-')}"
    return [flag] if option.value is None else [flag, option.value]
