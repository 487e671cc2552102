"""Every refusal is a TrialError, whose message names the cause and the way out."""


class TrialError(Exception):
    """A request was refused or failed, and nothing was written."""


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


class StorageError(TrialError):
    """The database or a file cannot be used."""


class VerificationError(TrialError):
    """A record does not verify. ``seq`` is the first wrong event, or None if no one event is at fault."""

    def __init__(self, message: str, seq: int | None = None) -> None:
        super().__init__(message)
        self.seq = seq
