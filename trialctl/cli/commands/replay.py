"""``replay``."""

from pathlib import Path
from typing import Any

import click

from trialctl.cli import file_options
from trialctl.cli.design_options import ByTest, design_options, gather
from trialctl.cli.documents import show_sections
from trialctl.cli.options import offline
from trialctl.cli.output import emit, progress_bar
from trialctl.core.options import LIFE_TEST, METER
from trialctl.core.procedures import LOG_RANK
from trialctl.core.text import quoted
from trialctl.service import replays
from trialctl.wording.notebook import sections_of


@click.command(cls=ByTest)
@file_options.file_argument
@click.option("--arms", nargs=2, metavar="A B", help="Arm 1 and arm 2. [default: in the file's order]")
@design_options
@click.option("--together", is_flag=True, help="For the log-rank test: all the units started at once, on one rig.")
@click.option("--seed", type=int, metavar="N", help="Draw without replacement, instead of in file order.")
@click.option("--repeats", type=int, metavar="N", help="Draw this many times, and give the spread.")
@file_options.arm_options
@offline
def replay(file: Path, seed: int | None, repeats: int | None, together: bool, as_json: bool, **params: Any) -> None:
    """Show what a design would have done on recorded data.

    With --scheme life-test, the threshold test takes the values as the lives of units on an imagined rig. The log-rank
    test takes them in waves or, with --together, as one wave.

    \b
    Example:
      trialctl replay lives.csv --delta1 200 --beta 0.1 --pilot 8 --seed 1 --repeats 200
      trialctl replay lives.csv --test log-rank --hazard-ratio 0.4 --beta 0.1 --together
    """
    given = gather(params)
    if together and str(given.options.get("test")).strip().lower() == LOG_RANK:
        # So that a rig's options, such as a deadline, need no scheme beside them.
        given.options.update(scheme=LIFE_TEST, clock=METER)
    design, picked = given.design(), tuple(map(str, given.arms or ()))
    name, rows, how = file_options.read_arms(file, params | {"arms": picked}, design.unit)
    with progress_bar("Replaying") as progress:
        result = replays.replay_arms(
            design, replays.exact(rows), picked, together=together, seed=seed, repeats=repeats, progress=progress
        )
    if as_json:
        emit(result.to_dict() | how)
        return
    file_options.show_reading(quoted(name), [*how["reading"], ""])
    show_sections(sections_of(result))
