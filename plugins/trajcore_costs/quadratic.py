"""A quadratic rate, given by its coefficients."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from trajcore import Array, CostModel, InputError, Quadratic


def _numbers(values: Any) -> Any:
    """Nested sequences or an array, as nested tuples of floats."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    return tuple(map(_numbers, values)) if isinstance(values, Iterable) else float(values)


@attrs.frozen(kw_only=True)
class QuadraticCost(CostModel):
    """The rate yᵀ Q y + wᵀ y + r, where y holds the inputs.

    Attributes:
        inputs: Components, derivatives such as "d(x)", context, or "t".
        matrix: Q. It need not be symmetric. By default it is zero.
        vector: w. By default it is zero.
        constant: r.
    """

    inputs: tuple[str, ...] = attrs.field(converter=tuple[str, ...])
    matrix: tuple[tuple[float, ...], ...] = attrs.field(default=(), converter=_numbers)
    vector: tuple[float, ...] = attrs.field(default=(), converter=_numbers)
    constant: float = attrs.field(default=0.0, converter=float)

    def __attrs_post_init__(self) -> None:
        size = len(self.inputs)
        square = [np.shape(row) for row in self.matrix] in ([], [(size,)] * size)
        if not square or np.shape(self.vector) not in ((0,), (size,)):
            raise InputError(
                f"With {size} inputs, the matrix needs {size} rows of {size} numbers, "
                f"and the vector {size} numbers."
            )
        if not np.isfinite([*np.ravel(self.matrix), *self.vector, self.constant]).all():
            raise InputError("A quadratic cost holds NaN or infinity. Give finite numbers.")

    def quadratic(self) -> Quadratic:
        return self._form

    @cached_property
    def _form(self) -> Quadratic:
        size = len(self.inputs)
        matrix = np.array(self.matrix) if self.matrix else np.zeros((size, size))
        vector = np.array(self.vector) if self.vector else np.zeros(size)
        return Quadratic((matrix + matrix.T) / 2, vector, self.constant)

    def rate(self, values: Mapping[str, Array]) -> Array:
        return self.quadratic()(np.array([values[name] for name in self.inputs]).T)
