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
        use_quadratic_programming: Accepted and ignored.
        n_jobs: Accepted and ignored.
        verbose: Accepted and ignored.

    Attributes:
        reference_trajectories: The best runs, cheapest first.
        reference_costs: Their costs.
        trajectory: The answer: a frame of the states, and the rate as "cost".
        cost: Its total cost.
        cost_by_time: Its rate at each row.
        optimum: The same answer as trajcore gives it, with its `radius` and `nu`.
    """

    trajectory: Any
    cost: float
    cost_by_time: tc.Array
    optimum: tc.Optimum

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
        bases, units = arguments.bases_of(basis, basis_features)
        rate = arguments.cost_of(model, tuple(bases), derivative=derivative)
        duration, self._points = arguments.clock_of(independent_variable)
        frames = list(reference_trajectories)
        count = min(whole(n_best_trajectory_to_use, "n_best_trajectory_to_use", 1), len(frames))
        problem = tc.Problem(
            references=arguments.references_of(frames, tuple(bases), duration),
            bases=bases,
            cost=rate,
            best=count,
            covariance="auto" if sigma is None else arguments.covariance_of(sigma, units),
            keep=True,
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
        self.constraints = constraints
        self.reference_trajectories = [frames[int(prior.names[run])] for run in best]
        self.reference_costs: tc.Array = prior.costs[best]

        constant = 0.0
        if quadratic_model or rate.quadratic() is not None:
            constant = duration * rate.rate({name: np.zeros(1) for name in rate.inputs})[0]
        balance = _balance(prior, best, units, constant)
        self._nu_max = finite(opti_factor, "opti_factor", least=0) * balance

    def compute_optimal_trajectory(self) -> None:
        """Set `trajectory` and `cost`, at the largest ν whose answer satisfies the constraints.

        Raises:
            InfeasibleError: No ν does. It is also a `ValueError`.
        """
        self.optimum = self._search()
        self.cost = self.optimum.cost
        self.trajectory = self._frame(self.optimum)
        self.cost_by_time = self.trajectory["cost"].to_numpy(copy=True)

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
        solver, low, high, nu = tc.solver(), 0.0, self._nu_max, self._nu_max
        found, unbounded = None, None
        for _ in range(_MOST_HALVINGS):
            try:
                optimum = tc.solve(self._program, solver, nu=nu)
            except tc.InputError as no_minimum:
                high, unbounded = nu, no_minimum
            else:
                if self._broken(optimum):
                    high, unbounded = nu, None
                else:
                    low, found = nu, optimum
            if high - low <= _PRECISION * high:
                break
            nu = (low + high) / 2
        if unbounded is not None:
            raise tc.InputError(f"Lower opti_factor, or add a constraint. {unbounded}")
        found = found or tc.solve(self._program, solver, nu=0)
        if broken := self._broken(found):
            raise _NoTrajectoryError(
                f"Even the mean of the best runs breaks {', '.join(broken)}. Relax that, or use "
                "trajcore.optimise, which solves with the constraints inside.",
                broken,
            )
        return found

    def _frame(self, optimum: tc.Optimum) -> Any:
        rate, trajectory = self._program.cost, optimum.trajectory
        values = trajectory.sample(rate.inputs, np.linspace(0, 1, self._points))
        states = {name: values[name] for name in trajectory.space.bases}
        return pandas.DataFrame({**states, "cost": rate.rate(values)})

    def _broken(self, optimum: tc.Optimum) -> list[str]:
        frame = self._frame(optimum)
        return [
            f"constraints[{index}]"
            for index, constraint in enumerate(self.constraints)
            if not (np.asarray(constraint(frame)) > 0).all()  # so NaN breaks it too
        ]


def _balance(prior: tc.Prior, best: Indices, units: tc.Array, constant: float) -> float:
    """The ν at which the cost weighs as much as the penalty on the best runs, constants aside."""
    costs = prior.costs[best] - constant
    if (np.abs(costs) <= 1e-12 * abs(constant)).any():
        raise tc.InputError(
            "opti_factor has no scale, since a best run costs nothing beyond the model's "
            "constant. Check the model, or use trajcore.optimise with a radius."
        )
    whiten = np.linalg.pinv(units[:, np.newaxis] * prior.factor[:-1], rcond=1e-10) * units
    runs, mean = prior.states[best, :-1] @ whiten.T, whiten @ prior.mean[:-1]
    return float(np.abs((runs * (runs - 2 * mean)).sum(axis=1) / costs).mean())
