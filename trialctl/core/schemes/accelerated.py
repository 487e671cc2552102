"""Singles until the scale is fairly well known, and then the rest in one draw."""

from trialctl.core.schemes.scheme import Pace, Scheme

SCHEME = Scheme("accelerated", first=Pace.SINGLES, last=Pace.ONE_DRAW)
