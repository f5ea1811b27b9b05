"""The space that the runs are projected on, with what they are aligned to."""

import attrs
import numpy as np

from trajcore.core import learning
from trajcore.model.alignment import CLOCK, PerPhase, UnsizedPerPhase
from trajcore.model.basis import Basis, UnsizedBasis
from trajcore.model.labels import merged_labels
from trajcore.model.problem import Problem
from trajcore.model.references import ReferenceSet, RunSource
from trajcore.model.space import Space
from trajcore.workflow.columns import Recipe
from trajcore.workflow.sizing import sized_space

_ENOUGH_RUNS = 24  # for a template
_MOST_ROWS = 2_000_000  # that are read for it


def space_for(problem: Problem, recipe: Recipe) -> Space:
    """The bases with their sizes, and the alignment, all chosen on the first of the runs."""
    by = None if problem.align == "time" else problem.align
    if by is None and not problem.rotations:
        return sized_space(problem, recipe)
    first = _first_runs(problem.references, recipe)
    sample, alignment = learning.on_progress(
        first, by, tuple(problem.bases), problem.periods, problem.rotations
    )
    phases = len(alignment.phases) if alignment else 0
    asked = {name: _in_each_phase(basis, phases) for name, basis in problem.bases.items()}
    as_it_is = Recipe(
        sources={name: name for name in recipe.sources}, context=(), start_when=None, end_when=None
    )
    bases = sized_space(attrs.evolve(problem, references=sample, bases=asked), as_it_is).bases
    clock = {CLOCK: learning.clock_for(alignment)} if alignment else {}
    return Space({**bases, **clock}, problem.periods, problem.rotations, alignment)


def _in_each_phase(basis: Basis | UnsizedBasis, phases: int) -> Basis | UnsizedBasis:
    if not phases:
        return basis
    if isinstance(basis, UnsizedBasis):
        return UnsizedPerPhase(basis.kind, basis.options, phases=phases)
    return PerPhase.of(basis, phases)


def _first_runs(source: RunSource, recipe: Recipe) -> ReferenceSet:
    """As many batches as hold enough runs."""
    parts = []
    for load in source.batches():
        parts.append(recipe(load()))
        if sum(map(len, parts)) >= _ENOUGH_RUNS or sum(len(p.time) for p in parts) > _MOST_ROWS:
            break
    filled = [part for part in parts if len(part)] or parts[-1:]
    if len(parts) == 1:
        return parts[0]
    wanted = (*recipe.sources, *recipe.phases)
    return ReferenceSet.from_rows(
        [name for part in filled for name in part.names],
        np.concatenate([np.diff(part.offsets) for part in filled]),
        np.concatenate([part.time for part in filled]),
        {name: np.concatenate([part.columns[name] for part in filled]) for name in wanted},
        left_out=[run for part in parts for run in part.left_out],
        labels=merged_labels(part.labels for part in filled),
    )
