"""Condition the Gaussian on the endpoints, and whiten what is left free.

Where the runs differ in what a condition fixes, the Gaussian is conditioned on it, which keeps
the relations between components. Where they do not, or only by the bases' misfit, there is
nothing to regress on, and the smoothest correction moves every run onto it.
"""

import math
from itertools import compress
from typing import Literal, NamedTuple

import attrs
import numpy as np

from trajcore.core.numerics.matrices import null_space, unit_rows
from trajcore.core.numerics.scaling import RANK_TOLERANCE, from_scaled, to_scaled
from trajcore.core.posing._decompose_v import decompose_V
from trajcore.core.posing.conditions import condition_rows, describe, recorded_end, resolve
from trajcore.core.posing.linearity import beside_the_runs, is_linear
from trajcore.model.endpoints import Condition, Endpoints
from trajcore.model.errors import InputError, listed
from trajcore.model.prior import Prior
from trajcore.model.program import Subspace
from trajcore.model.space import Space
from trajcore.model.values import Array, Mask, finite, one_of
from trajcore.model.variables import split_variable

Duration = float | Literal["free", "longest"]

_STEPS = 5


class _System(NamedTuple):
    """The conditions, linearised in the log-duration around that of `start`."""

    conditions: tuple[Condition, ...]
    rows: Array  # over the coefficients
    powers: Array
    lower: Array
    upper: Array
    noise: Array  # the spread that a row must exceed to be regressed on; infinite if it does not

    def values(self, state: Array) -> Array:
        return np.asarray(self.rows @ state[:-1] * np.exp(-self.powers * state[-1]))

    def stretched(self, targets: Array, state: Array) -> Array:
        return np.asarray(targets * np.exp(self.powers * state[-1]))

    def linearised(self, targets: Array, state: Array) -> Array:
        return np.column_stack([self.rows, -self.powers * self.stretched(targets, state)])


def condition(prior: Prior, endpoints: Endpoints, duration: Duration) -> Subspace:
    """The trajectories that meet the exact conditions, around a centre that meets the bands too."""
    asked = beside_the_runs(prior, resolve(endpoints, prior.space, prior))
    linear = tuple(c for c in asked if is_linear(prior.space, c, asked))
    return attrs.evolve(_conditioned(prior, linear, duration), conditions=asked)


def within_reach(
    prior: Prior, subspace: Subspace, duration: Duration, radius: float
) -> tuple[Subspace, tuple[Condition, ...]]:
    """The subspace of the task alone, and the other conditions, if they lie within `radius`.

    Conditioning moves the centre, and a ball around the new centre holds trajectories that the old
    one did not. So a condition on the way could lower the cost, unless the solve holds it instead.
    The task is where the components start and end, and whatever all the runs agree on.
    """
    linear = tuple(c for c in subspace.conditions if is_linear(prior.space, c, subspace.conditions))
    system = _system(prior, linear, subspace.centre)
    is_task = [c.lower == c.upper and recorded_end(prior.space, c) for c in linear]
    loose = np.isfinite(system.noise) & ~np.array([bool(each) for each in is_task], bool)
    if not loose.any():
        return subspace, ()
    task = _conditioned(prior, tuple(compress(linear, ~loose)), duration)
    z, noise = np.zeros(task.dimension), system.noise
    values = system.values(task.centre)
    targets = np.clip(values, system.lower, system.upper)
    needed = loose & ((system.lower == system.upper) | (targets != values))
    for _ in range(_STEPS):  # Gauss and Newton's, as a free duration bends the conditions
        coefficients, longer = task.locate(z)
        values = system.values(state := np.append(coefficients, np.log(longer)))
        gap = (system.stretched(targets - values, state) / noise)[needed]
        rows = (system.linearised(values, state) @ task.factor / noise[:, np.newaxis])[needed]
        z = np.linalg.lstsq(rows, gap + rows @ z)[0]
        if not np.linalg.norm(z) <= 2 * radius or abs(task.factor[-1] @ z) > 20:
            return subspace, ()
    if np.linalg.norm(z) > radius or np.abs(gap).max(initial=0) > 1e-2:
        return subspace, ()
    others = tuple(compress(linear, loose))
    return attrs.evolve(task, conditions=subspace.conditions), others


