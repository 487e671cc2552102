import csv
import re
import shlex
from pathlib import Path

import pytest

RAIN = ("--delta1", 4, "--penalty", 10, "--pilot", 8, "--batch", 3, "--sigma", 18.669, 22.486)
PRICED = (*RAIN, "--cost", 0.01)
SMALL = ("--delta1", 1, "--beta", 0.1, "--sigma", 1, 1.5)
COSTS = ("--recommend", "--observation-cost", 1, "--operation-cost", 3)


def test_a_plan_is_sentences_then_a_table_and_a_page_with_plots(cli):
    text = cli("plan", *PRICED, "--compare", "-o", "plan.html")
    assert text.index("101.1 values") < text.index("Paper's approximation") < text.index("best fixed ")
    assert [line.split()[0] for line in text.splitlines() if "+/- 0" in line] == ["leap"]
    assert Path("plan.html").read_text("utf-8").count("data:image/svg+xml") == 2
    compared = cli("plan", *PRICED, "--compare", "--json")["compare"]
    assert list(compared) == ["double", "sequential", "group", "two-stage", "accelerated", "leap", "fixed"]
    assert compared["double"]["type1"] == pytest.approx(0.05657661268)


def test_simulated_figures_never_pass_for_exact_ones(cli):
    text = cli("plan", *PRICED, "--resolution", 1, "--runs", 2000, "-o", "plan.html")
    assert ("exact" in text.lower(), "2,000 runs" in text, "+/-" in text) == (False, True, True)


@pytest.mark.slow
def test_the_recommended_command_runs(cli):
    found = cli("plan", *PRICED, *COSTS, "--max-pilot", 20, "--json")["recommendation"]
    status = cli(*shlex.split(found["command"])[1:], "--json")
    assert status["design"] == found["best"]["design"]
    assert status["design"]["pilot"] <= 20


def test_where_nothing_qualifies_the_guarded_rule_is_the_way(cli):
    text = cli("plan", "--delta1", 1, "--penalty", 100, "--cost", 1, "--sigma", 5, 0.2, *COSTS)
    assert "qualifies: none" in text
    assert "--rule guarded" in text
    assert "trialctl new" not in text
    assert "--operation-cost" in cli("plan", *PRICED, "--recommend", code=2)


@pytest.mark.slow
def test_a_guarded_recommendation_is_marked_as_simulated_and_its_command_keeps_the_rule(cli):
    ask = ("plan", *SMALL, "--rule", "guarded", *COSTS, "--runs", 500, "--seed", 7)
    section = " ".join(cli(*ask).split("screened)")[1].split())
    assert re.search(r"Worst type II error [\d.]+ \+/- [\d.]+ [\d.]+ \+/- ", section)
    assert ("exact" in section, "for the guarded rule" in section, "seed 7" in section) == (False, True, True)
    found = cli(*ask, "--json")["recommendation"]
    assert (found["best"]["method"], found["seed"]) == ("simulated", 7)
    assert cli(*shlex.split(found["command"])[1:], "--json")["design"]["rule"] == "guarded"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "ways"),
    [
        (("--rule", "guarded", "--max-beta-ratio", 0.01, "--max-pilot", 5), ["--max-pilot", "--max-beta-ratio"]),
        (("--resolution", 0.001, "--beta", 1e-6, "--max-level-ratio", 5), ["Raise --runs"]),
    ],
)
def test_where_nothing_qualifies_the_advice_fits_the_cause(cli, options, ways):
    section = " ".join(cli("plan", *SMALL, *COSTS, "--runs", 300, *options).split("screened)")[1].split())
    assert [way for way in (*ways, "qualifies: none", "Nearest") if way not in section] == []
    assert "--rule guarded" not in section


def test_sigma_may_come_from_the_design_file(cli):
    Path("d.toml").write_text("delta1 = 4\npenalty = 10\ncost = 0.01\npilot = 8\nbatch = 3\nsigma = [18.669, 22.486]\n")
    result = cli("simulate", "--design", "d.toml", "--mu", -1, -1, "--seed", 1, "--json")
    assert result["reject_rate"] == pytest.approx(0.05657661, abs=4 * result["reject_rate_se"])
    assert "--sigma" in cli("plan", "--delta1", 1, "--beta", 0.1, code=1)


