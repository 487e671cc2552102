"""``plan --advise`` for the log-rank test."""

import shlex

import pytest

import trialctl

PLAN = "plan --test log-rank --life-ratio 2 --weibull-shape 2.5 --beta 0.1 --life 1000 --runs 200 --advise --stations 4"


@pytest.mark.parametrize(
    ("more", "made"), [("", (None, False)), ("--scheme life-test --unit hours --inspect-every 100", (4, True))]
)
def test_the_advised_command_runs_as_printed(cli, more, made):
    costs = "--observation-cost 100 --operation-cost 5000"
    advice = cli(*f"{PLAN} {costs} {more} --json".split())["advice"]
    cli(*shlex.split(advice["command"])[1:])
    with trialctl.connect() as db:
        design = db.trial("NAME").design
    assert (design.wave, design.stations, design.inspected) == (advice["best"]["design"]["wave"], *made)
    assert design.wave <= 4