def _conditioned(prior: Prior, conditions: tuple[Condition, ...], duration: Duration) -> Subspace:
    space = prior.space
    fixed = _fixed_duration(prior, duration)
    mean, factor, moved = _at_duration(prior, fixed)
    system = _system(prior, conditions, mean)
    targets = np.clip(system.values(mean), system.lower, system.upper)
    exact = system.lower == system.upper

    held, correction = exact, smoothest(space, system.rows[exact])
    while True:
        shifts = correction if held is exact else smoothest(space, system.rows[held])
        centre, distance = _move(system, held, shifts, targets, mean, factor)
        values = system.values(centre)
        outside = ~held & ((values < system.lower) | (values > system.upper))
        if not outside.any():
            break
        targets = np.where(outside, np.clip(values, system.lower, system.upper), targets)
        held = held | outside
    _check_met(space, system, held, system.stretched(targets, centre), centre[:-1], centre[:-1])

    linear = system.linearised(targets, centre)
    if np.isfinite(system.noise[exact]).any():
        factor = factor @ null_space(linear[exact] @ factor / system.noise[exact, np.newaxis], 1.0)
    factor[:-1] -= correction @ (linear[exact] @ factor)
    factor = _whiten(prior, factor, linear[exact])

    amounts = system.stretched(targets, centre)[exact]
    bending = (system.powers[exact] * amounts != 0) & factor[-1].any()
    subspace = Subspace(
        space=space,
        context=prior.context,
        centre=centre,
        factor=factor,
        duration=math.exp(centre[-1]) if fixed is None else fixed,
        bends=(correction * amounts)[:, bending],
        powers=system.powers[exact][bending],
        conditions=conditions,
        distance=math.hypot(moved, distance),
    )
    if bending.any():
        # With too small a basis, the conditions may hold at one duration only.
        coefficients, longer = subspace.locate(factor[-1] / np.linalg.norm(factor[-1]))
        wanted = targets * longer**system.powers
        _check_met(space, system, exact, wanted, coefficients, centre[:-1])
    return subspace


def _fixed_duration(prior: Prior, duration: Duration) -> float | None:
    if not isinstance(duration, str):
        return finite(duration, "The duration", least=1e-100)
    one_of(duration, "The duration", ("free", "longest"))
    if duration == "longest":
        return _tidy(prior.states[prior.weights > 0, -1].max())
    return None if prior.spread[-1] else _tidy(prior.mean[-1])


def _tidy(log_duration: float) -> float:
    """The duration, without the rounding that its logarithm brought in."""
    return float(f"{math.exp(log_duration):.13g}")


def _at_duration(prior: Prior, duration: float | None) -> tuple[Array, Array, float]:
    """The mean and the factor given the duration, and how many deviations the mean moved."""
    mean, factor, distance = prior.mean.copy(), prior.factor.copy(), 0.0
    if duration is None:
        return mean, factor, distance
    if deviation := float(np.linalg.norm(factor[-1])):
        direction = factor[-1] / deviation
        distance = (math.log(duration) - mean[-1]) / deviation
        # Durations that differ by less than the clock's jitter say nothing about the shape.
        if deviation > 1e-3:
            mean += distance * (factor @ direction)
            factor = factor @ null_space(direction[np.newaxis], 0.5)
        else:
            distance = 0.0
        factor[-1] = 0
    mean[-1] = math.log(duration)
    return mean, factor, abs(distance)


def _system(prior: Prior, conditions: tuple[Condition, ...], mean: Array) -> _System:
    space = prior.space
    rows = condition_rows(space, conditions)
    powers = np.array([condition.power for condition in conditions], dtype=float)
    lower = np.array([condition.lower for condition in conditions])
    upper = np.array([condition.upper for condition in conditions])
    system = _System(conditions, rows, powers, lower, upper, np.empty(len(conditions)))
    # How much a row magnifies a function of unit size that is spread evenly over the basis.
    gains = np.sqrt(((rows @ space.inverse_root) ** 2).sum(axis=1))
    shown = None
    for index, entry in enumerate(conditions):
        name = split_variable(entry.variable)[0]
        component = list(space.bases).index(name)
        misfit = prior.misfit[component]
        floor = RANK_TOLERANCE * gains[index] * prior.spread[component]
        if (place := recorded_end(space, entry)) is not None:
            noise = max(misfit, floor)
            least, _, most = prior.ends[:, *place]
            varies = prior.ends_vary[place] and most - least > noise
        else:
            noise = max(2 * misfit * gains[index] / math.sqrt(space.bases[name].size), floor)
            if shown is None:
                shown = prior.states @ system.linearised(system.values(mean), mean).T
            varies = shown[:, index].std() > noise
        system.noise[index] = noise if varies and floor else np.inf
    return system


