"""The schemes, by name."""

from trialctl.core.schemes import accelerated, double, group, sequential, two_stage

SCHEMES = {each.SCHEME.name: each.SCHEME for each in (double, sequential, group, two_stage, accelerated)}
DOUBLE = double.SCHEME
