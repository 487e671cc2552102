"""Advice as a section: the design to run, beside the paper's."""

from collections.abc import Iterator

from trialctl.core.messages import Option, joined, message
from trialctl.core.options import CALENDAR, LIFE_TEST
from trialctl.core.text import counted, visible
from trialctl.core.threshold.rules import ASSURED
from trialctl.core.threshold.schemes import SCHEMES
from trialctl.report.document import Block, Fixed, Paragraph, Section, TableBlock
from trialctl.report.threshold.plans import AS_ADVISED, words_for
from trialctl.stats.threshold.planner import CEILING, MARGIN, Advice, Prospect, has_batches
from trialctl.wording.numbers import as_given, estimate, figure, in_longer_unit, to_precision

_AIMS = {"type1": "alpha", "type2": "beta"}
_RATES = {
    "type1": "Type I error",
    "type2": "Type II error",
    "worst_type1": "Worst type I error in the range",
    "worst_type2": "Worst type II error in the range",
}


def advice_section(found: Advice, command: str | None) -> Section:
    """The design to run and the ``command`` that starts it or, if none was found, what stands in the way."""
    design = found.paper.design
    aims = f"alpha ({as_given(float(design.alpha))}) and beta ({figure(float(design.target_beta))})"
    span = f"for scales within a factor of {as_given(found.scale_range)} of the guesses"
    if found.scale_range == 1:
        span = "at the guessed scales"
    searched = f"{counted(found.examined, 'design')} examined"
    blocks: list[Block] = []
    if found.best and command:
        blocks += [
            Paragraph(" ".join(_what_to_run(found.best)), "lead"),
            Paragraph(
                f"Of the {searched}, this is the cheapest found to keep {aims} {span}. "
                f"{_against_paper(found.best, found.paper)} To start the trial:"
            ),
            Fixed(command),
        ]
        if found.best.design.clock == CALENDAR:
            meter = Option("clock", "meter")
            blocks.append(Paragraph(message("If the rig may ever be switched off, use {meter} instead.", meter=meter)))
    if found.nearest:
        blocks += [
            Paragraph(f"None of the {searched} is shown to keep {aims} {span}.", "lead"),
            Paragraph(joined(" ", _ways_out(found, found.nearest))),
        ]
    blocks += map(Paragraph, _caveats(found))
    shown = {"Advised": found.best, "Nearest": found.nearest, "The paper's": found.paper}
    columns = {name: _column(each) for name, each in shown.items() if each}
    rows = [(key, *(column[key] for column in columns.values())) for key in columns["The paper's"]]
    table = TableBlock(("", *columns), [row for row in rows if set(row[1:]) != {"-"}], "lrr")
    return Section("Advice", [*blocks, table, *(Paragraph(text, "aside") for text in _small_print(found))])


def _what_to_run(best: Prospect) -> Iterator[str]:
    design = best.design
    yield f"Run the {design.scheme} scheme with the {design.rule} rule."
    yield words_for(design.scheme).describe(design)
    if best.cap is not None:
        age = f"{as_given(best.cap)}{f' {visible(design.unit)}' if design.unit else ''}"
        yield f"Take off any unit that is still working at the age of {age}, and enter it as {as_given(best.cap)}+."


def _against_paper(best: Prospect, paper: Prospect) -> str:
    if best == paper:
        return "It is the paper's design."
    change = best.cost / paper.cost - 1
    standing = f"exceeds {_named(paper.exceeded)}" if paper.exceeded else "is too near a limit to tell"
    return (
        f"It costs {round(100 * abs(change))}% {'more' if change > 0 else 'less'} than the paper's design, which "
        f"{'keeps them too' if paper.qualifies else standing}."
    )


