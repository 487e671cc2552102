"""All the rest in one draw, on the strength of the pilot alone."""

from trialctl.core.schemes.scheme import Pace, Scheme

SCHEME = Scheme("two-stage", first=None, last=Pace.ONE_DRAW)
