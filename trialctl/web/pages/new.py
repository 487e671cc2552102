"""The form for a new trial, which shows what the design means before it is fixed, and can advise one."""

from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import Decimal
from functools import partial
from secrets import token_hex
from typing import Any, NamedTuple

from flask import Blueprint, current_app, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.design import OPTIONS, Design, design_part
from trialctl.core.errors import DesignError, InputError, NotFoundError, StateError, TrialError
from trialctl.core.header import Header
from trialctl.core.messages import Option, worded
from trialctl.core.options import LIFE_TEST, number, positive
from trialctl.core.procedures import LOG_RANK, THRESHOLD
from trialctl.core.threshold.design import RIG_OPTIONS
from trialctl.core.threshold.schemes import SCHEMES
from trialctl.core.values import parse_value
from trialctl.report.document import Paragraph, Picture, Section
from trialctl.report.log_rank import advice as log_rank_advice
from trialctl.report.log_rank import plans as log_rank_plans
from trialctl.report.threshold.advice import advice_section
from trialctl.report.threshold.plans import plan_sections
from trialctl.stats.planning import advise, plan
from trialctl.web.context import (
    database,
    digest,
    field,
    needs,
    notify,
    see_other,
    whole_number,
)
from trialctl.web.design_form import FIELDS, FORMS, INSPECTED, Form, open_folds, with_labels
from trialctl.web.errors import status_for
from trialctl.web.long_work import PAGE_SECONDS, share_done, watched
from trialctl.web.terms import page_terms
from trialctl.wording import sentences
from trialctl.wording.numbers import as_given
from trialctl.wording.procedures import design_figures, wording_of

pages = Blueprint("new", __name__)

_COSTS = ("observation_cost", "operation_cost", "time_cost")
_ADVISED = "advised_"
_ADVISING = ("advise", "advice-again")
_MOST_KEPT = 50


class _Shown(NamedTuple):
    """A plan or advice as the template takes it, and the digest of the fields that it was ``asked`` for."""

    asked: str
    parts: dict[str, Any]


@pages.route("/new", methods=["GET", "POST"])
@needs("administer")
def form() -> ResponseReturnValue:
    if request.method != "POST":
        return _page()
    step, standing = field("step"), _standing()
    try:
        _require_free(field("trial") or "")
        if field("take"):
            return _take_advice()
        if standing and step in ("plan-again", "advice-again"):
            return _page(**standing)
        if step not in _ADVISING:
            return _plan()
        return _log_rank_advice() if field("test") == LOG_RANK else _threshold_advice()
    except TrialError as error:
        return _page(error, **standing), status_for(error)


@pages.get("/new/progress")
@needs("administer")
def progress() -> ResponseReturnValue:
    return {"done": share_done(request.args.get("id", ""))}


def _page(error: TrialError | None = None, **shown: Any) -> str:
    advising = "advice" in shown or ("seen" not in shown and bool(field("step") in _ADVISING or field("take")))
    opened = open_folds(_form(), request.form, error)
    if advising or ("seen" in shown and not shown["sections"]):
        opened.add(_form().advice_fold)
    said = error and _in_own_terms(error)
    return render_template(
        "new.html", form=_form(), forms=FORMS, opened=opened, page_error=said, advising=advising, **shown
    )


def _in_own_terms(error: TrialError) -> TrialError:
    if not isinstance(error, DesignError):
        return error
    said = with_labels(worded(error.message, page_terms))
    if error.code == "too_much_work":
        said += " A terminal allows longer work."
        if field("test") != LOG_RANK:
            said += " To create the trial with no figures, empty the two scales."
    return DesignError(said, code=error.code)


def _keep(**parts: Any) -> dict[str, Any]:
    """Keep what took long to work out, so that a change of name or a refusal does not lose it."""
    parts["kept"] = key = token_hex(16)
    _kept().append((key, _Shown(_asked(), parts)))
    return parts


def _standing() -> dict[str, Any]:
    """The plan or advice that the form's page showed, if it is still kept and nothing that it rests on has changed."""
    shown = dict(_kept().copy()).get(field("seen") or "")
    if shown is None or shown.asked != _asked():
        return {}
    # Advice can be taken on another clock, but a plan's design has its own.
    return shown.parts if "advice" in shown.parts or shown.parts["clock"] == field("clock") else {}


