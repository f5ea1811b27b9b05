"""Made-up runs, and integrals that do not rest on the core's own quadrature."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.polynomial.legendre import leggauss

from trajcore.model.basis import Basis
from trajcore.model.references import ReferenceSet
from trajcore.model.values import Array


def gauss_rule(edges: Array, count: int) -> tuple[Array, Array]:
    """`count` Gauss nodes and their weights between each two neighbouring `edges`."""
    nodes, weights = leggauss(count)
    halves = np.diff(edges)[:, np.newaxis] / 2
    return (edges[:-1, np.newaxis] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()


def fine_rule(basis: Basis) -> tuple[Array, Array]:
    """Far more nodes than the basis should need, whatever its `nodes_per_piece` claims."""
    edges = np.union1d(basis.breakpoints, np.linspace(0, 1, max(basis.size, 8) + 1))
    return gauss_rule(edges, max(24, min(basis.nodes_per_piece, 64)))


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


def uneven_instants(bases: Iterable[Basis], generator: np.random.Generator) -> Array:
    """Fractions of the duration from 0 to 1, enough of them to settle every coefficient."""
    edges = np.array([0.0, 1.0])
    for basis in bases:
        sweep = np.linspace(0, np.pi, 2 * basis.size + 2)
        edges = np.union1d(edges, np.append(basis.breakpoints, (1 - np.cos(sweep)) / 2))
    shares = (np.arange(3) + generator.uniform(0.1, 0.9, (len(edges) - 1, 3))) / 3
    inner = edges[:-1, np.newaxis] + np.diff(edges)[:, np.newaxis] * shares
    return np.union1d(inner, [0.0, 1.0])


def components_at(bases: Mapping[str, Basis], coefficients: Array, s: Array) -> dict[str, Array]:
    """Each component of the trajectory with these coefficients, at `s`."""
    parts = np.split(coefficients, np.cumsum([basis.size for basis in bases.values()])[:-1])
    return {name: bases[name].evaluate(s) @ part for name, part in zip(bases, parts, strict=True)}


def record(
    bases: Mapping[str, Basis],
    coefficients: Array,
    durations: Array,
    generator: np.random.Generator,
) -> ReferenceSet:
    """A run for each row of `coefficients`, each sampled at its own uneven times."""
    tables = {}
    for index, (row, duration) in enumerate(zip(coefficients, durations, strict=True)):
        s = uneven_instants(bases.values(), generator)
        tables[f"run {index}"] = {"time": duration * s, **components_at(bases, row, s)}
    return ReferenceSet.from_tables(tables, time="time")
