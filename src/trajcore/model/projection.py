"""What is kept of each run once it is projected: a few numbers, however many rows it had."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from trajcore.model.binned import BinnedRuns
from trajcore.model.quadrature import gauss
from trajcore.model.references import LeftOut
from trajcore.model.space import Space
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array, Indices, Mask, Value, array_field, as_tuple, frozen_map

# Marks an array, or a mapping of arrays, with a row for each run: `take` and `join` follow it.
_BY_RUN = {"by run": True}
# The default of an array that older fits and pickles lack.
_NO_COLUMNS = attrs.Factory(lambda runs: np.empty((len(runs.names), 0)), takes_self=True)


@attrs.frozen(kw_only=True, repr=False)
class Projection(Value):
    """Runs as coefficients. Below, n counts the runs and D the components.

    Attributes:
        space: The bases.
        names: The runs.
        coefficients: Shape `(n, K)`.
        durations: Shape `(n,)`.
        ends: Each component's first and last recorded value, `(n, 2, D)`.
        misfit: The root mean square of recorded less projected values, `(n, D)`.
        worst_misfit: The largest such difference, `(n, D)`.
        regularised: Where the samples alone could not settle the coefficients, `(n, D)`.
        context: Each context's value in each run.
        rates: The measured cost rate, averaged around Gauss nodes, `(n, points)`; no points
            where nothing is measured.
        rate_misfit: The root mean square and the largest of what that averaging lost, `(n, 2)`.
        sampling: The mean time between samples of the measured rate, `(n,)`.
        left_out: Runs that are not among `names`, with the reason.
        notes: What was dropped or mended on the way.
        binned: The samples of these runs, or of some hundreds of them, as means over short
            stretches. It may also hold runs that were left out. None in a fit of version 0.1.
    """

    space: Space
    names: tuple[str, ...] = attrs.field(converter=as_tuple)
    coefficients: Array = array_field(metadata=_BY_RUN)
    durations: Array = array_field(metadata=_BY_RUN)
    ends: Array = array_field(metadata=_BY_RUN)
    misfit: Array = array_field(metadata=_BY_RUN)
    worst_misfit: Array = array_field(metadata=_BY_RUN)
    regularised: Mask = array_field(np.bool_, metadata=_BY_RUN)
    context: Mapping[str, Array] = attrs.field(converter=frozen_map, metadata=_BY_RUN)
    rates: Array = array_field(metadata=_BY_RUN)
    rate_misfit: Array = array_field(metadata=_BY_RUN)
    sampling: Array = array_field(metadata=_BY_RUN)
    left_out: tuple[LeftOut, ...] = attrs.field(default=(), converter=as_tuple)
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_tuple)
    binned: BinnedRuns | None = None

    def __attrs_post_init__(self) -> None:
        count, width = len(self.names), len(self.space.bases)
        lengths: set[int] = set()
        _mapped([self], lambda columns: lengths.add(len(columns[0])))
        if (
            lengths != {count}
            or self.coefficients.shape != (count, self.space.size)
            or self.ends.shape != (count, 2, width)
        ):
            raise ValueError("the arrays of a projection disagree in shape")

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"<Projection: {len(self)} runs, {self.space.size} coefficients each>"

    @property
    def measured_costs(self) -> Array | None:
        """The integral of each run's measured rate, if one was measured."""
        points = self.rates.shape[1]
        return self.durations * (self.rates @ gauss(points)[1]) if points else None

    def trajectory(self, run: int) -> Trajectory:
        """One of the runs, as projected."""
        context = {name: float(column[run]) for name, column in self.context.items()}
        return Trajectory(self.space, self.coefficients[run], self.durations[run], context)

    def sample(self, variables: Iterable[str], fractions: Array, runs: Indices) -> dict[str, Array]:
        """Variables at these fractions of each run's duration, `(len(runs), len(fractions))`."""
        space, coefficients = self.space, self.coefficients[runs]
        context = {name: column[runs] for name, column in self.context.items()}
        s = fractions if space.clock is None else space.progress_at(fractions, coefficients)
        return space.sample(variables, s, coefficients, self.durations[runs], context)

    def take(self, runs: Indices) -> "Projection":
        """The runs at these indices alone."""
        names = tuple(self.names[run] for run in runs)
        return attrs.evolve(self, names=names, **_mapped([self], lambda one: _sealed(one[0][runs])))

    def without(self, reasons: Mapping[int, str]) -> "Projection":
        """Leave out the runs at these indices, each for its reason."""
        if not reasons:
            return self
        dropped = (LeftOut(self.names[run], reason) for run, reason in sorted(reasons.items()))
        kept = self.take(np.delete(np.arange(len(self)), list(reasons)))
        return attrs.evolve(kept, left_out=(*self.left_out, *dropped))

    @staticmethod
    def join(parts: Sequence["Projection"]) -> "Projection":
        """The runs of several projections on the same bases, in order."""
        first = parts[0]
        if len(parts) == 1:
            return first
        binned = [part.binned for part in parts if part.binned is not None]
        return attrs.evolve(
            first,
            binned=BinnedRuns.join(binned) if binned else None,
            names=tuple(name for part in parts for name in part.names),
            left_out=tuple(run for part in parts for run in part.left_out),
            notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
            **_mapped(parts, lambda each: _sealed(np.concatenate(each))),
        )


def _sealed(fresh: Array) -> Array:
    """Read-only, so that the field does not copy it once more."""
    fresh.flags.writeable = False
    return fresh


def _mapped(parts: Sequence[Projection], combine: Callable[[list[Array]], Any]) -> dict[str, Any]:
    """The fields with a row for each run, each made by `combine` from the parts' arrays."""
    fields: dict[str, Any] = {}
    for field in attrs.fields(Projection):
        if field.metadata == _BY_RUN:
            each = [getattr(part, field.name) for part in parts]
            if isinstance(each[0], Mapping):
                fields[field.name] = {key: combine([m[key] for m in each]) for key in each[0]}
            else:
                fields[field.name] = combine(each)
    return fields
