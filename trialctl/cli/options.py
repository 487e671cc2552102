"""The options and arguments that commands share."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click

from trialctl.core.errors import TrialError
from trialctl.core.text import name_key, quoted
from trialctl.service.database import Database, connect, store_of
from trialctl.service.trial import Trial

FILE = click.Path(path_type=Path, readable=False)

F = TypeVar("F", bound=Callable[..., Any])


def together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def open_database(location: str | None, operator: str | None = None, *, create: bool = False) -> Database:
    """A database that closes with the command."""
    return click.get_current_context().with_resource(connect(location, create=create, operator=operator))


def open_trial(location: str | None, name: str | None, operator: str | None = None) -> Trial:
    """Open a trial by its name, or with no name the database's only trial."""
    database = open_database(location, operator)
    if name is None:
        with store_of(database).reading() as records:
            names = records.names()
        if len(names) != 1:
            known = ", ".join(map(quoted, names[:10]))
            if len(names) > 10:
                known += ", ..."
            raise click.UsageError(
                f"Name a trial: {known}." if names else "There are no trials. Start one with 'trialctl new'."
            )
        (name,) = names
    return database.trial(name)


def complete_name(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    with suppress(TrialError), connect(ctx.params.get("db"), timeout=0.5) as database:
        if param.name == "name":
            names = [status.trial for status in database.trials(on_damage=lambda _: None)]
        else:
            names = [arm.name for arm in database.trial(ctx.params["name"]).status().arms]
        return [name for name in names if name_key(name).startswith(name_key(typed)) and name.isprintable()]
    return []


class TakesNegatives(click.Command):
    """A command whose arguments may start with a minus sign, and that still refuses a mistyped option."""

    ignore_unknown_options = True

    def get_help_option_names(self, ctx: click.Context) -> list[str]:
        # Click would find -h inside a value such as -12h.
        return ["--help"]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        takes = {o: not p.is_flag for p in self.get_params(ctx) if isinstance(p, click.Option) for o in p.opts}
        tokens = iter([] if ctx.resilient_parsing else args)
        for token in tokens:
            option = token.partition("=")[0]
            if token == "--":
                break
            if token == "-h":
                return super().parse_args(ctx, ["--help"])
            if takes.get(token):
                next(tokens, None)
            elif option not in takes and re.fullmatch(r"(?i)--[a-z][\w-]*|-(?!inf|nan)[a-z]+", option):
                from difflib import get_close_matches

                raise click.NoSuchOption(option, possibilities=get_close_matches(option, takes), ctx=ctx)
        return super().parse_args(ctx, args)


_ignored = partial(click.option, hidden=True, expose_value=False)
db_option = click.option(
    "--db", metavar="PATH|URL", help="The database, or its folder. [default: TRIALCTL_DB, or trials.db]"
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
operator_option = click.option(
    "--operator", metavar="NAME", help="Who is recorded. [default: TRIALCTL_OPERATOR, or the login name]"
)
comma_option = click.option("--decimal-comma", is_flag=True, help="Read 1,5 as one and a half.")
trial_argument = click.argument("name", shell_complete=complete_name)
optional_trial_argument = click.argument("name", required=False, shell_complete=complete_name)
id_option = click.option("--id", metavar="KEY", help="Names this call, so that repeating it stores nothing twice.")
arm_argument = click.argument("arm", shell_complete=complete_name)
optional_arm_argument = click.argument("arm", required=False, shell_complete=complete_name)

writes = together(db_option, operator_option, json_option)
# A script may pass --db and --operator to every command, so those with no use for them accept them too.
reads = together(db_option, _ignored("--operator"), json_option)
offline = together(_ignored("--db"), _ignored("--operator"), json_option)


receipt_option = click.option(
    "--receipt", metavar="SEQ:HASH", help="A receipt kept elsewhere, to hold the trail against."
)
reason_option = click.option("--reason", required=True, metavar="TEXT", help="Why; it goes into the trail.")