@pytest.mark.slow
def test_a_sweep_goes_to_a_table_a_csv_or_a_plot(cli):
    vary = ("--vary", "cost", "1e-4", 1, "--log", "--steps", 5)
    assert "0.05658" in cli("sweep", *RAIN, *vary)
    for name in ("s.csv", "s.png", "s.svg"):
        cli("sweep", *RAIN, *vary, "-o", name)
    rows = list(csv.DictReader(Path("s.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row["cost"]) for row in rows] == [1e-4, 1e-3, 1e-2, 0.1, 1]
    assert float(rows[2]["type2"]) == pytest.approx(0.000586032778)
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")
    assert "risk ratio" in Path("s.svg").read_text("utf-8")


def test_a_sweep_of_the_difference_or_a_scale(cli):
    rows = cli("sweep", *PRICED, "--vary", "difference", -4, 4, "--steps", 3, "--json")["rows"]
    assert (rows[1]["reject"], rows[2]["not_reject"]) == pytest.approx((0.05657661268, 0.000586032778))
    rows = cli("sweep", *PRICED, "--vary", "sigma2", 1, 22.486, "--steps", 2, "--json")["rows"]
    assert rows[1]["mean_n2"] == pytest.approx(55.3005854)
    assert "At alpha = 0.5" in cli("sweep", *PRICED, "--vary", "alpha", 0.1, 0.5, code=1)
    assert "Did you mean 'pilot'" in cli("sweep", *PRICED, "--vary", "pilots", 5, 9, code=1)


BULBS = ("--delta1", 50, "--beta", 0.1, "--unit", "hours", "--sigma", 400, 500, "--mu", 1020, 1000, "--runs", 300)


def test_durations_are_marked_as_simulated_and_said_in_years(cli):
    for command in ("plan", "simulate"):
        text = " ".join(cli(command, *BULBS).split())
        assert re.search(r"lasts [\d,]+ \+/- [\d,]+ hours \(about 3\.\d years\).* Both are simulated", text)
    assert re.search(r"leap +[\d,]+ \+/- \d+ +[\d,]+ \+/- \d+ +\d+ days", cli("plan", *BULBS, "--compare"))
    compared = cli("plan", *BULBS, "--compare", "--json")["compare"]
    assert compared["leap"]["duration"] < compared["leap"]["duration_90"] < compared["double"]["duration"]


def test_a_capped_plan_shows_failures_and_names_its_thresholds(cli):
    text = " ".join(cli("plan", *BULBS, "--cap", 1400, "-o", "plan.html").split())
    assert "arm 2's stays at 1000, and arm 1's is 1000 under the null and 1050 under the alternative" in text
    assert re.search(r"Mean failures [\d.]+ \+/- ", text)
    assert "Mean failures" in cli("simulate", *BULBS, "--cap", 1400, "--resolution", 5, "--shape", 1.5)
    assert "no unit could fail" in cli("simulate", *BULBS, "--cap", 1020, code=1)


@pytest.mark.slow
def test_the_command_recommended_under_a_cap_takes_censored_values(cli):
    ask = ("plan", *BULBS, "--cap", 1600, "--rule", "assured", *COSTS, "--scale-range", 1, "--json")
    command = cli(*ask)["recommendation"]["command"]
    assert cli(*shlex.split(command)[1:], "--json")["design"]["censoring"] is True


def test_a_sweep_varies_the_cap(cli):
    ask = ("sweep", *BULBS, "--scheme", "leap", "--vary", "cap", 1200, 3000, "--steps", 2)
    low, high = cli(*ask, "--json", "-o", "cap.svg")["rows"]
    assert low["failures1"] < high["failures1"] < high["mean_n1"] < low["mean_n1"]
    assert min(low["duration_se"], low["failures1_se"], low["operations1_se"]) > 0
    assert "Duration" in cli(*ask)
    assert "At cap = 900" in cli("sweep", *BULBS, "--vary", "cap", 900, 3000, code=1)


ADVISE = ("--delta1", 50, "--beta", 0.1, "--sigma", 400, 500, "--advise", "--scale-range", 1, "--runs", 2000)


@pytest.mark.slow
def test_the_advised_command_runs(cli):
    advice = cli("plan", *ADVISE, "--mu", 1000, 1000, "--time-cost", 1, "--stations", 20, "--json")["advice"]
    cli(*shlex.split(advice["command"])[1:])
    design = cli("status", "NAME", "--json")["design"]
    assert design == advice["best"]["design"]
    assert (design["scheme"], design["stations"]) == ("life-test", 20)


@pytest.mark.slow
def test_advice_says_what_it_left_out_and_when_to_take_units_off(cli):
    text = " ".join(cli("plan", *ADVISE, "--operation-cost", 1).split())
    assert "--mu M1 M2 brings them in" in text
    assert "exceeds alpha and beta" in text
    assert "trialctl new NAME" in text
    capped = ("--mu", 1000, 1000, "--cap", 1800, "--time-cost", 0.01, "--observation-cost", 1)
    text = " ".join(cli("plan", *ADVISE, *capped).split())
    age = re.search(r"still working at the age of (\d+), and enter it as \1\+", text)[1]
    assert 1050 < int(age) <= 1800
    assert "--censoring" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--advise",), "at least one of"),
        ((*COSTS, "--time-cost", 1), "only with --advise"),
        ((*COSTS, "--advise"), "Give --advise"),
        (("--advise", "--operation-cost", 1, "--max-level-ratio", 2), "only with --recommend"),
    ],
)
def test_a_search_refuses_the_options_of_the_other(cli, options, message):
    assert message in cli("plan", *SMALL, *options, code=2)


LIVES = ("--delta1", 50, "--beta", 0.1, "--sigma", 400, 500, "--mu", 1000, 1000, "--runs", 300)


def test_a_comparison_gives_its_life_test_the_wave_and_the_stations(cli):
    rig = ("--wave", 20, "--stations", 10)
    alone = cli("plan", *LIVES, *rig, "--scheme", "life-test", "--rule", "published", "--json")
    compared = cli("plan", *LIVES, *rig, "--compare", "--json")["compare"]["life-test"]
    assert (compared["design"]["wave"], compared["design"]["stations"]) == (20, 10)
    assert compared["duration"] == alone["duration"]
    assert "Its wave is 20, on 10 stations" in " ".join(cli("plan", *LIVES, *rig, "--compare").split())
    assert "stations must" in cli("plan", *LIVES, "--stations", 0, "--compare", code=1)
    assert "only with --mu and no --cap" in cli("plan", *LIVES, *rig, "--compare", "--cap", 1500, code=1)


@pytest.mark.slow
def test_advice_and_a_comparison_share_the_stations(cli):
    ask = ("--advise", "--time-cost", 1, "--scale-range", 1, "--stations", 20, "--unit", "hours", "--compare")
    text = " ".join(cli("plan", *LIVES, *ask, "--runs", 1000).split())
    assert "Its wave is 13, on 20 stations" in text
    assert re.search(r"--clock calendar --wave \d+ --stations 20 If the rig may ever be switched off", text)


def test_a_sweep_marks_a_simulated_chance_of_not_rejecting(cli):
    text = cli("sweep", *LIVES, "--scheme", "life-test", "--vary", "difference", 0, 50, "--steps", 2)
    assert len(re.findall(r"\d \+/- \d", text)) == 4


@pytest.mark.parametrize(
    ("options", "begins"),
    [
        (("--wave", 25), "starts 25 units."),
        (("--wave", 5), "starts 13 units."),
        (("--wave", 25, "--stations", 30), "starts 25 units, and has 30 stations."),
        (
            ("--wave", 25, "--stations", 10),
            "fills its 10 stations, and replaces failures until it has started 25 units.",
        ),
        (("--wave", 5, "--stations", 1), "fills its 1 station, and replaces failures until it has started 13 units."),
    ],
)
def test_a_plan_starts_what_the_pilot_needs_and_the_stations_hold(cli, options, begins):
    assert f"Each arm {begins}" in " ".join(cli("plan", *LIVES, "--scheme", "life-test", *options).split())


@pytest.mark.slow
def test_advice_says_what_the_request_left_out(cli):
    capped = " ".join(cli("plan", *ADVISE, "--mu", 1000, 1000, "--cap", 2500, "--observation-cost", 1).split())
    assert "Life tests were left out, because --cap" in capped
    assert "Operations counted as free" in capped
    cramped = " ".join(cli("plan", *ADVISE, "--stations", 3, "--operation-cost", 1).split())
    assert "--stations 3 leaves little to choose from: the guarded and assured rules need a pilot of 5" in cramped
    assert "Units counted as free" in cramped
    assert "because --cap" not in cramped


def test_a_rig_s_sweep_and_repeats_speak_of_units_and_starts(cli):
    vary = ("--vary", "wave", 13, 26, "--steps", 2, "--runs", 100)
    cli("sweep", *LIVES, "--scheme", "life-test", *vary, "-o", "rig.svg")
    plot = Path("rig.svg").read_text()
    assert ("mean units started" in plot, "starts" in plot, "sampling operations" in plot) == (True, True, False)
    Path("f.csv").write_text("a,b\n" + "".join(f"{1000 + 7 * n},{1003 + 5 * n}\n" for n in range(60)))
    ask = ("replay", "f.csv", "--delta1", 200, "--beta", 0.1, "--seed", 1, "--repeats", 3)
    on_a_rig = cli(*ask, "--scheme", "life-test")
    assert ("a: units" in on_a_rig, "a: starts" in on_a_rig, "a: operations" in on_a_rig) == (True, True, False)
    assert "a: operations" in cli(*ask)
