"""The command line: parse, call the service, show. No rule lives here."""

import gc
import sys


def main() -> None:
    # Imports make many objects and no garbage, and collecting among them is a tenth of a short command's time.
    gc.set_threshold(200_000)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    from trialctl.cli.group import trialctl

    try:
        # On Windows, Click would expand * and %X% in every argument, notes and reasons too.
        trialctl(prog_name="trialctl", windows_expand_args=False)
    finally:
        gc.freeze()
