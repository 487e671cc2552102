"""The life-test scheme read naively from its definition, in fractions, sharing nothing with the product.

A unit is (start, end, failed), with an end of None while it runs.
"""

from fractions import Fraction
from math import ceil


def seen_at(units, reading):
    """(n, r, a, M, S) at a reading."""
    ages = [
        (end - start, failed) if end is not None and end <= reading else (reading - start, False)
        for start, end, failed in units
        if start <= reading
    ]
    failures = [age for age, failed in ages if failed]
    at_risk = [age for age, _ in ages if failures and age >= min(failures)]
    least = min(failures, default=None)
    return len(ages), len(failures), len(at_risk), least, sum(age - least for age in at_risk)


def run_rig(units, checked, m, factor):
    """The pilot as (reading, r, S, wanted), and the stop as (reading, n, r, a, M). Either is None until it comes."""
    failures = sorted({end for _, end, failed in units if failed and end <= checked})
    at = next((end for end in failures if seen_at(units, end)[1] >= m and seen_at(units, end)[4] > 0), None)
    if at is None:
        return None, None
    _, r, _, _, spread = seen_at(units, at)
    pilot = at, r, spread, ceil(Fraction(spread) * factor(r))
    ages = {end - start for start, end, failed in units if failed}
    for reading in sorted({*failures, *(start + age for start, _, _ in units for age in ages)}):
        if at <= reading <= checked and seen_at(units, reading)[2] >= pilot[3]:
            return pilot, (reading, *seen_at(units, reading)[:4])
    return pilot, None
