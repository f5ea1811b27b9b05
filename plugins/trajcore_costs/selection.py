"""The choice of a cost's inputs and form.

Forms compete on the logarithm of their squared error on left-out runs, plus a penalty for each
part. Left-out error alone would not do: smoothing distorts all runs alike, so terms that fit the
distortion pass that test, and then mislead the optimiser beyond the runs. A penalty of 0.1 asks a
part to remove about a tenth of the squared error.
"""

import math
from collections.abc import Collection, Iterator

import attrs
import numpy as np

from trajcore_costs.kinks import Kinks, floored, mirrored, with_knots_moved
from trajcore_costs.monomials import up_to
from trajcore_costs.screening import MOST_INPUTS, screened
from trajcore_costs.weak_form import EXACT, WINDOWS, Design, Form, Frame, Mask, Runs

# Each penalty is a + b / runs. The second term is about what a search gains by chance.
_WEIGHT = (0.03, 0.4)
_INPUT = (0.05, 1.2)
_HINGE = (0.05, 1.5)
_FOR_RATES = 1.0  # derivatives that nobody asked for fit the smoothing's distortion most readily
_DISTORTION = 0.02  # the most of the rate's variance that it explains; a larger error is real

_LEAST_TRUST = 0.03  # enough to settle the terms that only differences between runs can show
_TOTALS = 0.5  # the most weight that totals have in the error, beside 1 for shapes within runs

_MOST_HINGES = 6
_MOST_TERMS = 120
_FEW_INPUTS = 6  # so many are searched as they are; more are screened first
_TERMS_PER_WINDOW = 0.7
_RUNS_PER_CONTEXT_DEGREE = 6  # a run gives just one value of a context


def chosen(runs: Runs, optional: Collection[str]) -> Form:
    """The best form for these runs. It takes up `optional` inputs only for a large gain."""
    varying = _varying(runs)
    inputs = tuple(name for name in varying if name not in optional)
    some, plain = screened(runs, inputs)
    form = _best_form(_design(runs, inputs if len(inputs) <= _FEW_INPUTS else some, 3))
    more, score = (some, plain) if inputs == varying else screened(runs, varying)
    handicap = _FOR_RATES * min(1, _DISTORTION / (form.left_out_loss + EXACT))
    if set(more) <= set(inputs) or score + handicap / 4 > plain:
        return form
    richer = _best_form(_design(runs, more, 3))
    return richer if _score(richer) + handicap < _score(form) else form


def with_offsets_allowed(runs: Runs) -> Runs:
    """`runs`, weighted for an offset in each, as wind or a meter's calibration would give.

    Left in the error, such offsets would hide every effect that is smaller than they are. This is
    a random-effects model, with its two variances taken from the residuals of a quadratic.
    """
    pilot = _design(attrs.evolve(runs, trust=_LEAST_TRUST), _varying(runs)[:MOST_INPUTS], 2)
    squares = np.square(_polynomial(pilot, 2).residuals).mean(axis=0)
    within, between = squares[:-1].sum() - squares[-1], squares[-1] / _LEAST_TRUST**2
    trust = math.sqrt(_TOTALS * (abs(within) + EXACT) / (between + EXACT))
    return attrs.evolve(runs, trust=min(max(trust, _LEAST_TRUST), 1))


def _varying(runs: Runs) -> tuple[str, ...]:
    return tuple(name for name, x in runs.values.items() if np.ptp(x) > 1e-9 * np.abs(x).max())


