"""A document keeps its options and commands as data, so that a page can word them in its own terms."""

import re
from functools import partial

import pytest

import trialctl
from tests.refusals import refused
from tests.support import finish_veteran
from trialctl import Design
from trialctl.core.values import parse_values
from trialctl.report.document import Document
from trialctl.report.html import html
from trialctl.report.markdown import markdown
from trialctl.report.model import build_report
from trialctl.report.sections import trial_document
from trialctl.report.threshold.advice import advice_section
from trialctl.report.threshold.plans import comparison_section, plan_sections
from trialctl.report.threshold.recommendation import recommendation_section
from trialctl.stats.threshold.planner import replay

DESIGN = Design(delta1=50, beta=0.1)
GUESSES = {"sigma": (100, 120), "runs": 1000, "seed": 1}


def bracketed(remedy, verb):
    return f"{{{remedy.name}}}"


def remedies_in(section):
    """The names of a section's remedies, none of which may be left in the terminal's terms."""
    text = "".join(markdown(Document("", "", [section]), bracketed))
    assert not re.findall(r"--[a-z]+", text)
    return set(re.findall(r"{(\w+)}", text))


@pytest.mark.slow
@pytest.mark.parametrize("render", [html, markdown])
def test_a_report_names_its_remedies_in_the_terms_given(db, render):
    rendered = partial(render, trial_document(build_report(finish_veteran(db))))
    assert {"trialctl verify", "--receipt"} <= set(re.findall("trialctl verify|--receipt", "".join(rendered())))
    assert re.findall("trialctl verify|--receipt|{verify}|{receipt}", "".join(rendered(terms=bracketed))) == [
        "{verify}",
        "{receipt}",
    ]


def test_a_plan_keeps_its_remedies():
    capped = trialctl.plan(DESIGN, mu=(1000, 1000), cap=1200, **GUESSES)
    assert {"pilot", "censoring"} <= remedies_in(plan_sections(capped, 12)[0])
    assert remedies_in(comparison_section(trialctl.compare(DESIGN, **GUESSES))) == {"mu"}


def test_a_warning_keeps_its_remedies():
    exceeded = trialctl.plan(Design(delta1=1, beta=0.1), sigma=(8, 2))
    assert "rule" in remedies_in(plan_sections(exceeded, None)[0])
    ordered = {arm: parse_values(range(100, 140)) for arm in "ab"}
    doubt = replay(DESIGN, ordered).doubts[0]
    assert (doubt.code, [each.name for each in doubt.message.remedies]) == ("sorted_file", ["seed"])


def test_a_search_that_finds_nothing_keeps_its_remedies():
    advice = trialctl.advise(DESIGN, observation_cost=1, max_pilot=3, **GUESSES)
    assert {"max_pilot", "scale_range", "operation_cost", "mu"} <= remedies_in(advice_section(advice, None))
    found = trialctl.recommend(
        DESIGN, observation_cost=5, operation_cost=20, max_pilot=3, max_level_ratio=0.5, **GUESSES
    )
    assert {"rule", "max_pilot", "max_level_ratio"} <= remedies_in(recommendation_section(found, None, capped=True))


def test_a_plot_that_the_values_do_not_have_is_refused():
    with refused("no_such_plot", plot="qq"):
        trialctl.fit([12, 15, "30+"]).figure("qq")
