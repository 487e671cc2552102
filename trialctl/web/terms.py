"""How the page and the API word a remedy: as the control, the argument or the route that does it."""

import json
import re

from trialctl.core.errors import TrialError
from trialctl.core.messages import Command, Option, Remedy, quoted, visible, worded
from trialctl.web.api import ROOT
from trialctl.web.api.arguments import SCHEMAS
from trialctl.web.design_form import FIELDS, FORMS

_COLUMNS = (
    "arm value time note id status count failed_count censored_count "
    "unit start end failed_at outcome checked start_time end_time"
)
_LABELLED_BY_NAME = (
    *(f"{role}_column" for role in _COLUMNS.split()),
    *("arm", "sheet", "encoding", "delimiter", "header_row", "time_zone", "skip_other_arms", "forget_columns"),
    *("hidden_rows", "hidden_columns", "uneven_rows", "last_line", "multiline_cells"),
    *("decimal_comma", "decimal_point", "keep_batches", "reason", "meter", "outcome", "role"),
)
# The label of the control that stands for each option.
LABELS = {
    **{name: each.label for name, each in FIELDS.items()},
    **{name: name.replace("_", " ").capitalize() for name in _LABELLED_BY_NAME},
    **{name: f"Codes for {name}" for name in ("failed", "censored", "removed", "running")},
    "at": "When",
    "continues": "They are stored already",
    "count": "How many",
    "date_order": "Dates",
    "decimal": "Decimal mark",
    "new": "All are new",
    "receipt": "A receipt kept elsewhere",
    "recommend": "Advise a design",
    "reinstate": "Correct it",
    "reopen": "Reopen the trial",
    "skip_missing": "Leave out missing values",
    "start": "New start",
    "totals": "Rows of totals",
    "value": "New value",
}
# Choices that the page shows in other words than their values.
_CHOICES = {
    Option("date_order", "dmy"): "Day first",
    Option("date_order", "mdy"): "Month first",
    Option("totals", "skip"): "leave out",
}
# Options that take more than one control.
SEVERAL = {
    "arms": "the two arms' names",
    "inspected": "the scheme “on a rig, finding failures at visits”",
    "sides": "the question at the top of “New trial”",
    "test": f"the question “{FORMS['longer'].aim}” under “New trial”",
    "mu": "a guess at each threshold",
    "sigma": "a guess at each scale",
    "rename": "“The file's label for” each arm",
}
# The page, tab or button that does each command.
PLACES = {
    "abandon": "“Pause, conclude or abandon”",
    "add": "“Store” in the “Entry” tab",
    "check": "“Checked, all others running” in the “Entry” tab",
    "conclude": "“Pause, conclude or abandon”",
    "correct": "“Change” in the “Values” tab",
    "export": "“Downloads” in the “Verify and export” tab",
    "fail": "“Failed” in the “Entry” tab",
    "import": "the “Import” tab",
    "list": "the “Trials” page",
    "log": "the “Log” tab",
    "move": "“Move it” under “Change” in the “Values” tab",
    "new": "“New trial”",
    "note": "“Add a note” in the “Entry” tab",
    "pause": "“Pause, conclude or abandon”",
    "plan": "“Show the plan” under “New trial”",
    "remove": "“Taken off” in the “Entry” tab",
    "report": "the “Report” tab",
    "resume": "“Pause, conclude or abandon”",
    "start": "“Start these” in the “Entry” tab",
    "status": "the “Entry” tab",
    "token": "the “Accounts” page",
    "undo": "“Undo the last entry”",
    "user": "the “Accounts” page",
    "values": "the “Values” tab",
    "verify": "the “Verify and export” tab",
    "void": "“Void it” under “Change” in the “Values” tab",
}
# What neither the page nor the API offers.
TERMINAL_OPTIONS = {
    "allow_host": "the server's allow-host setting",
    "check": "a check together with a failure",
    "db": "the choice of database",
    "file": "the check of an exported file",
    "follow": "the following of a file",
    "force": "the leave to replace a file",
    "host": "the choice of address",
    "id": "a request's id",
    "max_beta_ratio": "the tolerance on beta",
    "max_level_ratio": "the tolerance on the level",
    "max_risk_ratio": "the tolerance on the risk",
    "output": "the name of a file to write",
    "port": "the choice of port",
    "roots": "a file of trusted authorities",
    "seed": "the choice of seed",
    "signers": "a file of trusted signers",
    "together": "the replay of a file as one wave",
    **dict.fromkeys(("true_life_ratio", "true_hazard_ratio"), "the truth of a simulation"),
    "vary": "a list of values to try",
    **dict.fromkeys(("lower_column", "upper_column"), "the fit of failures between two ages"),
    **dict.fromkeys(("date_column", "from", "to", "station", "units"), "the settings for rainfall records"),
}
TERMINAL_COMMANDS = {
    "backup": "a backup",
    "fit": "the fit of a file",
    "restore": "a restore",
    "serve": "a restart of the server",
    "sign": "a signature with a key",
    "stamp": "a time stamp",
    "sweep": "a sweep over designs",
}
_AT_A_TERMINAL = "{} (done at a terminal, by whoever runs the server)"
_VERBS = {"add": "use", "Add": "Use", "run": "use", "Run": "Use"}
_PLACEHOLDER = re.compile(r"[A-Z][A-Z0-9 ]*")


