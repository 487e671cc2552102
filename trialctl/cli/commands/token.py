"""``token``."""

import click

from trialctl.cli import options
from trialctl.cli.accounts import role_option, show_changes, trials_option
from trialctl.cli.output import after_commit, emit, say, say_command, table
from trialctl.core.text import quoted
from trialctl.service.tokens import Token, Tokens
from trialctl.wording.accounts import reach
from trialctl.wording.numbers import readable


@click.group()
def token() -> None:
    """Add, list and remove the tokens that let programs use the API.

    \b
    Example:
      trialctl token list
    """


@token.command("add")
@click.argument("name")
@role_option(required=True)
@trials_option
@click.option("--expires", metavar="DATE", help="The last day on which it works, or a time at which it ends.")
@options.writes
def add_token(
    name: str,
    role: str,
    trials: tuple[str, ...],
    expires: str | None,
    db: str | None,
    operator: str | None,
    as_json: bool,
) -> None:
    """Make a token, and print its secret, this once.

    NAME is recorded as the operator of all that the token enters. An instrument needs the role enterer.

    \b
    Example:
      trialctl token add logger-3 --role enterer --trial bulbs
    """
    made, secret = Tokens(options.open_database(db, operator)).add(name, role, trials or None, expires)
    with after_commit():
        if as_json:
            emit({"token": secret} | made._asdict())
            return
        until = f", until {readable(made.expires)}" if made.expires else ""
        say(f"Added the token {quoted(made.name)} as {role} in {reach(made.trials)}{until}.")
        say("Copy its secret now: it cannot be shown again.")
        say_command(secret)


@token.command("list")
@options.reads
def list_tokens(db: str | None, as_json: bool) -> None:
    """List the tokens, and every change to them.

    \b
    Example:
      trialctl token list
    """
    tokens = Tokens(options.open_database(db))
    present, log = tokens.all(), tokens.log()
    if as_json:
        emit({"tokens": [each._asdict() | {"expired": each.expired} for each in present], "log": log})
        return
    if present:
        table(("Token", "Role", "Trials", "Expires"), [*map(_row, present)], left=4)
    else:
        say("There are no tokens. Make one with 'trialctl token add'.")
    if log:
        show_changes(log)


@token.command("remove")
@click.argument("name")
@options.writes
def remove_token(name: str, db: str | None, operator: str | None, as_json: bool) -> None:
    """Remove a token, which is refused from then on.

    \b
    Example:
      trialctl token remove logger-3
    """
    gone = Tokens(options.open_database(db, operator)).remove(name)
    with after_commit():
        if as_json:
            emit(gone._asdict())
        else:
            say(f"Removed the token {quoted(gone.name)}. What it entered stays.")


def _row(each: Token) -> tuple[str, ...]:
    expiry = readable(each.expires) if each.expires else "never"
    if each.expires and each.expired:
        expiry += " (expired)"
    return each.name, each.role, reach(each.trials), expiry
