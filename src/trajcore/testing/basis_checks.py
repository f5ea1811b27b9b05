"""That a basis is what it says it is."""

import itertools

import numpy as np

from trajcore.model.basis import Basis
from trajcore.model.limits import MOST_DERIVATIVE
from trajcore.model.values import Array
from trajcore.testing.expect import require, require_array, require_close
from trajcore.testing.runs import fine_gram, fine_rule, gauss_rule
from trajcore.testing.value_checks import Calls


def values_have_the_right_shape(basis: Basis) -> None:
    for count, order in itertools.product((1, 2, basis.size, 301), _orders(basis)):
        s = np.linspace(0, 1, count)
        call = f"evaluate(s, {order}), for {count} instant(s),"
        with np.errstate(all="ignore"):
            values = basis.evaluate(s.copy(), order)
        require_array(values, (count, basis.size), call)
        broken = s[~np.isfinite(values).all(axis=1)]
        require(
            not len(broken),
            f"{call} is not finite at s = {broken[:3].tolist()}. Use a formula that holds on "
            "all of [0, 1], or lower `highest_derivative`.",
        )


def values_are_pointwise(basis: Basis) -> None:
    s = np.linspace(0, 1, 301)
    for some, order in itertools.product(([170, 20, 20, 95], [211]), _orders(basis)):
        together = basis.evaluate(s, order)
        require_close(
            basis.evaluate(s[some], order),
            together[some],
            1e-9 * _peaks(basis, order),
            f"evaluate(s, {order}) at one instant depends on the others. Take s as it comes: it "
            "may be unsorted, repeat itself, and cover only part of [0, 1].",
        )


def functions_are_independent(basis: Basis) -> None:
    condition_number(basis)


def condition_number(basis: Basis) -> float:
    """That of the Gram matrix, with each function at length 1. It fails where that is too large."""
    nodes, weights = fine_rule(basis)
    values = np.sqrt(weights)[:, np.newaxis] * basis.evaluate(nodes)
    lengths = np.linalg.norm(values, axis=0)
    _, gains, axes = np.linalg.svd(values / np.where(lengths > 0, lengths, 1), full_matrices=False)
    # The core factors the Gram matrix, which squares this ratio.
    require(
        gains[-1] > 1e-6 * gains[0],
        f"Function {np.abs(axes[-1]).argmax()} is zero or a combination of the others, to within "
        f"{gains[-1]:.1g}. Replace it, orthogonalise the functions, or refuse so large a size.",
    )
    return float((gains[0] / gains[-1]) ** 2)


def breakpoints_bound_smooth_pieces(basis: Basis) -> None:
    edges = basis.breakpoints
    require_array(edges, (len(edges),), "`breakpoints`")
    require(
        len(edges) > 1 and edges[0] == 0 and edges[-1] == 1 and (np.diff(edges) > 0).all(),
        f"`breakpoints` is {edges}. It must rise strictly from 0 to 1, and include both.",
    )
    # The Chebyshev series of a smooth function dies away, and that of a kink or a jump does not.
    count = 64 + 4 * basis.nodes_per_piece + 8 * basis.size // (len(edges) - 1)
    angles = np.pi * (np.arange(count) + 0.5) / count
    last_terms = np.cos(np.outer(np.arange(count - 8, count), angles)) * 2 / count
    for order in _orders(basis):
        peaks = _peaks(basis, order)
        for start, end in itertools.pairwise(edges):
            values = basis.evaluate(start + (end - start) * (1 + np.cos(angles)) / 2, order)
            require(
                (np.abs(last_terms @ values) <= 1e-7 * peaks).all(),
                f"evaluate(s, {order}) is not smooth between s = {start:g} and {end:g}. "
                "List every kink and join in `breakpoints`.",
            )