def _design(runs: Runs, inputs: tuple[str, ...], degree: int) -> Design:
    """The monomials up to `degree` that the runs could settle."""
    steady = [not np.ptp(runs.values[name], axis=1).any() for name in inputs]
    most = max(1, len(runs) // _RUNS_PER_CONTEXT_DEGREE)
    crossed = len(up_to(degree, len(inputs))) <= _MOST_TERMS
    monomials = tuple(
        factors
        for factors in up_to(degree, len(inputs))
        if (len(factors) < 3 or crossed or len(set(factors)) == 1)
        and sum(steady[index] for index in factors) <= most
    )
    return Design(Frame.around(runs, inputs, monomials), runs)


def _polynomial(design: Design, degree: int) -> Form:
    """The polynomial of this degree; without products of inputs, if the runs are too few."""
    powers = design.frame.powers
    free = powers.sum(axis=1) <= degree
    if free.sum() > _TERMS_PER_WINDOW * WINDOWS * (len(design.runs) - 1):
        free &= np.count_nonzero(powers, axis=1) <= 1
    return design.fitted(np.zeros((1, len(free))), free[np.newaxis])


def _best_form(design: Design) -> Form:
    whole, *others = sorted(_candidates(design), key=_score)
    form = _pruned(design, whole)
    for other in others:
        if _hope(other) < _score(form) and _score(pruned := _pruned(design, other)) < _score(form):
            whole, form = other, pruned
    # A hinge fits as well facing either way, but one way may leave more terms to prune.
    for row in range(1, len(whole.weights), 2):
        other = mirrored(design, whole, row)
        if _score(pruned := _pruned(design, other)) < _score(form) - _penalty(form, weights=0.5):
            whole, form = other, pruned
    while (simpler := min([form, *_with_an_input_less(design, form)], key=_score)) is not form:
        form = simpler
    return form


def _candidates(design: Design) -> Iterator[Form]:
    """Polynomials of each degree: alone, above a floor, and with one hinge after another."""
    kinks = Kinks.of(design)
    for degree in (1, 2, 3):
        form = _polynomial(design, degree)
        yield from (form, floored(design, form))
        for _ in range(_MOST_HINGES):
            hinged = list(kinks.added_to(form))
            if best := min(hinged, key=_score, default=None):
                moved = with_knots_moved(design, best)
                hinged += (
                    [moved] if _score(moved) + _penalty(form, weights=1) < _score(best) else []
                )
            yield from hinged
            form, before = min([form, *hinged], key=_score), form
            if form is before:
                break


def _pruned(design: Design, form: Form) -> Form:
    """`form` without the weights that do not pay their penalty, by backward elimination.

    A term stays while a multiple of it does, so that the result owes nothing to the inputs' origin.
    """
    rows, columns = np.nonzero(form.free)
    needed_by = design.frame.divides[np.ix_(columns, columns)] & (rows[:, np.newaxis] == rows)
    weights, covariance, loss = form.weights[form.free], form.covariance, form.loss + EXACT
    kept, penalty = np.ones(len(weights), dtype=bool), _penalty(form, weights=1)
    best, least = (kept.copy(), weights), math.log(loss) + penalty * len(kept)
    while len(removable := np.flatnonzero(kept & (columns > 0) & ~(needed_by @ kept))):
        rises = weights[removable] ** 2 / np.abs(covariance.diagonal()[removable])
        index = removable[rises.argmin()]
        shift = covariance[index] / covariance[index, index]
        weights = weights - shift * weights[index]
        covariance = covariance - shift[:, np.newaxis] * covariance[index]
        kept[index], loss = False, loss + rises.min() / len(design.runs)
        if (score := math.log(loss) + penalty * np.count_nonzero(kept)) < least:
            best, least = (kept.copy(), weights * kept), score
    if best[0].all():
        return form
    free, start = form.free.copy(), form.weights.copy()
    free[form.free], start[form.free] = best
    return design.fitted(start, free)


def _with_an_input_less(design: Design, form: Form) -> Iterator[Form]:
    """Pruning counts windows, and can be swayed by one odd run. This choice counts whole runs."""
    fixed = ((form.weights != 0) & ~form.free).any(axis=0)
    for terms in (design.frame.powers > 0).T[_used(form)]:
        if not fixed[terms].any():
            yield design.fitted(form.weights * ~terms, form.free & ~terms)


def _used(form: Form) -> Mask:
    return np.asarray(form.frame.powers[form.weights.any(axis=0)].any(axis=0))


def _penalty(form: Form, weights: float = 0, inputs: int = 0, hinges: int = 0) -> float:
    parts = (weights, _WEIGHT), (inputs, _INPUT), (hinges, _HINGE)
    return sum(count * (a + b / len(form.residuals)) for count, (a, b) in parts)


def _score(form: Form) -> float:
    penalty = _penalty(form, int(form.free.sum()), int(_used(form).sum()), len(form.weights) // 2)
    return math.log(form.left_out_loss + EXACT) + penalty


def _hope(form: Form) -> float:
    """A score that pruning is unlikely to beat: the error in the fit itself, with few weights."""
    hinges = len(form.weights) // 2
    return math.log(form.loss + EXACT) + _penalty(form, 2 + hinges, 1, hinges)
