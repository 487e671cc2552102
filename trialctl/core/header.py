"""What is fixed when a trial is created."""

from collections.abc import Sequence
from typing import NamedTuple

from trialctl.core import version
from trialctl.core.design import Design, design_part
from trialctl.core.errors import DesignError, NotFoundError, StateError
from trialctl.core.events import Created, Event
from trialctl.core.text import clean_name, name_key, suggestion


class Header(NamedTuple):
    """What is fixed when a trial is created."""

    trial: str
    arms: tuple[str, str]
    design: Design

    @classmethod
    def checked(cls, trial: object, arms: object, design: object) -> "Header":
        name = clean_name(trial, "trial name")
        if isinstance(arms, str) or not isinstance(arms, Sequence) or len(arms) != 2:
            raise DesignError(
                "A trial has two arms. Name both, first the one that may last longer.",
                code="needs_two_arms",
            )
        first, second = (clean_name(arm, "arm name") for arm in arms)
        if name_key(first) == name_key(second):
            raise DesignError(
                "The arms {first!r} and {second!r} have the same name. Rename one.",
                code="same_arm_names",
                first=first,
                second=second,
            )
        if not isinstance(design, Design):
            raise DesignError(
                "The design must be a trialctl.Design, not {type}.", code="not_a_design", type=type(design).__name__
            )
        return cls(name, (first, second), design)

    @classmethod
    def from_event(cls, event: Event) -> "Header":
        if not isinstance(event, Created) or any(type(n) is not int or n < 1 for n in (event.format, event.method)):
            raise ValueError(event)
        if event.format > version.FORMAT or event.method != version.METHOD:
            raise StateError(
                "This trial has format {format!r} and method {method!r}, and this trialctl knows formats up to "
                "{known_format} and method {known_method}. Install a newer trialctl.",
                code="newer_format",
                format=event.format,
                method=event.method,
                known_format=version.FORMAT,
                known_method=version.METHOD,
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
            "Trial {trial!r} has no arm {arm!r}: its arms are {first!r} and {second!r}.{hint}",
            code="unknown_arm",
            trial=self.trial,
            arm=name,
            first=self.arms[0],
            second=self.arms[1],
            hint=suggestion(str(name), self.arms),
        )