def functions_are_continuous(basis: Basis) -> None:
    for order in _orders(basis):
        # The highest derivative may jump inside, but at either end it must be the limit.
        jumps = order > 0 and order == basis.highest_derivative
        within = 1e-4 * _peaks(basis, order)
        for edge in basis.breakpoints[[0, -1]] if jumps else basis.breakpoints:
            cure = (
                "Make the first and last pieces include their ends."
                if edge in (0, 1)
                else "Set `highest_derivative` to the first order that jumps, which cannot be 0."
            )
            require_close(
                basis.evaluate(np.clip(edge + np.array([-1e-11, 1e-11]), 0, 1), order),
                basis.evaluate(np.full(2, edge), order),
                within,
                f"evaluate(s, {order}) jumps at s = {edge:g}. {cure}",
            )


def derivatives_match_differences(basis: Basis) -> None:
    edges = basis.breakpoints
    s = gauss_rule(edges, 7)[0]
    step = np.repeat(np.diff(edges), 7) * 2e-3 / basis.size
    for order in _orders(basis)[1:]:
        near = {k: basis.evaluate(s + k * step, order - 1) for k in (-2, -1, 1, 2)}
        slopes = (8 * (near[1] - near[-1]) - (near[2] - near[-2])) / (12 * step[:, np.newaxis])
        rounding = 1e-12 * _peaks(basis, order - 1).max() / step[:, np.newaxis]
        require_close(
            basis.evaluate(s, order),
            slopes,
            1e-6 * np.abs(slopes).max(axis=0) + rounding,
            f"evaluate(s, {order}) is not the slope of evaluate(s, {order - 1}). Differentiate "
            "with respect to s: mapping [0, 1] to [-1, 1] brings a factor of 2 for each order. "
            "If this order is not offered, lower `highest_derivative`.",
        )


def nodes_per_piece_are_enough(basis: Basis) -> None:
    nodes, weights = gauss_rule(basis.breakpoints, basis.nodes_per_piece)
    for order in _orders(basis)[:3]:
        values = basis.evaluate(nodes, order)
        _require_gram(
            values.T @ (weights[:, np.newaxis] * values),
            fine_gram(basis, order),
            f"{basis.nodes_per_piece} Gauss nodes a piece do not integrate the products of "
            f"evaluate(s, {order}), so costs would be wrong. Raise `nodes_per_piece`.",
        )


def gram_matches_quadrature(basis: Basis) -> None:
    for order in _orders(basis)[:3]:
        gram = basis.gram(order)
        require_array(gram, (basis.size, basis.size), f"gram({order})")
        _require_gram(
            gram,
            fine_gram(basis, order),
            f"gram({order}) is not the integral over [0, 1] of the products of evaluate(s, "
            f"{order}). Mend or remove your `gram`; if you have none, raise `nodes_per_piece`.",
        )


CHECKS = (
    values_have_the_right_shape,
    values_are_pointwise,
    functions_are_independent,
    breakpoints_bound_smooth_pieces,
    functions_are_continuous,
    derivatives_match_differences,
    nodes_per_piece_are_enough,
    gram_matches_quadrature,
)


def calls(basis: Basis) -> Calls:
    """Typical uses of a basis."""
    orders = _orders(basis)[:3]
    return [
        *(("evaluate", (np.linspace(0, 1, 9), order)) for order in orders),
        ("evaluate", (np.linspace(0.2, 0.7, 9),)),
        *(("gram", (order,)) for order in orders),
    ]


def _orders(basis: Basis) -> range:
    return range(min(basis.highest_derivative, MOST_DERIVATIVE) + 1)


def _peaks(basis: Basis, order: int) -> Array:
    """The size of each function's derivative, with a floor for those that are only rounding."""
    peaks = np.abs(basis.evaluate(fine_rule(basis)[0], order)).max(axis=0)
    return np.asarray(peaks + 1e-5 * peaks.max())


def _require_gram(found: Array, expected: Array, message: str) -> None:
    lengths = np.sqrt(np.diag(expected))
    within = 1e-8 * np.outer(lengths, lengths) + 1e-13 * expected.max()
    require_close(found, expected, within, message)
