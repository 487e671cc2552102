"""A log-rank trial's advice as a section: the wave to run, beside the design as given."""

from collections.abc import Iterator

from trialctl.core.design import Design
from trialctl.core.messages import Option, message
from trialctl.core.text import counted, visible
from trialctl.report.document import Block, Fixed, Paragraph, Section, TableBlock, warning_blocks
from trialctl.report.log_rank.plans import chance, to_its_error
from trialctl.stats.log_rank.planner import LogRankAdvice, LogRankProspect


def advice_section(found: LogRankAdvice, command: str | None, *, codes: bool = True) -> Section:
    """The wave to run and the ``command`` that starts it or, if none was found, what stands in the way."""
    searched, blocks = f"{counted(found.examined, 'design')} examined", list[Block]()
    if found.best and command:
        blocks += [
            Paragraph(_what_to_run(found.best.design), "lead"),
            Paragraph(
                f"Of the {searched}, this is the cheapest found to keep alpha and beta. "
                f"{_against_given(found.best, found.given)} To start the trial:"
            ),
            Fixed(command),
        ]
    if found.nearest:
        blocks.append(Paragraph(f"None of the {searched} is shown to keep alpha and beta within your limits.", "lead"))
        blocks += warning_blocks(found.warnings) if codes else [Paragraph(w.message, "alert") for w in found.warnings]
    blocks += map(Paragraph, _caveats(found))
    shown = {"Advised": found.best, "Nearest": found.nearest, "As given": found.given}
    columns = {name: _column(each) for name, each in shown.items() if each}
    rows = [(key, *(column[key] for column in columns.values())) for key in columns["As given"]]
    trip = "any visit" if found.given.design.inspected else "the start of a wave"
    small_print = (
        f"Simulated, with the seed {found.seed}; a last digit may be off. Units (of both arms), trips, duration and "
        f"cost are means over the null, halfway and the alternative. A trip is {trip}."
    )
    return Section("Advice", [*blocks, TableBlock(("", *columns), rows, "lrr"), Paragraph(small_print, "aside")])


def _what_to_run(design: Design) -> str:
    assert design.wave is not None
    if design.stations and design.stations > design.wave:
        return f"Fill {design.stations:,} stations an arm, and start a new wave when each has {design.wave:,} free."
    return f"Run waves of {counted(design.wave, 'unit')} an arm, one wave at a time."


def _against_given(best: LogRankProspect, given: LogRankProspect) -> str:
    if best == given:
        return "It is the design as given."
    change = round(100 * (best.cost / given.cost - 1))
    costs = f"{abs(change)}% {'more' if change > 0 else 'less'} than" if change else "about as much as"
    return f"It costs {costs} the design as given{'' if given.qualifies else ', which is not shown to keep them'}."


def _caveats(found: LogRankAdvice) -> Iterator[str]:
    chosen = found.best or found.nearest
    assert chosen
    design = chosen.design
    if "type1" in chosen.exceeded:
        yield message("The nearest exceeds alpha, which {rule} would keep.", rule=Option("rule", "anytime"))
    elif chosen.unsettled and not chosen.exceeded:
        yield message("The nearest may do, but the runs were too few to be sure. Raise {runs}.", runs=Option("runs"))
    if found.stations == (design.stations or design.wave) != design.max_units:
        yield message(
            "The search went no further than {most} an arm at once. More {stations} may do better.",
            most=counted(found.stations, "unit"),
            stations=Option("stations"),
        )
    if not found.costs.observation:
        yield message("Units counted as free. Give {cost} if they are not.", cost=Option("observation_cost"))


def _column(each: LogRankProspect) -> dict[str, str]:
    design, errors = each.design, each.standard_errors

    def shown(name: str) -> str:
        return to_its_error(getattr(each, name), errors[name])

    column = {"Wave": f"{design.wave:,}"}
    if design.stations:
        column["Stations"] = f"{design.stations:,}"
    column |= {"Level": chance(each.type1, errors["type1"]), "Power": chance(1 - each.type2, errors["type2"])}
    column |= {"Units": shown("units"), "Trips": shown("operations")}
    if each.duration is not None:
        column[f"Duration ({visible(design.unit)})" if design.unit else "Duration"] = shown("duration")
    return column | {"Cost": shown("cost")}
