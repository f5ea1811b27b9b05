"""Plugins unlike the built-in ones, written as a stranger might, that keep the contract."""

from functools import cache
from math import comb
from typing import ClassVar

import attrs
import numpy as np
from numpy.polynomial import hermite_e
from scipy import interpolate, optimize
from sklearn.ensemble import ExtraTreesRegressor

import trajcore as tc

frozen = attrs.frozen(kw_only=True)


@frozen
class Bernstein(tc.Basis):
    def evaluate(self, s, derivative=0):
        degree = self.size - 1 - derivative
        if degree < 0:
            return np.zeros((len(s), self.size))
        k = np.arange(degree + 1)
        values = [comb(degree, i) for i in k] * s[:, None] ** k * (1 - s[:, None]) ** (degree - k)
        for raised in range(degree + 1, self.size):
            values = -raised * np.diff(values, prepend=0, append=0)
        return values


def _bells(s, centres, widths, derivative):
    x = (s[:, None] - centres) / widths
    return (
        hermite_e.hermeval(x, [0] * derivative + [1])
        * np.exp(-(x**2) / 2)
        / (-widths) ** derivative
    )


def _line(s, derivative):
    return np.column_stack(
        [(derivative == 0) + 0 * s, s if derivative == 0 else (derivative == 1) + 0 * s]
    )


@frozen
class Gaussians(tc.Basis):
    width: float = 1.0

    def evaluate(self, s, derivative=0):
        return _bells(s, np.linspace(0, 1, self.size), self.width / (self.size - 1), derivative)


@frozen
class ThinPlate(tc.Basis):
    """r² log r, whose curvature is unbounded at each centre."""

    highest_derivative = 1

    @property
    def breakpoints(self):
        return np.linspace(0, 1, self.size - 2)

    def evaluate(self, s, derivative=0):
        r = s[:, None] - self.breakpoints
        log = np.log(np.maximum(np.abs(r), 1e-300))
        return np.hstack([_line(s, derivative), r * (2 * log + 1) if derivative else r**2 * log])


def _dyadic(count):
    index = np.arange(1, count + 1)
    widths = 0.5 ** np.floor(np.log2(index))
    return (index + 0.5) * widths - 1, widths


@frozen
class MexicanHats(tc.Basis):
    def evaluate(self, s, derivative=0):
        centres, widths = _dyadic(self.size - 2)
        hats = _bells(s, centres, widths / 2, derivative + 2) * widths**2
        return np.hstack([_line(s, derivative), hats])


@frozen
class Schauder(tc.Basis):
    """The piecewise linear wavelets."""

    highest_derivative = 1

    @property
    def breakpoints(self):
        return np.sort(np.r_[0, _dyadic(self.size - 2)[0], 1])

    def evaluate(self, s, derivative=0):
        centres, widths = _dyadic(self.size - 2)
        hats = np.maximum(1 - 2 * np.abs(self.breakpoints[:, None] - centres) / widths, 0)
        spline = interpolate.make_interp_spline(self.breakpoints, hats, k=1)
        return np.hstack([_line(s, derivative), spline(s, derivative)])


@cache
def _daubechies():
    """The scaling function with three vanishing moments, on [0, 5], by the cascade algorithm."""
    taps = np.array([0.47046721, 1.14111692, 0.650365, -0.19093442, -0.12083221, 0.0498175])
    values = np.ones(1)
    for _ in range(6):
        values = np.convolve(np.kron(values, [1, 0])[:-1], taps)
    return np.pad(values, (3, 2))


@frozen
class Daubechies(tc.Basis):
    """Rough, and known only as a table."""

    highest_derivative = 1

    @property
    def breakpoints(self):
        return np.linspace(0, 1, 64 * (self.size - 3) + 1)

    def evaluate(self, s, derivative=0):
        places = (self.size - 3) * self.breakpoints[:, None] - np.arange(-3, self.size - 3)
        table = np.interp(places, np.linspace(0, 5, 321), _daubechies(), left=0, right=0)
        return interpolate.make_interp_spline(self.breakpoints, table, k=1)(s, derivative)


def _waves(s, size):
    return np.column_stack([s**0, s, *(np.sin(k * np.pi * s) for k in range(1, size - 1))])


@frozen
class Differenced(tc.Basis):
    step: float = 1e-5
    highest_derivative = 2

    def evaluate(self, s, derivative=0):
        if not derivative:
            return _waves(s, self.size)
        before, after = (self.evaluate(s + k * self.step, derivative - 1) for k in (-1, 1))
        return (after - before) / (2 * self.step)


@frozen
class Tabulated(tc.Basis):
    """Straight lines through a table of each derivative, whose rows are not declared."""

    highest_derivative = 2

    def evaluate(self, s, derivative=0):
        grid = np.linspace(0, 1, 1001)
        table = _waves(grid, self.size)
        for _ in range(derivative):
            table = np.gradient(table, grid, axis=0, edge_order=2)
        return np.column_stack([np.interp(s, grid, column) for column in table.T])


