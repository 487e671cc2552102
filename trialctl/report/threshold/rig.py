"""The threshold test's report on a life test: its pilots and stops. Times are in UTC, so it reads the same anywhere."""

from collections.abc import Iterator
from functools import partial

from trialctl.core.events import Fields
from trialctl.core.messages import message
from trialctl.core.text import counted, quoted
from trialctl.core.threshold.rules import RULES
from trialctl.report.document import (
    Block,
    Paragraph,
    Section,
    TableBlock,
)
from trialctl.report.figures import picture
from trialctl.report.threshold.findings import ThresholdFindings
from trialctl.report.threshold.fits import FIT_OF_UNITS
from trialctl.report.threshold.rig_arms import RigArm, rig_arms
from trialctl.report.threshold.trial_plots import MOST_DRAWN, rig_height, rig_plots
from trialctl.report.units import UnitListing, reading_text
from trialctl.service.review import Review
from trialctl.service.state import MALFORMED, damaged
from trialctl.service.verification import Verification
from trialctl.wording.numbers import DETAIL, figure
from trialctl.wording.procedures import wording_of
from trialctl.wording.rig import logged
from trialctl.wording.status import ArmStatus, Status

_ASSUMED = (
    "The method takes each failure to have happened at its reading, and not merely to have been found then, and each "
    "removal to have had nothing to do with the unit's health. The record cannot show either."
)
_AS_AT_THE_STOP = (
    "This takes the units as they were at the stop, or else the last check, so its scale can differ from the pilot's."
)


class RigFindings(ThresholdFindings):
    """The threshold test's ``Findings`` on a life test, whose arms are the ``rigs``."""

    def __init__(self, reviewed: Review) -> None:
        try:
            self.rigs = rig_arms(reviewed.history, reviewed.design)
            lives = [(rig.name, rig.values()) for rig in self.rigs]
        except MALFORMED:
            raise damaged(reviewed.status.trial) from None
        super().__init__(reviewed, lives)
        self.listing = UnitListing(self.history, self.rigs, self.status.design.unit)

    def progress(self) -> Iterator[Block]:
        for arm, rig in zip(self.status.arms, self.rigs, strict=True):
            text = f"Arm {quoted(arm.name)} {_standing(arm, rig, self.status.design.pilot)}"
            if arm.unchecked:
                text += f" {counted(arm.unchecked, 'later failure is', 'later failures are')} entered, but not checked."
            if self.status.state != "abandoned":
                text += message(" Next: {step}.", step=wording_of(self.status.design).next_step(arm))
            yield Paragraph(text)

    def sections(self) -> list[Section]:
        return [
            self.design_section(),
            Section("On the rig", list(_overview(self.status, self.rigs))),
            Section("Pilots and stops", list(_pilots_and_stops(self.status, self.rigs))),
            self.fit_section(FIT_OF_UNITS, Paragraph(_AS_AT_THE_STOP, "aside")),
        ]

    def verified(self, verification: Verification) -> str:
        return (
            f"The chain of {counted(verification.events, 'event')} is unbroken, and every pilot's end, stop and "
            "decision follows from the units and checks in it."
        )

    def arm_fields(self, index: int) -> Fields:
        rig = self.rigs[index]
        return {
            "pilot": rig.pilot and rig.pilot._asdict() | {"factor": rig.factor},
            "stop": rig.stop and self.blinded(rig.stop._asdict()),
        }


def _standing(arm: ArmStatus, rig: RigArm, pilot: int) -> str:
    if rig.stop:
        return f"stopped at {logged(rig.stop.reading)}."
    if not rig.checks:
        return "has never been checked."
    counts = (
        f"{arm.at_risk:,} of the {rig.pilot.wanted:,} units wanted have lasted long enough"
        if rig.pilot
        else f"its pilot has {counted(arm.failures, 'failure')}, and needs {pilot:,} and some spread in their ages"
        if arm.failures >= pilot
        else f"its pilot has {arm.failures:,} of {pilot:,} failures"
    )
    return f"is checked up to {logged(rig.checks[-1])}, and {counts}."


def _overview(status: Status, rigs: list[RigArm]) -> Iterator[Block]:
    if not any(rig.spans for rig in rigs):
        yield Paragraph("No unit has been started.")
        return
    caption = (
        "Above, each unit from its start to its end, or to the last check. Below, the units at risk: those that have "
        "reached the age of the earliest failure. An arm stops when they are as many as its pilot wanted."
    )
    if any(len(rig.spans) > MOST_DRAWN for rig in rigs):
        caption += f" Of more than {MOST_DRAWN:,} units, an evenly spaced share is drawn."
    yield picture(caption, partial(rig_plots, rigs, status.design.unit), rig_height(rigs))
    yield Paragraph(_ASSUMED, "aside")


def _pilots_and_stops(status: Status, rigs: list[RigArm]) -> Iterator[Block]:
    design = status.design
    if not any(rig.checks for rig in rigs):
        return
    columns = [_figures(arm, rig, status) for arm, rig in zip(status.arms, rigs, strict=True)]
    rows = [(name, *(column[name] or "-" for column in columns)) for name in columns[0]]
    yield TableBlock(("", *(rig.name for rig in rigs)), rows, "lrr", "Each arm's pilot and stop")
    factor = (
        "((2 alpha)^(-1/(r-2)) + (2 beta)^(-1/(r-2)) - 2) / (delta1 - delta0)"
        if RULES[design.rule].assured
        else "d / (r - 1)"
    )
    yield Paragraph(
        "M is the least age at which a unit has failed, a counts the units that have reached that age, and S adds up "
        "how far they have gone beyond it. The pilot's end fixes r and S. The number wanted is S times K, rounded up, "
        f"where K = {factor}. The arm stops at the first reading from then on at which a reaches that number. The "
        "decision takes M and a from the stop, and r and S from the pilot.",
        "aside",
    )


def _figures(arm: ArmStatus, rig: RigArm, status: Status) -> dict[str, str | None]:
    pilot, stop, unit = rig.pilot, rig.stop, status.design.unit
    utc, unit = rig.zone, f", {unit}" if unit else ""
    then = "at the stop" if status.decision else "at the stop or last check"
    figures = {
        f"Pilot ended at{utc}": pilot and reading_text(pilot.reading),
        "Failures in the pilot (r)": pilot and f"{pilot.failures:,}",
        f"Spread in the pilot (S{unit})": pilot and rig.age_text(pilot.spread),
        f"Scale (S/(r-1){unit})": None if arm.scale is None else figure(arm.scale),
        "Factor (K)": None if rig.factor is None else figure(rig.factor, digits=DETAIL),
        "Units wanted": pilot and f"{pilot.wanted:,}",
        f"Stopped at{utc}": stop and reading_text(stop.reading),
        f"Units started, {then}": f"{arm.n:,}",
        f"Failures, {then}": f"{arm.failures:,}",
        f"At risk (a), {then}": f"{arm.at_risk:,}",
    }
    if status.decision:
        figures[f"Minimum (M{unit})"] = rig.age_text(stop.minimum) if stop and stop.failures else None
    return figures | {"Failures after the stop": f"{arm.surplus:,}", "Void units": f"{arm.voided:,}"}
