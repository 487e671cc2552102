"""What a follower of a file reports."""

from dataclasses import dataclass
from typing import Any

from trialctl.service.imported import Imported
from trialctl.wording.status import Status


@dataclass(frozen=True)
class Followed:
    """``event`` is 'started', 'stored', 'changed' (by someone else), 'waiting', 'notice', 'decided' or 'abandoned'.

    ``imported`` comes with 'stored'. With the last two, ``left_over`` counts the file's rows that are not stored, or
    is None if they cannot be read. ``status`` is the latest that could be had.
    """

    event: str
    message: str
    status: Status
    imported: Imported | None = None
    left_over: int | None = None

    def to_dict(self) -> dict[str, Any]:
        own = {"event": self.event, "message": self.message, "left_over": self.left_over}
        return (self.imported or self.status).to_dict() | {"follow": own}
