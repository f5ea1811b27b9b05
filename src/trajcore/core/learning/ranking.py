"""Which runs pull the answer, and how hard."""

from collections.abc import Iterable, Mapping

import numpy as np

from trajcore.model.errors import InputError, suggestion
from trajcore.model.projection import Projection
from trajcore.model.settings import Weights
from trajcore.model.values import Array


def run_named(name: str, names: Mapping[str, object]) -> str | None:
    """The run that `name` means. It may be given with its file's extension."""
    stem = name.removesuffix(".gz").rpartition(".")[0]
    return name if name in names else stem if stem in names else None


def vouched_for(
    projection: Projection, keep: bool | Iterable[str], weights: Weights
) -> frozenset[str]:
    """The runs that the user has kept or given a weight, which are never outliers."""
    if keep is True:
        return frozenset(projection.names)
    weighted = [] if isinstance(weights, str) else [name for name in weights if weights[name]]
    if not keep and not weighted:
        return frozenset()
    known = dict.fromkeys((*projection.names, *(run.name for run in projection.left_out)))
    for name in keep or ():
        if run_named(name, known) is None:
            raise InputError(
                f'`keep` names "{name}", which is not a run. {suggestion(name, known)}'
            )
    named = {run_named(name, known) for name in (*(keep or ()), *weighted)}
    return frozenset(name for name in projection.names if name in named)


def weigh(projection: Projection, costs: Array, best: int | None, weights: Weights) -> Array:
    """A weight for each run. They add up to 1."""
    count = len(costs)
    shares = np.zeros(count)
    if not isinstance(weights, str):
        index = {name: run for run, name in enumerate(projection.names)}
        for name, weight in weights.items():
            if (found := run_named(name, index)) is not None:
                shares[index[found]] = weight
            elif weight:
                raise _unknown(name, projection)
        if not shares.sum() > 0:
            raise InputError("No run has a positive weight. Give at least one.")
        return shares / float(shares.sum())
    best = max(2, round(count / 5)) if best is None else best
    if best > count:
        raise InputError(f"best = {best}, but only {count} runs can be used. Lower it.")
    by_place = np.zeros(count)
    by_place[:best] = 1 if weights == "equal" else np.arange(best, 0, -1)
    # Runs that tie share their places, so that the order of the runs cannot matter.
    order = np.argsort(costs)
    rises = np.diff(costs[order], prepend=-np.inf) > 1e-12 * np.abs(costs[order])
    tie = np.cumsum(rises) - 1
    shares[order] = (np.bincount(tie, by_place) / np.bincount(tie))[tie]
    return shares / float(shares.sum())


def _unknown(name: str, projection: Projection) -> InputError:
    reasons = {run.name: run.reason for run in projection.left_out}
    if (found := run_named(name, reasons)) is not None:
        return InputError(f'`weights` names "{name}", which was left out: {reasons[found]}.')
    hint = suggestion(name, projection.names)
    return InputError(f'`weights` names "{name}", which is not a run. {hint}')
