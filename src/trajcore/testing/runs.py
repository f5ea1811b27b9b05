"""Made-up runs, and integrals that do not rest on the core's own quadrature."""

import functools
import math
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.polynomial.legendre import leggauss

from trajcore.model.basis import Basis
from trajcore.model.references import ReferenceSet
from trajcore.model.values import Array

_leggauss = functools.cache(leggauss)


def gauss_rule(edges: Array, count: int) -> tuple[Array, Array]:
    """`count` Gauss nodes and their weights between each two neighbouring `edges`."""
    nodes, weights = _leggauss(count)
    halves = np.diff(edges)[:, np.newaxis] / 2
    return (edges[:-1, np.newaxis] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()


def fine_rule(basis: Basis) -> tuple[Array, Array]:
    """Far more nodes than the basis should need, whatever its `nodes_per_piece` claims."""
    edges = np.union1d(basis.breakpoints, np.linspace(0, 1, max(basis.size, 8) + 1))
    claimed = basis.nodes_per_piece * (len(basis.breakpoints) - 1)
    count = math.ceil(max(3 * claimed, 24 * max(basis.size, 8)) / (len(edges) - 1))
    return gauss_rule(edges, max(count, min(basis.nodes_per_piece + 8, 64)))


def fine_gram(basis: Basis, derivative: int = 0) -> Array:
    """The Gram matrix by `fine_rule`."""
    nodes, weights = fine_rule(basis)
    values = basis.evaluate(nodes, derivative)
    return values.T @ (weights[:, np.newaxis] * values)


def orthonormal_shapes(basis: Basis) -> Array:
    """Columns of coefficients of orthonormal functions, from the smoothest to the roughest."""
    shapes = np.linalg.inv(np.linalg.cholesky(fine_gram(basis)).T)
    slopes = fine_gram(basis, min(1, basis.highest_derivative))
    return np.asarray(shapes @ np.linalg.eigh(shapes.T @ slopes @ shapes)[1])


def uneven_instants(bases: Iterable[Basis], count: int, generator: np.random.Generator) -> Array:
    """`count` rows of fractions from 0 to 1, each with enough to settle every coefficient."""
    edges = np.array([0.0, 1.0])
    for basis in bases:
        sweep = np.linspace(0, np.pi, 2 * basis.size + 2)
        edges = np.union1d(edges, np.append(basis.breakpoints, (1 - np.cos(sweep)) / 2).round(9))
    shares = (np.arange(3) + generator.uniform(0.1, 0.9, (count, len(edges) - 1, 3))) / 3
    inner = edges[:-1, np.newaxis] + np.diff(edges)[:, np.newaxis] * shares
    return np.column_stack([np.zeros(count), inner.reshape(count, -1), np.ones(count)])


def record(
    bases: Mapping[str, Basis],
    coefficients: Array,
    durations: Array,
    generator: np.random.Generator,
    noise: float = 0.0,
) -> ReferenceSet:
    """A run for each row of `coefficients`, each sampled at its own uneven times."""
    s = uneven_instants(bases.values(), len(durations), generator)
    parts = np.split(coefficients, np.cumsum([basis.size for basis in bases.values()])[:-1], axis=1)
    columns = {}
    for (name, basis), part in zip(bases.items(), parts, strict=True):
        values = (basis.evaluate(s.ravel()) * np.repeat(part, s.shape[1], axis=0)).sum(axis=1)
        columns[name] = values + noise * generator.normal(size=s.size)
    names = [f"run {index}" for index in range(len(s))]
    times = (durations[:, np.newaxis] * s).ravel()
    return ReferenceSet.from_rows(names, [s.shape[1]] * len(s), times, columns)
