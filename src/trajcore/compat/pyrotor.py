"""PyRotor's interface, answered by trajcore. It needs pandas: install the extra `pandas`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import trajcore as tc
from trajcore.compat import _pyrotor_arguments as arguments
from trajcore.model.values import Indices, finite, whole

try:
    import pandas
except ModuleNotFoundError as missing:
    raise ModuleNotFoundError("This adapter needs pandas. Run `pip install pandas`.") from missing

__all__ = ["Pyrotor"]

_PRECISION = 1e-6  # of ν, relative to itself
_MOST_HALVINGS = 80


class _NoTrajectoryError(tc.InfeasibleError, ValueError):
    """Programs written for PyRotor catch a `ValueError` here."""


class Pyrotor:
    """The paper's method behind the arguments of PyRotor 1.0.

    Args:
        model: `[c, w, q]` for the rate c + wᵀy + yᵀqy, or an estimator with `predict`. y holds the
            states in the order of `basis_features`, then their derivatives if `derivative` is set.
        reference_trajectories: A frame for each run, with evenly spaced rows.
        endpoints: For each state, its `start`, its `end`, and the tolerance `delta`.
        constraints: Functions of a frame like `trajectory`, positive where they are satisfied.
        basis: "legendre" or "bspline".
        basis_features: For "legendre", each state's number of functions. For "bspline", each
            state's degree, and the inner `knots` as fractions of the duration.
        independent_variable: The `start` and `end` of time, and the answer's rows, `points_nb`.
        n_best_trajectory_to_use: How many of the cheapest runs pull the answer.
        opti_factor: Scales the largest weight of the cost that is tried.
        sigma: The covariance of the coefficients, with Legendre polynomials that end at 1.
        derivative: Whether the model takes derivatives, per unit of time.
        quadratic_model: Whether an estimator is quadratic. It only affects `opti_factor`'s scale.
        use_quadratic_programming: Kept, and otherwise ignored.
        n_jobs: Kept, and otherwise ignored.
        verbose: Kept, and otherwise ignored.

    Attributes:
        reference_trajectories: The best runs, cheapest first.
        reference_costs: Their costs.
        weights: How much each of them pulls the answer.
        c_weight: The weighted mean of their coefficients.
        basis_dimension: Each state's number of functions.
        sigma: The covariance in use.
        sigma_inverse: Its pseudoinverse.
        kappa_min: The least weight of the cost that is tried. It may be set.
        kappa_max: The greatest. It may be set.
        kappa: The weight of the cost in the answer.
        is_valid: Whether the answer satisfies the constraints.
        trajectory: The answer: a frame of the states, and the rate as "cost".
        cost: Its total cost.
        cost_by_time: Its rate at each row.
        optimum: The same answer as trajcore gives it, with its `radius` and `nu`.
    """

    trajectory: Any
    cost: float
    cost_by_time: tc.Array
    optimum: tc.Optimum
    kappa: float
    is_valid: bool

    def __init__(
        self,
        model: Any,
        reference_trajectories: Sequence[Any],
        endpoints: Mapping[str, Mapping[str, float]],
        constraints: Sequence[Callable[[Any], ArrayLike]],
        basis: str,
        basis_features: Mapping[str, Any],
        independent_variable: Mapping[str, float],
        n_best_trajectory_to_use: int = 10,
        opti_factor: float = 2,
        sigma: ArrayLike | None = None,
        derivative: bool = False,
        quadratic_model: bool = False,
        use_quadratic_programming: bool = True,
        n_jobs: int | None = None,
        verbose: bool = True,
    ) -> None:
        self.model, self.constraints, self.derivative = model, constraints, derivative
        self.basis, self.basis_features = basis, basis_features
        self.independent_variable, self.quadratic_model = independent_variable, quadratic_model
        self.use_quadratic_programming = use_quadratic_programming
        self.n_jobs, self.verbose = n_jobs, verbose

        bases, units = arguments.bases_of(basis, basis_features)
        self.basis_dimension = {state: functions.size for state, functions in bases.items()}
        rate = arguments.cost_of(model, tuple(bases), derivative=derivative)
        duration, self._points = arguments.clock_of(independent_variable)
        frames = list(reference_trajectories)
        count = min(whole(n_best_trajectory_to_use, "n_best_trajectory_to_use", 1), len(frames))
        problem = tc.Problem(
            references=arguments.references_of(frames, tuple(bases), duration),
            bases={arguments.component_of(state): own for state, own in bases.items()},
            cost=rate,
            best=count,
            covariance="auto" if sigma is None else arguments.covariance_of(sigma, units),
            keep=True,
            envelope=False,
        )
        fitted = tc.fit(problem)
        for run in fitted.projection.left_out:  # this interface has nowhere to list them
            raise tc.InputError(
                f"reference_trajectories[{run.name}] cannot be used: {run.reason}. Remove it."
            )
        prior = fitted.ranking.whole
        self._program = tc.build_qp(
            prior,
            rate,
            endpoints=arguments.endpoints_of(endpoints),
            duration=duration,
            envelope=False,
        )
        best = np.argsort(prior.costs, kind="stable")[:count]
        self.reference_trajectories = [frames[int(prior.names[run])] for run in best]
        self.reference_costs: tc.Array = prior.costs[best]
        self.weights: tc.Array = prior.weights[best]
        self.c_weight = units * prior.mean[:-1]
        factor = units[:, np.newaxis] * prior.factor[:-1]
        whitener = np.linalg.pinv(factor, rcond=1e-10)
        self.sigma, self.sigma_inverse = factor @ factor.T, whitener.T @ whitener

        # PyRotor's κ weighs a quadratic model's mean rate, and any other's total. ν weighs totals.
        constant, self._kappa_per_nu = 0.0, 1.0
        if quadratic_model or rate.quadratic() is not None:
            self._kappa_per_nu = duration
            constant = duration * rate.rate({name: np.zeros(1) for name in rate.inputs})[0]
        balance = self._kappa_per_nu * _balance(prior, best, whitener * units, constant)
        self.kappa_min, self.kappa_max = 0.0, finite(opti_factor, "opti_factor", least=0) * balance

    def compute_optimal_trajectory(self) -> None:
        """Set `trajectory` and `cost`, at the largest ν whose answer satisfies the constraints.

        Raises:
            InfeasibleError: No ν does. It is also a `ValueError`.
        """
        self.is_valid = False
        self._keep(self._search())
        self.is_valid = True

    def compute_one_iteration(self) -> None:
        """Set `trajectory`, `cost` and `is_valid` for the `kappa` that has been set."""
        if not hasattr(self, "kappa"):
            raise tc.InputError("Set `kappa` first, or call compute_optimal_trajectory().")
        self._keep(self._solve(finite(self.kappa, "kappa", least=0)))
        self.is_valid = not self._broken(self.optimum, self._with_gaps())

    def compute_gains(self) -> tc.Array:
        """Each of `reference_costs`, less the answer's cost."""
        if not hasattr(self, "cost"):
            raise tc.InputError("There is no answer yet. Call compute_optimal_trajectory() first.")
        return self.reference_costs - self.cost

    def compute_relative_gains(self) -> tc.Array:
        """`compute_gains`, as fractions of the size of each reference cost."""
        return np.asarray(self.compute_gains() / np.abs(self.reference_costs))

    def _search(self) -> tc.Optimum:
        # `tune_nu` takes functions of one instant. These see a whole frame, and may difference it.
        least = low = finite(self.kappa_min, "kappa_min", least=0)
        kappa = high = finite(self.kappa_max, "kappa_max", least=least)
        found, unbounded, with_gaps = None, None, self._with_gaps()
        for _ in range(_MOST_HALVINGS):
            try:
                optimum = self._solve(kappa)
            except tc.InputError as no_minimum:
                high, unbounded = kappa, no_minimum
            else:
                if self._broken(optimum, with_gaps):
                    high, unbounded = kappa, None
                else:
                    low, found = kappa, optimum
            if high - low <= _PRECISION * high:
                break
            kappa = (low + high) / 2
        if unbounded is not None:
            raise tc.InputError(f"Lower opti_factor, or add a constraint. {unbounded}")
        found = found or self._solve(least)
        if broken := self._broken(found, with_gaps):
            nearest = "the answer at kappa_min" if least else "the mean of the best runs"
            raise _NoTrajectoryError(
                f"Even {nearest} breaks {', '.join(broken)}. Relax that, or use "
                "trajcore.optimise, which solves with the constraints inside.",
                broken,
            )
        return found

    def _solve(self, kappa: float) -> tc.Optimum:
        return tc.solve(self._program, tc.solver(), nu=kappa / self._kappa_per_nu)

    def _keep(self, optimum: tc.Optimum) -> None:
        self.optimum, self.cost = optimum, optimum.cost
        self.kappa = self._kappa_per_nu * (optimum.nu or 0.0)
        self.trajectory = self._frame(optimum)
        self.cost_by_time = self.trajectory["cost"].to_numpy(copy=True)

    def _frame(self, optimum: tc.Optimum) -> Any:
        rate, trajectory = self._program.cost, optimum.trajectory
        values = trajectory.sample(rate.inputs, np.linspace(0, 1, self._points))
        states = {state: values[arguments.component_of(state)] for state in self.basis_dimension}
        return pandas.DataFrame({**states, "cost": rate.rate(values)})

    def _margins(self, optimum: tc.Optimum) -> list[tc.Array]:
        frame = self._frame(optimum)
        return [np.asarray(constraint(frame), dtype=float) for constraint in self.constraints]

    def _with_gaps(self) -> list[bool]:
        """Which constraints skip rows by giving NaN, as `diff`, `rolling` and `where` do.

        They do so on the mean of the best runs too. In any other, NaN is a failed calculation.
        """
        gaps = map(np.isnan, self._margins(self._solve(0)))
        return [bool(gap.any() and not gap.all()) for gap in gaps]

    def _broken(self, optimum: tc.Optimum, with_gaps: list[bool]) -> list[str]:
        return [
            f"constraints[{index}]"
            for index, margin in enumerate(self._margins(optimum))
            if not ((margin > 0) | (np.isnan(margin) & with_gaps[index])).all()
        ]


def _balance(prior: tc.Prior, best: Indices, whitener: tc.Array, constant: float) -> float:
    """The ν at which the cost weighs as much as the penalty on the best runs, constants aside."""
    costs = prior.costs[best] - constant
    if (np.abs(costs) <= 1e-12 * abs(constant)).any():
        raise tc.InputError(
            "opti_factor has no scale, since a best run costs nothing beyond the model's "
            "constant. Check the model, or use trajcore.optimise with a radius."
        )
    runs, mean = prior.states[best, :-1] @ whitener.T, whitener @ prior.mean[:-1]
    return float(np.abs((runs * (runs - 2 * mean)).sum(axis=1) / costs).mean())
