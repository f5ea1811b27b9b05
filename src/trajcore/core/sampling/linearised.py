"""Flat stand-ins for the walls, for a billiard to bounce off."""

from typing import NamedTuple

import numpy as np

from trajcore.core.solving import Discretisation
from trajcore.model.constraint import TOLERANCE
from trajcore.model.values import Array
from trajcore.model.variables import TIME, split_variable


class Facets(NamedTuple):
    """The walls near `anchor`, as `rows @ (z - anchor) <= room`. A flat wall is matched exactly."""

    anchor: Array
    rows: Array
    room: Array


def facets_at(walls: Discretisation, anchor: Array) -> Facets:
    """The tangents of the walls."""
    excess = walls.excess(anchor) - TOLERANCE
    rows = walls.expand(anchor, np.zeros(len(walls)))[0]
    rows = rows + np.outer(excess * _powers(walls), walls.auditor.subspace.factor[-1])
    known = np.isfinite(excess) & np.isfinite(rows).all(axis=1)
    return Facets(anchor, np.where(known[:, np.newaxis], rows, 0.0), np.where(known, -excess, 1.0))


def overreach(walls: Discretisation, facets: Facets, points: Array) -> Array:
    """The most by which each facet overstates its wall's excess at these points."""
    moves = points - facets.anchor
    growth = np.outer(moves @ walls.auditor.subspace.factor[-1], _powers(walls))
    true = (np.array([walls.excess(point) for point in points]) - TOLERANCE) * np.exp(growth)
    error = moves @ facets.rows.T - facets.room - true
    return np.asarray(np.where(np.isfinite(error), error, 0.0).max(axis=0, initial=0))


def _powers(walls: Discretisation) -> Array:
    """The power of the duration that, multiplying each wall's excess, leaves it flattest.

    A bound on a rate, x′/T - b, bends with the product of two changes; x′ - b T hardly bends.
    """
    powers = []
    for constraint in walls.auditor.constraints:
        orders = {-0.5 if v == TIME else split_variable(v)[1] for v in constraint.function.inputs}
        powers.append(orders.pop() if len(orders) == 1 else 0)
    return np.array(powers, dtype=float)[walls.constraint_of]
