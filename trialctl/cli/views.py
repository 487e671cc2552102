"""A trial's status in words."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import click

from trialctl.cli.output import after_commit, emit, say, say_command, shell_word
from trialctl.cli.rig import show_rig
from trialctl.core.events import Decided, Looked, Voided, WaveStarted, Weighed
from trialctl.core.options import METER
from trialctl.core.text import counted, quoted, visible
from trialctl.core.times import local
from trialctl.store.locations import names_a_server
from trialctl.wording import endorsements, sentences
from trialctl.wording.events import boundaries, narrate
from trialctl.wording.numbers import readable
from trialctl.wording.procedures import wording_of
from trialctl.wording.status import ArmStatus, Status, just_decided, news
from trialctl.wording.warnings import Caution, is_grave

if TYPE_CHECKING:
    from trialctl.service.verification import Verification


_VOIDS_SHOWN = 15


def show_change(status: Status, as_json: bool, headline: str | None = None) -> None:
    """Show what a write did, and what to do next."""
    with after_commit():
        if as_json:
            emit(status.to_dict())
            return
        if headline or status.repeated:
            say(headline or "That is already recorded under this id. Nothing changed.")
        show_events(status)
        if just_decided(status):
            show_outcome(status)
            return
        show_warnings(status.warnings)
        show_next(status)
        say_command(f"Receipt: {status.receipt}", indent=0)


def show_events(status: Status) -> None:
    """Show a write's events. One that ran across many looks shows its changes of phase, and not the looks."""
    events = news(status)
    one_look = sum(isinstance(event, Looked) for event in events) == 1
    voids = [event for event in events if isinstance(event, Voided)]
    unsaid = set(map(id, voids[_VOIDS_SHOWN:]))
    for event in events:
        if isinstance(event, Weighed | WaveStarted):
            continue
        if id(event) in unsaid:
            if event is voids[-1]:
                say(f"So are {len(unsaid):,} more.")
        elif not isinstance(event, Looked | Decided):
            say(narrate(event, logged=local))
            if event is events[0]:
                say(*status.remarks)
        elif isinstance(event, Looked) and one_look:
            say(f"{quoted(event.arm)} at n = {event.n:,}: {boundaries(event)}.")


def show_next(status: Status) -> None:
    if status.state != "collecting":
        say(f"The trial is {status.state}.")
        return
    wording = wording_of(status.design)
    _show_progress(status)
    for arm in status.arms:
        say(f"Next for {quoted(arm.name)}: {wording.advice(arm)}", bold=arm.phase != "stopped")


def _show_progress(status: Status) -> None:
    if status.loading_order:
        units = ", ".join(visible(each.unit) for each in status.loading_order)
        say(f"Load the free stations in this random order: {units}.", bold=True)
    if standing := wording_of(status.design).standing(status):
        say(standing)


def show_warnings(warnings: Iterable[Caution]) -> None:
    say(*(f"Warning: {warning.message} [{warning.code}]" for warning in warnings))


def show_status(status: Status) -> None:
    say(f"Trial {quoted(status.trial)} is {status.state}.", bold=True)
    say(
        wording_of(status.design).hypothesis(status),
        f"Created by {status.created_by} on {readable(status.created_at)}.",
    )
    if status.halt:
        say(sentences.remark(status.state.capitalize(), status.halt))
    if status.last_note:
        say(sentences.remark("Last note", status.last_note))
    for arm in status.arms:
        say("")
        if arm.running is None:
            _show_arm(arm, status)
        else:
            show_rig(arm, status)
    if status.decision:
        show_outcome(status)
        return
    say("")
    _show_progress(status)
    _show_superseded(status)
    show_warnings(status.warnings)
    if status.state != "abandoned":
        waiting = max(status.arms, key=lambda arm: (arm.phase != "stopped", arm.needed > 0, bool(arm.running)))
        add = way_on(status, waiting)
        say_command(f"To go on: {command_for('resume', status) if status.halt else add}", indent=0)
    say_command(f"Receipt: {status.receipt}", indent=0)


