"""The numbers behind the strategies: conditions, coefficients and formulas from a generator."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy.linalg import block_diag, null_space

from trajcore.core.posing import endpoint_system
from trajcore.formula import Formula
from trajcore.model.basis import Basis
from trajcore.model.endpoints import Endpoints, Waypoint
from trajcore.model.values import Array
from trajcore.model.variables import TIME, derivative_name
from trajcore.testing.runs import fine_rule, orthonormal_shapes

# Where a condition applies, and to which derivative.
PLACES = (("start", 0), ("end", 0), ("waypoint", 0), ("integral", 0), ("start", 1), ("end", 1))
_SPREAD = 0.3  # of the runs, beside values of about 1
_LEAST_INDEPENDENCE = 0.1  # of a component's conditions, as the least gain of their unit rows


def conditions(
    bases: Mapping[str, Basis],
    wanted: Mapping[str, Collection[tuple[str, int]]],
    at: float,
    duration: float,
    generator: np.random.Generator,
) -> Endpoints:
    """What a random trajectory does at the `wanted` places, less those that the others imply."""
    values: dict[str, dict[str, float]] = {place: {} for place, _ in PLACES}
    instants = {"start": 0.0, "end": 1.0, "waypoint": at}
    for name, basis in bases.items():
        shapes, witness = _gentle_shapes(basis), generator.normal(size=basis.size)
        kept = np.empty((0, basis.size))
        for place, order in PLACES:
            if (place, order) not in wanted[name] or order > basis.highest_derivative:
                continue
            s, weights = ([instants[place]], [1.0]) if place in instants else fine_rule(basis)
            row = np.asarray(weights) @ basis.evaluate(np.asarray(s), order) @ shapes
            length = np.linalg.norm(row)
            if length < 1e-6 or len(kept) + 1 == basis.size:
                continue
            rows = np.vstack([kept, row / length])
            if np.linalg.svd(rows, compute_uv=False)[-1] > _LEAST_INDEPENDENCE:
                kept, power = rows, order - (place == "integral")
                value = float(row @ witness / duration**power)
                values[place][derivative_name(name, order)] = round(value, 6)
    return Endpoints(
        start=values["start"],
        end=values["end"],
        integral=values["integral"],
        waypoints=[Waypoint(at, values["waypoint"])] if values["waypoint"] else [],
    )


def coefficients(
    bases: Mapping[str, Basis],
    endpoints: Endpoints,
    durations: Array,
    scatter: float,
    relations: int,
    generator: np.random.Generator,
) -> Array:
    """A row for each duration, scattered about one random trajectory that meets the endpoints."""
    shapes = np.asarray(block_diag(*(_gentle_shapes(basis) for basis in bases.values())))
    size, count = len(shapes), len(durations)
    systems = {T: endpoint_system(endpoints, bases, duration=T) for T in set(durations.tolist())}
    rows = systems[durations[0]][0] @ shapes
    free = null_space(rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-300), rcond=1e-9)
    moves = _SPREAD * generator.normal(size=(count, size))
    misses = scatter * (moves - moves @ free @ free.T)
    turn = np.linalg.qr(generator.normal(size=(free.shape[1],) * 2))[0]
    varying = free @ turn[:, : max(1, len(turn) - relations)]
    points = free @ free.T @ generator.normal(size=size) + moves @ varying @ varying.T + misses
    for duration, (matrix, targets) in systems.items():
        points[durations == duration] += np.linalg.pinv(matrix @ shapes, rcond=1e-9) @ targets
    return np.asarray(points @ shapes.T)


def formula(
    components: Sequence[str],
    sloped: Sequence[str],
    generator: np.random.Generator,
    *,
    timed: bool,
    quadratic: bool,
    convex: bool,
) -> Formula:
    """A random quadratic in the components and the `sloped` ones' derivatives, perhaps bent."""
    quoted = {name: name if name.isidentifier() else f"`{name}`" for name in components}
    variables = [*quoted.values(), *(f"d({quoted[name]})" for name in sloped)]
    size = len(variables)
    curvatures = generator.uniform(0.2, 1, size)
    curvatures[0] *= 1 if convex else -1
    axes = np.linalg.qr(generator.normal(size=(size, size)))[0]
    # Slopes are several times larger than values, and would otherwise be all that counts.
    scales = np.where(np.arange(size) < len(components), 1, 0.3)
    matrix = axes * curvatures @ axes.T * np.outer(scales, scales)
    terms = [
        f"{matrix[i, j] * (1 if i == j else 2):+.4f}*{variables[i]}*{variables[j]}"
        for i, j in zip(*np.triu_indices(size), strict=True)
    ]
    linear = [*variables, *([f"{TIME}*{variables[0]}"] if timed and not convex else [])]
    terms += [f"{generator.normal():+.4f}*{term}" for term in (*linear, *[TIME] * timed)]
    if not quadratic:
        terms.append(f"+{generator.uniform(0.5, 2):.4f}*sqrt(1 + {variables[-1]}**2)")
    return Formula(" ".join([f"{generator.uniform(1, 5):.4f}", *terms]))


def _gentle_shapes(basis: Basis) -> Array:
    """Orthogonal functions that get smaller as they get rougher, as those of real runs do."""
    return np.asarray(orthonormal_shapes(basis) / (1 + np.arange(basis.size)))
