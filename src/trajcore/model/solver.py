"""The contract of a solver."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import attrs

from trajcore.model.values import Array, Value, array_field


@attrs.frozen
class QuadraticProgram(Value):
    """Minimise ½ xᵀ `hessian` x + `gradient`ᵀ x, subject to `rows` x ≤ `bounds`.

    The core scales what it hands over: the Hessian is positive definite and well conditioned,
    there is at least one row, each of length 1, and every number is finite. Rows may repeat, or
    nearly so. The arrays are read-only.
    """

    hessian: Array = array_field()
    gradient: Array = array_field()
    rows: Array = array_field()
    bounds: Array = array_field()


@attrs.frozen
class SmoothProgram:
    """Minimise a smooth objective, subject to smooth constraints g(x) ≤ 0.

    Attributes:
        objective: Gives the value and the gradient at x.
        constraints: Gives g(x) and its Jacobian, of shapes `(m,)` and `(m, len(x))`. m may be 0.
        start: Where to begin; it need not meet the constraints.
        pairs: How many equalities h(x) = 0 there are. The last `2 * pairs` rows of g are h(x), and
            then -h(x). A solver may take them as they are, or as the equalities that they make.
        hessian: If not None, it gives for x, a weight w and multipliers λ the Hessian of
            w objective(x) + λᵀ g(x).
    """

    objective: Callable[[Array], tuple[float, Array]]
    constraints: Callable[[Array], tuple[Array, Array]]
    start: Array = array_field()
    pairs: int = 0
    hessian: Callable[[Array, float, Array], Array] | None = None


class Solver(Value, ABC):
    """Solves the programs that the core sets. The core checks every answer.

    Subclass it with `@attrs.frozen` and write `solve`; fields become options in the problem file.
    That is enough for any problem, since the core breaks a harder one into convex quadratic
    steps. A solver that declares more is handed such a problem whole, through `minimise`.

    Attributes:
        nonconvex: Whether `minimise` takes problems that may not be convex.
        nonlinear: Whether `minimise` takes constraints that are not linear, such as the radius.
        priority: Of the installed solvers, the one with the highest is the default.
    """

    __slots__ = ()

    nonconvex: ClassVar[bool] = False
    nonlinear: ClassVar[bool] = False
    priority: ClassVar[int] = 0

    @abstractmethod
    def solve(self, program: QuadraticProgram) -> Array | None:
        """The minimiser, or None if no point meets the constraints."""

    def minimise(self, program: SmoothProgram) -> Array | None:
        """A local minimiser, or None to leave the problem to the core's own steps."""
        return None
