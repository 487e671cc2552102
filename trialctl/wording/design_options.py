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
    "delta0": "The margin: arm 1's threshold must exceed arm 2's by more than this. It may be negative. [default: 0]",
    "delta1": "The difference of the thresholds that is worth finding. [the threshold test needs it]",
    "alpha": "The chance of a wrong yes (type I error) to aim at. [default: 0.05]",
    "beta": "The chance of missing the effect (type II error) to aim at. Needed, but for a penalty and a cost.",
    "penalty": "The loss from a miss. With a cost, beta is cost / (penalty * (delta1 - delta0)).",
    "cost": "The paper's cost of sampling: an arm costs its half, times its size over its scale.",
    "cost1": "Arm 1's cost of sampling.",
    "cost2": "Arm 2's cost of sampling.",
    "pilot": "The size of each arm's first draw. [default: 13]",
    "batch": "The size of a batch. [default: 4]",
    "batch2": "Arm 2's batch. [default: the same]",
    "rho": "The share of the estimated size taken in batches. [default: 0.6]",
    "rho2": "Arm 2's share. [default: the same]",
    "scheme": "How to sample. On a rig, life-test. [default: double; log-rank: group]",
    "rule": "What decides. [default: published, or assured on a rig; log-rank: anytime, or final-look with a limit]",
    "resolution": "How finely values are recorded, such as 1 for whole days.",
    "unit": "A label for the values, such as days.",
    "censoring": "Take units that were still working, typed 120+.",
    "clock": "A life test's clock. [default: calendar]",
    "wave": "The units an arm in a log-rank wave, or that a threshold life test starts first. [default: by the design]",
    "stations": "How many units an arm can run at once. [default: no limit; log-rank: a wave]",
    "hazard_ratio": "The effect to detect, as arm 1's failure rate over arm 2's.",
    "null_hazard_ratio": "The margin, in the same terms. [default: 1]",
    "life_ratio": "The effect to detect, as arm 1's life over arm 2's.",
    "null_life_ratio": "The margin: 0.8 asks if arm 1 is no more than a fifth worse. [default: 1]",
    "weibull_shape": "A guess at how sharply the units wear out, which a life ratio needs.",
    "sides": "2 asks whether the arms differ, either way. [default: 1]",
    "max_units": "The most units that an arm may have.",
    "window": "Starts this close are one wave. [default: an hour on a calendar in hours or days, else 0]",
    "inspected": "Failures are found at visits, and their own moments are not known.",
    "deadline": "How long the rig may run, from its first start. An inspected one runs on to its next visit.",
}
