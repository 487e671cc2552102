"""The cached states of earlier releases, all of which are of threshold trials.

An old cache is replaced only after it has been held against what its version should have been, so that rebuilding it
cannot hide an edit. ``EARLIER`` says how each version follows from the next, given the design's pilot.
"""

from collections.abc import Callable

from trialctl.core.events import Fields

EARLIER: dict[int, Callable[[Fields, int], Fields]] = {
    1: lambda data, pilot: _without(data, "version"),
    2: lambda data, pilot: (
        _without(data, "groups", "kept_batches", "odd_times") | {"version": 2, "arms": [*map(_arm_2, data["arms"])]}
    ),
    3: lambda data, pilot: data | {"version": 3, "arms": [*map(_arm_3, data["arms"])]},
    4: lambda data, pilot: data | {"version": 4},
    5: lambda data, pilot: (
        _without(_rig_5(data, pilot) if "open" in data else data, "wears_out", "cut", "ties", "loading")
        | {"version": 5}
    ),
}


def in_present_layout(data: Fields) -> Fields:
    """Up to version 5, a rig's units were kept with its arms' own figures."""
    if "rigs" not in data:
        return data
    return data | {key: [rig[key] for rig in data["rigs"]] for key in ("open", "checked")} | {"arms": data["rigs"]}


def _rig_5(data: Fields, pilot: int) -> Fields:
    """It also held two arms of values, which stayed as they began."""
    rigs = [
        arm
        | {"open": data["open"][i], "checked": data["checked"][i], "started": data["entered"][i] - data["voided"][i]}
        for i, arm in enumerate(data["arms"])
    ]
    zeros = dict.fromkeys(("n", "failures", "at_risk", "last_look", "operations", "goal"), 0)
    sample = zeros | dict.fromkeys(("below", "switch_at", "scale"))
    sample |= {"minimum": "0", "spread": "0", "early": [], "next_look": pilot, "phase": "pilot", "last_draw": False}
    order = {"size": 0, "low": "0", "low_ties": 0, "high": "0", "high_ties": 0}
    unused: Fields = {
        "surplus": 0,
        "split": None,
        "sample": sample,
        "outliers": {"count": 0, "flags": [], "lowest": [], "highest": [], "hidden": [], "low_surplus": None},
        "order": order | dict.fromkeys(("rising", "falling", "found")),
        "grid": {"step": "0", "evidence": 0},
    }
    of_values = {"groups": [[0, 0], [0, 0]], "kept_batches": [False, False], "odd_times": [], "arms": [unused, unused]}
    return _without(data, "open", "checked") | of_values | {"rigs": rigs}


def _arm_3(arm: Fields) -> Fields:
    ends = {end: [each[:2] for each in arm["outliers"][end]] for end in ("lowest", "highest")}
    sample = _without(arm["sample"], "failures", "at_risk", "early", "below", "goal")
    return arm | {"sample": sample, "outliers": arm["outliers"] | ends}


def _arm_2(arm: Fields) -> Fields:
    outliers = _without(arm["outliers"], "hidden", "low_surplus") | {"lowest": arm["outliers"]["lowest"][:2]}
    return _without(arm, "split") | {"outliers": outliers}


def _without(data: Fields, *keys: str) -> Fields:
    return {key: value for key, value in data.items() if key not in keys}
