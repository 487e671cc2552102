"""``completion``."""

import click
from click.shell_completion import get_completion_class


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(ctx: click.Context, shell: str) -> None:
    """Print a script that completes commands, trials and arms.

    Put eval "$(trialctl completion bash)" in your shell's start-up file.

    \b
    Example:
      trialctl completion bash
    """
    script = get_completion_class(shell)
    assert script is not None
    click.echo(script(ctx.find_root().command, {}, "trialctl", "_TRIALCTL_COMPLETE").source())
