"""``user``."""

import sys

import click

from trialctl.cli import options
from trialctl.cli.output import after_commit, emit, say, table
from trialctl.core.text import quoted
from trialctl.wording.numbers import readable


@click.group()
def user() -> None:
    """Add, list and remove the web page's users.

    \b
    Example:
      trialctl user list
    """


@user.command("add")
@click.argument("name")
@click.option("--role", type=click.Choice(["enterer", "manager", "reviewer"]), required=True, help="What they may do.")
@options.writes
def add_user(name: str, role: str, db: str | None, operator: str | None, as_json: bool) -> None:
    """Add a user, which turns sign-in on for good.

    Reviewers read. Enterers also add values and notes. Managers also create, correct, pause and reopen. The password is
    asked for, or read from standard input.

    \b
    Example:
      trialctl user add lab-2 --role enterer
    """
    from trialctl.service.users import NewUser, Users

    if sys.stdin.isatty():
        password = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        password = sys.stdin.readline().rstrip("\r\n")
    # Checked before the database is opened, so that a refusal creates no file.
    new = NewUser.checked(name, role, password)
    Users(options.open_database(db, operator, create=True)).add(new)
    with after_commit():
        if as_json:
            emit({"name": new.name, "role": role})
        else:
            say(f"Added {quoted(new.name)} as {role}. The web page for this database requires sign-in, for good.")


@user.command("list")
@options.reads
def list_users(db: str | None, as_json: bool) -> None:
    """List the users, and every change to them.

    \b
    Example:
      trialctl user list
    """
    from trialctl.service.users import Users

    users = Users(options.open_database(db))
    present, log = [{"name": each.name, "role": each.role} for each in users.all()], users.log()
    if as_json:
        emit({"sign_in": bool(log), "users": present, "log": log})
    elif not log:
        say("There are no users, so the web page serves this computer alone, with no sign-in.")
    else:
        table(("User", "Role"), [list(each.values()) for each in present], left=2)
        say("", *(f"{readable(e['at'])}  {e['operator']} {e['action']} {quoted(e['name'])} ({e['role']})" for e in log))


@user.command("remove")
@click.argument("name")
@options.writes
def remove_user(name: str, db: str | None, operator: str | None, as_json: bool) -> None:
    """Remove a user, which ends their access at once.

    \b
    Example:
      trialctl user remove lab-2
    """
    from trialctl.service.users import Users

    gone = Users(options.open_database(db, operator)).remove(name)
    with after_commit():
        if as_json:
            emit({"name": gone.name, "role": gone.role})
        else:
            say(f"Removed {quoted(gone.name)}. Sign-in stays on.")