@frozen
class Splined(tc.Basis):
    highest_derivative = 2

    def evaluate(self, s, derivative=0):
        grid = np.linspace(0, 1, 101)
        return interpolate.CubicSpline(grid, _waves(grid, self.size))(s, derivative)


@frozen
class AdaptiveHats(tc.Basis):
    """Straight pieces, of equal length along the mean run."""

    adapted_fields: ClassVar = ("knots",)
    highest_derivative = 1
    knots: tuple[float, ...] | None = None

    def adapted(self, runs):
        if self.knots is not None:
            return self
        grid = np.linspace(0, 1, 101)
        mean = np.mean([np.interp(grid, s, values) for s, values in runs], axis=0)
        length = np.r_[0, np.hypot(np.diff(grid), np.diff(mean) / np.ptp(mean)).cumsum()]
        knots = np.interp(np.linspace(0, length[-1], self.size), length, grid)
        return attrs.evolve(self, knots=tuple(knots.tolist()))

    @property
    def breakpoints(self):
        return np.array(self.knots or np.linspace(0, 1, self.size))

    def evaluate(self, s, derivative=0):
        return interpolate.make_interp_spline(self.breakpoints, np.eye(self.size), 1)(s, derivative)


BASES = [
    Bernstein(size=5),
    Bernstein(size=18),
    Gaussians(size=10),
    Gaussians(size=12, width=0.4),
    Gaussians(size=8, width=2),
    ThinPlate(size=9),
    MexicanHats(size=17),
    Schauder(size=12),
    Daubechies(size=9),
    Differenced(size=7),
    Tabulated(size=8),
    Splined(size=8),
    AdaptiveHats(size=10),
]


@frozen
class Huber(tc.CostModel):
    inputs = ("u",)

    def rate(self, values):
        return np.where(np.abs(values["u"]) < 1, values["u"] ** 2 / 2, np.abs(values["u"]) - 0.5)

    def derivatives(self, values):
        u = values["u"][:, None]
        return np.clip(u, -1, 1), 1.0 * (np.abs(u) < 1)[:, None]


@frozen
class FuelMap(tc.CostModel):
    inputs = ("speed", "torque")

    def rate(self, values):
        grid = np.linspace(-2, 2, 41)
        table = np.exp(0.3 * grid)[:, None] * (1 + grid**2)
        look_up = interpolate.RegularGridInterpolator((grid, grid), table, bounds_error=False)
        return look_up(np.column_stack([values[name] for name in self.inputs]))


@frozen
class Tariff(tc.CostModel):
    inputs = ("t", "u")

    def rate(self, values):
        return np.where(values["t"] > 1, 0.3, 0.1) * np.maximum(values["u"], 0) ** 1.5


@frozen
class Network(tc.CostModel):
    """In single precision, as neural networks are, with exact derivatives."""

    inputs = ("x",)

    def rate(self, values):
        return (3 + np.tanh(values["x"].astype(np.float32))).astype(float)

    def derivatives(self, values):
        y = np.tanh(values["x"])[:, None]
        return 1 - y**2, (-2 * y * (1 - y**2))[:, None]


@frozen
class Steps(tc.CostModel):
    inputs: tuple[str, ...]
    levels: tuple[float, ...]

    def rate(self, values):
        return np.interp(values[self.inputs[0]], np.linspace(-2, 2, len(self.levels)), self.levels)


@frozen
class Forest(tc.CostLearner):
    measured: str = "fuel"

    def learn(self, training):
        ((values, rates, _),) = training.batches()
        forest = ExtraTreesRegressor(2, max_depth=3, random_state=0)
        forest.fit(values[training.inputs[0]].reshape(-1, 1), rates.ravel())
        return forest.predict(np.linspace(-2, 2, 30)[:, None])

    def model(self, inputs, parameters):
        return Steps(inputs=inputs[:1], levels=tuple(parameters))


COSTS = [
    Huber(),
    FuelMap(),
    Tariff(),
    Network(),
    Forest(),
    tc.cost(
        "estimator",
        ExtraTreesRegressor(2, random_state=0).fit(np.linspace(-2, 2, 9)[:, None], range(9)),
        inputs=["x"],
    ),
]


@frozen
class LeastDistance(tc.Solver):
    """Lawson and Hanson's reduction to non-negative least squares."""

    def solve(self, program):
        inverse = np.linalg.inv(np.linalg.cholesky(program.hessian)).T
        free = -inverse @ inverse.T @ program.gradient
        matrix = -np.column_stack([program.rows @ inverse, program.bounds - program.rows @ free]).T
        target = np.eye(len(matrix))[-1]
        miss = optimize.lsq_linear(matrix, target, (0, np.inf), "bvls", tol=1e-14).fun
        return None if np.linalg.norm(miss) < 1e-7 else free - inverse @ miss[:-1] / miss[-1]


@frozen
class Rounded(LeastDistance):
    """As accurate as a first-order method."""

    def solve(self, program):
        found = super().solve(program)
        return None if found is None else found.round(6)


SOLVERS = [LeastDistance(), Rounded()]


@frozen
class Diagonal(tc.CovarianceEstimator):
    def estimate(self, deviations):
        return np.diag((deviations.rows**2).sum(axis=0) / deviations.freedom)
