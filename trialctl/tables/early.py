"""Refusals that more rows may lift, for a reader that can wait for them."""

from trialctl.core.errors import InputError


class NoRows(InputError):
    """The table has nothing to store."""


class Unsettled(InputError):
    """The rows can be read in two ways."""
