"""Gauss-Legendre rules on [0, 1]."""

import functools

import numpy as np
from scipy.special import roots_legendre

from trajcore.model.values import Array, frozen_array


@functools.lru_cache(maxsize=64)
def gauss(count: int) -> tuple[Array, Array]:
    """Nodes and weights that are exact for polynomials of degree below `2 * count`."""
    nodes, weights = roots_legendre(count)
    return frozen_array((nodes + 1) / 2), frozen_array(weights / 2)


def piecewise_gauss(edges: Array, count: int) -> tuple[Array, Array]:
    """`count` nodes and weights between each two neighbouring `edges`."""
    nodes, weights = gauss(count)
    widths = (edges[1:] - edges[:-1])[:, np.newaxis]
    return (edges[:-1, np.newaxis] + widths * nodes).ravel(), (widths * weights).ravel()
