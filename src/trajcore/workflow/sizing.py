"""Give a size to each basis that has none."""

import numpy as np

from trajcore.core.learning import Channel, adapted, channels_of, choose_size, unwrap
from trajcore.model.alignment import stated
from trajcore.model.basis import Basis
from trajcore.model.problem import Problem
from trajcore.model.references import ReferenceSet
from trajcore.model.space import Space
from trajcore.model.variables import split_variable
from trajcore.workflow.columns import Recipe

_MOST_RUNS = 24
_SMALLEST = 4
_WITH_RELATIONS = 16  # the answer may then take shapes that no run had, and needs room for them


def sized_space(problem: Problem, recipe: Recipe) -> Space:
    """The problem's bases, with the missing sizes chosen on a sample of the runs."""
    bases, runs = {}, None
    has_relations = problem.holds_relations and len(problem.bases) - 3 * len(problem.rotations) > 1
    wanted = _WITH_RELATIONS if has_relations else 0
    for name, basis in problem.bases.items():
        if isinstance(basis, Basis) and not stated(basis).adapted_fields:
            bases[name] = basis
            continue
        runs = _first_runs(problem, recipe) if runs is None else runs
        channel = _sample(runs, name)
        if name in problem.periods and len(channel.counts):
            channel = unwrap(channel, problem.periods[name])
        least = max(_SMALLEST, _conditions_on(problem, name) + 2)
        bases[name] = (
            adapted(channel, basis)
            if isinstance(basis, Basis)
            else choose_size(channel, basis, least, wanted)
        )
    return Space(bases, problem.periods)


def _first_runs(problem: Problem, recipe: Recipe) -> ReferenceSet:
    """The first batch that has any runs, or else the last."""
    for load in problem.references.batches():
        if len(runs := recipe(load())):
            break
    return runs


def _sample(runs: ReferenceSet, name: str) -> Channel:
    """Runs spread evenly over the range of the component's level, whatever their order."""
    channel = channels_of(runs, [name])[name]
    owners = np.repeat(np.arange(len(runs)), channel.counts)
    levels = np.bincount(owners, channel.values, len(runs)) / np.maximum(channel.counts, 1)
    usable = np.flatnonzero(channel.counts > 2)
    ordered = usable[np.argsort(levels[usable], kind="stable")]
    places = np.linspace(0, len(ordered) - 1, min(len(ordered), _MOST_RUNS)).round().astype(int)
    return channels_of(runs.take(ordered[places]), [name])[name]


def _conditions_on(problem: Problem, name: str) -> int:
    endpoints = problem.endpoints
    groups = [endpoints.start, endpoints.end, endpoints.integral]
    groups += [waypoint.values for waypoint in endpoints.waypoints]
    return sum(split_variable(variable)[0] == name for group in groups for variable in group)
