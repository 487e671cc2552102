"""The form for a new trial, which shows what the design means before it is fixed."""

from contextlib import suppress
from hashlib import sha256
from typing import Any, NamedTuple

from flask import Blueprint, flash, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.design import CLOCKS, OPTIONS, Design
from trialctl.core.errors import NotFoundError, StateError, TrialError
from trialctl.core.header import Header
from trialctl.core.rules import ASSURED, PUBLISHED, RULES
from trialctl.core.schemes import DOUBLE, SCHEMES
from trialctl.core.text import quoted
from trialctl.report.plans import plan_sections
from trialctl.stats.plans.plan import plan
from trialctl.web.context import database, field, in_page_terms, needs, see_other, status_for
from trialctl.wording import sentences
from trialctl.wording.rig import KNOWN_FAILURES
from trialctl.wording.status import design_figures

pages = Blueprint("new", __name__)


class Field(NamedTuple):
    name: str
    label: str
    help: str
    default: str = ""
    choices: tuple[str | tuple[str, str], ...] = ()
    required: bool = False


FORM = {
    "The question": (
        Field("trial", "Trial name", "What the trial will be called in lists and reports.", required=True),
        Field(
            "censoring",
            "Censoring",
            "Whether a unit may be entered while it is still working. A life test always allows it.",
            "no",
            ("no", "yes"),
        ),
        Field("unit", "Unit", "A label for the values, such as days. Optional."),
        Field("arm1", "Arm 1", "The population whose threshold may be the higher.", required=True),
        Field("arm2", "Arm 2", "The population it is compared with.", required=True),
        Field(
            "delta1",
            "Difference to detect (delta1)",
            "Arm 1's threshold minus arm 2's, if the effect is real.",
            required=True,
        ),
        Field("delta0", "Difference under the null (delta0)", "The same, if there is no effect. Usually 0.", "0"),
    ),
    "The errors you accept": (
        Field("alpha", "Alpha", "The nominal chance of finding a difference that is not there.", "0.05"),
        Field(
            "beta",
            "Beta",
            "The chance of missing a difference of delta1; 0.1 is 90% power. Or give a penalty and a cost.",
        ),
        Field("penalty", "Penalty", "Instead of beta: the loss when a real difference is missed."),
        Field("cost", "Cost", "With a penalty: the cost of sampling, both arms together."),
        Field("cost1", "Cost of arm 1", "Instead of one cost, where the arms differ."),
        Field("cost2", "Cost of arm 2", "Goes with the cost of arm 1."),
        Field(
            "rule",
            "Rule",
            "The published rule's true level can exceed alpha. The guarded rule allows for that, and the assured rule "
            "keeps beta too.",
            "",
            (("", f"default: {PUBLISHED.name}, or {ASSURED.name} for a life test"), *RULES),
        ),
        Field("resolution", "Resolution", "How finely values are recorded, such as 1 for whole days. Optional."),
    ),
    "How to sample": (
        Field(
            "scheme",
            "Scheme",
            "Double takes batches first, and then one value at a time. Leap needs the fewest trips, and wastes no "
            "value. A life test runs many units side by side on a rig.",
            DOUBLE.name,
            tuple(SCHEMES),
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
    "For a life test alone": (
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
    "Your guesses, for the plan alone": (
        Field("sigma1", "Scale of arm 1", "How far its values lie above its threshold, on average."),
        Field("sigma2", "Scale of arm 2", "The same for arm 2. The trial itself does not use these guesses."),
        Field(
            "mu1",
            "Threshold of arm 1",
            "Its guaranteed life. A life test's plan needs it; for others it adds the duration.",
        ),
        Field("mu2", "Threshold of arm 2", "The same for arm 2."),
    ),
}


@pages.route("/new", methods=["GET", "POST"])
@needs("administer")
def form() -> ResponseReturnValue:
    shown: dict[str, Any] = {"groups": FORM, "reword": in_page_terms}
    if request.method != "POST":
        return render_template("new.html", **shown)
    try:
        _require_free(field("trial") or "")
        design = Design(**{key: field(key) for key in OPTIONS if field(key)})  # type: ignore[arg-type]
        header = Header.checked(field("trial") or "", [field("arm1") or "", field("arm2") or ""], design)
        # A design is fixed only as it was last shown.
        seen = sha256(ascii(header).encode()).hexdigest()
        if field("create") == seen:
            trial = database().create(header.trial, arms=header.arms, design=design)
            flash(f"The trial is created. {KNOWN_FAILURES if design.on_a_rig else sentences.ORDER_MATTERS}")
            return see_other("entry.entry", trial.name)
        shown |= {"seen": seen, "meaning": sentences.describe_design(design_figures(design), header.arms)}
        sigma, mu = _pair("sigma"), _pair("mu")
        shown["on_a_rig"] = design.on_a_rig
        if sigma and (mu or not design.on_a_rig):
            shown["sections"] = plan_sections(plan(design, sigma=sigma, mu=mu))
    except TrialError as error:
        return render_template("new.html", groups=FORM, page_error=error), status_for(error)
    return render_template("new.html", **shown)


def _pair(name: str) -> tuple[str, str] | None:
    first, second = field(f"{name}1"), field(f"{name}2")
    return (first or "", second or "") if first or second else None


def _require_free(name: str) -> None:
    with suppress(NotFoundError):
        raise StateError(f"There is already a trial {quoted(database().trial(name).name)}. Choose another name.")
