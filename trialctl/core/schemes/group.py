"""Batches to the end, the last of which may overshoot."""

from trialctl.core.schemes.scheme import Pace, Scheme

SCHEME = Scheme("group", first=None, last=Pace.BATCHES)
