"""The constraints at a finite set of instants, which grows where an audit finds a breach."""

import numpy as np

from trajcore.core.numerics.collocation import Collocation, Expansion
from trajcore.core.solving.audit import Auditor, window_centres
from trajcore.core.solving.nlp import Constraints
from trajcore.core.solving.sides import typical_runs
from trajcore.core.solving.smoothing import WIDTHS, smoothed
from trajcore.model.constraint import Averages
from trajcore.model.cost import CostModel
from trajcore.model.values import Array

_SUBDIVISION = np.linspace(0, 1, 13)[1:-1]


class NodeRows:
    """One constraint at fixed nodes: a row for each side at each node, or in each window.

    Where the bounds meet, and do not hold along the whole path, there is one row, an equality.
    """

    def __init__(self, auditor: Auditor, index: int, function: CostModel, nodes: Array) -> None:
        limit = auditor.constraints[index]
        self.index, self.nodes, self._size = index, nodes, auditor.subspace.dimension
        self.function = Collocation(auditor.subspace, function, nodes)
        self._weights = limit.weights if isinstance(limit, Averages) else None
        s = nodes if self._weights is None else window_centres(nodes, self._weights)
        own = [number for number, side in enumerate(auditor.sides) if side.constraint == index]
        bounds = np.array([np.broadcast_to(auditor.sides[side].bound, len(s)) for side in own])
        meet = (bounds[0] == bounds[-1]) & (len(own) == 2 and auditor.places[index] is not None)
        used = np.isfinite(bounds)
        used[0, meet] = False
        which, self.places = used.nonzero()
        self.sides, self.equal = np.array(own, np.intp)[which], meet[self.places]
        self._bounds, self._s = bounds[used], s[self.places]
        self._gains = np.array([auditor.sides[i].sign / auditor.sides[i].scale for i in own])[which]
        self._count = len(s)

    def _rows(self, values: Array) -> Array:
        windows = values if self._weights is None else self._weights @ values
        return np.asarray(windows[self.places])

    def excess(self, x: Array) -> Array:
        values = self.function.values(x[: self._size])
        return np.asarray((self._rows(values) - self._bounds) * self._gains)

    def expand(self, x: Array) -> Expansion:
        values, jacobian, second = self.function.expand(x[: self._size])

        def hessian(multipliers: Array) -> Array:
            loads = self.by_place(multipliers)
            return second(loads if self._weights is None else loads @ self._weights)

        excess = (self._rows(values) - self._bounds) * self._gains
        return Expansion(excess, self._rows(jacobian) * self._gains[:, np.newaxis], hessian)

    def by_place(self, multipliers: Array) -> Array:
        """The multiplier of the function's own value, at each node or in each window."""
        return np.asarray(np.bincount(self.places, multipliers * self._gains, self._count), float)

    def instants(self, x: Array) -> Array:
        return np.asarray(self._s)


class Discretisation:
    """The auditor's constraints at nodes. Later rows come last, so multipliers keep their places.

    `path` is where those that hold along the whole path start. A `width` rounds the kinks.
    """

    def __init__(self, auditor: Auditor, path: Array | None = None) -> None:
        self.auditor = auditor
        path = auditor.subspace.space.stations if path is None else path
        self._typical = typical_runs(auditor.subspace)
        self._functions: dict[tuple[int, float], CostModel] = {}
        self._rounded: dict[tuple[int, float], NodeRows] = {}
        self.blocks = [
            NodeRows(auditor, index, self.function(index), path if places is None else places)
            for index, places in enumerate(auditor.places)
            if places is None or len(places)
        ]

    @property
    def has_kinks(self) -> bool:
        """Whether any constraint has a kink, a jump or a peak."""
        return any(self._has_kinks(block.index) for block in self.blocks)

    def _has_kinks(self, index: int) -> bool:
        return self.function(index, WIDTHS[0]) is not self.function(index)

    def function(self, index: int, width: float = 0.0) -> CostModel:
        """One constraint's function."""
        exact = self.auditor.constraints[index].function
        if width and (index, width) not in self._functions:
            self._functions[index, width] = smoothed(exact, width, self._typical)
        return self._functions.get((index, width), exact)

    def rows(self, width: float = 0.0) -> list[NodeRows]:
        """The blocks so far."""
        for number, block in enumerate(self.blocks):
            if width and (number, width) not in self._rounded and self._has_kinks(block.index):
                function = self.function(block.index, width)
                rounded = NodeRows(self.auditor, block.index, function, block.nodes)
                self._rounded[number, width] = rounded
        return [self._rounded.get((n, width), block) for n, block in enumerate(self.blocks)]

    def constraints(self) -> Constraints:
        """The exact blocks together."""
        return Constraints(self.blocks)

    @property
    def is_affine(self) -> bool:
        """Whether every row is affine in z."""
        return all(block.function.is_affine for block in self.blocks)

    def curved(self) -> list[NodeRows]:
        """The first block of each constraint that is not linear in its inputs, averages apart."""
        first = {block.index: block for block in reversed(self.blocks)}
        return [
            block
            for index, block in sorted(first.items())
            if block.function.is_curved
            and not isinstance(self.auditor.constraints[index], Averages)
        ]

    def refine(self, side: int, breaches: Array) -> None:
        """Add nodes at these instants of one side's constraint, and closely spaced around each."""
        index = self.auditor.sides[side].constraint
        known = np.sort(np.concatenate([b.nodes for b in self.blocks if b.index == index]))
        after = np.clip(np.searchsorted(known, breaches), 1, len(known) - 1)
        left, right = known[after - 1, np.newaxis], known[after, np.newaxis]
        around = (left + (right - left) * _SUBDIVISION).ravel()
        self.add(side, np.concatenate([breaches, around]))

    def add(self, side: int, nodes: Array) -> None:
        """Add those of these nodes that one side's constraint lacks."""
        index = self.auditor.sides[side].constraint
        known = np.concatenate([block.nodes for block in self.blocks if block.index == index])
        if len(fresh := np.setdiff1d(nodes, known)):
            self.blocks.append(NodeRows(self.auditor, index, self.function(index), fresh))

    def off_plateaus(self, z: Array) -> Array:
        """Rows: the directions that move the inputs of each constraint that is broken, and flat."""
        directions = [np.empty((0, len(z)))]
        for block in self.curved():
            excess, rows, _ = block.expand(z)
            if (flat := (excess > 0) & ~rows.any(axis=1)).any():
                directions.append(block.function.sensitivities(z)[block.places[flat]].mean(axis=0))
        return np.vstack(directions)

    def detours(self, z: Array, *others: Array, within: float = 1e-3) -> Array:
        """Rows: the directions that move the inputs of each curved constraint that is in the way.

        It is in the way if it comes `within` so much of its limit, at z or at the `others`.
        """
        directions = [np.empty((0, len(z)))]
        for block in self.curved():
            excess = np.nan_to_num([block.excess(point) for point in (z, *others)], nan=np.inf)
            if excess.max() > -within:
                tightest = block.places[excess.max(axis=0).argmax()]
                directions.append(block.function.sensitivities(z)[tightest])
        return np.vstack(directions)
