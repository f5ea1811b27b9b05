"""Simulated runs whose Gaussian is known, and answers for them found without the library."""

from functools import cached_property, partial

import attrs
import numpy as np
from numpy.polynomial import Polynomial
from scipy.integrate import simpson
from scipy.optimize import lsq_linear, minimize

import trajcore as tc

S = Polynomial([0.0, 1.0])
ARCH = 4 * S * (1 - S)
WAVE = 10 * S * (1 - S) * (1 - 2 * S)
DENSE = np.linspace(0, 1, 50_000)
_CLOSER_AT_THE_ENDS = np.r_[0, 1e-5, np.linspace(0, 1, 1201)[1:-1], 1 - 1e-5, 1]
SOLVERS = ("daqp", "cvxopt", "scipy")

_nodes, _weights = np.polynomial.legendre.leggauss(120)
NODES, WEIGHTS = (_nodes + 1) / 2, _weights / 2


# Central differences are best at the cube root of the rounding, and then keep two thirds of the
# digits. A cost moves with the square of an error in its slope, so a third of them is enough.
_STEP = np.finfo(float).eps ** (1 / 3)
_FLAT, _STATIONARY = _STEP**2 * 100, _STEP


def slopes(function, z):
    moves = _STEP * np.eye(len(z))
    return np.array([function(z + move) - function(z - move) for move in moves]).T / (2 * _STEP)


def minimum(objective, excess, z):
    """A local minimum with `excess(z)` ≤ 0, for z of order 1; or None if none is proved.

    SLSQP stops where rounding tells it to, so its word is not taken. It is started again, with
    every row and the objective scaled to a slope of 1, until the conditions of optimality hold.
    """
    for _ in range(8):
        # A row that z cannot move, as at a fixed end, has only rounding for a slope.
        lengths = np.linalg.norm(slopes(excess, z + _STEP**0.5), axis=1)
        moving = lengths > _FLAT
        steepness = np.linalg.norm(slopes(objective, z + 1))

        def room(z, moving=moving, lengths=lengths):
            return -excess(z)[moving] / lengths[moving]

        def cost(z, steepness=steepness):
            return objective(z) / steepness

        z = minimize(
            cost,
            z,
            jac=partial(slopes, cost),
            method="SLSQP",
            constraints={"type": "ineq", "fun": room, "jac": partial(slopes, room)},
            options={"ftol": 1e-14, "maxiter": 60},
        ).x
        binding = slopes(room, z)[room(z) < _FLAT]
        normals = np.vstack([binding, np.zeros(len(z))]).T
        unbalanced = lsq_linear(normals, slopes(cost, z), (0, np.inf), method="bvls").fun
        if excess(z).max() < _FLAT and np.linalg.norm(unbalanced) < _STATIONARY:
            return z
    return None


def legendre(**sizes):
    return {name: tc.basis("legendre", size=size) for name, size in sizes.items()}


def dense(answer, s=DENSE):
    """Time, each component and two derivatives, through the trajectory's public call."""
    times = s * answer.duration
    values = {"t": times}
    for order in range(3):
        for name, column in answer.trajectory(times, derivative=order).items():
            values["d(" * order + name + ")" * order] = column
    return values


def integral(answer, rate):
    values = dense(answer, np.linspace(0, 1, 4001))
    return simpson(rate(values), x=values["t"])


def warning(solution, *words):
    """The warning that has all these words, or None."""
    return next((text for text in solution.warnings if all(w in text for w in words)), None)


def left_out(solution):
    return {run.name: run.reason for run in solution.references if not run.used}


def margin(answer, name):
    (found,) = (entry for entry in answer.margins if entry.name == name)
    return found


def effort(y):
    return y["d(x)"] ** 2 + y["d(y)"] ** 2


EFFORT = "d(x)**2 + d(y)**2"


