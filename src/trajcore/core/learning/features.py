"""The whole-run numbers that an outcome may depend on: their values, and their formulas."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from trajcore.model.labels import label_code, regressors
from trajcore.model.outcome import Feature, Function, Statistic
from trajcore.model.projection import Projection
from trajcore.model.quadrature import piecewise_gauss
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array
from trajcore.model.variables import derivative_name, split_variable

_DEGREES = 10  # of the weight along the run; a hundred runs cannot settle a finer one
_MOST_JOINT = 8  # statistics whose products are all tried together
_DURATION = Statistic("integral")


class Term(NamedTuple):
    """Features that enter a regression together, and the weight of each beside the others.

    Without `weights`, each is scaled to the same spread.
    """

    words: str
    features: Sequence[Sequence[Statistic]]
    weights: Array | None = None


def candidate_terms(runs: Projection) -> list[Term]:
    """Every way in which an outcome is allowed to depend on the curves."""
    space = runs.space
    usual = values_of([Statistic("mean", ((name, 0.0),)) for name in space.components], runs)
    centred = [(key.factors[0][0], float(values.mean())) for key, values in usual.items()]
    levels = [Statistic("mean", (factor,)) for factor in centred]
    terms = [term for factor in centred for term in _of_one(factor, runs)]
    terms += [Term("the duration", [[_DURATION]]), Term("the duration", _quadratic([_DURATION]))]
    for pair in itertools.combinations(centred, 2):
        words = f"the product of {pair[0][0]} and {pair[1][0]}"
        terms += [
            Term(words, [[Statistic(f, pair)], *([Statistic(f, (p,))] for p in pair), [_DURATION]])
            for f in _SUMS
        ]
    joint = [*levels, _DURATION, *(number for (number,) in context_term(runs).features)]
    if len(joint) <= _MOST_JOINT:
        terms.append(Term("the levels together, with an optimum", _quadratic(joint)))
    if len(levels) > 1:
        terms.append(Term("the level of every component", [[level] for level in levels]))
    return terms


_SUMS: tuple[Function, ...] = ("mean", "integral")
_POINTS: tuple[Function, ...] = ("start", "end", "peak", "lowest")


def context_term(runs: Projection) -> Term:
    """The context, which every regression allows for."""
    names = regressors(runs.context, runs.context)
    return Term("the context", [[Statistic("context", ((name, 0.0),))] for name in names])


def _of_one(factor: tuple[str, float], runs: Projection) -> Iterator[Term]:
    name, space = factor[0], runs.space
    along = [Statistic("mean", (factor,), degree) for degree in range(_DEGREES)]
    yield Term(f"the level of {name}", [along[:1]])
    yield Term(f"the course of {name}", [[number] for number in along[:2]])
    for decay in (2, 0):  # a weight that is smooth along the run, and one that need not be
        degrees = np.arange(_DEGREES)
        weights = np.sqrt(2 * degrees + 1) / (1.0 + degrees) ** decay
        yield Term(f"the course of {name}", [[number] for number in along], weights)
    yield Term(f"the level of {name}, with an optimum", _quadratic(along[:1]))
    yield Term(f"the course of {name}, with an optimum", _quadratic(along[:3]))
    squares = [[Statistic("mean", (factor,) * p, j)] for p in (1, 2) for j in range(3)]
    yield Term(f"the course of {name} and its square", squares)
    for function, power in itertools.product(_SUMS, (1, 2, 3)):
        powers = [[Statistic(function, (factor,) * p)] for p in range(power + 1)]
        yield Term(f"the {function} of {name if power == 1 else f'a curve in {name}'}", powers)
    for function in _POINTS:
        yield Term(f"the {function} of {name}", [[Statistic(function, (factor,))]])
    for function in _POINTS[1:3]:
        yield Term(
            f"the {function} of {name}, with an optimum",
            _quadratic([Statistic(function, (factor,))]),
        )
    if space.bases[name].highest_derivative:
        rate = (derivative_name(name, 1), 0.0)
        for function in _SUMS:
            yield Term(f"how fast {name} changes", [[Statistic(function, (rate, rate))]])
    if space.alignment and (column := space.phase_column):
        for label in dict.fromkeys(space.alignment.phases):
            inside = [[Statistic("integral", (factor,) * p, 0, (column, label))] for p in (0, 1, 2)]
            yield Term(f"the length of the phase {label}", inside[:1])
            yield Term(f"the length of the phase {label}, with an optimum", _quadratic(inside[0]))
            yield Term(f"{name} in the phase {label}", inside)
            both = _quadratic([*inside[0], *inside[1]])
            yield Term(f"{name} in the phase {label}, with an optimum", both)


def _quadratic(numbers: Sequence[Statistic]) -> list[Sequence[Statistic]]:
    return [*([number] for number in numbers), *itertools.combinations_with_replacement(numbers, 2)]


def values_of(
    numbers: Iterable[Statistic], runs: Projection | Trajectory
) -> dict[Statistic, Array]:
    """Each statistic's value in each run."""
    wanted = dict.fromkeys(numbers)
    variables = {name for number in wanted for name, _ in number.factors}
    variables |= {number.phase[0] for number in wanted if number.phase}
    nodes, weights = _rule()
    if isinstance(runs, Projection) and runs.space.clock is None:
        durations = runs.durations
        samples = runs.space.sample(variables, nodes, runs.coefficients, durations, runs.context)
    else:
        each = (
            [runs] if isinstance(runs, Trajectory) else list(map(runs.trajectory, range(len(runs))))
        )
        durations = np.array([run.duration for run in each])
        rows = [run.sample(variables, nodes) for run in each]
        samples = {name: np.array([row[name] for row in rows]) for name in variables}

    def value(number: Statistic) -> Array:
        product = np.ones((len(durations), len(nodes)))
        for name, usual in number.factors:
            product *= samples[name] - usual
        if number.phase:
            product *= samples[number.phase[0]] == label_code(number.phase[1])
        match number.function:
            case "mean" | "integral":
                mean = product @ (weights * Legendre.basis(number.degree)(2 * nodes - 1))
                return np.asarray(mean * durations if number.function == "integral" else mean)
            case "peak" | "lowest":
                return np.asarray(product.max(1) if number.function == "peak" else product.min(1))
        return product[:, -1 if number.function == "end" else 0]

    return {number: value(number) for number in wanted}


