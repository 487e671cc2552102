"""What each design option means, for ``--help`` and for the API's description."""

from trialctl.core.options import CLOCKS
from trialctl.core.threshold.rules import RULES
from trialctl.core.threshold.schemes import SCHEMES

CHOICES = {"scheme": list(SCHEMES), "rule": list(RULES), "clock": list(CLOCKS)}
MEANINGS = {
    "delta0": "Arm 1's threshold minus arm 2's under the null. [default: 0]",
    "delta1": "The same under the alternative: the difference to detect. [required]",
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
    "scheme": "How to sample. [default: double]",
    "rule": "What decides. [default: published; in a life test, assured]",
    "resolution": "How finely values are recorded, such as 1 for whole days.",
    "unit": "A label for the values, such as days.",
    "censoring": "Take units that were still working, typed 120+.",
    "clock": "A life test's clock. [default: calendar]",
    "wave": "The units that a life test starts first. [default: the pilot]",
    "stations": "How many units an arm can run at once. [default: no limit]",
}