def _kept() -> deque[tuple[str, _Shown]]:
    found: deque[tuple[str, _Shown]] = current_app.extensions.setdefault("trialctl.new", deque(maxlen=_MOST_KEPT))
    return found


def _plan() -> ResponseReturnValue:
    header = _header(_options())
    # A design is fixed only as it was last shown. The trial's name is no part of it.
    design, seen = header.design, digest((header.arms, header.design))
    if field("create") == seen:
        return _create(header)
    sections = _log_rank_plan(design) if design.test == LOG_RANK else _threshold_plan(design)
    changed = None
    if field("create"):
        changed = InputError(
            "The design or its arms have changed since the plan was shown, so nothing was created. Here is the new "
            "plan.",
            code="plan_outdated",
        )
    meaning = wording_of(design).describe_design(header.arms)
    shown = _keep(seen=seen, meaning=meaning, sections=sections, on_a_rig=design.on_a_rig, clock=field("clock"))
    return _page(changed, **shown)


def _threshold_plan(design: Design) -> list[Section] | None:
    sigma, mu = _scales(), _thresholds()
    if not sigma or (design.on_a_rig and not mu):
        return None
    runs = whole_number(field("runs"), "runs")
    with watched() as watch:
        found = plan(design, sigma=sigma, mu=mu, runs=runs, progress=watch, max_seconds=PAGE_SECONDS, curve=True)
        return list(map(_drawn, plan_sections(found, codes=False)))


def _log_rank_plan(design: Design) -> list[Section]:
    """A design that cannot be planned can still be created, so the reason stands in the place of its figures."""
    settings = _log_rank_settings(design)
    try:
        with watched() as watch:
            found = plan(design, **settings, progress=watch)
    except DesignError as error:
        return [Section("No figures yet", [Paragraph(_in_own_terms(error).message, "alert")])]
    return list(map(_drawn, log_rank_plans.plan_sections(found, codes=False)))


def _log_rank_settings(design: Design) -> dict[str, Any]:
    guesses = {key: _read(key, positive) for key in _given(("life", "inspect_every"))}
    if "inspect_every" in guesses and not design.inspected:
        # The plan would be of another design than the one created.
        raise InputError(
            "{every} goes only with {inspected}. Choose that, or empty it.",
            code="visits_without_inspection",
            every=Option("inspect_every"),
            inspected=Option("inspected"),
        )
    return guesses | {"runs": whole_number(field("runs"), "runs"), "max_seconds": PAGE_SECONDS}


def _drawn(section: Section) -> Section:
    """A section with its pictures drawn now, since a power curve can be most of a plan's work."""
    blocks = [
        each._replace(draw=partial(bytes, each.draw())) if isinstance(each, Picture) else each
        for each in section.blocks
    ]
    return Section(section.heading, blocks)


def _log_rank_advice() -> str:
    options, settings = _options(), dict[str, Any]({key: _read(key, number) for key in _given(_COSTS)})
    if options.get("scheme") != LIFE_TEST:
        # Without a rig, they are the largest wave.
        settings["stations"] = whole_number(options.pop("stations", None), "stations")
    header = _header(options)
    with watched() as watch:
        found = advise(header.design, **settings, **_log_rank_settings(header.design), progress=watch)
    section = log_rank_advice.advice_section(found, "button", codes=False)
    return _advice_page(header, section, found.best and found.best.design)


def _threshold_advice() -> str:
    scheme = SCHEMES.get(field("scheme") or "")
    # A rig's limits bind the advice, whichever scheme the form has.
    header = _header(_given(key for key in OPTIONS if key not in RIG_OPTIONS or (scheme and scheme.on_a_rig)))
    sigma, mu = _scales(), _thresholds()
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
    for key in limits.keys() - {"clock"}:
        _read(key, number)
    limits |= {key: whole_number(field(key), key.replace("_", " ")) for key in ("stations", "max_pilot", "runs")}
    with watched() as watch:
        found = advise(header.design, sigma=sigma, mu=mu, progress=watch, max_seconds=PAGE_SECONDS, **limits)
    best = found.best
    return _advice_page(header, advice_section(found, "button"), best and best.design, best and best.cap)


