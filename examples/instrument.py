"""An instrument that enters its own values, with the standard library alone.

    TRIALCTL_TOKEN=... python examples/instrument.py http://127.0.0.1:8000 bulbs < readings.txt

Each line holds a unit's serial number, its arm and its value, such as ``SN-0017 new 1012.50``. The serial number is the
request's id, so a line can be sent any number of times, also after a restart of either side, and is stored once.
"""

import json
import os
import sys
import time
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

LONGEST_WAIT = 30


def post(server: str, token: str, route: str, **arguments: object) -> Any:
    """Sends the same request until the server answers it. A refusal would only be repeated, so it ends the program."""
    request = Request(f"{server.rstrip('/')}/api/v1/{route}", json.dumps(arguments).encode())
    request.add_header("Content-Type", "application/json")
    request.add_unredirected_header("Authorization", f"Bearer {token}")
    wait = 0.1
    while True:
        try:
            with urlopen(request, timeout=60) as reply:
                return json.load(reply)
        except HTTPError as error:
            if error.code < 500:
                sys.exit(f"Refused with {error.code}: {error.read().decode().strip()}")
            cause, wait = str(error), max(wait, float(error.headers.get("Retry-After", 0)))
        except (OSError, HTTPException) as error:
            # The value may or may not be stored. Its id makes it safe to find out by sending it again.
            cause = str(error)
        print(f"No answer yet ({cause}). Trying again.", file=sys.stderr)
        time.sleep(wait)
        wait = min(2 * wait, LONGEST_WAIT)


def main(server: str, trial: str) -> None:
    for line in filter(str.strip, sys.stdin):
        serial, arm, value = line.split()
        # The value travels as text, since Python's own numbers would drop the last zero of 1012.50.
        status = post(server, os.environ["TRIALCTL_TOKEN"], "add", trial=trial, arm=arm, values=[value], id=serial)
        wanted = ", ".join(f"{each['needed']} in {each['name']}" for each in status["arms"])
        print(
            f"{serial} is stored. " + ("The trial is decided." if status["decision"] else f"Next: {wanted}."),
            flush=True,
        )
        if status["decision"]:
            return


if __name__ == "__main__":
    if len(sys.argv) != 3 or "TRIALCTL_TOKEN" not in os.environ:
        sys.exit(__doc__)
    main(*sys.argv[1:])
