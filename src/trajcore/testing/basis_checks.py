"""That a basis is what it says it is.

A basis may come from a table, or take its derivatives by differences. So it is not held to the
last digit, but to `ACCURACY`, in the quantities that an answer rests on.
"""

import itertools
from numbers import Integral

import numpy as np

from trajcore.model.basis import Basis
from trajcore.model.limits import MOST_DERIVATIVE
from trajcore.model.values import Array
from trajcore.testing.expect import require, require_array, require_close
from trajcore.testing.runs import fine_gram, fine_rule, gauss_rule, orthonormal_shapes
from trajcore.testing.value_checks import Calls

ACCURACY = 5e-4  # relative; a table of a thousand rows is better, and a recorded run is worse
_JUMP = 0.05  # of a function's peak; the steps of a fine table are smaller
_MOST_CONDITION = 1e12  # of the Gram matrix, which the core factors: four digits are then left


def values_have_the_right_shape(basis: Basis) -> None:
    highest: object = basis.highest_derivative
    require(
        isinstance(highest, Integral) and int(highest) >= 0,
        f"`highest_derivative` is {highest!r:.60}. It must be a whole number, from 0.",
    )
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
    for some, order in itertools.product(([170, 20, 20, 95], [211], [3, 4, 5, 6]), _orders(basis)):
        together = basis.evaluate(s, order)
        require_close(
            basis.evaluate(s[some], order),
            together[some],
            (ACCURACY if order else 1e-9) * _peaks(basis, order),
            f"evaluate(s, {order}) at one instant depends on the others. Take s as it comes: it "
            "may be unsorted, repeat itself, and cover only part of [0, 1].",
        )


def functions_are_independent(basis: Basis) -> None:
    condition_number(basis)


