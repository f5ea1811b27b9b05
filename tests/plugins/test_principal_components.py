"""The basis that adapts to the runs."""

import attrs
import numpy as np
import pytest

import trajcore as tc

S = np.linspace(0, 1, 201)
STEP, BUMP = np.tanh(12 * (S - 0.3)), np.exp(-(((S - 0.7) / 0.08) ** 2))


def problem_of(basis, seed=0):
    draws = np.random.default_rng(seed).normal(size=(30, 2))
    runs = [{"x": 50 + (1 + 0.1 * a) * STEP + (0.5 + 0.1 * b) * BUMP} for a, b in draws]
    references = tc.ReferenceSet.from_tables(runs)
    return tc.Problem(references=references, bases={"x": basis}, cost="(x - 50)**2", envelope=False)


def test_three_learnt_shapes_follow_runs_that_twelve_polynomials_cannot():
    learnt, fixed = (
        tc.fit(problem_of(basis)).projection.misfit.max()
        for basis in (tc.basis("fpca", size=3), tc.basis("legendre", size=12))
    )
    assert learnt < 2e-3
    assert fixed > 10 * learnt


def test_a_size_that_is_left_open_is_as_small_as_the_runs_allow():
    assert tc.fit(problem_of(tc.basis("fpca"))).projection.space.size <= 5


@pytest.mark.parametrize("level", [0, 7, 1e9])
def test_runs_that_show_no_shape_still_give_a_whole_basis(level):
    basis = tc.basis("fpca", size=32).adapted([(S, np.full(len(S), level))] * 3)
    assert np.allclose(basis.gram(), np.eye(32), atol=1e-9)


@pytest.mark.parametrize("size", [4, None])
def test_a_saved_fit_keeps_the_shapes(size, tmp_path):
    problem = problem_of(tc.basis("fpca", size=size))
    fitted = tc.fit(problem)
    assert fitted.projection.space.bases["x"].shapes is not None
    tc.save_fit(fitted, tmp_path / "fit.json")
    later = problem_of(problem.bases["x"], seed=1)  # whose own runs must not be consulted
    opened = tc.load_fit(tmp_path / "fit.json", later)
    assert opened.projection.space == fitted.projection.space
    assert tc.optimise(later, fitted=opened).cost == pytest.approx(tc.optimise(problem).cost)
    coarser = attrs.evolve(problem, bases={"x": tc.basis("fpca", size=size, splines=20)})
    with pytest.raises(tc.InputError, match="basis of x"):
        tc.load_fit(tmp_path / "fit.json", coarser)
