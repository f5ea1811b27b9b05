"""Round the kinks, jumps and peaks of a function, for a continuation from wide to narrow.

A rounded `abs` or `max` is what an interior-point method makes of its slack variable, once that is
eliminated. Unlike a slack variable, it serves anywhere in a formula, pushed either way.
"""

import attrs
import numpy as np

from trajcore.model.cost import CostModel
from trajcore.model.evaluation import Runs
from trajcore.model.whole_run import Peak, Structured, Term, WholeRun, parts_of

WIDTHS = (1e-1, 2e-2, 4e-3, 8e-4, 1e-4, 1e-5)  # as shares of the size of each kink's argument


def smoothed(function: CostModel, width: float, typical: Runs) -> CostModel:
    """The function itself if it is smooth, as far as can be seen."""
    outer, terms, *_ = parts_of(function)
    rounded = {name: _term(term, width, typical) for name, term in terms.items()}
    smooth = outer
    if isinstance(outer, Structured) and outer.polynomial_degree == np.inf:
        inputs = typical.inputs(function, typical.space.stations)
        smooth = outer.smoothed(width, {name: each.ravel() for name, each in inputs.items()})
    if smooth is outer and all(rounded[name] is term for name, term in terms.items()):
        return function
    return WholeRun(smooth, rounded) if terms else smooth


def _term(term: Term, width: float, typical: Runs) -> Term:
    function = smoothed(term.function, width, typical)
    if isinstance(term, Peak):
        values = np.nan_to_num(typical.values(function, typical.space.stations))
        return Peak(function, width * float(np.ptp(values) or np.abs(values).max() or 1.0))
    return term if function is term.function else attrs.evolve(term, function=function)
