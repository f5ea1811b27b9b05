"""The constraints at a finite set of instants, as functions of z."""

import numpy as np

from trajcore.core.numerics.collocation import Probe, differentiate
from trajcore.core.solving.audit import Auditor, values_of
from trajcore.model.cost import CostModel
from trajcore.model.values import Array

_SUBDIVISION = np.linspace(0, 1, 13)[1:-1]


class Discretisation:
    """A wall is one side of one constraint at one instant. Its excess must not be positive.

    Walls are ordered by instant, so that those of `refined` begin with these.
    """

    def __init__(self, auditor: Auditor, instants: Array | None = None) -> None:
        constraints, space = auditor.constraints, auditor.subspace.space
        if instants is None:
            instants = np.union1d(space.stations, [c.at for c in constraints if c.at is not None])
        self.auditor, self.instants = auditor, instants
        self._probe = Probe(auditor.subspace, auditor.variables, instants)
        self._columns = [
            [auditor.variables.index(name) for name in c.function.inputs] for c in constraints
        ]
        self._slopes = [_slopes(c.function) for c in constraints]
        self._flat = np.zeros((len(constraints), len(auditor.variables)))
        for index, slopes in enumerate(self._slopes):
            self._flat[index, self._columns[index]] = 0 if slopes is None else slopes
        bounds = np.full((len(instants), len(auditor.sides)), np.nan)
        order = np.argsort(instants)
        for index, side in enumerate(auditor.sides):
            places = auditor.places[side.constraint]
            rows = order if places is None else order[np.searchsorted(instants[order], places)]
            bounds[rows, index] = side.bound
        self.instant_of, self.side_of = np.nonzero(~np.isnan(bounds))
        self._bound = bounds[self.instant_of, self.side_of]
        self._gain = np.array([side.sign / side.scale for side in auditor.sides])[self.side_of]
        owners = np.array([side.constraint for side in auditor.sides], dtype=np.intp)
        self.constraint_of = owners[self.side_of]

    def __len__(self) -> int:
        return len(self.side_of)

    @property
    def are_linear(self) -> bool:
        """Whether every wall is flat in z."""
        return self._probe.stretch is None and all(slopes is not None for slopes in self._slopes)

    def curved(self) -> list[int]:
        """The constraints that are not linear in their inputs."""
        return [index for index, slopes in enumerate(self._slopes) if slopes is None]

    def refined(self, breaches: Array) -> "Discretisation":
        """With walls at these instants too, and closely spaced around each."""
        known = np.sort(self.instants)
        after = np.clip(np.searchsorted(known, breaches), 1, len(known) - 1)
        left, right = known[after - 1, np.newaxis], known[after, np.newaxis]
        around = (left + (right - left) * _SUBDIVISION).ravel()
        fresh = np.setdiff1d(np.concatenate([breaches, around]), known)
        return Discretisation(self.auditor, np.concatenate([self.instants, fresh]))

    def excess(self, z: Array) -> Array:
        """The excess of every wall."""
        values = self._probe.values(z)
        named = dict(zip(self.auditor.variables, values.T, strict=True))
        seen = np.empty((len(self._columns), len(values)))
        for index, constraint in enumerate(self.auditor.constraints):
            seen[index] = values_of(constraint, named, len(values))
        excess = (seen[self.constraint_of, self.instant_of] - self._bound) * self._gain
        return np.asarray(np.maximum(excess, -1e30))

    def expand(self, z: Array, multipliers: Array) -> tuple[Array, Array]:
        """The gradient of every wall, and the Hessian of their sum weighted by `multipliers`."""
        values, jacobian, mixed = self._probe.read(z)
        count, size = values.shape
        pull = np.zeros((count, len(self._columns)))
        bearing = np.flatnonzero(multipliers)
        places = self.instant_of[bearing], self.constraint_of[bearing]
        np.add.at(pull, places, multipliers[bearing] * self._gain[bearing])
        loaded = np.unique(places[0])

        gradients = self._flat[np.newaxis].repeat(count, axis=0)
        hessians = np.zeros((len(loaded), size, size))
        for index in self.curved():
            columns = np.array(self._columns[index], dtype=np.intp)
            function = self.auditor.constraints[index].function
            gradients[:, index, columns], bends = differentiate(function, values[:, columns])
            weights = pull[loaded, index, np.newaxis, np.newaxis]
            hessians[:, columns[:, np.newaxis], columns] += weights * bends[loaded]
        rows = (gradients @ jacobian)[self.instant_of, self.constraint_of]
        hessian = self._probe.hessian(
            jacobian[loaded],
            None if mixed is None else mixed[loaded],
            np.einsum("nc,nck->nk", pull[loaded], gradients[loaded]),
            hessians,
        )
        return rows * self._gain[:, np.newaxis], hessian

    def sways(self, z: Array, constraint: int, instant: int) -> Array:
        """Rows: the direction in z that moves each input of a constraint most at an instant."""
        return self._probe.read(z).jacobian[instant, self._columns[constraint]]


def _slopes(function: CostModel) -> Array | None:
    form = function.quadratic()
    return None if form is None or form.matrix.any() else form.vector
