"""``user``."""

import sys

import click

from trialctl.cli import options
from trialctl.cli.accounts import role_option, show_changes, trials_option
from trialctl.cli.output import after_commit, emit, say, table
from trialctl.core.text import quoted
from trialctl.wording.accounts import reach


@click.group()
def user() -> None:
    """Add, list, change and remove the web page's users.

    \b
    Example:
      trialctl user list
    """


@user.command("add")
@click.argument("name")
@role_option(required=True)
@trials_option
@options.writes
def add_user(
    name: str, role: str, trials: tuple[str, ...], db: str | None, operator: str | None, as_json: bool
) -> None:
    """Add a user, which turns sign-in on for good.

    Reviewers read. Enterers also add values and notes. Managers also create, correct, pause and reopen. The password is
    asked for, or read from standard input.

    \b
    Example:
      trialctl user add lab-2 --role enterer
    """
    from trialctl.service.users import NewUser, Users

    # Checked before the database is opened, so that a refusal creates no file.
    new = NewUser.checked(name, role, _password())
    added = Users(options.open_database(db, operator, create=not trials)).add(new, trials or None)
    with after_commit():
        if as_json:
            emit({"name": added.name, "role": role, "trials": added.trials})
        else:
            say(f"Added {quoted(added.name)} as {role} in {reach(added.trials)}. The page requires sign-in, for good.")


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
    present, log = [{"name": each.name, "role": each.role, "trials": each.trials} for each in users.all()], users.log()
    if as_json:
        emit({"sign_in": bool(log), "users": present, "log": log})
    elif not log:
        say("There are no users, so the web page serves this computer alone, with no sign-in.")
    else:
        table(("User", "Role", "Trials"), [(e.name, e.role, reach(e.trials)) for e in users.all()], left=3)
        show_changes(log)


@user.command("change")
@click.argument("name")
@role_option()
@trials_option
@click.option("--all-trials", is_flag=True, help="Allow every trial.")
@options.writes
def change_user(
    name: str,
    role: str | None,
    trials: tuple[str, ...],
    all_trials: bool,
    db: str | None,
    operator: str | None,
    as_json: bool,
) -> None:
    """Change a user's role, or the trials that they are kept to.

    \b
    Example:
      trialctl user change lab-2 --role reviewer --trial bulbs
    """
    from trialctl.service.users import Users

    if (trials and all_trials) or not (role or trials or all_trials):
        raise click.UsageError("Give --role, and/or one of --trial and --all-trials.")
    users = Users(options.open_database(db, operator))
    old = users.named(name)
    new = users.change(name, role or old.role, None if all_trials else trials or old.trials)
    with after_commit():
        if as_json:
            emit({"name": new.name, "role": new.role, "trials": new.trials})
        else:
            say(f"{quoted(new.name)} is {new.role} in {reach(new.trials)}.")


@user.command("password")
@click.argument("name")
@options.writes
def set_password(name: str, db: str | None, operator: str | None, as_json: bool) -> None:
    """Give a user a new password, which signs them out everywhere.

    \b
    Example:
      trialctl user password lab-2
    """
    from trialctl.service.users import Users

    users = Users(options.open_database(db, operator))
    changed = users.set_password(users.named(name).name, _password())
    with after_commit():
        if as_json:
            emit({"name": changed.name, "role": changed.role})
        else:
            say(f"{quoted(changed.name)} has a new password, and must sign in again.")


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


def _password() -> str:
    if sys.stdin.isatty():
        return str(click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline().rstrip("\r\n")
