"""The ``trialctl`` command: it loads a subcommand only when that is asked for, and turns failures into sentences."""

import os
import re
from importlib import import_module
from keyword import iskeyword
from typing import Any

import click

from trialctl.cli.output import complain
from trialctl.core.errors import TrialError
from trialctl.core.text import visible
from trialctl.core.version import SOFTWARE

SECTIONS = {
    "Every day": "new add status report demo",
    "On a rig": "start fail remove check",
    "Choose and plan": "fit plan replay simulate sweep episodes",
    "Enter and look": "enter import values list note",
    "Correct, pause and end": "correct void move undo pause resume conclude abandon",
    "Review and keep": "log verify sign stamp export restore backup",
    "Share and automate": "serve user token completion",
}
# Any other command has a file of its own name.
SHARED_FILES = {
    "remarks": "note pause resume conclude abandon",
    "units": "start fail remove check",
    "corrections": "correct void move undo",
    "signing": "sign stamp",
    "copies": "export restore backup",
    "listings": "status list log values",
}
_NAMES = " ".join(SECTIONS.values()).split()
_FILES = {name: file for file, names in SHARED_FILES.items() for name in names.split()}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_NAMES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _NAMES:
            return None
        file = _FILES.get(cmd_name, f"{cmd_name}_" if iskeyword(cmd_name) else cmd_name)
        module = import_module(f"trialctl.cli.commands.{file}")
        return next(c for c in vars(module).values() if isinstance(c, click.Command) and c.name == cmd_name)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in _NAMES and not args[0].startswith("-") and not ctx.resilient_parsing:
            from trialctl.core.text import quoted, suggestion

            ctx.fail(f"There is no command {quoted(args[0])}.{suggestion(args[0], _NAMES)}")
        return super().resolve_command(ctx, _with_pairs_split(args))

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, names in SECTIONS.items():
            commands = ((name, self.get_command(ctx, name)) for name in names.split())
            with formatter.section(heading):
                formatter.write_dl([(f"{name:10}", c.get_short_help_str(66)) for name, c in commands if c])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            if isinstance(error, click.exceptions.NoArgsIsHelpError):
                raise
            raise click.UsageError(visible(" ".join(error.format_message().split())), error.ctx) from None
        except (click.ClickException, click.exceptions.Exit, BrokenPipeError):
            raise
        except (KeyboardInterrupt, click.Abort):
            complain("Interrupted. A write is stored whole or not at all, and 'trialctl status' shows which.")
            ctx.exit(130)
        except Exception as error:
            if os.environ.get("TRIALCTL_DEBUG"):
                raise
            complain(f"Error: {_explain(error)}")
            ctx.exit(1)


def _with_pairs_split(args: list[str]) -> list[str]:
    """``--arms a,b`` is ``--arms a b``, wherever a second word is not there to make 'a,b' a name."""
    split: list[str] = []
    for index, word in enumerate(args):
        option, _, pair = word.partition("=") if word.startswith("--") else (args[index - 1], "", word)
        lone = index + 1 == len(args) or re.match(r"-[-a-z]", args[index + 1])
        if option in ("--arms", "--sigma", "--mu") and pair.count(",") == 1 and lone:
            if pair != word:
                split.append(option)
            split += [part.strip() for part in pair.split(",")]
        else:
            split.append(word)
    return split


def _explain(error: Exception) -> str:
    if isinstance(error, TrialError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Close other programs, or try a smaller file."
    if isinstance(error, OSError):
        return f"The system refused: {error.strerror or error}."
    return f"trialctl failed unexpectedly ({type(error).__name__}). Set TRIALCTL_DEBUG=1 to see where."


@click.group(cls=Commands, context_settings={"max_content_width": 100, "help_option_names": ["-h", "--help"]})
@click.version_option(SOFTWARE, prog_name="trialctl")
def trialctl() -> None:
    """Find out whether one kind of part lasts longer than another, with few units, trips and hours.

    Start with 'trialctl demo veteran-log-rank'. Each command's --help shows an example.
    """
