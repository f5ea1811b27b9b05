"""Arithmetic on a function's derivatives at a point, held as the list [f, f', f'', ...].

The entries may be arrays, or anything else that adds, multiplies and takes powers.
"""

import math
from collections.abc import Sequence
from typing import Any

Derivatives = Sequence[Any]


def product(first: Derivatives, second: Derivatives) -> list[Any]:
    """Leibniz's rule, as far as both lists go."""
    derivatives = []
    for order in range(min(len(first), len(second))):
        total = first[0] * second[order]
        for k in range(1, order + 1):
            term = first[k] * second[order - k]
            total = total + (term if k == order else math.comb(order, k) * term)
        derivatives.append(total)
    return derivatives


def power(base: Derivatives, exponent: float) -> list[Any]:
    """The derivatives of f to this power."""
    if not base:
        return []
    slopes = product(power(base[:-1], exponent - 1), base[1:])
    return [base[0] ** exponent, *(exponent * slope for slope in slopes)]


def in_time(values: Derivatives, speed: Derivatives) -> Any:
    """The highest derivative of `values` with respect to t, given those in s and those of ds/dt."""
    while len(values) > 1:
        values = product(values[1:], speed)
    return values[0]


def inverse_length(parts: Sequence[Derivatives]) -> list[Any]:
    """One over the length of the vector that has these parts."""
    squares = zip(*(product(each, each) for each in parts), strict=True)
    return power([sum(terms[1:], terms[0]) for terms in squares], -0.5)