def breakpoints_bound_smooth_pieces(basis: Basis) -> None:
    edges = basis.breakpoints
    require_array(edges, (len(edges),), "`breakpoints`")
    require(
        len(edges) > 1 and edges[0] == 0 and edges[-1] == 1 and (np.diff(edges) > 0).all(),
        f"`breakpoints` is {edges}. It must rise strictly from 0 to 1, and include both.",
    )
    # Instants so close together that only a jump leaves a large second difference.
    count = max(8, max(4000, 200 * basis.size) // (len(edges) - 1))
    shares = (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2
    s = edges[:-1, np.newaxis] + np.outer(np.diff(edges), shares)
    for order in _orders(basis):
        values = basis.evaluate(s.ravel(), order).reshape(*s.shape, -1)
        jumps = (np.abs(np.diff(values, 2, axis=1)) / _peaks(basis, order)).max(axis=2)
        require(
            jumps.max() <= _JUMP,
            f"evaluate(s, {order}) jumps near s = {s[:, 1:-1].flat[jumps.argmax()]:.3g}. "
            "List every kink and join in `breakpoints`.",
        )


def functions_are_continuous(basis: Basis) -> None:
    for order in _orders(basis):
        # The highest derivative may jump inside, but at either end it must be the limit.
        jumps = order > 0 and order == basis.highest_derivative
        within = ACCURACY * _peaks(basis, order)
        for edge in basis.breakpoints[[0, -1]] if jumps else basis.breakpoints:
            cure = (
                "Make the first and last pieces include their ends."
                if edge in (0, 1)
                else "Set `highest_derivative` to the first order that jumps, which cannot be 0."
            )
            values = basis.evaluate(np.clip(edge + np.array([-1e-11, 0, 1e-11]), 0, 1), order)
            message = f"evaluate(s, {order}) jumps at s = {edge:g}. {cure}"
            require_close(values[::2], values[[1, 1]], within, message)


def derivatives_match_differences(basis: Basis) -> None:
    # Integrating the derivative, unlike differencing the function, does not magnify noise.
    edges = np.union1d(basis.breakpoints, np.linspace(0, 1, max(2000, 100 * basis.size)))
    nodes, weights = gauss_rule(edges, 3)
    step = min(1e-3 / basis.size**2, np.diff(basis.breakpoints).min() / 100)
    for order in _orders(basis)[1:]:
        fault = f"evaluate(s, {order}) is not the slope of evaluate(s, {order - 1})"
        values, rounding = basis.evaluate(edges, order - 1), 1e-10 * _peaks(basis, order - 1).max()
        gains = weights[:, np.newaxis] * basis.evaluate(nodes, order)
        require_close(
            gains.cumsum(axis=0)[2::3],
            values[1:] - values[0],
            ACCURACY * np.abs(values - values[0]).max(axis=0) + rounding,
            f"{fault}: its integral from 0 differs. Differentiate with respect to s: mapping "
            "[0, 1] to [-1, 1] brings a factor of 2 for each order. If this order is not "
            "offered, lower `highest_derivative`.",
        )
        # No integral shows what happens at the very ends, where conditions are set.
        near = basis.evaluate(np.array([0, step, 1 - step, 1]), order - 1)
        require_close(
            basis.evaluate(np.array([0.0, 1.0]), order),
            (near[1::2] - near[::2]) / step,
            _JUMP * _peaks(basis, order) + 1e-3 * rounding / step,
            f"{fault} at s = 0 or 1. Differences there must be one-sided, and of second order.",
        )


def nodes_per_piece_are_enough(basis: Basis) -> None:
    error = quadrature_error(basis)
    require(
        error <= ACCURACY,
        f"{basis.nodes_per_piece} Gauss nodes a piece integrate the products of the functions "
        f"with an error of {error:.1g}, so costs would be wrong. Raise `nodes_per_piece`, or "
        "remove it to have it worked out. List every kink in `breakpoints`.",
    )


def gram_matches_quadrature(basis: Basis) -> None:
    for order in _orders(basis):
        gram, expected = basis.gram(order), fine_gram(basis, order)
        require_array(gram, (basis.size, basis.size), f"gram({order})")
        lengths = np.sqrt(np.diag(expected))
        if order < 3 or type(basis).gram is not Basis.gram:  # the nodes serve the first three
            require_close(
                gram,
                expected,
                ACCURACY * np.outer(lengths, lengths) + 1e-8 * expected.max() + 1e-12,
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


def condition_number(basis: Basis) -> float:
    """That of the Gram matrix, with each function at length 1. It fails where that is too large."""
    nodes, weights = fine_rule(basis)
    values = np.sqrt(weights)[:, np.newaxis] * basis.evaluate(nodes)
    lengths = np.linalg.norm(values, axis=0)
    _, gains, axes = np.linalg.svd(values / np.where(lengths > 0, lengths, 1), full_matrices=False)
    require(
        gains[-1] ** 2 * _MOST_CONDITION > gains[0] ** 2,
        f"Function {np.abs(axes[-1]).argmax()} is zero or a combination of the others, to within "
        f"{gains[-1]:.1g}. Replace it, orthogonalise the functions, or refuse so large a size.",
    )
    return float((gains[0] / gains[-1]) ** 2)


def quadrature_error(basis: Basis) -> float:
    """The relative error of the basis's own rule, on a function's square or its derivatives'."""
    condition_number(basis)
    shapes, errors = orthonormal_shapes(basis), []
    for order in _orders(basis)[:3]:
        grams = []
        for nodes, weights in (
            gauss_rule(basis.breakpoints, basis.nodes_per_piece),
            fine_rule(basis),
        ):
            values = basis.evaluate(nodes, order) @ shapes
            grams.append(values.T @ (weights[:, np.newaxis] * values))
        errors.append(np.abs(grams[0] - grams[1]).max() / max(1.0, grams[1].max()))
    return float(max(errors))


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
    """The size of each function's derivative, with a floor for those that are only noise."""
    nodes = fine_rule(basis)[0]
    peaks = np.abs(basis.evaluate(nodes, order)).max(axis=0)
    sizes = np.abs(basis.evaluate(nodes)).max(axis=0)
    return np.asarray(peaks + 1e-5 * peaks.max() + sizes * (order > 0))
