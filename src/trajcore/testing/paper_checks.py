"""The paper's propositions, on a given basis.

Each compares the core's answer with one worked out here from `evaluate` alone. The trajectories
have two components: x, with both ends fixed, and y, which is free.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from trajcore.core.learning import estimate_prior, project
from trajcore.core.numerics.integration import quadratic_form
from trajcore.core.posing import build_qp, decompose_V, endpoint_system
from trajcore.core.solving import solve
from trajcore.formula import Formula
from trajcore.model.basis import Basis
from trajcore.model.endpoints import Endpoints
from trajcore.model.projection import Projection
from trajcore.model.solver import QuadraticProgram, Solver
from trajcore.model.values import Array
from trajcore.testing.basis_checks import ACCURACY, condition_number, quadrature_error
from trajcore.testing.expect import require, require_close
from trajcore.testing.runs import fine_gram, fine_rule, orthonormal_shapes, record

_DURATION = 3.0
_EXACT = 1e-7  # half the digits, as from fitting made-up runs by least squares
_CURE = "Mend any earlier check that fails. If none does, scale the functions to like sizes."


class _Runs(NamedTuple):
    bases: dict[str, Basis]
    shapes: Array  # from orthonormal coordinates to coefficients
    free: Array  # orthonormal columns along which the runs differ, in those coordinates
    coefficients: Array
    endpoints: Endpoints
    projection: Projection
    within: float  # the error that rounding and quadrature can leave in a number of order 1


class _Unused(Solver):
    """With no constraint, the answer has a closed form."""

    def solve(self, program: QuadraticProgram) -> Array | None:
        return None


def projection_undoes_evaluation(basis: Basis) -> None:
    runs = _runs(basis)
    require_close(
        np.linalg.solve(runs.shapes, runs.projection.coefficients.T),
        np.linalg.solve(runs.shapes, runs.coefficients.T),
        runs.within,
        f"Runs made from known coefficients were projected onto others. {_CURE}",
    )


def endpoints_are_a_linear_system(basis: Basis) -> None:
    runs = _runs(basis)
    matrix, targets = endpoint_system(runs.endpoints, runs.bases, duration=_DURATION)
    message = f"A c = Γ does not say whether a trajectory meets its endpoints. {_CURE}"
    require_close(matrix @ runs.coefficients[0], targets, runs.within, message)
    for shape in runs.shapes.T:
        ends = [basis.evaluate(np.array([s]))[0] @ shape[: basis.size] for s in (0.0, 1.0)]
        require_close(matrix @ shape, ends, runs.within, message)


def covariance_and_endpoints_share_axes(basis: Basis) -> None:
    runs = _runs(basis)
    matrix = endpoint_system(runs.endpoints, runs.bases)[0] @ runs.shapes
    covariance = np.cov(np.linalg.solve(runs.shapes, runs.projection.coefficients.T))
    split = decompose_V(covariance, matrix, scale=1.0)
    require(
        split.V1.shape == runs.free.shape,
        f"The runs vary in {runs.free.shape[1]} directions; V1 has {split.V1.shape[1]}. {_CURE}",
    )
    message = f"V is not orthogonal, or does not diagonalise both Σ and AᵀA. {_CURE}"
    require_close(split.V.T @ split.V, np.eye(len(covariance)), 1e-9, message)
    require_close(split.V1 * split.variances @ split.V1.T, covariance, runs.within, message)
    require_close(matrix @ split.V3 @ split.V3.T, matrix, runs.within, message)


def quadratic_form_matches_integration(basis: Basis) -> None:
    runs, order = _runs(basis), min(1, basis.highest_derivative)
    cost = Formula(f"{'d(x)' if order else 'x'}**2 + x*y - 3*y + t")
    form = quadratic_form(cost, runs.bases, duration=_DURATION)
    nodes, weights = fine_rule(basis)
    on_x, on_y = np.split(runs.coefficients.T, 2)
    x, y = basis.evaluate(nodes) @ on_x, basis.evaluate(nodes) @ on_y
    slope = basis.evaluate(nodes, order) @ on_x / _DURATION**order
    totals = _DURATION * weights @ (slope**2 + x * y - 3 * y + _DURATION * nodes[:, np.newaxis])
    message = f"The quadratic form of {cost.formula} is not its integral. {_CURE}"
    require_close(form(runs.coefficients), totals, runs.within * np.abs(totals).max(), message)


def reduced_problem_matches_pseudoinverse(basis: Basis) -> None:
    runs, cost, nu = _runs(basis), Formula("x**2 + x*y + y**2"), 0.7
    weights = dict.fromkeys(runs.projection.names[:3], 1.0)
    prior = estimate_prior(runs.projection, cost, weights=weights, covariance="empirical")
    program = build_qp(prior, cost, endpoints=runs.endpoints, envelope=False)
    found = solve(program, _Unused(), nu=nu).trajectory.coefficients

    points = np.linalg.solve(runs.shapes, runs.coefficients.T)
    mean, precision = points[:, :3].mean(axis=1), np.linalg.pinv(np.cov(points, ddof=0), 1e-10)
    form = _DURATION * np.kron([[1, 0.5], [0.5, 1]], fine_gram(basis))
    form = nu * runs.shapes.T @ form @ runs.shapes
    move = np.linalg.solve(runs.free.T @ (form + precision) @ runs.free, -runs.free.T @ form @ mean)
    require_close(
        np.linalg.solve(runs.shapes, found),
        mean + runs.free @ move,
        runs.within,
        f"The answer is not that of the paper's problem with the pseudoinverse of Σ. {_CURE}",
    )


CHECKS = (
    projection_undoes_evaluation,
    endpoints_are_a_linear_system,
    covariance_and_endpoints_share_axes,
    quadratic_form_matches_integration,
    reduced_problem_matches_pseudoinverse,
)


def _runs(basis: Basis) -> _Runs:
    """Runs that share their endpoints and, if there is room for it, one hidden relation."""
    # Asked first: past its limit, rounding would decide whether the Gram matrix can be factored.
    within = _EXACT + 10 * basis.size * np.finfo(float).eps * condition_number(basis)
    within += 10 * min(quadrature_error(basis), ACCURACY)
    generator, size = np.random.default_rng(0), 2 * basis.size
    bases, own = {"x": basis, "y": basis}, orthonormal_shapes(basis)
    shapes = np.asarray(block_diag(own, own))
    at_ends = np.hstack([basis.evaluate(np.array([0.0, 1.0])) @ own, np.zeros((2, basis.size))])
    relations = generator.normal(size=(int(size > 3), size))
    _, gains, axes = np.linalg.svd(np.vstack([at_ends, relations]))
    free = axes[np.count_nonzero(gains > 1e-9) :].T
    centre = generator.normal(size=size)
    moves = generator.normal(size=(size + 8, free.shape[1])) @ free.T
    coefficients = (centre + 0.3 * moves) @ shapes.T
    start, end = at_ends @ centre
    references = record(bases, coefficients, np.full(len(moves), _DURATION), generator)
    endpoints = Endpoints(start={"x": start}, end={"x": end})
    return _Runs(bases, shapes, free, coefficients, endpoints, project(references, bases), within)
