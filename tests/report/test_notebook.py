"""Results in a notebook: tables, DataFrames and figures."""

import pandas
import pytest

import trialctl
from tests.refusals import refused
from tests.support import HOSTILE, ROOT, VETERAN

UNIT = "<script>$x_1$"
DESIGN = trialctl.Design(delta1=20, beta=0.1, pilot=8, unit=UNIT)
LONGER = trialctl.Design(test="log-rank", hazard_ratio=0.3, beta=0.1, unit=UNIT)
ARMS = dict(zip((HOSTILE, "old"), VETERAN.values(), strict=True))
DAILY = ROOT / "examples" / "daily.csv"
RESULTS = {
    "plan": lambda: trialctl.plan(DESIGN, sigma=(40, 50), mu=(100, 100), runs=100),
    "simulate": lambda: trialctl.simulate(DESIGN, sigma=(40, 50), mu=(100, 100), runs=100, seed=1),
    "replay": lambda: trialctl.replay(DESIGN, ARMS),
    "log-rank replay": lambda: trialctl.replay(LONGER, ARMS, together=True),
    "log-rank plan": lambda: trialctl.plan(LONGER, life=100, runs=100),
    "log-rank simulate": lambda: trialctl.simulate(LONGER, true_hazard_ratio=0.5, life=100, runs=100, seed=1),
    "sweep": lambda: trialctl.sweep(DESIGN, "pilot", (5, 20), steps=3, logarithmic=True, sigma=(40, 50)),
    "log-rank sweep": lambda: trialctl.sweep(LONGER, "wave", (5, 20), steps=3, logarithmic=True, runs=100),
    "fit": lambda: trialctl.fit(VETERAN["test"][:12], name=HOSTILE, unit=UNIT),
    "episodes": lambda: trialctl.episodes(DAILY, units="mm"),
}
SLOW_RESULTS = {
    "advise": lambda: trialctl.advise(DESIGN, sigma=(40, 50), observation_cost=1, operation_cost=1, max_pilot=6),
    "log-rank advise": lambda: trialctl.advise(LONGER, observation_cost=1, operation_cost=5, life=100, runs=200),
    "recommend": lambda: trialctl.recommend(DESIGN, sigma=(40, 50), observation_cost=1, operation_cost=1, max_pilot=6),
}


@pytest.mark.parametrize("name", [*RESULTS, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW_RESULTS)])
def test_a_result_shows_as_a_table_in_which_text_stays_text(name):
    shown = (RESULTS | SLOW_RESULTS)[name]()._repr_html_()
    assert "<table><tr><th>" in shown
    assert [part for part in ("<script", "$x_1$", "\x1b", "\u202e") if part in shown] == []


def test_a_plan_and_a_replay_draw_their_own_figures():
    plan, replay = trialctl.plan(DESIGN, sigma=(40, 50)), RESULTS["log-rank replay"]()
    assert plan.figure().axes[0].lines[2].get_xydata().tolist() == [[20, plan.power]]
    assert len(plan.figure("sizes").axes) == 2
    with refused("bad_option"):
        plan.figure("other")
    assert replay.figure().axes[0].lines[0].get_ydata()[-1] == replay.evidence.value


@pytest.mark.parametrize(("name", "varied"), [("sweep", "pilot"), ("log-rank sweep", "wave")])
def test_a_sweep_becomes_a_frame_and_a_figure(name, varied):
    swept = RESULTS[name]()
    frame, panels = pandas.DataFrame(swept), {axes.get_ylabel(): axes for axes in swept.figure().axes}
    assert frame[varied].tolist() == [5, 10, 20]
    assert panels["type II error"].lines[0].get_xydata().tolist() == frame[[varied, "type2"]].to_numpy().tolist()
    assert panels["type II error"].get_xscale() == "log"


def test_episodes_of_a_frame_and_of_a_path():
    frame = pandas.DataFrame({"date": pandas.date_range("2020-01-01", periods=30), "rain (mm)": 0.0})
    frame.loc[[2, 3, 10, 25], "rain (mm)"] = 25.5
    frame.to_csv("daily.csv", index=False)
    for record in (frame, "daily.csv"):
        assert pandas.DataFrame(trialctl.episodes(record).rows()).days.tolist() == [7, 15]
    assert [wait.days for wait in trialctl.episodes(frame, max_gap=7).waits] == [15]
    for options in ({"max_gap": -1}, {"units": "cm"}):
        with refused("bad_option"):
            trialctl.episodes(frame, **options)
