"""PyRotor's constructor arguments, as trajcore's values."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import trajcore as tc
from trajcore.model.errors import suggestion
from trajcore.model.limits import MOST_POINTS
from trajcore.model.values import finite, one_of, whole
from trajcore.model.variables import derivative_name, split_variable

_RESERVED = ("t", "time", "sample", "cost_rate")


def component_of(state: object) -> str:
    """trajcore's name for a state: its own, unless that is not text or has a meaning there."""
    is_free = isinstance(state, str) and state not in (*_RESERVED, "")
    return str(state) if is_free and split_variable(str(state))[1] == 0 else f"state {state!r}"


def bases_of(kind: str, features: Mapping[Any, Any]) -> tuple[dict[Any, tc.Basis], tc.Array]:
    """Each state's basis, and the factors that turn our coefficients into PyRotor's."""
    one_of(kind, "basis", ("legendre", "bspline"))
    states = {name: value for name, value in features.items() if name != "knots"}
    if not states or "cost" in states:
        raise tc.InputError('basis_features must name the states, and none of them "cost".')
    if kind == "legendre":
        bases = {name: tc.basis(kind, size=size) for name, size in states.items()}
        # Ours have a norm of 1, and PyRotor's a last value of 1.
        return bases, np.concatenate([basis.evaluate(np.ones(1))[0] for basis in bases.values()])
    knots = tuple(_entry(features, "knots", "basis_features"))
    bases = {}
    for name, degree in states.items():
        size = len(knots) + whole(degree, f'The degree of "{name}"', 1) + 1
        bases[name] = tc.basis(kind, size=size, degree=degree, knots=knots)
    return bases, np.ones(sum(basis.size for basis in bases.values()))


def cost_of(model: Any, states: Sequence[Any], *, derivative: bool) -> tc.CostModel:
    """The rate, from `[c, w, q]` or an estimator."""
    if isinstance(model, str | bytes | os.PathLike):
        raise tc.InputError(
            "The model is a path, but trajcore loads no pickles, since one can run any code. "
            "If you trust the file, load it yourself and pass the estimator."
        )
    orders = range(2 if derivative else 1)
    inputs = [derivative_name(component_of(state), order) for order in orders for state in states]
    if hasattr(model, "predict"):
        fitted_on = list(getattr(model, "feature_names_in_", ()))
        if not derivative and set(fitted_on) == set(states):
            inputs = list(map(component_of, fitted_on))
        cost = tc.cost("estimator", model, inputs=inputs)
    elif isinstance(model, Sequence | np.ndarray) and len(model) == 3:
        constant, vector, matrix = (np.asarray(part).tolist() for part in model)
        cost = tc.cost("quadratic", inputs=inputs, constant=constant, vector=vector, matrix=matrix)
    else:
        raise tc.InputError(f"The model must be [c, w, q] or have `predict`, not {model!r:.60}.")
    assert isinstance(cost, tc.CostModel)
    return cost


def clock_of(time: Mapping[str, float]) -> tuple[float, int]:
    """The duration, and the number of rows in the answer."""
    where = "independent_variable"
    start, end = (finite(_entry(time, key, where), f"{where}'s {key}") for key in ("start", "end"))
    if end <= start:
        raise tc.InputError(f"{where} must end after its start, but runs from {start} to {end}.")
    if "points_nb" not in time and "frequency" in time:  # despite its name, the step
        points = round((end - start) / finite(time["frequency"], "frequency", least=1e-100)) + 1
    else:
        points = _entry(time, "points_nb", where)
    return end - start, whole(points, "points_nb", 2, MOST_POINTS)


def references_of(frames: Sequence[Any], states: Sequence[Any], duration: float) -> tc.ReferenceSet:
    """The runs, each spread evenly over the duration and named by its place in the list."""
    tables = {}
    for index, frame in enumerate(frames):
        where = f"reference_trajectories[{index}]"
        columns = {component_of(state): _entry(frame, state, where) for state in states}
        tables[str(index)] = {**columns, "time": np.linspace(0, duration, len(frame[states[0]]))}
    return tc.ReferenceSet.from_tables(tables, time="time")


def endpoints_of(endpoints: Mapping[str, Mapping[str, float]]) -> tc.Endpoints:
    """The conditions at both ends."""
    start, end, delta = (
        {
            component_of(name): _entry(given, key, f'endpoints["{name}"]')
            for name, given in endpoints.items()
        }
        for key in ("start", "end", "delta")
    )
    return tc.Endpoints(start=start, end=end, tolerance=delta)


def covariance_of(sigma: ArrayLike, units: tc.Array) -> tc.Array:
    """A covariance of PyRotor's coefficients, as one of ours."""
    matrix = np.asarray(sigma, dtype=float)
    if matrix.shape != (len(units), len(units)):
        raise tc.InputError(
            f"sigma has shape {matrix.shape}, but there are {len(units)} coefficients. "
            "Give a row and a column for each."
        )
    return np.asarray(matrix / np.outer(units, units))


def _entry(table: Any, key: str, where: str) -> Any:
    if key not in table:
        raise tc.InputError(f'{where} has no "{key}". {suggestion(str(key), map(str, table))}')
    return table[key]
