"""DAQP, a dual active-set solver."""

from typing import ClassVar

import attrs
import daqp
import numpy as np

from trajcore import Array, Plugin, QuadraticProgram, Solver, hookimpl

_OPTIMAL = 1  # the other positive flags are not optima


@attrs.frozen
class Daqp(Solver):
    """A dual active-set method: exact, and the quickest on small dense programs."""

    priority: ClassVar[int] = 30

    def solve(self, program: QuadraticProgram) -> Array | None:
        # DAQP needs arrays that are writeable and contiguous.
        parts = (program.hessian, program.gradient, program.rows, program.bounds)
        point, _, flag, _ = daqp.solve(*(np.array(p, order="C") for p in parts), primal_tol=1e-9)
        return np.array(point) if flag == _OPTIMAL else None


@hookimpl
def trajcore_plugin() -> Plugin:
    return Plugin(api=1, provides={"daqp": Daqp})
