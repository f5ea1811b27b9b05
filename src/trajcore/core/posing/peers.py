"""Which of the recorded runs did the task that is asked, and which of those is the best."""

import attrs
import numpy as np

from trajcore.core.numerics.integration import run_costs
from trajcore.core.posing.conditions import condition_rows, recorded_end
from trajcore.core.posing.subspace import smoothest
from trajcore.model.endpoints import Condition
from trajcore.model.evaluation import Runs
from trajcore.model.fit import Fit
from trajcore.model.prior import Prior
from trajcore.model.program import Program
from trajcore.model.projection import Projection
from trajcore.model.support import Way
from trajcore.model.values import Array, Indices, Mask
from trajcore.model.variables import split_variable
from trajcore.model.verdict import BestRun

# How far a run may miss a condition. What sets the size of the task sets its cost too.
_SAME_SIZE = 0.02  # of the whole way, or of an integral
_SCATTER, _ROUGHLY = 4.0, 0.05  # or this many median deviations of the runs, up to that share
_SAME_DURATION = 0.01  # less, since a cost often goes as the square of the speed
_SAME_STATE = 0.15  # of the range of any other variable
_SAME_CONTEXT = 0.1  # of its range
# A run keeps to a limit unless it passes it by so much of the range, for so much of the time.
_OVERSTEP, _OVERSTEP_TIME = 0.02, 0.05
# It may owe so much of its cost, or of the runs' spread in cost, to what it missed the ends by.
_SHORTCUT, _SHORTCUT_SPREAD = 0.01, 0.1
_MOST_TRIED = 256
_INSTANTS = np.linspace(0, 1, 101)


