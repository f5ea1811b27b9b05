"""The draws against distributions that are known exactly."""

import numpy as np
import pytest
from scipy import stats

import trajcore as tc
from simulated import crossings, legendre, loose_ends

SQUARE = np.array([[2, 1], [1, 2]]) / 6  # the mean of x² along a line, in its two ends


def assert_follows(values, distribution, samples):
    """A Kolmogorov-Smirnov test at the effective size, which chance fails once in 10,000."""
    gap = stats.kstest(values, distribution.cdf).statistic
    assert gap < stats.kstwo.isf(1e-4, round(samples.effective_size))


@pytest.mark.parametrize(("sign", "nu"), [(1, 0), (1, 3), (-1, 1)])
def test_a_quadratic_cost_gives_a_gaussian_drawn_exactly(lines, sign, nu):
    samples = tc.sample(lines.solve(f"{sign} * x**2", nu=nu), 3000, seed=1)
    precision = np.linalg.inv(lines.covariance) + sign * nu * SQUARE
    mean = np.linalg.solve(precision, np.linalg.solve(lines.covariance, lines.mean))
    white = (lines.numbers(samples) - mean) @ np.linalg.cholesky(2 * precision)
    for values in (*white.T, white.sum(axis=1) / np.sqrt(2)):
        assert_follows(values, stats.norm(), samples)
    assert (samples.method, samples.effective_size, samples.r_hat) == ("exact", 3000, 1)
    assert (len(samples), samples.nu, samples.warnings) == (3000, nu, ())


@pytest.mark.parametrize("nu", [2, 40, 4000])
def test_a_mode_on_a_wall_gives_a_truncated_gaussian(lines, nu):
    solution = lines.solve("d(x)", "d(x) >= 0", nu=nu)
    assert "limit 0" in solution.limited_by
    samples = tc.sample(solution, 1500, seed=1)
    drawn, across = lines.numbers(samples), np.array([-1, 1])
    variance = across @ lines.covariance @ across / 2
    centre, deviation = across @ lines.mean - nu * variance, np.sqrt(variance)
    slope = stats.truncnorm(-centre / deviation, np.inf, centre, deviation)
    assert_follows(drawn @ across, slope, samples)

    # What is independent of the slope feels neither the cost nor the wall.
    along = np.array([[0, 1], [-1, 0]]) @ lines.covariance @ across
    level = stats.norm(along @ lines.mean, np.sqrt(along @ lines.covariance @ along / 2))
    assert_follows(drawn @ along, level, samples)
    assert samples.effective_size > 500
    assert samples.warnings == ()


def test_a_band_in_five_dimensions():
    family, nu = loose_ends(), 300
    band = tc.Endpoints(end={"x": 1}, tolerance=0.01)
    solution = family.solve("d(x)", bases=legendre(x=5), endpoints=band, nu=nu)
    samples = tc.sample(solution, 1000, seed=1)
    mean, root = family.gaussian(lambda y: y["d(x)"])
    covariance = root @ root.T / 2
    mean = mean - nu * covariance @ [-1, 1, 0, 0, 0, 0]
    centre, deviation = 1 + mean[1], np.sqrt(covariance[1, 1])
    edges = (np.array([0.99, 1.01]) - centre) / deviation
    ends = [samples.trajectory(index)(1.0)["x"] for index in range(1000)]
    assert samples.method == "Hamiltonian"
    assert_follows(ends, stats.truncnorm(*edges, centre, deviation), samples)


def test_a_radius_implies_the_nu_whose_peak_is_the_answer(lines):
    samples = tc.sample(lines.solve("x", radius=3), 3000, seed=1)
    half = np.array([0.5, 0.5])
    deviation = np.sqrt(half @ lines.covariance @ half)
    assert samples.nu == pytest.approx(2 * 3 / deviation)
    cost = stats.norm(half @ lines.mean - 3 * deviation, deviation / np.sqrt(2))
    assert_follows(lines.numbers(samples) @ half, cost, samples)
    assert samples.warnings == ()


def test_the_search_for_nu_hands_on_the_nu_it_found():
    solution = crossings().solve(nu_max=1e4, constraints={"hill": "y >= t * (1 - t)"})
    assert tc.sample(solution, 5, seed=1).nu == solution.nu < 1e4


def test_a_radius_that_does_not_bind_gets_a_nu_at_which_the_answer_is_likely(lines):
    solution = lines.solve("(x - 4)**2", radius=50)
    samples = tc.sample(solution, 5, seed=1)
    away = np.array([4, 4]) - lines.mean

    def answer_above_peak(nu):
        pull = np.linalg.solve(lines.covariance, away)
        return pull @ np.linalg.solve(np.linalg.inv(lines.covariance) + nu * SQUARE, pull)

    assert answer_above_peak(samples.nu) <= 1 < answer_above_peak(samples.nu / 2)
    (text,) = samples.warnings
    assert f"nu = {samples.nu:.6g}" in text
