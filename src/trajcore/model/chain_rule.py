"""Arithmetic on a function's derivatives at a point, held as the list [f, f', f'', ...].

The entries may be arrays, or anything else that adds, multiplies and takes powers.
"""

import math
from collections.abc import Sequence
from typing import Any

Derivatives = Sequence[Any]


def product(first: Derivatives, second: Derivatives) -> list[Any]:
    """Leibniz's rule, as far as both lists go."""
    return [
        sum(math.comb(order, k) * first[k] * second[order - k] for k in range(order + 1))
        for order in range(min(len(first), len(second)))
    ]


def power(base: Derivatives, exponent: float) -> list[Any]:
    """The derivatives of f to this power."""
    if not base:
        return []
    slopes = product(power(base[:-1], exponent - 1), base[1:])
    return [base[0] ** exponent, *(exponent * slope for slope in slopes)]


def in_time(values: Derivatives, pace: Derivatives) -> Any:
    """The highest derivative of `values` with respect to t, given those in s and those of dt/ds."""
    inverse = power(pace[: len(values) - 1], -1)
    while len(values) > 1:
        values = product(values[1:], inverse)
    return values[0]


def normalised(part: Derivatives, parts: Sequence[Derivatives]) -> list[Any]:
    """One of the `parts` of a vector, over the vector's length."""
    squares = [sum(terms) for terms in zip(*(product(each, each) for each in parts), strict=True)]
    return product(part, power(squares, -0.5))
