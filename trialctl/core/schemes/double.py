"""The paper's scheme: batches save trips while the stop is far off, and singles then do not overshoot it."""

from trialctl.core.schemes.scheme import Pace, Scheme

SCHEME = Scheme("double", first=Pace.BATCHES, last=Pace.SINGLES)
