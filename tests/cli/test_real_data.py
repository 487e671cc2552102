import pytest

from tests.support import SAMPLING, VETERAN, outside_data, process, read_arms, strict_json

RUNS = [
    ("veteran", "--delta1 20 --beta 0.05", [(32, 26, 13), (28, 17, 15)], -3, 10, 0.807779),
    ("rain", "--delta1 4 --penalty 10 --cost 0.01", [(50, 29, 29), (44, 29, 23)], 0, 0.930010, 0.954909),
    ("rain", "--delta1 4 --penalty 10 --cost 0.001", [(64, 32, 41), (47,)], None, 0.754570, None),
    ("rain", "--delta1 6 --penalty 10 --cost 0.01", [(31, 17, 18), (34, 20, 19)], 0, 1.340147, 0.910797),
    ("rain", "--delta1 6 --penalty 10 --cost 0.001", [(39, 26, 20), (39, 26, 20)], 0, 1.095466, 0.935035),
]


@pytest.mark.slow
@pytest.mark.parametrize(("data", "options", "sizes", "statistic", "critical", "p"), RUNS)
def test_real_trials_with_a_new_process_for_each_operation(data, options, sizes, statistic, critical, p):
    arms = VETERAN if data == "veteran" else read_arms(outside_data("rain_waits.csv"))
    status = strict_json(process("new", "t", "--arms", *arms, *options.split(), *SAMPLING, "--json").stdout)
    for index, (name, values) in enumerate(arms.items()):
        while asked := values[(arm := status["arms"][index])["n"] :][: arm["needed"]]:
            status = strict_json(process("add", "t", name, *asked, "--json").stdout)
        assert (arm["n"], arm["switch_at"], arm["operations"])[: len(sizes[index])] == sizes[index]
    assert status["design"]["critical_value"] == pytest.approx(critical, abs=5e-7)
    if p is None:
        assert (status["state"], status["decision"]) == ("collecting", None)
    else:
        decision = status["decision"]
        assert (decision["statistic"], decision["reject"]) == (statistic, False)
        assert decision["p_value"] == pytest.approx(p, abs=5e-7)