def peers_of(runs: Projection, program: Program, way: Way | None) -> Indices:
    """The runs that meet the conditions, duration and context. `way` measures the task's size."""
    subspace, alike = program.subspace, np.ones(len(runs), bool)
    for name, column in runs.context.items():
        alike &= np.abs(column - subspace.context[name]) <= _SAME_CONTEXT * np.ptp(column)
    if not subspace.stretches:
        alike &= np.abs(runs.durations / subspace.duration - 1) <= _SAME_DURATION
    centre = subspace.locate(np.zeros(subspace.dimension))
    some = slice(None, None, 1 + len(runs) // _MOST_TRIED)
    for condition in subspace.conditions:
        variable = condition.variable
        course = runs.space.sample([variable], _INSTANTS, *centre, {})[variable]
        if condition.at is None:
            slack = _SAME_SIZE * np.abs(course).mean() * subspace.duration
        elif way is not None and variable == way.variable and condition.at in (0, 1):
            values = _values(runs, condition)
            scatter = _SCATTER * np.median(np.abs(values - np.median(values)))
            slack = np.clip(scatter, _SAME_SIZE * np.ptp(course), _ROUGHLY * np.ptp(course))
        else:
            own = runs.coefficients[some], runs.durations[some]
            slack = _SAME_STATE * np.ptp(
                runs.space.sample([variable], _INSTANTS, *own, {})[variable]
            )
        values = _values(runs, condition)
        alike &= np.abs(values - np.clip(values, condition.lower, condition.upper)) <= slack
    return np.flatnonzero(alike)


def _values(runs: Projection, condition: Condition) -> Array:
    """What each run had, where a condition asks."""
    if (place := recorded_end(runs.space, condition)) is not None:
        return runs.ends[:, place[0], place[1]]
    variable, at = condition.variable, condition.at
    # A basis follows a rate worst at the very ends.
    edge = 0.01 if split_variable(variable)[1] else 0.0
    fractions = _INSTANTS if at is None else np.clip([at], edge, 1 - edge)
    pieces = np.array_split(np.arange(len(runs)), 1 + len(runs) // 4096)
    samples = (runs.sample([variable], fractions, piece)[variable] for piece in pieces)
    if at is not None:
        return np.concatenate([each[:, 0] for each in samples])
    return np.concatenate([np.trapezoid(each, fractions) for each in samples]) * runs.durations


def best_run_of(fit: Fit, program: Program, peers: Indices) -> BestRun | None:
    """The cheapest of the `peers` that did all that is asked; if none did, the cheapest."""
    if not len(peers):
        return None
    runs, costs, measured = fit.projection, fit.ranking.whole.costs, fit.measured_costs
    is_metered = measured is not None and np.isfinite(measured[peers]).any()
    ranks = measured if measured is not None and is_metered else costs
    ordered = peers[np.argsort(ranks[peers], kind="stable")][:_MOST_TRIED]
    tried = runs.take(ordered)
    allowance = max(_SHORTCUT * abs(costs[ordered[0]]), _SHORTCUT_SPREAD * costs.std())
    keeps = _keep_to_the_limits(tried, program) & ~(_shortcuts(tried, program) > allowance)
    best = ordered[keeps.argmax()]
    return BestRun(
        name=runs.names[best],
        cost=float(costs[best]),
        measured_cost=float(ranks[best]) if is_metered and np.isfinite(ranks[best]) else None,
        peers=tuple(runs.names[run] for run in peers),
        is_admissible=bool(keeps.any()),
    )


def _keep_to_the_limits(runs: Projection, program: Program) -> Mask:
    stack = Runs(runs.space, runs.coefficients, runs.durations, runs.context)
    keeps = np.ones(len(runs), bool)
    for limit in program.constraints:
        values = stack.values(
            limit.function, _INSTANTS if limit.at is None else np.array([limit.at])
        )
        finite = values[np.isfinite(values)]
        slack = _OVERSTEP * np.ptp(finite) + 1e-9 * np.abs(finite).max() if finite.size else 0.0
        broken = (values < limit.lower - slack) | (values > limit.upper + slack)
        keeps &= broken.mean(axis=1) <= _OVERSTEP_TIME
    for passage in program.passages:
        met = np.ones((len(runs), len(_INSTANTS)), bool)
        for limit in passage.constraints:
            values = stack.values(limit.function, _INSTANTS)
            slack = _ROUGHLY * np.ptp(values)
            met &= (limit.lower - slack <= values) & (values <= limit.upper + slack)
        keeps &= met.any(axis=1)
    return keeps


def _shortcuts(runs: Projection, program: Program) -> Array:
    """How much dearer each run would be, if it were moved smoothly onto the ends that are asked."""
    space, subspace = runs.space, program.subspace
    ends = [each for each in subspace.conditions if recorded_end(space, each) is not None]
    if not ends:
        return np.zeros(len(runs))
    rows, bounds = condition_rows(space, ends), np.array([(c.lower, c.upper) for c in ends]).T
    recorded = np.column_stack([_values(runs, each) for each in ends])
    noisy, smooth = (np.clip(at, *bounds) - at for at in (recorded, runs.coefficients @ rows.T))
    gaps = np.where(np.abs(noisy) < np.abs(smooth), noisy, smooth)
    before = np.column_stack([runs.coefficients, np.log(runs.durations)])
    after = before + np.pad(gaps @ smoothest(space, rows).T, ((0, 0), (0, 1)))
    moved, still = (run_costs(program.cost, space, s, subspace.context) for s in (after, before))
    return moved - still


def among(prior: Prior, names: tuple[str, ...]) -> Prior:
    """Centred on the cheapest fifth of these runs, since cheaper ones only did a smaller task."""
    (peers,) = np.nonzero(np.isin(prior.names, names))
    if len(peers) in (0, len(prior.names)):
        return prior
    count = min(len(peers), max(2, round(len(peers) / 5)))
    chosen = np.zeros(len(prior.names), bool)
    chosen[peers] = prior.costs[peers] <= np.sort(prior.costs[peers])[count - 1]
    return centred(prior, chosen)


def centred(prior: Prior, chosen: Mask) -> Prior:
    """The same Gaussian, around the mean of the chosen runs."""
    weights = chosen / chosen.sum()
    return attrs.evolve(prior, weights=weights, mean=weights @ prior.states)
