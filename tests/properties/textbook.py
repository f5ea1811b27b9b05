"""The paper's mathematics done the long way, with none of the core, to compare the core against.

It takes a basis's `evaluate` and a cost's `rate` on trust: the conformance kit checks those.
"""

import functools
import itertools

import attrs
import numpy as np
from hypothesis import strategies as st
from numpy.polynomial.legendre import leggauss
from scipy.linalg import block_diag, null_space

import trajcore as tc
from trajcore.testing import strategies

BASES = strategies.bases() | strategies.bases(
    tc.basis("bspline", degree=1), tc.basis("bspline", degree=2), tc.basis("fourier", periodic=True)
)
COMPONENTS = strategies.components(BASES)
DURATIONS = st.floats(0.25, 8)
GENERATORS = st.integers(0, 2**32 - 1).map(np.random.default_rng)
DENSE = np.linspace(0, 1, 4001)

_GAUSS = leggauss(12)


def problems(**options):
    return strategies.problems(BASES, **options)


@st.composite
def settings(draw, **options):
    """A `Setting`: a problem as the paper has it, with any number of best runs."""
    problem = draw(problems(ideal=True, **options))
    best, weights = draw(st.integers(1, 4)), draw(st.sampled_from(["equal", "rank"]))
    return Setting(attrs.evolve(problem, best=best, weights=weights))


def assert_close(found, expected, within=1e-7):
    """Equal, beside the largest number expected or 1."""
    size = max(1.0, np.abs(expected).max(initial=0))
    np.testing.assert_allclose(found, expected, rtol=0, atol=within * size)


def rule(bases):
    """Nodes and weights on [0, 1]."""
    joins = [basis.breakpoints for basis in bases.values()]
    edges = np.unique(np.concatenate([np.linspace(0, 1, 17), *joins]).round(12))
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (_GAUSS[0] + 1)).ravel(), (halves * _GAUSS[1]).ravel()


def design(bases, variable, s, duration=1.0):
    """The matrix from all the coefficients to "x" or "d(x)" at the fractions `s`."""
    order, wanted = variable.count("("), variable.replace("d(", "").rstrip(")")
    s = np.atleast_1d(np.asarray(s, dtype=float))
    blocks = [
        basis.evaluate(s, order) if name == wanted else np.zeros((len(s), basis.size))
        for name, basis in bases.items()
    ]
    return np.hstack(blocks) / duration**order


def integrator(cost, bases, duration):
    """The function from coefficients, along the last axis, to the integral of the cost."""
    s, weights = rule(bases)
    designs = {name: design(bases, name, s, duration) for name in cost.inputs if name != "t"}

    def total(c):
        shape = (*np.shape(c)[:-1], len(s))
        values = {name: (c @ matrix.T).ravel() for name, matrix in designs.items()}
        values["t"] = np.broadcast_to(duration * s, shape).ravel()
        return duration * cost.rate(values).reshape(shape) @ weights

    return total


def conditions(endpoints, bases, duration):
    """A and Γ, from what each condition means."""
    places = [(0, endpoints.start), (1, endpoints.end)]
    places += [(waypoint.at, waypoint.values) for waypoint in endpoints.waypoints]
    pairs = [
        (design(bases, variable, at, duration)[0], value)
        for at, values in places
        for variable, value in values.items()
    ]
    s, weights = rule(bases)
    pairs += [(duration * weights @ design(bases, n, s), v) for n, v in endpoints.integral.items()]
    rows = np.reshape([row for row, _ in pairs], (-1, sum(b.size for b in bases.values())))
    return rows, np.array([value for _, value in pairs])


def tables(references):
    """Each run as a dict of arrays, by name."""
    columns = {"time": references.time, **references.columns}
    spans = zip(references.names, itertools.pairwise(references.offsets), strict=True)
    return {name: {key: v[a:b] for key, v in columns.items()} for name, (a, b) in spans}


def fitted(references, bases):
    """The coefficients of runs that lie in the bases, by ordinary least squares."""
    s = references.time / references.durations[references.owners]
    spans = [slice(*ends) for ends in itertools.pairwise(references.offsets)]
    blocks = []
    for name, basis in bases.items():
        matrix, values = basis.evaluate(s), references.columns[name]
        blocks.append([np.linalg.lstsq(matrix[span], values[span])[0] for span in spans])
    return np.hstack(blocks)


def polarised(function, size):
    """Q, w and r of a quadratic function, from its values alone."""
    axes = np.eye(size)
    r, ahead, behind = function(np.zeros(size)), function(axes), function(-axes)
    pairs = function(axes[:, None] + axes)
    return (pairs - ahead[:, None] - ahead + r) / 2, (ahead - behind) / 2, r


