"""Every refusal is a TrialError: a code, the facts of the case, and the remedies that lead out of it."""

from collections.abc import Mapping

from trialctl.core import messages
from trialctl.core.messages import Message, Remedy


class TrialError(Exception):
    """A request was refused or failed, and nothing was written. ``str(error)`` names the cause and the way out.

    Parameters
    ----------
    message
        With ``facts``, a template for ``core.messages.message``.
    code
        A name for the cause, which scripts and tests can rely on where the words may change.
    **facts
        What the message is about. Those that are options or commands become its ``remedies``.
    """

    def __init__(self, message: object = "", *more: object, code: str = "refused", **facts: object) -> None:
        text = messages.message(str(message), **facts) if facts else message
        super().__init__(text, *more)
        self.code = code
        self.message: Message = text if isinstance(text, Message) else messages.joined("", [str(text)])

    @property
    def facts(self) -> Mapping[str, object]:
        return self.message.facts

    @property
    def remedies(self) -> tuple[Remedy, ...]:
        return self.message.remedies


class DesignError(TrialError):
    """The design is incomplete or invalid."""


class InputError(TrialError):
    """A value, name, time, text or file cannot be read."""


class NotFoundError(TrialError):
    """No such database, trial, arm or position."""


class StateError(TrialError):
    """The request conflicts with what the trial already holds."""


class IdInUse(StateError):
    """An entry's id already names other values."""


class Stale(StateError):
    """What a request was about has changed since its maker saw it."""


class Forbidden(TrialError):
    """The request does something that its maker's role does not allow."""


class StorageError(TrialError):
    """The database or a file cannot be used."""


class VerificationError(TrialError):
    """A record does not verify. ``seq`` is the first wrong event, or None if no one event is at fault."""

    def __init__(self, message: str, seq: int | None = None, *, code: str = "does_not_verify", **facts: object) -> None:
        super().__init__(message, code=code, **facts)
        self.seq = seq
