"""Which of many inputs are worth a full search."""

import math

import numpy as np

from trajcore_costs.monomials import up_to
from trajcore_costs.weak_form import EXACT, WINDOWS, Design, Frame, Runs

MOST_INPUTS = 14  # their quadratic has 120 terms
_MOST_TERMS = 40
_WINDOWS_PER_TERM = 3


def screened(runs: Runs, inputs: tuple[str, ...]) -> tuple[tuple[str, ...], float]:
    """The inputs of a sparse quadratic, found by forward selection, and its score (low is good).

    Terms are chosen rather than inputs, since some inputs help only as a product.
    """
    design = Design(Frame.around(runs, inputs, up_to(1, len(inputs))), runs)
    x, monomials = design.terms, up_to(2, len(inputs))
    # One input at a time, so that the products are never all held at every point.
    terms = np.hstack([np.concatenate(design.averaged(x[i] * x[i:])) for i in range(len(x))])
    residuals = design.averaged(design.rates[np.newaxis]).ravel()
    independent = (WINDOWS - 1) * len(runs)
    chance = 2 * math.log(len(monomials)) / independent  # what the best of so many terms gains
    used: set[int] = set()
    scores, index = [], 0
    for count in range(min(_MOST_TERMS, independent // _WINDOWS_PER_TERM, len(monomials))):
        used = used | set(monomials[index])
        if len(used) > MOST_INPUTS:
            break
        direction = terms[:, index] / np.linalg.norm(terms[:, index])
        residuals = residuals - direction * (direction @ residuals)
        terms -= np.outer(direction, direction @ terms)
        scores.append((math.log(residuals @ residuals / len(runs) + EXACT) + chance * count, used))
        gains = (residuals @ terms) ** 2 / (np.square(terms).sum(axis=0) + EXACT**2 * len(runs))
        if gains[index := int(gains.argmax())] < EXACT * len(runs):
            break
    score, used = min(scores, key=lambda pair: pair[0])
    return tuple(inputs[index] for index in sorted(used)), score
