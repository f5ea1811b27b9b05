"""The terms that a relation may be made of."""

import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from trajcore.model.ensemble import Ensemble, Shape
from trajcore.model.values import Array
from trajcore.model.variables import split_variable

_MOST_TERMS = 900  # with many components, the more intricate families are left out
_FACTORS = 4
_BUMPS = np.linspace(-1, 1, 7)  # such as hills, in a value that is scaled to [-1, 1]
_STEPS = np.linspace(-0.9, 0.9, 19)  # such as a jump in the thrust
_SIGN_WIDTH = 0.05  # of a rate's scale, over which friction turns

Factor = tuple[str, Shape, float, float]  # the input, and a centre and width in its scale
Family = tuple[int, list[list[Factor]]]  # how intricate its terms are, and the terms


def dictionary_for(
    samples: Mapping[str, Array], linear: Collection[str] = ()
) -> tuple[Ensemble, Array]:
    """The terms in these variables, and the complexity of each.

    The first is 1, and the next are the variables themselves, in order. Values enter as cubics,
    bumps and steps. Rates enter as they do in mechanics: alone, in pairs, and by their sign.
    The variables in `linear` enter only as they are.
    """
    names = list(samples)
    terms: list[list[Factor]] = [[], *([_linear(name)] for name in names)]
    complexity = [0, *(max(1, split_variable(name)[1]) for name in names)]
    for level, family in sorted(
        _families([n for n in names if n not in linear]), key=lambda family: family[0]
    ):
        if len(terms) + len(family) <= _MOST_TERMS:
            terms += family
            complexity += [level] * len(family)

    one: Factor = (names[0], Shape.ONE, 0.0, 1.0)
    factors = {factor: i for i, factor in enumerate(dict.fromkeys(itertools.chain([one], *terms)))}
    sources = np.array([names.index(name) for name, *_ in factors])
    middles, halves = np.array([_frame(*each) for each in samples.items()])[sources].T
    dictionary = Ensemble(
        inputs=names,
        sources=sources,
        shapes=np.array([shape for _, shape, *_ in factors]),
        centres=middles + halves * [centre for _, _, centre, _ in factors],
        widths=halves * [width for *_, width in factors],
        terms=np.array(
            [[factors[each] for each in (*term, *[one] * _FACTORS)[:_FACTORS]] for term in terms]
        ),
        members=np.zeros((1, len(terms))),
    )
    return dictionary, np.array(complexity, dtype=float)


def _frame(name: str, column: Array) -> tuple[float, float]:
    """A centre and a scale. A rate keeps its zero."""
    if split_variable(name)[1] > 0:
        return 0.0, 2 * float(np.sqrt(np.mean(column**2)))
    return float(column.max() + column.min()) / 2, float(np.ptp(column)) / 2


def _families(names: Sequence[str]) -> Iterator[Family]:
    values = [name for name in names if split_variable(name)[1] <= 0]
    rates, seconds = ([n for n in names if split_variable(n)[1] == order] for order in (1, 2))
    singles, pairs = _tuples(rates, 1), _tuples(rates, 2)
    for degree in range(4):
        monomials = _tuples(values, degree)
        for motions, extra in (([()], 0), (singles, 1), (_tuples(seconds, 1), 2), (pairs, 3)):
            size = degree + len(motions[0]) if motions else 0
            if size > 1 and (degree < 3 or extra < 2):
                yield degree + extra, [_monomial(m + n) for m in monomials for n in motions]
    yield 2, [[(name, Shape.STEP, 0.0, _SIGN_WIDTH)] for name in rates]
    bumps: list[Factor] = [(name, Shape.BUMP, at, 1 / 3) for name in values for at in _BUMPS]
    yield 3, [[bump] for bump in bumps]
    yield 4, [[(name, Shape.STEP, at, 0.1)] for name in values for at in _STEPS]
    yield 4, [[bump, _linear(n)] for bump in bumps for n in (*values, *rates) if n != bump[0]]


def _tuples(names: Sequence[str], count: int) -> list[tuple[str, ...]]:
    return list(itertools.combinations_with_replacement(names, count))


def _linear(name: str) -> Factor:
    return name, Shape.LINEAR, 0.0, 1.0


def _monomial(names: Sequence[str]) -> list[Factor]:
    return [(name, Shape(power), 0.0, 1.0) for name, power in Counter(names).items()]