class Setting:
    """A problem that meets the paper's assumptions, with the paper's symbols worked out."""

    def __init__(self, problem):
        self.problem, self.bases = problem, problem.bases
        self.duration = float(problem.references.durations[0])
        self.runs = fitted(problem.references, self.bases)
        self.size = self.runs.shape[1]
        self.F = integrator(problem.cost, self.bases, self.duration)
        self.A, self.gamma = conditions(problem.endpoints, self.bases, self.duration)

        best = np.argsort(self.F(self.runs))[: problem.best]
        self.omega = np.zeros(len(self.runs))
        self.omega[best] = np.arange(len(best), 0, -1) if problem.weights == "rank" else 1
        self.omega /= self.omega.sum()
        self.mean = self.omega @ self.runs

        deviations = (self.runs - self.runs.mean(axis=0)) / np.sqrt(len(self.runs))
        self.sigma = deviations.T @ deviations
        _, gains, axes = np.linalg.svd(deviations, full_matrices=False)
        real = gains > 1e-8
        self.V1, self.variances = axes[real].T, gains[real] ** 2
        self.fixed = null_space(self.V1.T)  # V2 and V3 together
        self.pseudoinverse = self.V1 / self.variances @ self.V1.T

    def __repr__(self):
        return f"Setting({self.problem!r})"

    @functools.cached_property
    def form(self):
        return polarised(self.F, self.size)

    @functools.cached_property
    def root(self):
        """From coefficients to those in orthonormal bases."""
        s, weights = rule(self.bases)
        values = [np.sqrt(weights)[:, None] * basis.evaluate(s) for basis in self.bases.values()]
        return block_diag(*(np.linalg.qr(matrix, mode="r") for matrix in values))

    @functools.cached_property
    def convex_limit(self):
        shapes = self.V1 * np.sqrt(self.variances)
        least = np.linalg.eigvalsh(shapes.T @ self.form[0] @ shapes)[0]
        return -1 / least if least < 0 else np.inf

    def convex_nu(self, share):
        """A ν this share of the way to the limit of convexity, or to 20."""
        return share * min(self.convex_limit, 20.0)

    def at(self, z):
        """The coefficients at a point that is |z| standard deviations from the mean."""
        return self.mean + (z * np.sqrt(self.variances)) @ self.V1.T

    def radius(self, c):
        return np.linalg.norm((c - self.mean) @ self.V1 / np.sqrt(self.variances), axis=-1)

    def penalty(self, c):
        """The weighted sum over the runs, as the paper writes it."""
        gaps = c - self.runs
        return self.omega @ ((gaps @ self.pseudoinverse) * gaps).sum(axis=1)

    def answer(self, nu):
        """The minimiser for a quadratic cost, by Lagrange multipliers in all K coordinates."""
        (matrix, vector, _), count = self.form, self.fixed.shape[1]
        hessian = 2 * (nu * matrix + self.pseudoinverse)
        system = np.block([[hessian, self.fixed], [self.fixed.T, np.zeros((count, count))]])
        pull = 2 * self.pseudoinverse @ self.mean - nu * vector
        return np.linalg.solve(system, np.append(pull, self.runs[0] @ self.fixed))[: self.size]

    @functools.cached_property
    def prior(self):
        """The core's, unlike all above."""
        p = self.problem
        runs = tc.project(p.references, p.bases)
        return tc.estimate_prior(
            runs, p.cost, best=p.best, weights=p.weights, covariance="empirical"
        )

    def program(self, *constraints):
        """The core's."""
        cost, ends = self.problem.cost, self.problem.endpoints
        return tc.build_qp(
            self.prior, cost, endpoints=ends, constraints=constraints, envelope=False
        )

    def obstacle(self, c, share):
        """A limit on x that the mean keeps to, and that cuts off this share of c's excess.

        Returns it with the matrix and the bound of its rows on a dense grid, or None where c
        goes no further than the mean does.
        """
        rows = design(self.bases, "x", np.union1d(DENSE, self.bases["x"].breakpoints))
        for sign in (1, -1):
            inside, outside = (sign * rows @ self.mean).max(), (sign * rows @ c).max()
            if outside > inside + 1e-2:
                bound = outside - share * (outside - inside)
                limit = {"upper": bound} if sign > 0 else {"lower": -bound}
                return tc.Constraint("obstacle", tc.Formula("x"), **limit), sign * rows, bound
        return None
