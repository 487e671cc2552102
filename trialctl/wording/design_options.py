"""What each design option means, for ``--help`` and for the API's description."""

from trialctl.core.log_rank import design as log_rank
from trialctl.core.options import CLOCKS
from trialctl.core.procedures import TESTS
from trialctl.core.threshold.rules import RULES
from trialctl.core.threshold.schemes import SCHEMES

CHOICES = {"test": list(TESTS), "scheme": list(SCHEMES), "rule": [*RULES, *log_rank.RULES], "clock": list(CLOCKS)}
FLAGS = ("censoring", "inspected")
MEANINGS = {
    "test": "Compare thresholds, or whole lives with no law for them. [default: threshold]",
    "delta0": "Arm 1's threshold minus arm 2's under the null. [default: 0]",
    "delta1": "The same under the alternative: the difference to detect. [the threshold test needs it]",
    "alpha": "The nominal type I error. [default: 0.05]",
    "beta": "The type II error to aim at. Give this, or a penalty and a cost.",
    "penalty": "The loss from a type II error.",
    "cost": "The cost of sampling, both arms together, split evenly.",
    "cost1": "Arm 1's cost of sampling.",
    "cost2": "Arm 2's cost of sampling.",
    "pilot": "The size of each arm's first draw. [default: 13]",
    "batch": "The size of a batch. [default: 4]",
    "batch2": "Arm 2's batch. [default: the same]",
    "rho": "The share of the estimated size taken in batches. [default: 0.6]",
    "rho2": "Arm 2's share. [default: the same]",
    "scheme": "How to sample. [default: double; log-rank: group]",
    "rule": "What decides. [default: published, or assured on a rig; log-rank: anytime, or final-look with a limit]",
    "resolution": "How finely values are recorded, such as 1 for whole days.",
    "unit": "A label for the values, such as days.",
    "censoring": "Take units that were still working, typed 120+.",
    "clock": "A life test's clock. [default: calendar]",
    "wave": "The units an arm in a log-rank wave, or that a threshold life test starts first. [default: by the design]",
    "stations": "How many units an arm can run at once. [default: no limit; log-rank: a wave]",
    "hazard_ratio": "Log-rank: the effect to detect, as arm 1's failure rate over arm 2's.",
    "null_hazard_ratio": "The same under the null. [default: 1]",
    "life_ratio": "Log-rank: the effect to detect, as arm 1's life over arm 2's.",
    "null_life_ratio": "The same under the null: 0.8 asks if arm 1 is no more than a fifth worse. [default: 1]",
    "weibull_shape": "A guess at how sharply the units wear out, which a life ratio needs.",
    "sides": "Log-rank: 2 asks whether the arms differ, either way. [default: 1]",
    "max_units": "Log-rank: the most units that an arm may have.",
    "window": "Log-rank: starts this close are one wave. [default: an hour on a calendar in hours or days, else 0]",
    "inspected": "Log-rank: failures are found at visits, and their own moments are not known.",
    "deadline": "Log-rank: the longest that the rig may run, from its first start.",
}