def _rule() -> tuple[Array, Array]:
    """Gauss nodes on short pieces, and both ends with no weight."""
    nodes, weights = piecewise_gauss(np.linspace(0, 1, 101), 4)
    return np.concatenate([[0], nodes, [1]]), np.pad(weights, 1)


def feature_values(features: Sequence[Feature], values: Mapping[Statistic, Array]) -> Array:
    """The features of each run, `(runs, features)`."""
    columns = [np.prod([values[n] - mean for n, mean in feature], axis=0) for feature in features]
    return np.array(columns).T


def formula_of(constant: float, features: Sequence[Feature], slopes: Array) -> str:
    """A constant plus a combination of features, as a formula with few whole-run numbers."""
    linear: dict[Statistic, float] = {}
    products: dict[Feature, float] = {}
    for feature, slope in zip(features, slopes.tolist(), strict=True):
        if len(feature) == 1:
            linear[feature[0][0]] = linear.get(feature[0][0], 0.0) + slope
            constant -= slope * feature[0][1]
        else:
            products[feature] = products.get(feature, 0.0) + slope
    parts = [repr(float(constant))]
    for function in _SUMS:
        weights: dict[str, Legendre] = {}
        for number in (number for number in linear if number.function == function):
            weight = linear[number] * Legendre.basis(number.degree)
            weights[_product(number)] = weight + weights.get(_product(number), 0)
        if weights:
            parts.append(
                f"{function}({' + '.join(f'{p} * {_weight(w)}' for p, w in weights.items())})"
            )
    parts += [f"{slope!r} * {_text(n)}" for n, slope in linear.items() if n.function not in _SUMS]
    for feature, slope in products.items():
        parts.append(
            " * ".join([repr(slope), *(f"({_text(n)} - {mean!r})" for n, mean in feature)])
        )
    is_total = any(n.function != "context" for feature in features for n, _ in feature)
    return " + ".join(parts if is_total else [*parts, "0 * duration()"])


def _text(number: Statistic) -> str:
    if number == _DURATION:
        return "duration()"
    if number.function == "context":
        return _product(number)
    weight = f" * {_weight(Legendre.basis(number.degree))}" if number.degree else ""
    return f"{number.function}({_product(number)}{weight})"


def _product(number: Statistic) -> str:
    def quoted(variable: str) -> str:
        name, order = split_variable(variable)
        return f"{'d(' * order}`{name}`{')' * order}"

    product = " * ".join(f"({quoted(name)} - {usual!r})" for name, usual in number.factors) or "1"
    if number.phase is None:
        return product
    return f"where(`{number.phase[0]}` == {label_code(number.phase[1])!r}, {product}, 0)"


def _weight(weight: Legendre) -> str:
    """A weight along the run, in Horner's form."""
    highest, *others = weight.convert(kind=Polynomial).coef[::-1].tolist()
    text = f"({highest!r})"
    for coefficient in others:
        text = f"({coefficient!r} + (2 * t / duration() - 1) * {text})"
    return text
