"""The draws against the density summed on a fine grid in two dimensions."""

import numpy as np
import pytest

import trajcore as tc

COUNT = 720
DIRECTIONS = np.array([[1, 0], [0, 1], [1, 1], [1, -1]])
LEVELS = np.array([0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95])


def check(lines, solution, cost, allowed=None, box=((-6, 6), (-6, 6))):
    """Each projection's distribution must agree, to within the error that the samples claim."""
    samples = tc.sample(solution, COUNT, seed=1)
    drawn = lines.numbers(samples)
    (left, right), (low, high) = box
    # Uneven counts, so that neither a wall nor a projection lines up with the grid.
    p, q = np.meshgrid(np.linspace(left, right, 523), np.linspace(low, high, 478))
    grid = np.column_stack([p.ravel(), q.ravel()])
    if allowed is not None:
        assert allowed(*drawn.T, 1e-6).all()
        grid = grid[allowed(*grid.T, 0)]
    energy = samples.nu * cost(*grid.T) + lines.penalty(grid)
    mass = np.exp(energy.min() - energy)
    for direction in DIRECTIONS:
        cuts = np.quantile(grid @ direction, LEVELS, weights=mass, method="inverted_cdf")
        shares = (drawn @ direction <= cuts[:, np.newaxis]).mean(axis=1)
        errors = np.sqrt(LEVELS * (1 - LEVELS) / samples.effective_size)
        assert np.abs((shares - LEVELS) / errors).max() < 4.5, (direction, shares)
    assert samples.effective_size > COUNT / 10
    assert samples.r_hat < 1.05
    return samples


def mean_power(a, b, n):
    """The mean of xⁿ along the line from a to b."""
    return sum(a**k * b ** (n - k) for k in range(n + 1)) / (n + 1)


def at_least(level):
    return lambda a, b, slack: np.minimum(a, b) >= level - slack


def test_a_gaussian_that_a_wall_trims(lines):
    solution = lines.solve("x**2", "x >= -0.2", nu=1)
    samples = check(lines, solution, lambda a, b: mean_power(a, b, 2), at_least(-0.2))
    assert samples.method == "rejection"


def test_a_mode_in_a_corner_where_rejection_would_stall(lines):
    solution = lines.solve("x", "x >= 0", nu=30)
    assert solution.trajectory([0, 1])["x"] == pytest.approx([0, 0], abs=1e-6)
    samples = check(lines, solution, lambda a, b: (a + b) / 2, at_least(0), ((1e-3, 1),) * 2)
    assert samples.method == "Hamiltonian"
    assert samples.warnings == ()


def test_a_concave_quadratic_that_only_its_walls_hold(lines):
    solution = lines.solve("-x**2", "-1.5 <= x <= 1.5", nu=3)
    assert solution.program.convex_limit < 3

    def inside(a, b, slack):
        return np.maximum(abs(a), abs(b)) <= 1.5 + slack

    check(lines, solution, lambda a, b: -mean_power(a, b, 2), inside, ((-1.497, 1.497),) * 2)


def test_a_quartic_cost(lines):
    check(lines, lines.solve("x**4", nu=5), lambda a, b: mean_power(a, b, 4))


def test_a_mode_on_a_kink(lines):
    check(lines, lines.solve("abs(d(x))", nu=3), lambda a, b: abs(b - a))


def test_a_mode_where_the_curvature_is_no_guide_to_the_width(lines):
    check(lines, lines.solve("hypot(d(x), 1e-9)", nu=3), lambda a, b: abs(b - a))


def test_two_wells_get_their_shares(lines):
    def cost(a, b):
        return mean_power(a, b, 4) - 2 * mean_power(a, b, 2)

    check(lines, lines.solve("x**4 - 2*x**2", nu=20), cost, box=((-2, 2), (-2, 2)))


def test_a_cost_with_a_feature_narrower_than_the_usual_nodes(lines):
    solution = lines.solve("x**2 * exp(-((t - 0.5) / 0.004)**2)", nu=500)
    check(lines, solution, lambda a, b: 0.004 * np.sqrt(np.pi) * (a + b) ** 2 / 4)


def test_where_the_cost_has_no_value_there_is_no_mass(lines):
    solution = lines.solve("sqrt(d(x) + 3) + 2 * d(x)", nu=2.5)
    check(
        lines,
        solution,
        lambda a, b: np.sqrt(b - a + 3) + 2 * (b - a),
        lambda a, b, slack: b - a >= -3 - slack,
    )


def test_pressed_against_the_inside_of_a_curved_wall(lines):
    def inside(a, b, slack):
        return np.maximum(a * a, b * b) + (b - a) ** 2 <= 1 + slack

    solution = lines.solve("-d(x)", "x**2 + d(x)**2 <= 1", nu=15)
    check(lines, solution, lambda a, b: a - b, inside, ((-1, 1), (-1, 1)))


def test_both_ways_round_an_obstacle_get_their_shares(lines):
    def clear(a, b, slack):
        nearest = np.clip((0.5 - (b - a) * a / 4) / (1 + (b - a) ** 2 / 4), 0, 1)
        return (a + (b - a) * nearest) ** 2 / 4 + (nearest - 0.5) ** 2 >= 0.4**2 - slack

    solution = lines.solve("x**2 + d(x)**2", "x**2 / 4 + (t - 0.5)**2 >= 0.4**2", nu=3)
    samples = check(
        lines, solution, lambda a, b: mean_power(a, b, 2) + (b - a) ** 2, clear, ((-3, 3),) * 2
    )
    assert 0.05 < (lines.numbers(samples).sum(axis=1) < 0).mean() < 0.5


def test_an_admissible_set_with_a_flat_sided_gap(lines):
    solution = lines.solve("x**4", "abs(d(x)) >= 0.4", nu=1)
    check(
        lines,
        solution,
        lambda a, b: mean_power(a, b, 4),
        lambda a, b, slack: abs(b - a) >= 0.4 - slack,
    )


def test_an_admissible_set_with_an_inner_corner(lines):
    solution = lines.solve("x**4 - x", "min(x - 0.3, d(x)) <= 0", nu=1)
    check(
        lines,
        solution,
        lambda a, b: mean_power(a, b, 4) - (a + b) / 2,
        lambda a, b, slack: np.minimum(np.maximum(a, b) - 0.3, b - a) <= slack,
    )


def test_a_narrow_band_at_an_endpoint(lines):
    band = tc.Endpoints(end={"x": 1.0}, tolerance=0.002)
    check(
        lines,
        lines.solve("x**2", endpoints=band, nu=2),
        lambda a, b: mean_power(a, b, 2),
        lambda a, b, slack: abs(b - 1) <= 0.002 + slack,
        ((-4, 4), (0.998, 1.002)),
    )


def effort(end, log_duration):
    return end**2 * np.exp(-log_duration) + 3 * np.exp(log_duration)


def test_a_free_duration(timed_lines):
    check(timed_lines, timed_lines.solve("d(x)**2 + 3", nu=2), effort, box=((-2, 5), (-2, 2)))


def test_a_free_duration_under_a_speed_limit_at_the_nu_of_a_radius(timed_lines):
    solution = timed_lines.solve("d(x)**2 + 3", "d(x) >= 2.1", radius=2)
    assert solution.limited_by == ("radius", "limit 0")
    check(
        timed_lines,
        solution,
        effort,
        lambda end, log_duration, slack: end * np.exp(-log_duration) >= 2.1 - slack,
        ((0, 4), (-2, 1)),
    )
