"""How long a trial lasts, in a sentence or scheme by scheme."""

from trialctl.core.text import counted, visible
from trialctl.report.document import Block, Paragraph, Table
from trialctl.stats.threshold.planner import Plan
from trialctl.wording.numbers import in_longer_unit, to_precision

_SIDE_BY_SIDE = "The units of an operation run side by side, and so do the arms."
AS_ADVISED = "A rig's duration is with the advice followed at every moment: rarer checks take longer."


def duration_sentence(
    mean: tuple[float, float], high: tuple[float, float], unit: str | None, runs: int, *, on_a_rig: bool = False
) -> Paragraph:
    """Each figure comes with its standard error."""

    def length(value: float, se: float) -> str:
        longer = in_longer_unit(value, unit)
        return f"{to_precision(value, se)}{f' {visible(unit)}' if unit else ''}{f' (about {longer})' if longer else ''}"

    lasts, how = ("A trial", AS_ADVISED) if on_a_rig else ("If the values are lifetimes, a trial", _SIDE_BY_SIDE)
    return Paragraph(
        f"{lasts} lasts {length(*mean)} on average, and 9 trials in 10 end within {length(*high)}. Both are "
        f"simulated, in {counted(runs, 'run')}. {how}"
    )


def duration_table(plans: dict[str, Plan], unit: str | None) -> list[Block]:
    rows = [
        (
            scheme,
            *(to_precision(getattr(plan, key), plan.standard_errors[key]) for key in ("duration", "duration_90")),
            in_longer_unit(plan.duration or 0, unit) or "",
        )
        for scheme, plan in plans.items()
    ]
    header = ("Scheme", f"Mean duration{f' ({visible(unit)})' if unit else ''}", "9 in 10 end within", "Mean, about")
    shown = 3 + any(row[-1] for row in rows)
    rigged = f" {AS_ADVISED}" * any(plan.design.on_a_rig for plan in plans.values())
    return [
        Table(header[:shown], [row[:shown] for row in rows], "lrrr"[:shown]),
        Paragraph(f"Durations are simulated, for values that are lifetimes. {_SIDE_BY_SIDE}{rigged}", "aside"),
    ]
