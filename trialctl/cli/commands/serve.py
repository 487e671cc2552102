"""``serve``."""

from pathlib import Path

import click

from trialctl.cli import options
from trialctl.cli.output import say


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, metavar="ADDRESS", help="Any but loopback needs users.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, show_default=True, metavar="N", help="0 picks a free one."
)
@click.option("--allow-host", "names", multiple=True, metavar="NAME", help="A host name that browsers may use for it.")
@click.option("--behind-proxy", is_flag=True, help="A TLS proxy on this computer is in front; cookies need HTTPS.")
@click.option("--create", is_flag=True, help="Create the database if there is none.")
@options.db_option
@options.operator_option
def serve(
    host: str, port: int, names: tuple[str, ...], behind_proxy: bool, create: bool, db: str | None, operator: str | None
) -> None:
    """Serve the trials as a web page, and an API for instruments.

    With no users, it serves this computer alone, as the local operator. See 'trialctl user add'. The API, under
    /api/v1/, always needs a token. See 'trialctl token add'.

    \b
    Example:
      trialctl serve --port 8000
    """
    from trialctl.web.exposure import Exposure
    from trialctl.web.server import listen

    exposure = Exposure(host, names, behind_proxy)
    keys = Path(click.get_app_dir("trialctl"))
    with listen(lambda: options.open_database(db, operator, create=create), exposure, port, keys) as server:
        say(*server.notices, f"Serving on {server.url}", "Press Ctrl-C to stop.")
        server.run()
