"""Gauss-Legendre rules on [0, 1]."""

import functools
import math

import numpy as np
from scipy.special import roots_legendre

from trajcore.model.values import Array, frozen_array


@functools.lru_cache(maxsize=64)
def gauss(count: int) -> tuple[Array, Array]:
    """Nodes and weights that are exact for polynomials of degree below `2 * count`."""
    if count > 24:
        nodes, weights = roots_legendre(count)
        return frozen_array((nodes + 1) / 2), frozen_array(weights / 2)
    # Golub and Welsch. For a small rule it is as exact as SciPy's, in a fifth of the time.
    degrees, jacobi = np.arange(1, count), np.zeros((count, count))
    jacobi[degrees, degrees - 1] = degrees / np.sqrt(4 * degrees**2 - 1)
    nodes, vectors = np.linalg.eigh(jacobi)
    return frozen_array((nodes + 1) / 2), frozen_array(vectors[0] ** 2)


def piecewise_gauss(edges: Array, count: int) -> tuple[Array, Array]:
    """`count` nodes and weights between each two neighbouring `edges`."""
    nodes, weights = gauss(count)
    widths = (edges[1:] - edges[:-1])[:, np.newaxis]
    return (edges[:-1, np.newaxis] + widths * nodes).ravel(), (widths * weights).ravel()


def refined_gauss(edges: Array, count: int, refinement: int, until: float) -> tuple[Array, Array]:
    """`piecewise_gauss` up to `until`, with more nodes at each level of `refinement`."""
    pieces = len(edges) - 1
    if pieces > 1 and count > 32:
        # On a short piece, a large global basis is as good as a polynomial of low degree.
        sweep = np.diff(np.arccos(1 - 2 * edges)).max() / np.pi
        count = min(count, 16 + math.ceil(2 * count * sweep))
    if refinement:
        count = max(2 * count, math.ceil(64 / pieces))
        splits = np.arange(pieces * 4 ** (refinement - 1) + 1) / 4 ** (refinement - 1)
        edges = np.interp(splits, np.arange(pieces + 1), edges)
    return piecewise_gauss(np.append(edges[edges < until], until), count)
