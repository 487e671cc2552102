"""One value at a time: the fewest values, in the most trips."""

from trialctl.core.schemes.scheme import Pace, Scheme

SCHEME = Scheme("sequential", first=None, last=Pace.SINGLES)
