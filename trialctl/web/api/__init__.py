"""The HTTP API: a route for each command, for instruments and other programs."""

PREFIX = "/api/"
ROOT = f"{PREFIX}v1"
