"""The space of trajectories that one basis for each component spans."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dgeqrf

from trajcore.model.alignment import CLOCK, JUST_BEFORE, PACE, Alignment, Lag, merged
from trajcore.model.basis import Basis
from trajcore.model.errors import InputError
from trajcore.model.labels import with_indicators
from trajcore.model.limits import MOST_COEFFICIENTS
from trajcore.model.quadrature import piecewise_gauss, refined_gauss
from trajcore.model.real_time import given, is_given, sampled
from trajcore.model.values import (
    Array,
    Indices,
    Value,
    frozen_array,
    frozen_map,
)
from trajcore.model.variables import PROGRESS, TIME, check_variable, derivative_name, split_variable


@attrs.frozen
class Space(Value):
    """The components' bases side by side. A trajectory's coefficients follow their order.

    The bases are functions of progress s in [0, 1]. That is the fraction of the duration, unless
    the runs are aligned: then the last of the bases is the clock's, which tells the time at each s.

    Attributes:
        bases: The basis of each component.
        periods: The period of each component that is an angle.
        rotations: The four components of each unit quaternion.
        alignment: What the runs are aligned to, unless they are only stretched.
    """

    bases: Mapping[str, Basis] = attrs.field(converter=frozen_map)
    periods: Mapping[str, float] = attrs.field(factory=dict, converter=frozen_map)
    rotations: Mapping[str, tuple[str, ...]] = attrs.field(factory=dict, converter=frozen_map)
    alignment: Alignment | None = None
    _memo: dict[int, tuple[Array, dict[str, tuple[slice, Array]]]] = attrs.field(
        factory=dict, init=False, eq=False, repr=False
    )

    def __attrs_post_init__(self) -> None:
        for name, basis in self.bases.items():
            if not isinstance(basis, Basis):
                raise InputError(f'"{name}" needs a basis with a size, but has {basis!r:.60}.')
        if not 0 < self.size <= MOST_COEFFICIENTS:
            raise InputError(
                f"The components have {self.size:,} coefficients in all. "
                f"Choose sizes that add up to between 1 and {MOST_COEFFICIENTS:,}."
            )

    @cached_property
    def size(self) -> int:
        """The number of coefficients, K."""
        return sum(basis.size for basis in self.bases.values())

    @cached_property
    def components(self) -> tuple[str, ...]:
        """The user's components: all but the clock."""
        return tuple(name for name in self.bases if name != CLOCK)

    @cached_property
    def clock(self) -> Lag | None:
        """The clock's basis, if progress is not the fraction of the duration."""
        basis = self.bases.get(CLOCK)
        return basis if isinstance(basis, Lag) else None

    @cached_property
    def phase_column(self) -> str | None:
        """The variable that holds the phase's label, if the runs have phases."""
        return self.alignment.by if self.alignment and self.alignment.phases else None

    @cached_property
    def phase_variables(self) -> Mapping[str, Array]:
        """Values by phase: the label's code, and for each label an indicator, to regress on."""
        if self.alignment is None or self.phase_column is None:
            return frozen_map({})
        name, codes = self.phase_column, self.alignment.codes
        return frozen_map(with_indicators({name: codes}, {name: self.alignment.phases}))

    @property
    def is_linear(self) -> bool:
        """Whether, at a given duration, the variables are linear in the coefficients."""
        return self.alignment is None and not self.rotations

    def fraction_at(self, s: Array, coefficients: Array) -> Array:
        """The fraction of the duration at progress `s`, for one trajectory or a stack."""
        if self.clock is None:
            return np.broadcast_to(s, (*coefficients.shape[:-1], len(s)))
        return self.clock.fraction_at(s, coefficients[..., self.blocks[CLOCK]])

    def progress_at(self, fractions: Array, coefficients: Array) -> Array:
        """The inverse of `fraction_at`."""
        if self.clock is None:
            return np.broadcast_to(fractions, (*coefficients.shape[:-1], len(fractions)))
        return self.clock.progress_at(fractions, coefficients[..., self.blocks[CLOCK]])

    @cached_property
    def largest(self) -> int:
        """The size of the largest basis."""
        return max(basis.size for basis in self.bases.values())

    @cached_property
    def blocks(self) -> Mapping[str, slice]:
        """Where each component's coefficients lie."""
        blocks, start = {}, 0
        for name, basis in self.bases.items():
            blocks[name] = slice(start, start + basis.size)
            start += basis.size
        return frozen_map(blocks)

    @cached_property
    def owners(self) -> Indices:
        """The index of each coefficient's component; then one more, for the duration."""
        sizes = [*(basis.size for basis in self.bases.values()), 1]
        return frozen_array(np.arange(len(sizes)).repeat(sizes), np.intp)

    @cached_property
    def root(self) -> Array:
        """Block-diagonal R such that R c holds the coefficients in orthonormal bases."""
        gram = np.zeros((self.size, self.size))
        for name, block in self.blocks.items():
            gram[block, block] = self.bases[name].gram()
        try:
            return frozen_array(np.linalg.cholesky(gram).T)
        except np.linalg.LinAlgError:
            raise InputError(
                "The functions of a basis are not independent to within rounding. "
                "Choose a smaller size, or another basis."
            ) from None

    @cached_property
    def inverse_root(self) -> Array:
        """The inverse of `root`."""
        return frozen_array(np.linalg.inv(self.root))

    @cached_property
    def smooth_shapes(self) -> Array:
        """Columns of coefficients that are orthonormal in a norm of slope and curvature.

        The shortest combination of them that does a job is the smoothest change that does it.
        """
        nodes, weights = self.quadrature()
        stack = np.zeros((3, len(nodes), self.size))
        for name, basis in self.bases.items():
            for order, share in enumerate((0.1, 1.0, 0.1)[: basis.highest_derivative + 1]):
                block, matrix = self.matrix(derivative_name(name, order), nodes)
                stack[order, :, block] = share * matrix
        stack *= np.sqrt(weights)[:, np.newaxis]
        shapes = np.zeros((self.size, self.size))
        for block in self.blocks.values():
            factor = dgeqrf(stack[..., block].reshape(3 * len(nodes), -1))[0]
            shapes[block, block] = np.linalg.inv(np.triu(factor[: factor.shape[1]]))
        return frozen_array(shapes)

    def instant(self, at: float) -> Array:
        """One instant, as an array."""
        return self._ends[int(at)] if at in (0, 1) else np.array([at], dtype=float)

    @cached_property
    def _ends(self) -> tuple[Array, Array]:
        return self._remembered(np.zeros(1)), self._remembered(np.ones(1))

    @cached_property
    def at_ends(self) -> Array:
        """The rows that give each component at the start, then at the end: `(2, D, K)`."""
        rows = np.zeros((2, len(self.bases), self.size))
        for index, (name, block) in enumerate(self.blocks.items()):
            rows[:, index, block] = self.bases[name].evaluate(np.array([0.0, 1.0]))
        return frozen_array(rows)

    @cached_property
    def grid(self) -> Array:
        """Instants close enough together to show every peak, and closest at the ends."""
        return self._remembered(self.instants(max(768, 16 * self.largest)))

    @cached_property
    def fine_grid(self) -> Array:
        """Instants at most 1/50,000 apart, unless the bases are too large for so many."""
        count = min(80_001, 16_000_000 // self.largest)
        return self._remembered(self.instants(count)) if count > len(self.grid) else self.grid

    @cached_property
    def stations(self) -> Array:
        """Some of the grid's instants, two for each function of the largest basis."""
        wanted = self.instants(max(33, 2 * self.largest + 1))
        return self._remembered(np.unique(self.grid[np.searchsorted(self.grid, wanted)]))

    def instants(self, count: int) -> Array:
        """Chebyshev points, the breakpoints, and the last moment of each phase."""
        points = (1 - np.cos(np.arange(count) / (count - 1) * np.pi)) / 2
        if self.alignment is not None:
            points = np.append(points, self.alignment.edges[1:-1] - JUST_BEFORE)
        return points if len(self.breakpoints) == 2 else np.union1d(points, self.breakpoints)

    @cached_property
    def breakpoints(self) -> Array:
        """The breakpoints of all the bases."""
        return frozen_array(merged(list(self.bases.values())))

    def quadrature(self, refinement: int = 0, until: float = 1) -> tuple[Array, Array]:
        """Nodes and weights on [0, `until`].

        At `refinement` 0 they are exact for quadratic costs. At 1 they serve any smooth cost,
        and each further level has four times the nodes.
        """
        if refinement < 2 and until == 1:
            return self._smooth_rule if refinement else self._exact_rule
        return self._rule(refinement, until)

    @cached_property
    def _exact_rule(self) -> tuple[Array, Array]:
        nodes, weights = self._rule(0)
        return self._remembered(nodes), frozen_array(weights)

    @cached_property
    def _smooth_rule(self) -> tuple[Array, Array]:
        nodes, weights = self._rule(1)
        return self._remembered(nodes), frozen_array(weights)

    def _rule(self, refinement: int, until: float = 1) -> tuple[Array, Array]:
        count = max(basis.nodes_per_piece for basis in self.bases.values())
        if self.rotations or (self.clock is not None and self.clock.degree > 1):
            count += max(2, count // (len(self.breakpoints) - 1))  # these are not polynomials
        return refined_gauss(self.breakpoints, count, refinement, until)

    def check(self, variables: Iterable[str], context: Collection[str], where: str) -> None:
        """Refuse any variable that the trajectory and the context cannot supply."""
        for variable in variables:
            name, order = split_variable(variable)
            if variable in (PACE, PROGRESS, *self.phase_variables):
                continue
            check_variable(variable, self.components, context, where)
            if self.clock is not None and order > self.clock.degree > 1:
                raise InputError(
                    f"{where} uses {variable}, but aligned runs have no derivative beyond order "
                    f'{self.clock.degree}. Set align = "time".'
                )
            if order and order > self.bases[name].highest_derivative:
                raise InputError(
                    f"{where} uses {variable}, but the basis of {name} has no derivative of "
                    f"order {order}. Choose a smoother one, such as splines of a higher degree."
                )

    def matrix(self, variable: str, s: Array) -> tuple[slice, Array]:
        """A variable's block of coefficients, and the matrix from them to its s-derivative."""
        _, known = self._memo.get(id(s), (s, {}))
        if variable not in known:
            name, order = split_variable(variable)
            basis = self.bases[name]
            matrix = (basis.evaluate(s, order) if order >= 0 else _integrated(basis, s)).view()
            matrix.flags.writeable = False
            known[variable] = self.blocks[name], matrix
        return known[variable]

    def _remembered(self, s: Array) -> Array:
        """These instants, frozen. Every answer uses them, so their matrices are built once."""
        s = frozen_array(s)
        self._memo[id(s)] = s, {}  # holding `s` keeps its id from being used again
        return s

    def sample(
        self,
        variables: Iterable[str],
        s: Array,
        coefficients: Array,
        durations: ArrayLike,
        context: Mapping[str, ArrayLike],
    ) -> dict[str, Array]:
        """Variables in real time at progress `s`, for one trajectory or a stack: `(..., n)`."""
        stretch = np.asarray(durations, dtype=float)[..., np.newaxis]
        values, real = {}, None
        for variable in variables:
            if is_given(self, variable, context):
                constant = given(self, variable, s, context)
                values[variable] = constant + np.zeros((*coefficients.shape[:-1], s.shape[-1]))
            elif not self.is_linear or variable in (TIME, PACE):
                real = real or sampled(self, s, coefficients, stretch)
                values[variable] = real(variable)
            else:
                block, matrix = self.matrix(variable, s)
                own, order = coefficients[..., block], split_variable(variable)[1]
                values[variable] = (own / stretch**order if order else own) @ matrix.T
        return values


def _integrated(basis: Basis, s: Array) -> Array:
    """The integral of each function from 0 to each of `s`."""
    edges = np.union1d(np.union1d(s, basis.breakpoints), np.linspace(0, 1, 4 * basis.size))
    nodes, weights = piecewise_gauss(edges, 4)
    pieces = (weights[:, np.newaxis] * basis.evaluate(nodes)).reshape(len(edges) - 1, 4, -1)
    totals = np.pad(pieces.sum(axis=1).cumsum(axis=0), ((1, 0), (0, 0)))
    return np.asarray(totals[np.searchsorted(edges, s)])
