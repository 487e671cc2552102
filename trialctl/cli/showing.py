"""A trial's status in words."""

from collections.abc import Iterable

import click

from trialctl.cli.output import after_commit, emit, say, say_command, shell_word
from trialctl.core import words
from trialctl.core.cautions import Caution
from trialctl.core.narration import narrate
from trialctl.core.status import ArmStatus, Status, just_decided
from trialctl.core.text import counted, quoted
from trialctl.core.times import readable

_LOOKS_SHOWN = 3


def show_change(status: Status, as_json: bool, headline: str | None = None) -> None:
    """What a command that wrote did, and what to do next."""
    with after_commit():
        if as_json:
            emit(status.to_dict())
            return
        if headline:
            say(headline)
        show_events(status)
        if just_decided(status):
            show_outcome(status)
            return
        show_warnings(status.warnings)
        show_next(status)
        say_command(f"Receipt: {status.receipt}", indent=0)


def show_events(status: Status) -> None:
    """A call that ran across many looks shows its changes of phase, and leaves the looks to the log."""
    many = sum(event["type"] == "look" for event in status.events) > _LOOKS_SHOWN
    say(*(narrate(e) for e in status.events if e["type"] != "decision" and not (many and e["type"] == "look")))


def show_next(status: Status) -> None:
    if status.state != "collecting":
        say(f"The trial is {status.state}.")
        return
    for arm in status.arms:
        step = words.next_step(arm)
        say(f"Next for {quoted(arm.name)}: {step[0].lower()}{step[1:]} (n = {arm.n:,}).", bold=arm.phase != "stopped")


def show_warnings(warnings: Iterable[Caution]) -> None:
    say(*(f"Warning: {warning.message} [{warning.code}]" for warning in warnings))


def show_status(status: Status) -> None:
    say(f"Trial {quoted(status.trial)} is {status.state}.", bold=True)
    say(f"Created by {status.created_by} on {readable(status.created_at)}.")
    if status.halt:
        say(words.remark(status.state.capitalize(), status.halt))
    if status.last_note:
        say(words.remark("Last note", status.last_note))
    for arm in status.arms:
        say("")
        _show_arm(arm, status.state)
    if status.decision:
        show_outcome(status)
        return
    say("")
    _show_superseded(status)
    show_warnings(status.warnings)
    if status.state != "abandoned":
        waiting = next(arm for arm in status.arms if arm.phase != "stopped")
        add = f"{command_for('add', status)} {shell_word(waiting.name)} VALUE..."
        say_command(f"To go on: {command_for('resume', status) if status.halt else add}", indent=0)
    say_command(f"Receipt: {status.receipt}", indent=0)


def show_outcome(status: Status, *, report_hint: bool = True) -> None:
    """The decision in words, with a summary of the audit."""
    decision = status.decision
    assert decision is not None
    say("", f"Decision: {words.verdict(decision, status)}", bold=True)
    say(*words.evidence(decision, status.design), words.nominal_level(status.design), indent=2)
    say("", "Audit summary", bold=True)
    for arm in status.arms:
        switch = "" if arm.switch_at is None else f"; its first phase ended at {arm.switch_at:,}"
        say(
            f"{quoted(arm.name)}: {counted(arm.n, 'value')} in {counted(arm.operations, 'operation')}{switch}.",
            indent=2,
        )
    say(
        words.effort(status),
        f"Created by {status.created_by} on {readable(status.created_at)}; decided at an entry by "
        f"{decision.operator} on {readable(decision.at)}; {counted(status.corrections, 'correction')}.",
        indent=2,
    )
    say_command(f"Receipt: {status.receipt}")
    say("Keep the receipt apart from the database: it shows later that the record is the same.", indent=2)
    if report_hint:
        say_command(f"Full report: {command_for('report', status)} -o report.html")
    if status.superseded or status.warnings:
        say("")
    _show_superseded(status)
    show_warnings(status.warnings)


def command_for(command: str, status: Status) -> str:
    """The start of a command on this trial, in the database that this one was given."""
    location = click.get_current_context().params.get("db")
    # A URL can hold a password.
    db = "" if location is None else " --db URL" if "://" in location else f" --db {shell_word(location)}"
    return f"trialctl {command}{db} {shell_word(status.trial)}"


def _show_arm(arm: ArmStatus, state: str) -> None:
    aside = "".join(f", {count:,} {what}" for count, what in ((arm.surplus, "surplus"), (arm.voided, "void")) if count)
    sizes = f"{counted(arm.n, 'value')} in {counted(arm.operations, 'completed operation')}{aside}"
    say(f"{quoted(arm.name)}: {words.PHASES[arm.phase]}; {sizes}.", bold=True)
    if state in ("collecting", "paused") and arm.phase != "stopped":
        say(
            f"{'Once resumed' if state == 'paused' else 'Next'}: {words.next_step(arm)}. {words.outlook(arm)}", indent=2
        )
    if last := arm.last_entry:
        place = f"position {last.position}{f', now {last.changed_to}' if last.changed_to else ''}"
        say(f"Last entry: {last.value} ({place}), by {last.operator} on {readable(last.at)}.", indent=2)


def _show_superseded(status: Status) -> None:
    say(*(words.superseded(decision) for decision in status.superseded))
