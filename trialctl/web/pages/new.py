"""The form for a new trial, which shows what the design means before it is fixed, and can advise one."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.design import Design
from trialctl.core.errors import InputError, NotFoundError, StateError, TrialError
from trialctl.core.header import Header
from trialctl.core.threshold.design import OPTIONS, RIG_OPTIONS
from trialctl.core.threshold.schemes import SCHEMES
from trialctl.core.values import parse_value
from trialctl.report.threshold.advice import advice_section
from trialctl.report.threshold.plans import plan_sections
from trialctl.stats.threshold.planner import advise, plan
from trialctl.web.context import (
    database,
    digest,
    field,
    needs,
    notify,
    see_other,
    whole_number,
)
from trialctl.web.design_form import ADVICE, FOLDS, FORM, QUESTIONS, open_folds
from trialctl.web.errors import status_for
from trialctl.wording import sentences
from trialctl.wording.numbers import as_given
from trialctl.wording.procedures import design_figures, wording_of
from trialctl.wording.rig import KNOWN_FAILURES

pages = Blueprint("new", __name__)

_COSTS = ("observation_cost", "operation_cost", "time_cost")
_ADVISED = "advised_"


@pages.route("/new", methods=["GET", "POST"])
@needs("administer")
def form() -> ResponseReturnValue:
    if request.method != "POST":
        return _page()
    try:
        _require_free(field("trial") or "")
        if field("take"):
            return _take_advice()
        return _advice() if field("step") == "advise" else _plan()
    except TrialError as error:
        return _page(error, guessing=field("step") == "advise"), status_for(error)


def _page(error: TrialError | None = None, *, guessing: bool = False, **shown: Any) -> str:
    opened = open_folds(request.form, error) | ({ADVICE} if guessing else set())
    return render_template("new.html", questions=QUESTIONS, folds=FOLDS, opened=opened, page_error=error, **shown)


def _plan() -> ResponseReturnValue:
    header = _header(_given(OPTIONS))
    # A design is fixed only as it was last shown.
    design, seen = header.design, digest(header)
    if field("create") == seen:
        return _create(header)
    sigma, mu = _pair("sigma"), _pair("mu")
    sections = plan_sections(plan(design, sigma=sigma, mu=mu)) if sigma and (mu or not design.on_a_rig) else None
    meaning = wording_of(design).describe_design(header.arms)
    return _page(guessing=not sections, seen=seen, meaning=meaning, sections=sections, on_a_rig=design.on_a_rig)


def _advice() -> str:
    scheme = SCHEMES.get(field("scheme") or "")
    # A rig's limits bind the advice, whichever scheme the form has.
    header = _header(_given(key for key in OPTIONS if key not in RIG_OPTIONS or (scheme and scheme.on_a_rig)))
    sigma, mu = _pair("sigma"), _pair("mu")
    if not sigma or not _given(_COSTS):
        raise InputError(
            "Advice needs your guesses at the two scales, and at least one of the three costs beside them.",
            code="advice_needs_guesses",
        )
    if header.design.on_a_rig and not mu:
        raise InputError(
            "Advice on a life test needs your guesses at the two thresholds too.", code="advice_needs_thresholds"
        )
    limits = _given((*_COSTS, "cap", "scale_range", "clock"))
    limits |= {key: whole_number(field(key), key.replace("_", " ")) for key in ("stations", "max_pilot", "runs")}
    found = advise(header.design, sigma=sigma, mu=mu, **limits)
    # Where the command line has a command, the page has a button.
    shown: dict[str, Any] = {"advice": advice_section(found, "button")}
    if best := found.best:
        options = best.design.options() | ({} if best.cap is None else {"cap": as_given(best.cap)})
        shown["advised"] = {_ADVISED + key: str(value) for key, value in options.items()}
        shown |= {"asked": _asked(), "meaning": wording_of(best.design).describe_design(header.arms)}
    return _page(**shown)


def _take_advice() -> ResponseReturnValue:
    if field("take") != _asked():
        raise InputError(
            "The form has changed since this advice was given, so nothing was created. Ask for it again.",
            code="advice_outdated",
        )
    cap = field(f"{_ADVISED}cap")
    options = _given(OPTIONS, _ADVISED)
    if "clock" in options:
        options |= _given(["clock"])
    return _create(_header(options), cap and parse_value(cap).digits)


def _create(header: Header, cap: str | None = None) -> ResponseReturnValue:
    design = header.design
    trial = database().create(header.trial, arms=header.arms, design=design)
    said = KNOWN_FAILURES if design.on_a_rig else sentences.ORDER_MATTERS
    if cap:
        # A cap is no part of a design, and whoever enters the values must know of it.
        age = sentences.with_unit(cap, design_figures(design))
        trial.note(capped := f"As advised, take off any unit still working at the age of {age}, and enter {cap}+.")
        said = capped + " " + said
    notify("The trial is created.", said)
    return see_other("entry.entry", trial.name)


def _given(keys: Iterable[str], prefix: str = "") -> dict[str, Any]:
    return {key: value for key in keys if (value := field(prefix + key))}


def _header(options: dict[str, Any]) -> Header:
    return Header.checked(field("trial") or "", [field("arm1") or "", field("arm2") or ""], Design(**options))


def _asked() -> str:
    """All that the advice rests on. The trial's name and a rig's clock may still change."""
    return digest(_given(each.name for group in FORM.values() for each in group if each.name not in ("trial", "clock")))


def _pair(name: str) -> tuple[str, str] | None:
    first, second = field(f"{name}1"), field(f"{name}2")
    return (first or "", second or "") if first or second else None


def _require_free(name: str) -> None:
    with suppress(NotFoundError):
        raise StateError(
            "There is already a trial {trial!r}. Choose another name.",
            code="trial_exists",
            trial=database().trial(name).name,
        )
