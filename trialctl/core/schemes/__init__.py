"""The schemes, by name."""

from trialctl.core.schemes import accelerated, double, group, leap, sequential, two_stage

SCHEMES = {each.SCHEME.name: each.SCHEME for each in (double, sequential, group, two_stage, accelerated, leap)}
DOUBLE, LEAP = double.SCHEME, leap.SCHEME
