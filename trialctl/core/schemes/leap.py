"""All the values that are certain to be needed, at once: it stops where singles would, in a handful of trips."""

from trialctl.core.schemes.scheme import Pace, Scheme

SCHEME = Scheme("leap", first=None, last=Pace.LEAPS, since=2)
