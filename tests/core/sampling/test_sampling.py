"""What holds of every set of samples, and what is said when there can be none."""

import numpy as np
import pytest

import trajcore as tc
from simulated import DENSE, crossings, legendre, loose_ends, warning


@pytest.fixture(scope="module", params=["exact", "rejection", "Hamiltonian"])
def method_and_solution(request, lines):
    limits = {"exact": [], "rejection": ["x >= -0.5"], "Hamiltonian": ["x >= 2"]}[request.param]
    return request.param, lines.solve("x**2", *limits, nu=1)


def test_a_seed_repeats_and_another_differs(method_and_solution):
    method, solution = method_and_solution
    first, again, other = (tc.sample(solution, 30, seed=seed) for seed in (7, 7, 8))
    assert first.method == method
    assert first == again
    assert not np.isin(other.z, first.z).any()


@pytest.mark.parametrize("count", [1, 25, 500])
def test_as_many_come_as_were_asked_for(method_and_solution, count):
    samples = tc.sample(method_and_solution[1], count, seed=0)
    assert len(samples) == len(samples.z) == len(samples.coefficients) == count
    assert count / 2 <= samples.effective_size <= count


def test_every_sample_meets_the_conditions_and_the_limits():
    ends = tc.Endpoints(
        start={"x": 0},
        end={"x": 1, "d(x)": 0.1},
        tolerance={"x": 0.01},
        integral={"x": 1.9},
    )
    solution = loose_ends(duration=3, jitter=0.1).solve(
        "d(x)**2 + 0.01",
        bases=legendre(x=5),
        endpoints=ends,
        constraints={"power": "d(x)**2 + x / 10 <= 0.3", "deadline": "t <= 3.2"},
        radius=3,
    )
    samples = tc.sample(solution, 60, seed=1)
    assert np.ptp(samples.durations) > 0.01
    for path in map(samples.trajectory, range(60)):
        times = DENSE * path.duration
        x, speed = (path(times, derivative=order)["x"] for order in (0, 1))
        assert max(abs(x[0]), abs(x[-1] - 1)) <= 0.01 + 1e-6
        assert (speed[-1], np.trapezoid(x, times)) == pytest.approx((0.1, 1.9))
        assert (speed**2 + x / 10).max() <= 0.3 + 1e-6
        assert path.duration <= 3.2 + 1e-6


def test_samples_keep_to_the_envelope():
    family, s = crossings(), np.linspace(0, 1, 201)
    highest = max(family.values(point, s)["y"].max() for point in family.points)
    samples = tc.sample(family.solve("-y", nu=500, envelope="range"), 100, seed=1)
    tops = [samples.trajectory(index)(s)["y"].max() for index in range(100)]
    assert highest - 0.01 < max(tops) <= highest + 1e-4


def test_without_freedom_every_sample_is_the_answer(lines):
    solution = lines.solve("x**2", endpoints=tc.Endpoints(start={"x": 0}, end={"x": 1}))
    samples = tc.sample(solution, 3, seed=1)
    assert samples.trajectory(2) == solution.trajectory
    assert warning(samples, "no freedom")


@pytest.mark.parametrize(
    ("cost", "limits", "radius"),
    [("-x**3", [], 1), ("-(d(x) - 0.8)**2", ["d(x) >= -0.5"], 3), ("-exp(x)", ["d(x) <= 1"], 0.5)],
    ids=["a cubic", "concave and open on one side", "an exponential"],
)
def test_a_density_that_cannot_be_normalised_is_refused(lines, cost, limits, radius):
    solution = lines.solve(cost, *limits, radius=radius)
    with pytest.raises(tc.InputError, match="cannot be normalised"):
        tc.sample(solution, 10, seed=1)


def test_a_gain_that_grows_with_a_free_duration_cannot_be_normalised(timed_lines):
    with pytest.raises(tc.InputError, match=r"cannot be normalised.*fix the duration"):
        tc.sample(timed_lines.solve("-1 - x"), 10, seed=1)


def test_a_higher_peak_beyond_the_radius_is_warned_of(lines):
    solution = lines.solve("-x**3", "x <= 6", radius=1)
    samples = tc.sample(solution, 50, seed=1)
    assert lines.numbers(samples).min() > 5
    assert warning(samples, "away from the answer", "smaller `nu`")


@pytest.mark.parametrize(
    ("count", "seed", "cause"),
    [
        (0, 1, "samples"),
        (10**9, 1, "100,000"),
        (2.5, 1, "samples"),
        (5, -1, "seed"),
        (5, None, "seed"),
    ],
)
def test_a_bad_count_or_seed_is_refused(lines, count, seed, cause):
    with pytest.raises(tc.InputError, match=cause):
        tc.sample(lines.solve("x**2"), count, seed=seed)


def test_only_a_solution_can_be_sampled():
    with pytest.raises(tc.InputError, match="optimise"):
        tc.sample(crossings().problem(), 5, seed=1)
