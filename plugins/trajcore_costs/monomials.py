"""Polynomials as weights on a list of monomials.

A monomial is the sorted indices of the inputs that it multiplies: (0, 0, 2) is x₀² x₂. A list of
them is ordered by degree, and holds every divisor of each.
"""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np

from trajcore import Array

Monomials = tuple[tuple[int, ...], ...]


@cache
def up_to(degree: int, size: int) -> Monomials:
    """Every monomial of `size` inputs, up to this total degree."""
    return tuple(
        factors
        for order in range(degree + 1)
        for factors in itertools.combinations_with_replacement(range(size), order)
    )


def divisors(factors: tuple[int, ...]) -> set[tuple[int, ...]]:
    """The monomials that divide this one, itself included."""
    orders = range(len(factors) + 1)
    return {some for order in orders for some in itertools.combinations(factors, order)}


def evaluated(monomials: Monomials, x: Sequence[Array], shape: tuple[int, ...]) -> Array:
    """Every monomial of the inputs `x`, which have this shape, along a new first axis."""
    terms = np.ones((len(monomials), *shape))
    place = {factors: index for index, factors in enumerate(monomials)}
    for index, factors in enumerate(monomials[1:], 1):
        np.multiply(terms[place[factors[:-1]]], x[factors[-1]], out=terms[index])
    return terms


def differentiated(monomials: Monomials, weights: Array, scale: Sequence[float]) -> Array:
    """The weights of the derivative in each input, along a new last axis.

    The first axis of `weights` follows the monomials, whose inputs were multiplied by `scale`.
    """
    place = {factors: index for index, factors in enumerate(monomials)}
    slopes = np.zeros((*weights.shape, len(scale)))
    for weight, factors in zip(weights, monomials, strict=True):
        for position, factor in enumerate(factors):
            lower = place[factors[:position] + factors[position + 1 :]]
            slopes[lower, ..., factor] += weight * scale[factor]
    return slopes
