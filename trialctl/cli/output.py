"""All that reaches the terminal passes through here, so that users' text stays text."""

import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import click

from trialctl.core.text import visible
from trialctl.progress import Progress, unwatched


def say(*lines: str, indent: int = 0, bold: bool = False) -> None:
    """Print each argument on its own line, wrapped to a terminal but not in a pipe."""
    for line in lines:
        text = (" " * indent + visible(line)).rstrip()
        if sys.stdout.isatty():
            text = _wrap(text)
        click.echo(click.style(text, bold=True) if bold and "NO_COLOR" not in os.environ else text)


def say_command(command: str, indent: int = 2) -> None:
    """Print a line that is never wrapped, so that it can be copied."""
    click.echo(" " * indent + visible(command))


def complain(message: str) -> None:
    with suppress(OSError):
        click.echo(_wrap(visible(message)) if sys.stderr.isatty() else visible(message), err=True)


def emit(document: object) -> None:
    click.echo(json.dumps(document, allow_nan=False, indent=2))


def table(header: Sequence[str], rows: Sequence[Sequence[object]], left: int = 1, align: str = "") -> None:
    """Print a table.

    The first ``left`` columns are aligned left and the rest right, unless ``align`` gives 'l' or 'r' for each.
    No word or number is ever split: in a terminal too narrow for that, each row becomes a short list.
    """
    from shutil import get_terminal_size

    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    lines = [[visible("" if cell is None else str(cell)) for cell in row] for row in (header, *rows)]
    width = get_terminal_size().columns if sys.stdout.isatty() else 100_000
    columns = list(zip(*lines, strict=True))
    least = [max((cell_len(word) for cell in column for word in cell.split()), default=1) for column in columns]
    spare = width - sum(least) - 2 * (len(least) - 1)
    if spare < 0:
        for index, (first, *rest) in enumerate(lines[1:]):
            if index:
                say("")
            say(f"{lines[0][0]}: {first}" if lines[0][0] else first)
            say(*(f"{heading}: {cell}" for heading, cell in zip(lines[0][1:], rest, strict=True) if cell), indent=2)
        return
    # Rich would share out the room without regard to words, so the columns that need least get theirs first.
    wanted = [max(map(cell_len, column)) - narrowest for column, narrowest in zip(columns, least, strict=True)]
    for index in sorted(range(len(least)), key=wanted.__getitem__):
        least[index] += (extra := min(wanted[index], spare))
        spare -= extra
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for heading, side, room in zip(lines[0], align or ("l" * left).ljust(len(least), "r"), least, strict=False):
        grid.add_column(Text(heading), justify="left" if side == "l" else "right", width=room)
    for row in lines[1:]:
        grid.add_row(*map(Text, row))
    Console(width=width).print(grid)


def shell_word(text: str) -> str:
    """Text as it must be typed in a command."""
    if os.name == "nt":
        from subprocess import list2cmdline

        return list2cmdline([text])
    from shlex import quote

    return quote(text)


@contextmanager
def after_commit() -> Iterator[None]:
    """Print a stored write's result. Exit 1 means that nothing was written, so a closed pipe must not cause it."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        complain(f"It is stored, but the result could not be printed: {error.strerror}.")


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A bar on a terminal's standard error, which appears only once the work has lasted a moment."""
    if not sys.stderr.isatty():
        yield unwatched
        return
    from time import monotonic

    from rich.console import Console
    from rich.progress import Progress as Bar

    bar = Bar(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, started = bar.add_task(label), monotonic()

    def update(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        if monotonic() - started > 0.2:
            bar.start()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


def _wrap(text: str) -> str:
    from shutil import get_terminal_size
    from textwrap import fill

    margin = text[: len(text) - len(text.lstrip())]
    width = min(get_terminal_size().columns, 110)
    return fill(text, width, subsequent_indent=margin, break_long_words=False, break_on_hyphens=False)
