import numpy as np
import pytest
from numpy.polynomial import Legendre, legendre

import trajcore as tc

pandas = pytest.importorskip("pandas")
from trajcore.compat.pyrotor import Pyrotor  # noqa: E402

S = np.linspace(0, 1, 41)
DURATION = 2.0
ENDS = {"a": {"start": 0, "end": 1, "delta": 0}, "b": {"start": 1, "end": 1, "delta": 0}}
# The rate 3 + b + a² + b², and cubics that are zero at both ends, in Legendre coefficients.
MODEL = [3, np.array([0, 1]), np.eye(2)]
BUMPS = np.kron(np.eye(2), np.array([[1, 0, -1, 0], [0, 1, 0, -1]])).T
LINE = np.array([0.5, 0.5, 0, 0, 1, 0, 0, 0])
RUNS = LINE + np.random.default_rng(0).normal(0, 0.05, (30, 4)) @ BUMPS.T


def frame_of(coefficients, s=S):
    a, b = (legendre.legval(2 * s - 1, part) for part in np.split(coefficients, 2))
    return pandas.DataFrame({"a": a, "b": b})


def exact_cost(coefficients):
    a, b = (Legendre(part, domain=[0, DURATION]) for part in np.split(coefficients, 2))
    return (3 + b + a**2 + b**2).integ(lbnd=0)(DURATION)


COSTS = np.array([exact_cost(run) for run in RUNS])
BEST = np.argsort(COSTS)[:5]


def exact_answer(nu, covariance):
    """The minimiser of ν F + (c - m)ᵀ Σ⁺ (c - m) among the cubics with these ends."""
    mean, gram = RUNS[BEST].mean(axis=0), DURATION * np.diag(np.tile([1, 1 / 3, 1 / 5, 1 / 7], 2))
    slope = 2 * gram @ mean + DURATION * np.eye(8)[4]
    hessian = BUMPS.T @ (nu * gram + np.linalg.pinv(covariance, 1e-10)) @ BUMPS
    return mean - BUMPS @ np.linalg.solve(2 * hessian, nu * BUMPS.T @ slope)


def adapter(**changes):
    arguments = {
        "model": MODEL,
        "reference_trajectories": [frame_of(run) for run in RUNS],
        "endpoints": ENDS,
        "constraints": [],
        "basis": "legendre",
        "basis_features": {"a": 4, "b": 4},
        "independent_variable": {"start": 5, "end": 5 + DURATION, "points_nb": len(S)},
        "n_best_trajectory_to_use": 5,
    }
    return Pyrotor(**arguments | changes)


def solved(**changes):
    optimiser = adapter(**changes)
    optimiser.compute_optimal_trajectory()
    return optimiser


def test_it_matches_the_figure_that_pyrotor_gives(shared):
    def above_the_obstacle(frame):
        u = 1 - frame["x1"]
        return frame["x2"] - ((150 * u**3 - 225 * u**2 + 100 * u) / 19 - 79 / 190)

    files = sorted((shared / "data" / "force_field").glob("*.csv"))
    optimiser = Pyrotor(
        [1, np.zeros(2), np.diag([0, 1])],
        [pandas.read_csv(file, index_col=0) for file in files],
        {
            "x1": {"start": 0.111, "end": 0.912, "delta": 1e-3},
            "x2": {"start": 0.926, "end": 0.211, "delta": 1e-3},
        },
        [lambda f: f[["x1", "x2"]], lambda f: 1 - f[["x1", "x2"]], above_the_obstacle],
        "legendre",
        {"x1": 4, "x2": 6},
        {"start": 0.1, "end": 0.9, "points_nb": 81},
        5,
        quadratic_model=True,
    )
    optimiser.compute_optimal_trajectory()
    assert optimiser.cost == pytest.approx(0.905569, abs=1e-3)
    assert 0 < above_the_obstacle(optimiser.trajectory).min() < 1e-6


@pytest.mark.parametrize("given", [False, True], ids=["estimated", "sigma"])
def test_the_answer_is_that_of_the_penalised_problem(given):
    covariance = BUMPS @ np.diag([1, 2, 3, 4]) @ BUMPS.T / 1e3
    optimiser = solved(sigma=covariance if given else None, opti_factor=0.1)
    answer = exact_answer(optimiser.optimum.nu, covariance if given else np.cov(RUNS.T, ddof=0))
    assert optimiser.optimum.radius > 0.1
    assert np.allclose(optimiser.trajectory[["a", "b"]], frame_of(answer), atol=1e-7)
    assert optimiser.cost == pytest.approx(exact_cost(answer))
    a, b, rate = optimiser.trajectory.to_numpy().T
    assert np.allclose([rate, optimiser.cost_by_time], 3 + b + a**2 + b**2)


