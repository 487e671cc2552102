import mpmath
import pytest

from trialctl import Design
from trialctl.stats.threshold.inference import infer


@pytest.mark.parametrize(("excess", "p"), [(-0.5, 0.85454697), (0, 0.49392557), (0.93, 0.04744832), (2, 0.00367623)])
def test_the_reference_p_values(excess, p):
    assert infer((50, 58), (900, 1300), excess, 0.05).p_value == pytest.approx(p, abs=6e-9)


def over_the_density(sizes, spreads, excess):
    """The same probability, integrated over V2's density in high precision."""
    with mpmath.workdps(30):
        first, second = (mpmath.mpf(s) / n for s, n in zip(spreads, sizes, strict=True))

        def integrand(v):
            density = (sizes[1] - 1) / second * (1 + v / second) ** -sizes[1]
            return density * (1 + max(excess + v, 0) / first) ** (3 - sizes[0]) / scale

        scale = (1 + max(excess, 0) / first) ** (3 - sizes[0])
        marks = sorted(
            {max(-excess, 0) + s * 4.0**k for s in (first, second) for k in range(-9, 12)} | {0, max(-excess, 0)}
        )
        return float(mpmath.quad(integrand, [*marks, mpmath.inf]) * scale)


@pytest.mark.parametrize(
    ("sizes", "spreads", "excess"),
    [
        ((5, 5), (1, 1e6), 0.3),
        ((5, 5), (1e6, 1), -0.3),
        ((5, 900), (1e-3, 1e5), -1e-6),
        ((400, 500), (4e3, 6e3), 3),
        ((9, 7), (1e-60, 3e-60), 1e-61),
    ],
)
def test_the_p_value_is_accurate_when_tiny_and_for_unequal_scales(sizes, spreads, excess):
    assert infer(sizes, spreads, excess, 0.05).p_value == pytest.approx(
        over_the_density(sizes, spreads, excess), 1e-7, 0
    )


@pytest.mark.parametrize("alpha", [1e-100, 1e-6, 0.05, 0.499])
@pytest.mark.parametrize("spreads", [(900, 1300), (1e-100, 1e100), (1e100, 1e-100), (0, 5), (5, 0)])
@pytest.mark.parametrize("sizes", [(5, 5), (50, 58), (400_000, 9)])
def test_each_bound_is_where_its_p_value_is_alpha(sizes, spreads, alpha):
    result = infer(sizes, spreads, 0, alpha)
    assert infer(sizes, spreads, result.below, alpha).p_value == pytest.approx(alpha, rel=1e-6, abs=0)
    assert infer(sizes[::-1], spreads[::-1], result.above, alpha).p_value == pytest.approx(alpha, rel=1e-6, abs=0)


def test_the_resolution_widens_both_bounds_and_a_small_pilot_gives_none(db):
    def decide(name, **options):
        trial = db.create(name, arms=("a", "b"), design=Design(delta1=100, beta=0.1, **options))
        trial.add("a", [5, 9, 6, 14, 7])
        return trial.add("b", [3, 4, 8, 5, 11]).decision

    exact, rounded, small = decide("x", pilot=5), decide("y", pilot=5, resolution=1), decide("z", pilot=4)
    assert (rounded.lower_bound, rounded.upper_bound) == pytest.approx((exact.lower_bound - 1, exact.upper_bound + 1))
    assert (small.p_value, small.lower_bound, small.upper_bound, small.rejects.guarded) == (None,) * 4