def _ways_out(found: Advice, nearest: Prospect) -> Iterator[str]:
    if found.stations and found.stations < ASSURED.least_pilot:
        yield message(
            "{stations} leaves little to choose from: the guarded and assured rules need a pilot of {least}, and only "
            "a life test{needs} can take its pilot in turns.",
            stations=Option("stations", str(found.stations)),
            least=ASSURED.least_pilot,
            needs="" if found.paper.duration else message(", which needs {mu},", mu=Option("mu")),
        )
    if nearest.exceeded:
        yield f"The nearest exceeds {_named(nearest.exceeded)}."
        yield message(
            "Allow a larger {max_pilot}{more}, if you set a limit.",
            max_pilot=Option("max_pilot"),
            more=message(" or more {stations}", stations=Option("stations")) if found.stations else "",
        )
    else:
        yield f"The nearest may do, but the runs were too few to be sure of {_named(nearest.unsettled)}."
        yield message("Raise {runs}.", runs=Option("runs"))
    if nearest.design.resolution:
        yield message(
            "A finer {step} may help. If the steps are very fine, plan without it.", step=Option("resolution")
        )
    if found.scale_range > 1:
        yield message("You can also narrow {scale_range}.", scale_range=Option("scale_range"))


def _caveats(found: Advice) -> Iterator[str]:
    """What the request itself did to the answer."""
    if found.paper.cap is not None:
        yield message(
            "Life tests were left out, because {cap} rules them out. They take units off by their own advice, and can "
            "cost far less where time counts: run this again without {cap} to compare.",
            cap=Option("cap"),
        )
    costs = {"observation": "units", "operation": "operations"}
    if free := {name: what for name, what in costs.items() if not getattr(found.costs, name)}:
        yield message(
            "{free} counted as free, so the search did not try to save them. Give {costs} if they are not.",
            free=" and ".join(free.values()).capitalize(),
            costs=joined(" and ", (message("{cost}", cost=Option(f"{name}_cost")) for name in free)),
        )


def _named(rates: list[str]) -> str:
    return " and ".join(_AIMS[name] for name in rates)


def _small_print(found: Advice) -> Iterator[str]:
    yield (
        "Units and operations are for both arms, at the guessed scales. Figures with +/- are simulated, with seed "
        f"{found.seed}, and that is one standard error; the rest are exact. A simulated rate counts as kept if it is "
        f"at most {MARGIN} standard errors above its aim, and at least {MARGIN} below {CEILING} times its aim. That is "
        "evidence, not proof."
    )
    if any(each and each.design.on_a_rig for each in (found.best, found.nearest)):
        yield AS_ADVISED
    if found.paper.duration is None:
        yield message(
            "Neither caps nor life tests were considered. If the values are lifetimes, {mu} brings them in.",
            mu=Option("mu", "M1 M2"),
        )
    elif LIFE_TEST not in found.considered and found.paper.cap is None:
        yield "No life test was considered, since none can be planned with this resolution or threshold."
    elif not found.costs.time:
        yield message(
            "Time counted for nothing here. {cost} puts a price on it, and brings in caps.", cost=Option("time_cost")
        )
    if found.stations:
        yield f"The search left out designs that could run over {counted(found.stations, 'unit')} at once in an arm."


def _column(each: Prospect) -> dict[str, str]:
    design, errors = each.design, each.standard_errors
    scheme, unit = SCHEMES[design.scheme], f" ({visible(design.unit)})" if design.unit else ""

    def shown(name: str) -> str:
        return estimate(getattr(each, name), errors.get(name))

    def amount(name: str) -> str:
        return to_precision(getattr(each, name), errors[name]) if name in errors else shown(name)

    return {
        "Scheme": design.scheme,
        "Rule": design.rule,
        "Pilot": str(design.pilot),
        "Batches": f"{design.batch}, {design.batch2}" if has_batches(scheme) else "-",
        "Rhos": f"{design.rho}, {design.rho2}" if scheme.first else "-",
        "Wave": str(design.wave or "-"),
        f"Cap{unit}": "-" if each.cap is None else as_given(each.cap),
        **{label: shown(name) for name, label in _RATES.items()},
        "Units": shown("units"),
        "Operations": shown("operations"),
        f"Mean duration{unit}": amount("duration"),
        "That is about": in_longer_unit(each.duration or 0, design.unit) or "-",
        "9 in 10 end within": amount("duration_90"),
        "Cost at the guesses": amount("cost_at_guess"),
        "Cost, mean over the range": amount("cost"),
    }
