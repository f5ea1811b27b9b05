"""That a cost model's rate, quadratic form and derivatives describe one function."""

import itertools
from collections.abc import Mapping

import numpy as np

from trajcore.model.cost import CostModel, Quadratic, evaluate
from trajcore.model.errors import InputError
from trajcore.model.values import Array, finite
from trajcore.model.variables import TIME
from trajcore.testing.expect import require, require_array, require_close
from trajcore.testing.value_checks import Calls

Domain = Mapping[str, tuple[float, float]]

_POINTS = 40
_STEP = 1e-3  # of each input's range
_TINY_STEP = 1e-6  # over which a smooth rate is straight, but for its rounding


def inputs_are_distinct_names(cost: CostModel, domain: Domain) -> None:
    inputs: object = cost.inputs
    require(
        isinstance(inputs, tuple)
        and all(isinstance(name, str) and name for name in inputs)
        and len(set(inputs)) == len(inputs),
        f'`inputs` is {inputs!r:.60}. It must be a tuple of distinct names, such as ("x", "d(x)").',
    )


def rate_has_the_right_shape(cost: CostModel, domain: Domain) -> None:
    for count in (_POINTS, 1):
        points = _points(cost, domain)[:count]
        try:
            with np.errstate(all="ignore"):
                rates = cost.rate(_named(cost, points))
        except KeyError as error:
            raise AssertionError(f"`rate` reads {error}. Add it to `inputs`.") from error
        if cost.inputs:  # a constant has no way to know how many instants there are
            require_array(rates, (count,), f"`rate`, for {count} instant(s),")
        worst = dict(zip(cost.inputs, points[np.isfinite(rates).argmin()].tolist(), strict=True))
        require(
            np.isfinite(rates).all(),
            f"`rate` is not finite at {worst}. If it is not meant to be, say where it is "
            'defined: pass, for instance, domain={"x": (1, 2)}.',
        )


def rate_is_pointwise(cost: CostModel, domain: Domain) -> None:
    points = _points(cost, domain)
    together = _rates(cost, points)
    for some in ([31, 4, 4, 17], [22]):
        require_close(
            _rates(cost, points[some]),
            together[some],
            1e-9 * np.abs(together).max(),
            "`rate` at one instant depends on the others, which come in any order and from "
            'several runs. Take no differences or means: name "d(x)" in `inputs` for a slope.',
        )


def rate_accepts_any_point(cost: CostModel, domain: Domain) -> None:
    points = _points(cost, domain)
    try:
        _rates(cost, points + 100 * (points - points.mean(axis=0)))
    except Exception as error:
        raise AssertionError(
            f"Far outside its domain, `rate` raised {error!r:.100}. A search may try such a "
            "point: return NaN for it, and the search steps back."
        ) from error


def quadratic_matches_rate(cost: CostModel, domain: Domain) -> None:
    if (form := cost.quadratic()) is None:
        return
    size, points = len(cost.inputs), _points(cost, domain)
    require(
        isinstance(form, Quadratic)
        and (form.matrix.shape, form.vector.shape) == ((size, size), (size,)),
        f"`quadratic` must return None, or a Quadratic with a {size} by {size} matrix and a "
        f"vector of {size}, in the order of `inputs`.",
    )
    require_close(
        form.matrix,
        form.matrix.T,
        1e-12 * np.abs(form.matrix).max(initial=0),
        "The matrix of `quadratic` is not symmetric. Return (Q + Q.T) / 2.",
    )
    rates = _rates(cost, points)
    require_close(
        form(points),
        rates,
        1e-8 * np.abs(rates).max(),
        "`quadratic` disagrees with `rate`. It stands for xᵀ Q x + wᵀ x + r, with no factor of ½, "
        "and x in the order of `inputs`. Return None unless the rate is exactly that.",
    )


