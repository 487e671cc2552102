"""The schemes, by name."""

from trialctl.core.schemes import accelerated, double, group, leap, life_test, sequential, two_stage
from trialctl.core.schemes.scheme import Scheme

SCHEMES: dict[str, Scheme] = {
    each.SCHEME.name: each.SCHEME for each in (double, sequential, group, two_stage, accelerated, leap, life_test)
}
# Those that take finished values, an operation at a time.
VALUE_SCHEMES = {name: scheme for name, scheme in SCHEMES.items() if not scheme.on_a_rig}
DOUBLE, LEAP, LIFE_TEST = double.SCHEME, leap.SCHEME, life_test.SCHEME
