"""The units of a daily record, where its form or its numbers settle them."""

import re
from decimal import Decimal

from trialctl.core.errors import InputError
from trialctl.rain.days import Record

MILLIMETRES = {"mm": Decimal(1), "inches": Decimal("25.4"), "tenths-mm": Decimal("0.1")}
# The mean fall on a wet day, in millimetres, from the driest climates to the wettest.
_PLAUSIBLE = (1.5, 30)
# More in one day is so rare in inches that it is better asked about.
_MOST_INCHES = 20
_HEADINGS = {
    "tenths-mm": r"tenth|0[.,]1 ?mm|1/10",
    "mm": r"(?<![a-z])mm\b|millimet",
    "inches": r"inch|[(\[_ ]in[)\].]*$",
}


def find_units(record: Record) -> tuple[str, str]:
    """The units, and what settled them."""
    if record.units:
        return record.units, "as this form of GHCN-Daily always has them"
    heading = record.heading.lower()
    for units, pattern in _HEADINGS.items():
        if re.search(pattern, heading) and not re.search("hundredth|tenth.*inch", heading):
            return units, "as the heading says"
    wet = [amount for amount in record.amounts.values() if amount]
    places = {max(-int(amount.as_tuple().exponent), 0) for amount in wet}
    mean = sum(map(float, wet)) / max(len(wet), 1)
    plausible = [units for units, size in MILLIMETRES.items() if _PLAUSIBLE[0] <= mean * float(size) <= _PLAUSIBLE[1]]
    # A program that holds whole tenths as floats writes 58.0, so the decimals count only if some are not zero.
    whole = all(amount == amount.to_integral_value() for amount in wet)
    if not whole and "tenths-mm" in plausible:
        plausible.remove("tenths-mm")
    if record.from_noaa and wet:
        # NOAA writes inches to two places, millimetres to one, and tenths whole. But files get converted, so the
        # amounts must agree.
        if not whole and 2 in places and max(wet) < _MOST_INCHES and mean * 25.4 <= _PLAUSIBLE[1]:
            return "inches", "from NOAA's two decimal places"
        if not whole and places == {1} and mean <= _PLAUSIBLE[1] and (max(wet) > 15 or "inches" not in plausible):
            return "mm", "from NOAA's one decimal place"
        if whole and "tenths-mm" in plausible and (places == {0} or "mm" not in plausible):
            return "tenths-mm", "from NOAA's whole numbers"
    # Whole numbers could as well be tenths of a millimetre as hundredths of an inch.
    unclear = places == {0} or (whole and "tenths-mm" in plausible) or re.search(r"\bcm\b|_cm", heading)
    if len(wet) >= 30 and len(plausible) == 1 and not unclear and (plausible != ["inches"] or max(wet) < _MOST_INCHES):
        return plausible[0], f"since no other unit makes a mean of {mean:.2g} on wet days plausible"
    raise InputError(
        "The data do not settle the units of rainfall. Add --units mm, --units inches or --units tenths-mm."
    )
