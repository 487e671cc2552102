"""What the threshold test's report says of values and of units on a rig alike."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator

from trialctl.core.events import Fields
from trialctl.core.text import quoted
from trialctl.core.threshold.schemes import SCHEMES, Pace
from trialctl.core.values import Value
from trialctl.report.document import Block, Paragraph, Section
from trialctl.report.model import Findings
from trialctl.report.threshold.fits import FitWords, fit_blocks
from trialctl.service.review import Review
from trialctl.stats.threshold.fit import fit_arm
from trialctl.wording.procedures import wording_of
from trialctl.wording.warnings import Caution


class ThresholdFindings(Findings):
    """The threshold test's findings, with the model's ``fits`` to the arms.

    ``type1`` is the published rule's exact type I error at the estimated scales, where there are any, no value is
    censored, and the sizes are those that the published rule asks for.
    """

    credit = (
        "The method builds on that of Rajput and Joshi (2026), arXiv 2606.20069, whose rule is the one called "
        "published."
    )
    type1: float | None = None

    def __init__(
        self, reviewed: Review, lives: Iterable[tuple[str, list[Value]]], cautions: Iterable[Caution] = ()
    ) -> None:
        self.status, self.history = reviewed.status, reviewed.history
        self.interim = self.status.decision is None
        self.fits = [fit_arm(name, values, self.status.design.resolution) for name, values in lives if values]
        self.warnings = [*self.status.warnings, *cautions, *filter(None, (fit.warning() for fit in self.fits))]

    @abstractmethod
    def progress(self) -> Iterable[Block]:
        """Where each arm of an undecided trial stands, and what it was advised."""

    def exact_level(self) -> Iterable[Block]:
        """What can be said of the exact type I error."""
        return ()

    def question(self) -> Iterator[Block]:
        yield Paragraph(wording_of(self.status.design).hypothesis(self.status).replace("It asks", "The trial asks", 1))

    def answer(self) -> Iterator[Block]:
        status, decision = self.status, self.status.decision
        if decision is None:
            yield from self.progress()
        else:
            yield Paragraph(wording_of(status.design).verdict(decision, status), "lead")
            yield from map(Paragraph, wording_of(status.design).evidence(decision, status))
            yield Paragraph(wording_of(status.design).effort(status))
            if not decision.concluded:
                yield Paragraph(wording_of(status.design).nominal_level())
        yield from self.exact_level()
        if decision and (poor := " or ".join(quoted(fit.name) for fit in self.fits if fit.poor)):
            yield Paragraph(
                f"The model does not fit {poor}, so the error rates, p-value and bounds are in doubt.", "alert"
            )

    def superseded(self) -> Iterator[str]:
        return map(wording_of(self.status.design).superseded, self.status.superseded)

    def fields(self) -> Fields:
        status, hidden = self.status, "threshold" if self.interim else None
        return {
            "conclusion": None
            if status.decision is None
            else wording_of(status.design).verdict(status.decision, status),
            "level_note": wording_of(status.design).nominal_level(),
            "type1": self.type1,
            "fits": [{key: value for key, value in fit.to_dict().items() if key != hidden} for fit in self.fits],
        }

    def blinded(self, event: Fields) -> Fields:
        return {key: value for key, value in event.items() if key != "minimum" or not self.interim}

    def design_section(self) -> Section:
        design, arms = self.status.design, [arm.name for arm in self.status.arms]
        # The last sentence is on the level, which the front page gives with a decision.
        described = wording_of(design).describe_design(arms)[: None if self.interim else -1]
        if self.status.decision and self.status.decision.concluded:
            described.append("That was the plan. A trial that is cut short is decided by the guarded test, if any.")
        scheme, unused = SCHEMES[design.scheme], set()
        if Pace.BATCHES not in (scheme.first, scheme.last):
            unused |= {"batch", "batch2"}
        if not scheme.first:
            unused |= {"rho", "rho2"}
        options = self.history.created.design.items()
        given = ", ".join(key if value is True else f"{key} {value}" for key, value in options if key not in unused)
        return Section("Design", [*map(Paragraph, described), Paragraph(f"As fixed at creation: {given}.", "aside")])

    def fit_section(self, words: FitWords, *preface: Block) -> Section:
        blocks: list[Block] = []
        if self.fits:
            unit, caption = self.status.design.unit, "Estimates, and the test of fit"
            blocks = [*preface, *fit_blocks(self.fits, unit, words=words, thresholds=not self.interim, caption=caption)]
        return Section("Fit of the model", blocks)
