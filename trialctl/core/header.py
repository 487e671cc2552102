"""What is fixed when a trial is created."""

from collections.abc import Sequence
from typing import NamedTuple

from trialctl.core import version
from trialctl.core.design import Design, design_part
from trialctl.core.errors import DesignError, NotFoundError, StateError
from trialctl.core.events import Created, Event
from trialctl.core.text import clean_name, name_key, quoted, suggestion


class Header(NamedTuple):
    """What is fixed when a trial is created."""

    trial: str
    arms: tuple[str, str]
    design: Design

    @classmethod
    def checked(cls, trial: object, arms: object, design: object) -> "Header":
        name = clean_name(trial, "trial name")
        if isinstance(arms, str) or not isinstance(arms, Sequence) or len(arms) != 2:
            raise DesignError("A trial has two arms. Name both, first the one whose threshold may be the higher.")
        first, second = (clean_name(arm, "arm name") for arm in arms)
        if name_key(first) == name_key(second):
            raise DesignError(f"The arms {quoted(first)} and {quoted(second)} have the same name. Rename one.")
        if not isinstance(design, Design):
            raise DesignError(f"The design must be a trialctl.Design, not {type(design).__name__}.")
        return cls(name, (first, second), design)

    @classmethod
    def from_event(cls, event: Event) -> "Header":
        if not isinstance(event, Created) or any(type(n) is not int or n < 1 for n in (event.format, event.method)):
            raise ValueError(event)
        if event.format > version.FORMAT or event.method != version.METHOD:
            raise StateError(
                f"This trial has format {quoted(event.format)} and method {quoted(event.method)}, and this trialctl "
                f"knows formats up to {version.FORMAT} and method {version.METHOD}. Install a newer trialctl."
            )
        return cls.checked(event.trial, event.arms, Design(**event.design))

    def event(self, software: str = version.SOFTWARE) -> Created:
        part, settled = design_part(self.design.test), vars(self.design)
        what = self.trial, [*self.arms], self.design.options()
        return Created(part.trail_format(settled), version.METHOD, software, *what, **part.logged_constants(settled))

    def arm_index(self, name: object) -> int:
        key = name_key(str(name))
        for index, arm in enumerate(self.arms):
            if name_key(arm) == key:
                return index
        raise NotFoundError(
            f"Trial {quoted(self.trial)} has no arm {quoted(name)}: its arms are {quoted(self.arms[0])} "
            f"and {quoted(self.arms[1])}.{suggestion(str(name), self.arms)}"
        )
