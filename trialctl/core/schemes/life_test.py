"""Units run side by side, and each has done its part once it has outlived the earliest failure."""

from trialctl.core.schemes.scheme import Pace, Scheme

SCHEME = Scheme("life-test", first=None, last=Pace.ON_A_RIG, since=2)
