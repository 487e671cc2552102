"""The forms for a new trial, one for each thing that a user may ask: a few questions, and the rest in folds."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from trialctl.core.errors import TrialError
from trialctl.core.log_rank import design as log_rank
from trialctl.core.options import CLOCKS, LIFE_TEST
from trialctl.core.procedures import LOG_RANK
from trialctl.core.threshold.rules import ASSURED, PUBLISHED, RULES
from trialctl.core.threshold.schemes import DOUBLE, SCHEMES


class Field(NamedTuple):
    name: str
    label: str
    help: str
    default: str = ""
    choices: tuple[str | tuple[str, str], ...] = ()
    required: bool = False


Groups = dict[str, tuple[Field, ...]]


class Form(NamedTuple):
    """The form for one ``aim``, with what it ``assumes`` and the design options that it has ``fixed``."""

    aim: str
    assumes: str
    questions: Groups
    folds: Groups
    fixed: Mapping[str, str] = {}

    @property
    def advice_fold(self) -> str:
        """The title of the fold that has the costs."""
        return ADVICE if ADVICE in self.folds else COSTS

    def fields(self) -> dict[str, Field]:
        return {each.name: each for group in (self.questions | self.folds).values() for each in group}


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

_RUNS = Field("runs", "Runs", "How many trials to simulate for a figure, in the plan too. Empty means 1,000 or more.")
ADVICE, COSTS = "Guesses and costs, for the plan and the advice", "Costs, for the advice"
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
        _RUNS,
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


# A choice of scheme that stands for a life test with this option.
INSPECTED = "inspected"
_LIFE_RATIO = Field("life_ratio", "Life ratio", "The gain worth finding: 1.5 is half as long again.")
_SHAPE = Field(
    "weibull_shape",
    "Weibull shape",
    "A guess at how sharply the units wear out: 1 for not at all, 1.5 for ball bearings, 3 for fatigue.",
)
_MARGIN = Field("null_life_ratio", "Least acceptable life ratio", "0.8 is a fifth worse than arm 2.")
_HAZARD = Field("hazard_ratio", "Hazard ratio", "Instead of a life ratio: arm 1's failure rate over arm 2's.")
_NULL_HAZARD = Field("null_hazard_ratio", "Hazard ratio under the null", "The same at the margin, such as 2.")


def _log_rank(aim: str, first: str, effect: Groups, rates: tuple[Field, ...], **fixed: str) -> Form:
    ways = (
        (LIFE_TEST, "on a rig, timing each failure"),
        (INSPECTED, "on a rig, finding failures at visits"),
        (log_rank.GROUP, "as finished lives, typed in"),
    )
    questions: Groups = {
        "What is the trial called?": QUESTIONS["What is the trial called?"],
        "Which two things are you comparing?": (
            Field("arm1", "Arm 1", first, required=True),
            Field("arm2", "Arm 2", "The one it is compared with.", required=True),
        ),
        **effect,
        "What chance of missing it can you accept?": (
            Field("beta", "Beta", "0.1 is one chance in ten, or 90% power.", "0.1", required=True),
        ),
        "How will you get the lives?": (
            Field("scheme", "Scheme", "Both arms are started together, in waves.", LIFE_TEST, ways),
            Field("unit", "Unit", "Of the ages, such as hours, days or cycles. Optional."),
            Field("life", "Typical life", "A guess at the age by which 63% of arm 2 fail. The plan then gives times."),
            Field("inspect_every", "Time between visits", "For the plan, if you find failures at visits."),
        ),
    }
    folds: Groups = {
        "The rig": (
            FOLDS["The rig of a life test"][0],
            Field("stations", "Stations", "How many units an arm can run at once. Empty for one wave."),
            Field("window", "Window", "Starts this close are one wave. Empty for an hour, or 0 on a meter."),
        ),
        "A budget or a deadline": (
            Field("max_units", "Most units", "For each arm. Empty for no limit."),
            Field("deadline", "Deadline", "The longest that the rig may run, in the trial's unit."),
            Field(
                "rule",
                "Rule",
                "The final look gets more power from a limit. The anytime rule's error rates are proved.",
                "",
                (("", "default: anytime, or final-look with a limit"), *log_rank.RULES),
            ),
        ),
        "The test and its errors": (
            Field("alpha", "Alpha", "The chance of finding a difference that is not there.", "0.05"),
            Field("wave", "Wave", "How many units each arm starts together. More saves time, and takes more units."),
            *rates,
        ),
        COSTS: (
            Field("observation_cost", "Observation cost", "What one unit costs. Advice needs one of the costs."),
            Field("operation_cost", "Operation cost", "What one trip to start a wave costs."),
            Field("time_cost", "Time cost", "What an hour, or whatever the unit is, costs. It needs the typical life."),
            _RUNS,
        ),
    }
    assumes = "For parts that wear out, or any others: the log-rank test."
    return Form(aim, assumes, questions, folds, {"test": LOG_RANK, **fixed})


_GAIN: Groups = {"How large a difference would matter?": (_LIFE_RATIO, _SHAPE)}
FORMS = {
    "longer": _log_rank("Does one last longer than the other?", "The one that may last longer.", _GAIN, (_HAZARD,)),
    "margin": _log_rank(
        "Is one no more than so much worse?",
        "The one to be qualified, such as a second supplier's.",
        {
            "How much worse may it be?": (
                _MARGIN,
                _LIFE_RATIO._replace(help="What you expect it to be: 1 is as good as arm 2.", default="1"),
                _SHAPE,
            )
        },
        (_HAZARD, _NULL_HAZARD),
    ),
    "differ": _log_rank("Do the two differ?", "Either of the two.", _GAIN, (_HAZARD,), sides="2"),
    "threshold": Form(
        "Is one's guaranteed life longer?",
        "Only for lives that do not wear out past a threshold: the threshold test.",
        QUESTIONS,
        FOLDS,
    ),
}
FIELDS = {name: each for form in FORMS.values() for name, each in form.fields().items()}
# Users' text in quotes, or the name of a field that its label does not hold.
_QUOTED_OR_NAME = re.compile(
    rf"(?<!\w)'.*?'(?!\w)|\b(cost1|cost2|batch2|rho2|{'|'.join(n for n in FIELDS if '_' in n)})\b"
)


def with_labels(text: str) -> str:
    """A design's refusal, which names options as Python does, with the form's labels in their place.

    >>> with_labels("rho2: 'rho2' is not a number.")
    "“Rho of arm 2”: 'rho2' is not a number."
    """
    return _QUOTED_OR_NAME.sub(lambda found: f"“{FIELDS[found[1]].label}”" if found[1] else found[0], text)


def open_folds(form: Form, sent: Mapping[str, str], error: TrialError | None = None) -> set[str]:
    """The folds to show open: those with a field that was changed, or that the error names."""
    named = {*re.findall(r"[\w-]+", error.message), *(each.name for each in error.remedies)} if error else set()
    return {
        title
        for title, fields in form.folds.items()
        if any(each.name in named or sent.get(each.name, "").strip() not in ("", each.default) for each in fields)
    }