def derivatives_match_differences(cost: CostModel, domain: Domain) -> None:
    if not cost.inputs or type(cost).derivatives is CostModel.derivatives:
        return
    points = _points(cost, domain)
    widths = np.array([np.ptp(range_of(name, domain)) for name in cost.inputs])
    below, rates, above = (_rates(cost, points + k * _TINY_STEP * widths) for k in (-1, 0, 1))
    if (below == above).all() and np.ptp(rates):
        return  # it moves in steps, as trees do, so its derivatives can only be a trend
    noise = 4 * np.quantile(np.abs(below - 2 * rates + above), 0.9)  # as of single precision
    with np.errstate(all="ignore"):
        claimed = cost.derivatives(_named(cost, points))
    near, far = (_differences(cost, points, share * _STEP * widths) for share in (1, 2))
    level = np.abs(rates).max()
    units = (widths, np.outer(widths, widths))
    for index, (name, rounding) in enumerate([("gradient", 1e-9), ("Hessian", 1e-6)]):
        require_array(claimed[index], near[index].shape, f"For the {name}, `derivatives`")
        size = np.abs(near[index]) + np.median(np.abs(near[index]), axis=0)
        # Where two steps disagree, as beside a kink, the differences prove nothing.
        doubt = 20 * np.abs(near[index] - far[index])
        require_close(
            claimed[index],
            near[index],
            1e-4 * size + doubt + (rounding * level + noise / _STEP ** (index + 1)) / units[index],
            f"The {name} from `derivatives` is not that of `rate`. Its axes are the instant, "
            f"then {cost.inputs}. Mend it, or remove `derivatives` to have it worked out.",
        )


CHECKS = (
    inputs_are_distinct_names,
    rate_has_the_right_shape,
    rate_is_pointwise,
    rate_accepts_any_point,
    quadratic_matches_rate,
    derivatives_match_differences,
)


def calls(cost: CostModel, domain: Domain) -> Calls:
    """Typical uses of a cost model."""
    methods = ("rate", "derivatives") if cost.inputs else ("rate",)
    halves = np.split(_points(cost, domain), 2)
    uses: Calls = [(method, (_named(cost, half),)) for method in methods for half in halves]
    return [*uses, ("quadratic", ())]


def checked_domain(domain: Domain) -> Domain:
    """A copy of `domain`, refused unless each range is two rising numbers."""
    for name, ends in domain.items():
        what = f'The domain of "{name}"'
        if np.shape(ends) != (2,) or not finite(ends[0], what) < finite(ends[1], what):
            raise InputError(f"{what} must be (least, greatest), but is {ends!r:.60}.")
    return dict(domain)


def range_of(name: str, domain: Domain) -> tuple[float, float]:
    """Where to try this input."""
    return domain.get(name, (0.0 if name == TIME else -2.0, 2.0))


def _points(cost: CostModel, domain: Domain) -> Array:
    """Rows of inputs, far enough inside the domain for the differences to stay in it."""
    low, high = np.reshape([range_of(name, domain) for name in cost.inputs], (-1, 2)).T
    shares = np.random.default_rng(0).uniform(0.01, 0.99, (_POINTS, len(low)))
    return np.asarray(low + (high - low) * shares)


def _named(cost: CostModel, points: Array) -> dict[str, Array]:
    return {name: points[:, index].copy() for index, name in enumerate(cost.inputs)}


def _rates(cost: CostModel, points: Array) -> Array:
    return evaluate(cost, _named(cost, points), len(points))


def _differences(cost: CostModel, points: Array, steps: Array) -> tuple[Array, Array]:
    """The gradient and the Hessian, by another stencil than the default `derivatives` uses."""
    moves = np.diag(steps)
    gradient, hessian = np.empty(points.shape), np.empty((*points.shape, len(steps)))
    for i, move in enumerate(moves):
        gradient[:, i] = (_rates(cost, points + move) - _rates(cost, points - move)) / 2
    for i, j in itertools.combinations_with_replacement(range(len(steps)), 2):
        hessian[:, i, j] = hessian[:, j, i] = sum(
            a * b * _rates(cost, points + a * moves[i] + b * moves[j]) / 4
            for a, b in itertools.product((-1, 1), repeat=2)
        )
    return gradient / steps, hessian / np.outer(steps, steps)