def test_gains_are_against_the_best_runs():
    optimiser = solved()
    assert np.allclose(optimiser.reference_costs, COSTS[BEST])
    assert optimiser.reference_trajectories[0].equals(frame_of(RUNS[BEST[0]]))
    assert np.allclose(optimiser.compute_gains(), COSTS[BEST] - optimiser.cost)
    assert np.allclose(optimiser.compute_relative_gains(), 1 - optimiser.cost / COSTS[BEST])


def test_opti_factor_scales_the_weight_of_the_cost():
    none, some, more = (solved(opti_factor=factor) for factor in (0, 1, 3))
    assert none.cost == pytest.approx(exact_cost(RUNS[BEST].mean(axis=0)))
    assert none.cost > some.cost > more.cost
    assert more.optimum.nu == pytest.approx(3 * some.optimum.nu)


@pytest.mark.parametrize("opti_factor", [10, 1e9])
def test_the_search_stops_where_a_constraint_is_touched(opti_factor):
    optimiser = solved(constraints=[lambda frame: frame["b"] - 0.7], opti_factor=opti_factor)
    assert 0.7 < optimiser.trajectory["b"].min() < 0.7 + 1e-6


def test_a_constraint_without_a_value_is_broken():
    optimiser = solved(
        constraints=[lambda frame: frame["b"].where(frame["b"] > 0.7)], opti_factor=10
    )
    assert optimiser.trajectory["b"].min() == pytest.approx(0.7, abs=1e-6)


@pytest.mark.parametrize(
    "margin",
    [
        lambda frame: frame["b"].diff() + 0.04,
        lambda frame: frame["b"].diff(-3) + 0.1,
        lambda frame: 0.004 - frame["b"].diff().diff(),
        lambda frame: frame["b"].rolling(5, center=True).mean() - 0.7,
        lambda frame: (frame["b"] - 0.7).where(frame["a"] > 0.3),
    ],
    ids=["diff", "backwards", "twice", "rolling", "where"],
)
def test_a_constraint_may_skip_rows_and_holds_on_the_others(margin):
    optimiser = solved(constraints=[margin], opti_factor=100)
    assert 0 < margin(optimiser.trajectory).min() < 1e-6


@pytest.mark.parametrize("name", ["t", "time", "sample", "d(b)", 0])
def test_a_state_may_have_any_name(name):
    model = [3, np.array([0, 1, 0, 0]), np.diag([1, 1, 0.1, 0])]
    renamed = solved(
        model=model,
        derivative=True,
        reference_trajectories=[frame_of(run).rename(columns={"a": name}) for run in RUNS],
        endpoints={name: ENDS["a"], "b": ENDS["b"]},
        basis_features={name: 4, "b": 4},
    )
    assert list(renamed.trajectory) == [name, "b", "cost"]
    assert np.allclose(renamed.trajectory, solved(model=model, derivative=True).trajectory)


def test_the_attributes_are_in_pyrotors_units():
    optimiser = solved(opti_factor=0.1)
    covariance = np.cov(RUNS.T, ddof=0)
    assert np.allclose(optimiser.sigma, covariance)
    assert np.allclose(optimiser.sigma_inverse, np.linalg.pinv(covariance, 1e-10))
    assert np.allclose(optimiser.c_weight, optimiser.weights @ RUNS[BEST])
    assert optimiser.kappa == pytest.approx(optimiser.kappa_max)
    assert optimiser.cost == pytest.approx(
        exact_cost(exact_answer(optimiser.kappa / DURATION, covariance))
    )


def test_a_script_may_choose_kappa_itself():
    optimiser = solved(constraints=[lambda frame: frame["b"] - 0.7], opti_factor=10)
    touching, cost = optimiser.kappa, optimiser.cost
    for share in (0.9, 1.1):
        optimiser.kappa = share * touching
        optimiser.compute_one_iteration()
        assert optimiser.is_valid == (optimiser.cost > cost) == (share < 1)
    optimiser.kappa_max = touching / 2
    optimiser.compute_optimal_trajectory()
    assert optimiser.kappa == pytest.approx(touching / 2)


