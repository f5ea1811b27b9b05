"""Variables that are not linear in the coefficients: on a clock, or parts of a unit quaternion."""

from collections.abc import Callable, Hashable, Iterator
from functools import partial

import numpy as np

from trajcore.core.numerics.jets import Jet
from trajcore.model.alignment import CLOCK, split_timed
from trajcore.model.program import Subspace
from trajcore.model.real_time import RealTime, given, is_given
from trajcore.model.values import Array
from trajcore.model.variables import derivative_name

_GROWTH = "the logarithm of the duration"


class Chained:
    """k variables at n instants, differentiated in z through the bases' own derivatives."""

    def __init__(self, subspace: Subspace, names: tuple[str, ...], s: Array) -> None:
        self._subspace, self._names, self._s = subspace, names, s
        self._here = _Linear(subspace, s)

    def values(self, z: Array) -> Array:
        """The variables, `(n, k)`."""
        subspace, values = self._subspace, np.empty((len(self._s), len(self._names)))
        space, duration = subspace.space, subspace.duration * np.exp(subspace.factor[-1] @ z)
        real = RealTime(space, partial(self._here.value, z), duration, self._s)
        for index, name in enumerate(self._names):
            if is_given(space, name, subspace.context):
                values[:, index] = given(space, name, self._s, subspace.context)
            elif split_timed(name):
                values[:, index] = space.sample([name], self._s, *subspace.locate(z), {})[name]
            else:
                values[:, index] = real(name)
        return values

    def expand(self, z: Array) -> tuple[Array, Array, Callable[[Array], Array]]:
        """The variables, their Jacobian, and from weights `(n, k)` the Hessian of their sum."""
        count = len(self._s)
        slopes: dict[Hashable, Array] = {_GROWTH: self._subspace.factor[-1:]}
        jets = list(self._jets(z, slopes))
        values, jacobian = np.empty((count, len(jets))), np.zeros((count, len(jets), len(z)))
        for index, jet in enumerate(jets):
            values[:, index] = jet.value
            for key, gain in jet.first.items():
                jacobian[:, index] += np.reshape(gain, (-1, 1)) * slopes[key]

        def curvature(weights: Array) -> Array:
            loaded, place = (
                np.flatnonzero(weights.any(axis=1)),
                {k: i for i, k in enumerate(slopes)},
            )
            if not len(loaded):
                return np.zeros((len(z), len(z)))
            rows = np.empty((count, len(place), len(z)))
            for key, index in place.items():
                rows[:, index] = slopes[key]
            bends = np.zeros((len(place), len(place), count))
            for column, jet in zip(weights.T, jets, strict=True):
                for (one, other), bend in jet.second().items() if column.any() else ():
                    bends[place[one], place[other]] += column * bend
            bent = np.moveaxis(bends, -1, 0)[loaded] @ rows[loaded]
            return np.tensordot(rows[loaded], bent, axes=([0, 1], [0, 1]))

        return values, jacobian, curvature

    def _jets(self, z: Array, slopes: dict[Hashable, Array]) -> Iterator[Jet]:
        subspace, space = self._subspace, self._subspace.space
        growth = Jet(subspace.factor[-1] @ z, {_GROWTH: 1.0} if subspace.stretches else {})
        duration = growth.through(*[subspace.duration * np.exp(growth.value)] * 3)
        real = RealTime(space, partial(self._here.jet, z, growth, slopes), duration, self._s)
        for name in self._names:
            if is_given(space, name, subspace.context):
                yield Jet(given(space, name, self._s, subspace.context))
            elif timed := split_timed(name):
                s = space.progress_at(np.array([timed[1]]), subspace.locate(z)[0])
                fixed = partial(_Linear(subspace, s).jet, z, growth, slopes)
                yield RealTime(space, _following(fixed, s - timed[1]), duration, s)(timed[0])
            else:
                yield real(name)


def _following(fixed: Callable[[str, int], Jet], lead: Array) -> Callable[[str, int], Jet]:
    """`fixed`, at an instant that moves with z so that the clock's reading there stays the same.

    `lead` is by how much the progress there exceeds that reading.
    """
    shift = Jet(0.0)

    def moving(component: str, order: int) -> Jet:
        value, slope, bend = (fixed(component, order + more) for more in range(3))
        return value + (slope + bend * shift * 0.5) * shift

    for _ in range(2):  # each of Newton's steps settles one more order
        shift = shift + (shift + moving(CLOCK, 0) + lead) * (-1 / (1 + fixed(CLOCK, 1).value))
    return moving


class _Linear:
    """The components' derivatives in progress at some instants: base + slope z + bends r(T)."""

    def __init__(self, subspace: Subspace, s: Array) -> None:
        self._subspace, self._s = subspace, s
        self._parts: dict[tuple[str, int], tuple[Array, Array, Array]] = {}

    def parts(self, name: str, order: int) -> tuple[Array, Array, Array]:
        if (name, order) not in self._parts:
            subspace = self._subspace
            block, matrix = subspace.space.matrix(derivative_name(name, order), self._s)
            base, slope = matrix @ subspace.centre[block], matrix @ subspace.factor[block]
            self._parts[name, order] = base, slope, matrix @ subspace.bends[block]
        return self._parts[name, order]

    def value(self, z: Array, name: str, order: int) -> Array:
        base, slope, bends = self.parts(name, order)
        if not bends.size:
            return base + slope @ z
        exponents = self._subspace.powers * (self._subspace.factor[-1] @ z)
        return np.asarray(base + slope @ z + bends @ (np.expm1(exponents) - exponents))

    def jet(
        self, z: Array, growth: Jet, slopes: dict[Hashable, Array], name: str, order: int
    ) -> Jet:
        """The same as a jet. The gradient of the quantity that it names goes into `slopes`."""
        key, (_, slope, bends) = (self, name, order), self.parts(name, order)
        slopes[key], jet = slope, Jet(self.value(z, name, order), {key: 1.0})
        if not bends.any():
            return jet
        powers = self._subspace.powers
        grown = np.exp(powers * growth.value)
        return jet + growth.through(0, bends @ (powers * (grown - 1)), bends @ (powers**2 * grown))