@attrs.frozen(slots=False, eq=False)
class Family:
    """Runs that are `base` plus a known mix of `shapes`, each a (component, polynomial in s).

    A *point* holds the amplitude of each shape, then the logarithm of the duration.
    """

    base: dict
    shapes: list
    points: np.ndarray

    def values(self, point, s=NODES):
        duration = np.exp(point[-1])
        values = {"t": s * duration}
        for name, orders in self._coefficients.items():
            for order, coefficients in enumerate(orders):
                course = np.polyval((np.append(1, point[:-1]) @ coefficients)[::-1], s)
                values["d(" * order + name + ")" * order] = course / duration**order
        return values

    @cached_property
    def _coefficients(self):
        def padded(polynomial):
            return np.pad(polynomial.coef, (0, 10 - len(polynomial.coef)))

        def terms(name):
            return [self.base[name], *(shape * int(owner == name) for owner, shape in self.shapes)]

        return {
            name: [np.array([padded(p.deriv(order)) for p in terms(name)]) for order in range(3)]
            for name in self.base
        }

    def tables(self, rows=41):
        return [self.values(point, np.linspace(0, 1, rows)) for point in self.points]

    def problem(self, cost=EFFORT, *, tables=None, **options):
        """By default the paper's own setting: the plain covariance, and no envelope."""
        defaults = {
            "references": tc.ReferenceSet.from_tables(tables or self.tables(), time="t"),
            "bases": legendre(**dict.fromkeys(self.base, 4)),
            "covariance": "empirical",
            "envelope": False,
        }
        return tc.Problem(cost=cost, **defaults | options)

    def solve(self, cost=EFFORT, **options):
        return tc.optimise(self.problem(cost, **options))

    def cost(self, rate, point):
        return np.exp(point[-1]) * (rate(self.values(point)) @ WEIGHTS)

    def costs(self, rate):
        return np.array([self.cost(rate, point) for point in self.points])

    def gaussian(self, rate, given=()):
        """The mean of the cheapest fifth and a root of the covariance, given (row, value) pairs."""
        best = np.argsort(self.costs(rate))[: max(2, round(len(self.points) / 5))]
        mean, covariance = self.points[best].mean(axis=0), np.cov(self.points.T, bias=True)
        for row, value in given:
            gain = covariance @ row / (row @ covariance @ row)
            mean = mean + gain * (value - row @ mean)
            covariance = covariance - np.outer(gain, row @ covariance)
        variances, axes = np.linalg.eigh(covariance)
        return mean, (axes * np.sqrt(np.abs(variances)))[:, variances > 1e-12]

    def row(self, read):
        """The row and the offset of a function of a point that is linear in it."""
        offset = read(np.zeros(self.points.shape[1]))
        return np.array([read(axis) - offset for axis in np.eye(self.points.shape[1])]), offset

    def optimum(self, rate, *, radius=2.0, nu=None, limits=(), given=(), starts=1):
        """The best point, where each of `limits` is a function of a point, kept ≤ 0."""
        mean, root = self.gaussian(rate, given)

        def objective(z):
            cost = self.cost(rate, mean + root @ z)
            return cost if nu is None else cost + z @ z / nu

        def excess(z):
            ball = z @ z - radius**2 if nu is None else -1.0
            return np.hstack([ball, *(limit(mean + root @ z) for limit in limits)])

        guesses = np.random.default_rng(0).normal(size=(starts, root.shape[1]))
        guesses[0] = 0
        found = [z for z in (minimum(objective, excess, z) for z in guesses) if z is not None]
        assert found, "the reference has no point that meets the conditions of optimality"
        return mean + root @ min(found, key=objective)

    def along(self, excess):
        """A path constraint, as one of `optimum`'s limits."""
        return lambda point: excess(self.values(point, _CLOSER_AT_THE_ENDS))


def crossings(count=30, *, duration=1.0, jitter=0.0, seed=0):
    """From (0, 0) to (1, 0) by an arch about 0.5 high. Log-durations spread by `jitter`."""
    draws = np.random.default_rng(seed).normal(size=(count, 5))
    draws[:, 2] += 0.4 * draws[:, 0]
    draws[:, 4] += 0.5 * draws[:, 2]
    points = draws * [0.03, 0.02, 0.06, 0.03, jitter] + [0, 0, 0, 0, np.log(duration)]
    shapes = [("x", ARCH), ("x", WAVE), ("y", ARCH), ("y", WAVE)]
    return Family({"x": S, "y": ARCH / 2}, shapes, points)


def loose_ends(count=40, *, duration=1.0, jitter=0.0, seed=0):
    """One component, from about 0 to about 1, in which all five coefficients vary together."""
    rng = np.random.default_rng(seed)
    mixing = np.eye(6) + 0.3 * rng.normal(size=(6, 6))
    points = rng.normal(size=(count, 6)) @ mixing * [0.05, 0.05, 0.05, 0.03, 0.03, jitter]
    points[:, -1] += np.log(duration)
    shapes = [("x", shape) for shape in (1 - S, S, ARCH, WAVE, ARCH**2)]
    return Family({"x": S + ARCH / 5}, shapes, points)


def metered(family, rate, *, bias=0.0, noise=0.0, seed=0, rows=201):
    """Tables with the column "fuel": the rate, plus a bias for each run and noise in each row."""
    rng = np.random.default_rng(seed)
    return [
        table | {"fuel": rate(table) + bias * rng.normal() + noise * rng.normal(size=rows)}
        for table in family.tables(rows)
    ]