def test_a_constraint_sees_the_whole_frame_and_its_cost():
    optimiser = solved(constraints=[lambda frame: frame["cost"].mean() - 4.7], opti_factor=10)
    assert optimiser.trajectory["cost"].mean() == pytest.approx(4.7, abs=1e-5)


def test_no_admissible_weight_is_a_value_error_that_names_the_constraint():
    optimiser = adapter(constraints=[lambda frame: frame["b"] + 9, lambda frame: frame["b"] - 9])
    with pytest.raises(ValueError, match=r"breaks constraints\[1\]\.") as caught:
        optimiser.compute_optimal_trajectory()
    assert isinstance(caught.value, tc.InfeasibleError)


def test_a_cost_without_a_minimum_is_refused():
    with pytest.raises(tc.InputError, match="Lower opti_factor"):
        solved(model=[0, np.zeros(2), -np.eye(2)], opti_factor=1e6)


def test_delta_is_a_band_around_an_endpoint():
    noise = np.random.default_rng(1).normal(0, 0.05, RUNS.shape)
    optimiser = solved(
        reference_trajectories=[frame_of(run) for run in RUNS + noise],
        endpoints=ENDS | {"b": {"start": 1, "end": 1, "delta": 0.02}},
    )
    assert np.allclose(optimiser.trajectory.iloc[[0, -1], :2], [[0, 0.98], [1, 0.98]])


def test_an_estimator_gives_the_answer_of_its_quadratic():
    class Estimator:
        def predict(self, rows):
            return 3 + rows[:, 1] + (rows**2).sum(axis=1)

    found = solved(model=Estimator(), quadratic_model=True)
    assert np.allclose(found.trajectory, solved().trajectory, atol=1e-5)


def test_derivatives_are_per_unit_of_time():
    optimiser = adapter(model=[0, np.zeros(4), np.diag([0, 0, 1, 0])], derivative=True)
    slopes = [Legendre(run[:4], domain=[0, DURATION]).deriv() for run in RUNS]
    energies = sorted((slope**2).integ(lbnd=0)(DURATION) for slope in slopes)
    assert np.allclose(optimiser.reference_costs, energies[:5])


def test_cubic_splines_give_the_answer_of_cubics():
    limit = {"constraints": [lambda frame: frame["b"] - 0.7], "opti_factor": 100}
    splines = solved(basis="bspline", basis_features={"knots": [0.3, 0.6], "a": 3, "b": 3}, **limit)
    assert splines.optimum.trajectory.space.bases["a"].size == 6
    assert np.allclose(splines.trajectory, solved(**limit).trajectory, atol=1e-5)


def test_frequency_is_the_step_between_rows():
    clock = {"start": 0, "end": DURATION, "frequency": 0.1}
    assert len(solved(independent_variable=clock).trajectory) == 21


def test_the_callers_frames_are_unchanged_and_nothing_is_printed(capfd):
    frames = [frame_of(run) for run in RUNS]
    solved(reference_trajectories=frames, verbose=True)
    assert all(frame.equals(frame_of(run)) for frame, run in zip(frames, RUNS, strict=True))
    assert capfd.readouterr() == ("", "")


def test_gains_need_an_answer():
    with pytest.raises(tc.InputError, match="compute_optimal_trajectory"):
        adapter().compute_gains()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": "model.pkl"}, "loads no pickles"),
        ({"model": [1, 2]}, r"must be \[c, w, q\]"),
        ({"derivative": True}, "With 4 inputs"),
        ({"model": [3, np.zeros(2), np.zeros((2, 2))]}, "opti_factor has no scale"),
        ({"basis": "legendr"}, 'Did you mean "legendre"'),
        ({"basis": "bspline"}, 'basis_features has no "knots"'),
        ({"basis_features": {"a": 4, "B": 4}}, r'trajectories\[0\] has no "B". Did you mean "b"'),
        ({"endpoints": {"a": {"start": 0, "end": 1}}}, 'has no "delta"'),
        ({"independent_variable": {"start": 1, "end": 1, "points_nb": 9}}, "must end after"),
        ({"independent_variable": {"start": 0, "end": 1}}, 'has no "points_nb"'),
        ({"sigma": np.eye(3)}, "there are 8 coefficients"),
        ({"opti_factor": -1}, "opti_factor must be at least 0"),
        (
            {"reference_trajectories": [*map(frame_of, RUNS), frame_of(LINE) * np.nan]},
            r"reference_trajectories\[30\] cannot be used",
        ),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(tc.InputError, match=message):
        adapter(**changes)
