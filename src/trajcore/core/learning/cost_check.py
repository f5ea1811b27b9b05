"""A second model of the measured cost, by which to tell where the first cannot be trusted."""

import attrs
import numpy as np

from trajcore.core.learning.regression import FEWEST_RUNS, NODES, WINDOWS, WeakForm, fewer
from trajcore.core.learning.smoothing import Smoothed
from trajcore.model.ensemble import Ensemble
from trajcore.model.quadrature import gauss
from trajcore.model.relations import windows_on
from trajcore.model.variables import split_variable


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
    windows = windows_on(*gauss(runs.rates.shape[1]), WINDOWS)
    form = WeakForm(samples, runs.rates @ windows.T / scale)
    used = np.ones(form.averages.shape[:2], bool)
    check = form.ensemble(form.regress(-1, (), form.grams(used), used).members)
    return attrs.evolve(check, members=scale * check.members)