def _advice_page(header: Header, section: Section, best: Design | None, cap: float | None = None) -> str:
    """Where the section has a command, the page has a button."""
    shown: dict[str, Any] = {"advice": section}
    if best:
        options = best.options() | ({} if cap is None else {"cap": as_given(cap)})
        shown["advised"] = {_ADVISED + key: str(value) for key, value in options.items()}
        shown |= {"asked": _asked(), "meaning": wording_of(best).describe_design(header.arms)}
    return _page(**_keep(**shown))


def _take_advice() -> ResponseReturnValue:
    if field("take") != _asked():
        raise InputError(
            "The form has changed since this advice was given, so nothing was created. Ask for it again.",
            code="advice_outdated",
        )
    cap = field(f"{_ADVISED}cap")
    options = _given(OPTIONS, _ADVISED)
    if options.get("test") == LOG_RANK:
        # Only these were advised. The default window follows the clock, which may have changed.
        options = _options() | {key: options.get(key) for key in ("wave", "stations")}
    elif "clock" in options:
        options |= _given(["clock"])
    return _create(_header(options), cap and parse_value(cap).digits)


def _create(header: Header, cap: str | None = None) -> ResponseReturnValue:
    design = header.design
    trial = database().create(header.trial, arms=header.arms, design=design)
    said = wording_of(design).how_to_enter()
    if cap:
        # A cap is no part of a design, and whoever enters the values must know of it.
        age = sentences.with_unit(cap, design_figures(design))
        trial.note(capped := f"As advised, take off any unit still working at the age of {age}, and enter {cap}+.")
        said = capped + " " + said
    notify("The trial is created.", said)
    return see_other("entry.entry", trial.name)


def _given(keys: Iterable[str], prefix: str = "") -> dict[str, Any]:
    return {key: value for key in keys if (value := field(prefix + key))}


def _form() -> Form:
    """The threshold test is the default."""
    default = "longer" if field("test") == LOG_RANK else "threshold"
    return FORMS.get(request.args.get("question", ""), FORMS[default])


def _options() -> dict[str, Any]:
    """The design options that were sent, less another test's that were left at their defaults."""
    given = _given(OPTIONS)
    if given.get("scheme") == INSPECTED:
        given |= {"scheme": LIFE_TEST, "inspected": True}
    own = design_part(LOG_RANK if given.get("test") == LOG_RANK else THRESHOLD).OPTIONS
    return {key: v for key, v in given.items() if key in own or key not in FIELDS or v != FIELDS[key].default}


def _header(options: dict[str, Any]) -> Header:
    return Header.checked(field("trial") or "", [field("arm1") or "", field("arm2") or ""], Design(**options))


def _asked() -> str:
    """All that the advice rests on. The trial's name and a rig's clock may still change."""
    return digest(_given(name for name in (*FIELDS, "test", "sides") if name not in ("trial", "clock")))


def _scales() -> tuple[Decimal, Decimal] | None:
    return _pair("sigma1", "sigma2", positive)


def _thresholds() -> tuple[Decimal, Decimal] | None:
    return _pair("mu1", "mu2", number)


def _pair(first: str, second: str, read: Callable[[str, object], Decimal]) -> tuple[Decimal, Decimal] | None:
    if not (field(first) or field(second)):
        return None
    if not (field(first) and field(second)):
        raise InputError(
            "Give both {first} and {second}, or neither.", code="not_a_pair", first=Option(first), second=Option(second)
        )
    return _read(first, read), _read(second, read)


def _read(name: str, read: Callable[[str, object], Decimal]) -> Decimal:
    """A field's number. A refusal calls it by its label."""
    return read(page_terms(Option(name)), field(name))


def _require_free(name: str) -> None:
    with suppress(NotFoundError):
        raise StateError(
            "There is already a trial {trial!r}. Choose another name.",
            code="trial_exists",
            trial=database().trial(name).name,
        )