def page_terms(remedy: Remedy, verb: str = "") -> str:
    """A remedy as the control, tab or page that does it.

    >>> page_terms(Option("rule", "guarded"), "Add")
    'Use “Rule: guarded”'
    """
    return _led_by(verb, _control(remedy) if isinstance(remedy, Option) else _place(remedy))


def api_terms(remedy: Remedy, verb: str = "") -> str:
    """A remedy as the JSON argument or the route that does it.

    >>> print(api_terms(Command("undo", options=(Option("reason", "WHY"),)), "run"))
    use /api/v1/undo with "reason"
    """
    if isinstance(remedy, Option):
        return visible(f"{verb} {_argument(remedy)}".lstrip())
    if remedy.name not in SCHEMAS:
        return _led_by(verb, _AT_A_TERMINAL.format(f"the command {remedy.name}"))
    return _led_by(verb, _with_details(f"{ROOT}/{remedy.name}", remedy, [*map(_argument, remedy.options)]))


def on_the_page(value: object) -> object:
    """A message or an error in the page's terms. Any other value is returned as it is."""
    if isinstance(value, TrialError):
        value = value.message
    return worded(value, page_terms) if isinstance(value, str) else value


def _led_by(verb: str, words: str) -> str:
    return visible(f"{_VERBS.get(verb, verb)} {words}".lstrip())


def _value(option: Option) -> str | None:
    return None if option.value is None or _PLACEHOLDER.fullmatch(option.value) else option.value


def _control(option: Option) -> str:
    if option.name in SEVERAL:
        return SEVERAL[option.name]
    if option.name not in LABELS:
        return _AT_A_TERMINAL.format(TERMINAL_OPTIONS.get(option.name, f"the option {option.name}"))
    label = LABELS[option.name]
    value = _CHOICES.get(option) or _value(option)
    return f"“{label}: {value}”" if value else f"“{label}”"


def _place(command: Command) -> str:
    if command.name not in PLACES:
        return _AT_A_TERMINAL.format(TERMINAL_COMMANDS.get(command.name, f"the command {command.name}"))
    if any(option.name in TERMINAL_OPTIONS for option in command.options):
        needed = " and ".join(TERMINAL_OPTIONS.get(option.name, option.name) for option in command.options)
        return _AT_A_TERMINAL.format(f"the command {command.name} with {needed}")
    controls = [
        # The form for a correction has one field for a unit's end, on either clock.
        f"“New end: {option.value}”"
        if command.name == "correct" and option.name in ("at", "meter")
        else _control(option)
        for option in command.options
    ]
    return _with_details(PLACES[command.name], command, controls)


def _argument(option: Option) -> str:
    if not any(option.name in schema.fields for schema in SCHEMAS.values()):
        return _AT_A_TERMINAL.format(TERMINAL_OPTIONS.get(option.name, f"the option {option.name}"))
    value = _value(option)
    return f'"{option.name}": {json.dumps(value)}' if value else f'"{option.name}"'


def _with_details(words: str, command: Command, options: list[str]) -> str:
    # The first argument is the trial, which the reader is in already.
    if about := command.arguments[1:]:
        words += f" for {', '.join(map(quoted, about))}"
    return f"{words} with {' and '.join(options)}" if options else words
