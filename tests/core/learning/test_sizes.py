"""Sizes chosen from simulated runs."""

import numpy as np
import pytest
from numpy.polynomial import Legendre
from scipy.signal import lfilter

import trajcore as tc
from simulated import dense


def solve(courses, kind="legendre", **options):
    runs = tc.ReferenceSet.from_tables(
        [{"t": np.linspace(0, 9, len(x)), "x": x} for x in courses], time="t"
    )
    problem = tc.Problem(references=runs, bases={"x": tc.basis(kind)}, cost="x**2", **options)
    return tc.optimise(problem)


def size(solution):
    return solution.trajectory.space.bases["x"].size


def polynomials(degree, noise, memory=0.0, seed=0, rows=200):
    rng = np.random.default_rng(seed)
    errors = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=(20, rows + 100)))
    curves = (Legendre(rng.normal(1, 0.3, degree + 1)) for _ in errors)
    return [
        c(np.linspace(-1, 1, rows)) + noise * e[100:] for c, e in zip(curves, errors, strict=True)
    ]


@pytest.mark.parametrize("noise", [0, 0.01, 0.2])
@pytest.mark.parametrize("rows", [30, 200, 3000])
def test_noisy_quintics_come_out_at_6(noise, rows):
    assert size(solve(polynomials(5, noise, rows=rows))) == 6


@pytest.mark.parametrize("memory", [0.5, 0.7])
def test_correlated_noise_is_not_taken_for_shape(memory):
    assert {size(solve(polynomials(5, 0.1, memory, seed))) for seed in range(3)} == {6}


@pytest.mark.parametrize("degree", [3, 9])
def test_the_size_follows_the_degree(degree):
    assert size(solve(polynomials(degree, 0.05))) == degree + 1


def test_the_fit_is_reported():
    assert solve(polynomials(5, 0.2)).prior.misfit == pytest.approx([0.2], rel=0.1)


@pytest.mark.parametrize("kind", ["bspline", "fourier"])
def test_other_bases_are_sized_to_fit_within_the_noise(kind):
    solution = solve(polynomials(5, 0.1), kind)
    assert solution.prior.misfit[0] < 0.13
    assert size(solution) <= 16


def test_the_size_leaves_room_for_the_conditions():
    ends = tc.Endpoints(start={"x": 0, "d(x)": 0.1}, end={"x": 2, "d(x)": 0.3})
    y = dense(solve(polynomials(1, 0.01), endpoints=ends))
    assert [*y["x"][[0, -1]], *y["d(x)"][[0, -1]]] == pytest.approx([0, 2, 0.1, 0.3], abs=1e-9)
