"""Where the runs give evidence: what they showed at each stage of their progress."""

from collections.abc import Mapping

import attrs
import numpy as np

from trajcore.model.cost import CostModel, Values
from trajcore.model.splines import uniform_splines
from trajcore.model.values import Array, Value, array_field, as_tuple, frozen_map

_ROUNDING = 1e-2  # under a root, so that a distance is smooth at zero


@attrs.frozen
class Way(Value):
    """A `variable` that measures progress, as it goes from `start` to `end`."""

    variable: str
    start: float
    end: float

    def share(self, values: Values) -> Array:
        """The share of the way. Past either end, that end stands for it."""
        return np.clip((values[self.variable] - self.start) / (self.end - self.start), 0, 1)

    def curves(self, values: Values, controls: Array, derivative: int = 0) -> Array:
        """Cubic splines of the share, or a derivative in the variable: a row for each instant."""
        share = self.share(values)
        curves = uniform_splines(share, len(controls), 3, derivative) @ controls
        if derivative:
            inside = (share > 0) & (share < 1)
            curves *= inside[:, np.newaxis] / (self.end - self.start) ** derivative
        return curves


@attrs.frozen(kw_only=True, repr=False)
class Band(CostModel):
    """Where a variable lies among the runs at equal progress: -1 at their least, 1 at their most.

    Attributes:
        variable: A component or a derivative.
        way: What measures progress.
        controls: The spline coefficients of the band's middle and half-width, `(size, 2)`.
    """

    variable: str
    way: Way
    controls: Array = array_field()

    def __repr__(self) -> str:
        return f"<Band of {self.variable} along {self.way.variable}>"

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.variable, self.way.variable

    def rate(self, values: Values) -> Array:
        middle, half = self.way.curves(values, self.controls).T
        return np.asarray((values[self.variable] - middle) / half)

    def derivatives(self, values: Values) -> tuple[Array, Array]:
        """The Hessian leaves out the curvature of the edges, which is mostly noise."""
        middle, half = self.way.curves(values, self.controls).T
        drift, growth = self.way.curves(values, self.controls, 1).T
        place = (values[self.variable] - middle) / half
        gradient = np.column_stack([1 / half, -(drift + place * growth) / half])
        return gradient, np.zeros((len(half), 2, 2))


@attrs.frozen(kw_only=True, repr=False)
class Ellipsoid(CostModel):
    """The Mahalanobis distance of several variables from the runs at equal progress.

    It is about 1 for the furthest run.

    Attributes:
        variables: The k components and rates.
        way: What measures progress.
        controls: The spline coefficients of the mean, then of the precision, `(size, k + k²)`.
    """

    variables: tuple[str, ...] = attrs.field(converter=as_tuple)
    way: Way
    controls: Array = array_field()

    def __repr__(self) -> str:
        return f"<Ellipsoid of {', '.join(self.variables)} along {self.way.variable}>"

    @property
    def inputs(self) -> tuple[str, ...]:
        return *self.variables, self.way.variable

    def shares(self, values: Values) -> Array:
        """Each variable's part of the squared distance, `(n, k)`."""
        offsets, precision = self._offsets(values)
        return offsets * _times(precision, offsets)

    def rate(self, values: Values) -> Array:
        return np.asarray(np.sqrt(self.shares(values).sum(axis=1) + _ROUNDING))

    def derivatives(self, values: Values) -> tuple[Array, Array]:
        """The Hessian is Gauss and Newton's, as for `Band`."""
        (offsets, precision), (drift, change) = self._offsets(values), self._curves(values, 1)
        pull = _times(precision, offsets)
        distance = np.sqrt(np.vecdot(offsets, pull) + _ROUNDING)[:, np.newaxis]
        along = np.vecdot(offsets, _times(change, offsets)) / 2 - np.vecdot(pull, drift)
        normal = pull / distance
        bend = precision - normal[..., np.newaxis] * normal[:, np.newaxis]
        identity = np.broadcast_to(np.eye(len(self.variables)), precision.shape)
        moves = np.concatenate([identity, -drift[..., np.newaxis]], axis=2)
        hessian = moves.transpose(0, 2, 1) @ bend @ moves / distance[..., np.newaxis]
        return np.column_stack([pull, along]) / distance, hessian

    def _curves(self, values: Values, derivative: int = 0) -> tuple[Array, Array]:
        size, curves = len(self.variables), self.way.curves(values, self.controls, derivative)
        return curves[:, :size], curves[:, size:].reshape(-1, size, size)

    def _offsets(self, values: Values) -> tuple[Array, Array]:
        mean, precision = self._curves(values)
        return np.column_stack([values[name] for name in self.variables]) - mean, precision


@attrs.frozen(repr=False)
class Place(CostModel):
    """Where a learnt `cost` rate lies among the measured: -1 at their least, 1 at their most."""

    cost: CostModel
    middle: float
    half: float

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.cost.inputs

    def rate(self, values: Values) -> Array:
        return (self.cost.rate(values) - self.middle) / self.half

    def derivatives(self, values: Values) -> tuple[Array, Array]:
        gradient, hessian = self.cost.derivatives(values)
        return gradient / self.half, hessian / self.half


def _times(matrices: Array, rows: Array) -> Array:
    return (matrices @ rows[..., np.newaxis])[..., 0]


@attrs.frozen(kw_only=True)
class Support(Value):
    """What the runs showed.

    Attributes:
        way: What measures progress.
        bands: Of each other variable alone.
        ends: Of that measure itself, which holds at the start and the end: the task's size.
        joint: Of the components and their rates together, where there are several.
        stops: The least and greatest value of each control that the runs held against a stop.
            A side with no stop is infinite.
        errors: For each control, how far a relation may be off in that control's unit: the spline
            coefficients of a root mean square along the way.
        rates: The least and greatest measured cost rate, where the cost is learnt from it.
    """

    way: Way
    bands: tuple[Band, ...]
    ends: Band | None
    joint: Ellipsoid | None
    stops: Mapping[str, tuple[float, float]] = attrs.field(converter=frozen_map)
    errors: Mapping[str, Array] = attrs.field(factory=dict, converter=frozen_map)
    rates: tuple[float, float] | None = None
