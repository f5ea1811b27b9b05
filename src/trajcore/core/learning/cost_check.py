"""A second model of the measured cost, by which to tell where the first cannot be trusted."""

import attrs
import numpy as np

from trajcore.core.learning.regression import FEWEST_RUNS, NODES, WINDOWS, WeakForm, fewer
from trajcore.core.learning.smoothing import Smoothed
from trajcore.model.cost import CostModel
from trajcore.model.ensemble import Ensemble
from trajcore.model.projection import Projection
from trajcore.model.quadrature import gauss
from trajcore.model.relations import windows_on
from trajcore.model.values import Array
from trajcore.model.variables import split_variable

_FAR_CLOSER = 1.5  # a ratio of errors that a model's extra terms do not reach by chance


def learn_cost_check(smoothed: Smoothed, inputs: tuple[str, ...]) -> Ensemble | None:
    """The measured rate as a sparse function of the cost's own inputs. None with too few runs."""
    if (
        not inputs
        or len(smoothed.runs) < FEWEST_RUNS
        or any(split_variable(name)[1] > 2 for name in inputs)
    ):
        return None
    runs = fewer(smoothed).runs
    # On the projected runs, as the cost itself is: both are then used on curves like these.
    samples = runs.sample(inputs, NODES, np.arange(len(runs)))
    samples = {k: v for k, v in samples.items() if np.ptp(v) > 1e-9 * np.abs(v).max()}
    scale = float(np.abs(runs.rates).mean())
    if not samples or not scale:
        return None
    form = WeakForm(samples, _measured(runs) / scale)
    used = np.ones(form.averages.shape[:2], bool)
    check = form.ensemble(form.regress(-1, (), form.grams(used), used).members)
    return attrs.evolve(check, members=scale * check.members)


def outdoes(check: Ensemble, cost: CostModel, smoothed: Smoothed) -> bool:
    """Whether the check follows the meter far more closely than the cost's own form can."""
    runs, windows = fewer(smoothed).runs, windows_on(NODES, np.ones(len(NODES)), WINDOWS)
    samples = {
        k: v.ravel() for k, v in runs.sample(cost.inputs, NODES, np.arange(len(runs))).items()
    }
    own, other = (
        np.linalg.norm(model.rate(samples).reshape(len(runs), -1) @ windows.T - _measured(runs))
        for model in (cost, check)
    )
    return bool(own > _FAR_CLOSER * other + 1e-3 * np.linalg.norm(_measured(runs)))


def _measured(runs: Projection) -> Array:
    return runs.rates @ windows_on(*gauss(runs.rates.shape[1]), WINDOWS).T