def _move(
    system: _System, held: Mask, shifts: Array, targets: Array, mean: Array, factor: Array
) -> tuple[Array, float]:
    """The mean moved onto the held conditions, and by how many standard deviations."""
    state, z = mean.copy(), np.zeros(factor.shape[1])
    noise = system.noise[held]
    if np.isfinite(noise).any():
        gap = (system.stretched(targets, mean) - system.rows @ mean[:-1])[held] / noise
        reach = system.linearised(targets, mean)[held] @ factor / noise[:, np.newaxis]
        left, gains, right = np.linalg.svd(reach, full_matrices=False)
        real = gains > 1
        z = (gap @ left[:, real] / gains[real]) @ right[real]
        state += factor @ z
        if abs(state[-1] - mean[-1]) > 20:
            raise InputError(
                f"The conditions {listed(c.name for c in system.conditions)} lie absurdly far "
                "from the runs. Check their units."
            )
    gap = (system.stretched(targets, state) - system.rows @ state[:-1])[held]
    state[:-1] += shifts @ gap
    return state, float(np.linalg.norm(z))


def smoothest(space: Space, rows: Array) -> Array:
    """Columns: the smoothest change of coefficients that raises one row by 1, and no other."""
    reach = rows @ space.smooth_shapes
    lengths = np.sqrt((reach**2).sum(axis=1))
    lengths[lengths == 0] = 1
    left, gains, right = np.linalg.svd(reach / lengths[:, np.newaxis], full_matrices=False)
    inverse = right.T / np.where(gains > 1e-11, gains, np.inf) @ left.T
    # A row is of one component. Rounding that leaked into another could be large in its unit.
    own = space.owners[:-1, np.newaxis] == space.owners[np.abs(rows).argmax(axis=1)]
    return np.asarray(space.smooth_shapes @ inverse / lengths * own)


def _whiten(prior: Prior, factor: Array, rows: Array) -> Array:
    """L = V1 Λ^½, with V1 found in scaled coordinates."""
    space, spread = prior.space, prior.spread
    scaled = to_scaled(space, spread, factor.T)
    axes = from_scaled(space, spread, np.eye(space.size + 1))
    split = decompose_V(scaled.T @ scaled, unit_rows(rows @ axes.T), scale=1.0)
    whitened = axes.T @ (split.V1 * np.sqrt(split.variances))
    if not factor[-1].any():
        whitened[-1] = 0
    return np.asarray(whitened)


def _check_met(
    space: Space, system: _System, held: Mask, wanted: Array, coefficients: Array, centre: Array
) -> None:
    sizes = np.empty(space.size)
    for block in space.blocks.values():
        sizes[block] = np.abs(centre[block]).max()
    names = [split_variable(c.variable)[0] for c in system.conditions]
    rounding = 1e-13 * sizes[[space.blocks[name].start for name in names]]
    slack = 1e-9 * (np.abs(system.rows) @ sizes + np.abs(wanted)) + rounding
    missed = held & (np.abs(system.rows @ coefficients - wanted) > slack)
    if not missed.any():
        return
    name = names[int(missed.argmax())]
    own = [c for c in system.conditions if split_variable(c.variable)[0] == name]
    size = space.bases[name].size
    cure = (
        f"Its basis is too small: raise its size to at least {len(own) + 1}"
        if size < len(own)
        else "They contradict each other, or the basis is too small for them: raise its size"
    )
    raise InputError(
        f'No trajectory of "{name}" in a basis of size {size} meets all of: '
        f"{', '.join(f'{c.name} = {describe(c)}' for c in own)}. {cure}, or drop a condition."
    )
