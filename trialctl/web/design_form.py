"""The fields of the form for a new trial: five questions, and the rest in folds."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from trialctl.core.errors import TrialError
from trialctl.core.options import CLOCKS
from trialctl.core.threshold.rules import ASSURED, PUBLISHED, RULES
from trialctl.core.threshold.schemes import DOUBLE, SCHEMES


class Field(NamedTuple):
    name: str
    label: str
    help: str
    default: str = ""
    choices: tuple[str | tuple[str, str], ...] = ()
    required: bool = False


_WAYS = {
    "double": "batches, then one at a time",
    "sequential": "one at a time",
    "group": "batches to the end",
    "two-stage": "a pilot, then the rest at once",
    "accelerated": "one at a time, then the rest",
    "leap": "as many as are sure to be needed",
    "life-test": "units side by side on a rig",
}

QUESTIONS = {
    "What is the trial called?": (Field("trial", "Trial name", "For lists and reports.", required=True),),
    "Which two things are you comparing?": (
        Field("arm1", "Arm 1", "The one whose threshold, or guaranteed life, may be the higher.", required=True),
        Field("arm2", "Arm 2", "The one it is compared with.", required=True),
    ),
    "How large a difference would matter?": (
        Field(
            "delta1",
            "Difference to detect (delta1)",
            "Arm 1's threshold minus arm 2's, if the effect is real.",
            required=True,
        ),
        Field("unit", "Unit", "A label for the values, such as days. Optional."),
    ),
    "What chance of missing it can you accept?": (
        Field("beta", "Beta", "0.1 is one chance in ten, or 90% power. Leave it empty only to give a penalty, below."),
    ),
    "How will you get the values?": (
        Field(
            "scheme",
            "Scheme",
            "Leap needs the fewest trips, and wastes no value. In a life test only some of the units have to fail. If "
            "you are unsure, ask for advice below.",
            DOUBLE.name,
            tuple((name, f"{name}: {_WAYS[name]}" if name in _WAYS else name) for name in SCHEMES),
        ),
    ),
}

ADVICE = "Guesses and costs, for the plan and the advice"
FOLDS = {
    ADVICE: (
        Field("sigma1", "Scale of arm 1", "How far its values lie above its threshold, on average."),
        Field("sigma2", "Scale of arm 2", "The same for arm 2. The trial itself does not use these guesses."),
        Field(
            "mu1",
            "Threshold of arm 1",
            "Its guaranteed life. A life test's plan needs it; for others it adds the duration.",
        ),
        Field("mu2", "Threshold of arm 2", "The same for arm 2. With both, the advice considers life tests too."),
        Field("observation_cost", "Observation cost", "What one value or unit costs. Advice needs one of the costs."),
        Field("operation_cost", "Operation cost", "What one trip to fetch values, or to start units, costs."),
        Field("time_cost", "Time cost", "What waiting costs, for each unit of the values. It needs the thresholds."),
    ),
    "Limits for the advice": (
        Field("cap", "Cap", "The latest age to which a unit may run. It rules out life tests."),
        Field("max_pilot", "Max pilot", "The largest pilot that you would take."),
        Field("scale_range", "Scale range", "The factor by which your guesses at the scales may be out.", "1.5"),
        Field("runs", "Runs", "How many trials to simulate for a figure, in the plan too. Empty means 1,000 or more."),
    ),
    "The test and its errors": (
        Field("alpha", "Alpha", "The nominal chance of finding a difference that is not there.", "0.05"),
        Field("delta0", "Difference under the null (delta0)", "The difference if there is no effect. Usually 0.", "0"),
        Field(
            "rule",
            "Rule",
            "The published rule's true level can exceed alpha. The guarded rule allows for that, and the assured rule "
            "keeps beta too.",
            "",
            (("", f"default: {PUBLISHED.name}, or {ASSURED.name} for a life test"), *RULES),
        ),
        Field("penalty", "Penalty", "Instead of beta: the loss when a real difference is missed."),
        Field("cost", "Cost", "With a penalty: the cost of sampling, both arms together."),
        Field("cost1", "Cost of arm 1", "Instead of one cost, where the arms differ."),
        Field("cost2", "Cost of arm 2", "Goes with the cost of arm 1."),
    ),
    "Values and sampling": (
        Field("resolution", "Resolution", "How finely values are recorded, such as 1 for whole days. Optional."),
        Field(
            "censoring",
            "Censoring",
            "Whether a unit may be entered while it is still working. A life test always allows it.",
            "no",
            ("no", "yes"),
        ),
        Field(
            "pilot",
            "Pilot",
            "The size of each arm's first draw; in a life test, its first failures. Too small a pilot can stop an arm "
            "far too early.",
            "13",
        ),
        Field("batch", "Batch", "The values taken on each trip while in batches.", "4"),
        Field("batch2", "Batch of arm 2", "Only if it differs."),
        Field("rho", "Rho", "The share of an arm's estimated size that is taken in batches.", "0.6"),
        Field("rho2", "Rho of arm 2", "Only if it differs."),
    ),
    "The rig of a life test": (
        Field(
            "clock",
            "Clock",
            "The calendar, with ages in seconds, minutes, hours or days; or the rig's own meter, if it is ever "
            "switched off.",
            "",
            (("", f"default: {CLOCKS[0]}"), *CLOCKS),
        ),
        Field("wave", "Wave", "How many units each arm starts first. The default is the pilot, and more saves time."),
        Field("stations", "Stations", "How many units an arm can run at once. Empty for no limit."),
    ),
}


FORM = QUESTIONS | FOLDS
FIELDS = {each.name: each for group in FORM.values() for each in group}
# Users' text in quotes, or the name of a field for one arm, which its label does not hold.
_QUOTED_OR_NAME = re.compile(r"(?<!\w)'.*?'(?!\w)|\b(cost1|cost2|batch2|rho2)\b")


def with_labels(text: str) -> str:
    """A design's refusal, which names options as Python does, with the form's labels in their place.

    >>> with_labels("rho2: 'rho2' is not a number.")
    "“Rho of arm 2”: 'rho2' is not a number."
    """
    return _QUOTED_OR_NAME.sub(lambda found: f"“{FIELDS[found[1]].label}”" if found[1] else found[0], text)


def open_folds(sent: Mapping[str, str], error: TrialError | None = None) -> set[str]:
    """The folds to show open: those with a field that was changed, or that the error names."""
    named = {*re.findall(r"[\w-]+", error.message), *(each.name for each in error.remedies)} if error else set()
    return {
        title
        for title, fields in FOLDS.items()
        if any(each.name in named or sent.get(each.name, "").strip() not in ("", each.default) for each in fields)
    }
