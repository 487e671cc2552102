"""A replay of recorded data, from a table or from lists of values, by the design's own test."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from trialctl.core.design import Design
from trialctl.core.errors import InputError
from trialctl.core.messages import Command, Option
from trialctl.core.procedures import LOG_RANK, part_of
from trialctl.core.text import name_key, quoted, suggestion
from trialctl.core.values import Number, Value, parse_values
from trialctl.imports.found import Found
from trialctl.imports.recorded import read_recorded
from trialctl.imports.settings import Reading
from trialctl.progress import Progress, unwatched
from trialctl.tables.frames import Frame
from trialctl.tables.sources import Source


def replay(
    design: Design,
    data: str | os.PathLike[str] | Frame | Mapping[str, Iterable[Number]],
    *,
    arms: Sequence[str] | None = None,
    together: bool = False,
    seed: int | None = None,
    repeats: int | None = None,
    reading: Reading | None = None,
    progress: Progress = unwatched,
) -> Any:
    """Show what a design would have done on recorded data. Nothing is stored.

    Parameters
    ----------
    design
        A design of either test.
    data
        A table, as a path or a pandas DataFrame, which is read as an import's file is. Or each arm's values by its
        name, with '120+' for a unit that was still working.
    arms
        Arm 1 and arm 2. By default they are in the data's order.
    together
        For the log-rank test: all the units started at once, as one wave on a rig.
    seed, repeats
        The seed and the number of draws without replacement. With neither, values are taken in the order given.
    reading
        How to read a table, where that cannot be detected.
    progress
        Called now and then with the work done and the total.

    Returns
    -------
    Replay
        The test's own result. It has the imagined trial's ``status``, its ``decision`` or None, and ``warnings``.
        ``to_dict()`` gives the fields of the command's JSON.
    """
    from trialctl.stats.inputs import checked_design

    design, picked = checked_design(design, test=None), [str(arm) for arm in arms or ()]
    if isinstance(data, Mapping):
        found = {str(arm): parse_values(values, unit=design.unit, censoring=True) for arm, values in data.items()}
    else:
        found = exact(read_recorded(Source.of(data), reading or Reading(), design.unit, picked).by_arm())
    return replay_arms(design, found, picked, together=together, seed=seed, repeats=repeats, progress=progress)


def replay_arms(
    design: Design, arms: Mapping[str, list[Value]], picked: Sequence[str], *, together: bool, **settings: Any
) -> Any:
    """Replay the two arms that are ``picked``, or the only two."""
    if together and design.test != LOG_RANK:
        raise InputError(
            "{together} is not an option of the {test} test. Leave it out, or {other:choose}.",
            code="option_of_another_test",
            together=Option("together"),
            test=design.test,
            other=Option("test", LOG_RANK),
        )
    if picked:
        arms = dict(_named(arms, arm) for arm in picked)
    if len(arms) != 2:
        raise InputError(
            "A replay needs two arms, and this has {count:,}: {found}. {way_out} {option}.",
            code="not_two_arms",
            count=len(arms),
            found=", ".join(map(quoted, list(arms)[:6])),
            way_out="Choose two with" if picked or len(arms) > 2 else "If a column tells two apart, name it with",
            option=Option("arms", "A B") if picked or len(arms) > 2 else Option("arm_column", "C"),
        )
    if together:
        settings["together"] = True
    return part_of(design.test, "planner").replay(design, arms, **settings)


def exact(arms: Mapping[str, list[Found]]) -> dict[str, list[Value]]:
    """Each arm's values, none of which may be a failure between two ages."""
    for each in (each for rows in arms.values() for each in rows if each.lower):
        raise InputError(
            "Row {row} has a failure between two ages, and a replay needs the age of each. {fit} reads them.",
            code="interval_censored",
            row=each.row,
            fit=Command("fit"),
        )
    return {arm: [each.value for each in rows] for arm, rows in arms.items()}


def _named(arms: Mapping[str, list[Value]], wanted: str) -> tuple[str, list[Value]]:
    for name, values in arms.items():
        if name_key(name) == name_key(wanted):
            return name, values
    hint = suggestion(wanted, arms) or f" It has {', '.join(map(quoted, list(arms)[:6]))}."
    raise InputError("The file has no arm {arm!r}.{hint}", code="arm_not_in_file", arm=wanted, hint=hint)