def show_outcome(status: Status, *, report_hint: bool = True) -> None:
    """The answer, its size and its cost, in about a hundred words. A grave doubt comes first."""
    decision = status.decision
    assert decision is not None
    wording = wording_of(status.design)
    if grave := [*filter(is_grave, status.warnings)]:
        say("")
        show_warnings(grave)
    say("", f"Decision: {wording.verdict(decision, status)}", bold=True)
    level = [] if decision.concluded else [wording.nominal_level()]
    say(*wording.evidence(decision, status, brief=True), wording.effort(status), *level, indent=2)
    say("")
    say_command(f"Receipt: {status.receipt}", indent=0)
    say("Keep it apart from the database: it shows later that the record is the same.")
    if report_hint:
        say_command(f"Full report: {command_for('report', status)} -o report.html", indent=0)
    if status.superseded or status.warnings != grave:
        say("")
    _show_superseded(status)
    show_warnings(each for each in status.warnings if each not in grave)


def way_on(status: Status, arm: ArmStatus) -> str:
    """The command that takes an arm further."""
    if arm.running is None:
        return f"{command_for('add', status)} {shell_word(arm.name)} VALUE..."
    meter = " --meter X" if status.design.clock == METER else ""
    if status.evidence and all(each.start for each in status.arms):
        return f"{command_for('start', status)}{meter}"
    if arm.start:
        return f"{command_for('start', status)} {shell_word(arm.name)} --count {arm.start}{meter}"
    fail = f"{command_for('fail', status)} {shell_word(arm.name)} UNIT{meter or ' --at TIME'}"
    return f"{fail}, then {command_for('check', status)}{meter}"


def command_for(command: str, status: Status) -> str:
    """The start of a command on this trial, in the database that this one was given."""
    location = click.get_current_context().params.get("db")
    # A URL can hold a password.
    db = "" if location is None else " --db URL" if names_a_server(location) else f" --db {shell_word(location)}"
    return f"trialctl {command}{db} {shell_word(status.trial)}"


def _show_arm(arm: ArmStatus, status: Status) -> None:
    state, wording = status.state, wording_of(status.design)
    aside = "".join(f", {count:,} {what}" for count, what in ((arm.surplus, "surplus"), (arm.voided, "void")) if count)
    operations = counted(arm.operations, "completed operation")
    sizes = f"{counted(arm.n, 'value')}{sentences.censoring(arm)} in {operations}{aside}"
    say(f"{quoted(arm.name)}: {sentences.PHASES[arm.phase]}; {sizes}.", bold=True)
    if state in ("collecting", "paused") and arm.phase != "stopped":
        say(
            f"{'Once resumed' if state == 'paused' else 'Next'}: {wording.next_step(arm)}. {wording.outlook(arm)}",
            indent=2,
        )
    if last := arm.last_entry:
        place = f"position {last.position}{f', now {last.changed_to}' if last.changed_to else ''}"
        say(f"Last entry: {last.value} ({place}), by {last.operator} on {readable(last.at)}.", indent=2)


def _show_superseded(status: Status) -> None:
    wording = wording_of(status.design)
    say(*(wording.superseded(decision) for decision in status.superseded))


def show_endorsed(status: Status, as_json: bool) -> None:
    with after_commit():
        if as_json:
            emit(status.to_dict())
            return
        say(f"{narrate(news(status)[0])} That covers trial {quoted(status.trial)} as it stands: {status.state}.")
        show_warnings(status.warnings)
        say_command(f"Receipt: {status.receipt}", indent=0)


def show_verification(result: "Verification") -> None:
    verified = sentences.verified(result.events, result.values, result.life_test)
    say(f"Trial {quoted(result.trial)} verifies. {verified}")
    if result.receipt_checked:
        say("It matches the receipt given.")
    if result.endorsements:
        say(f"The trial is {result.state}.")
    for each in result.endorsements:
        say(endorsements.describe(each))
    for caveat in endorsements.caveats(result.endorsements):
        say(caveat)
    if result.unchecked:
        say(result.unchecked)
    say_command(f"Receipt: {result.receipt}", indent=0)
