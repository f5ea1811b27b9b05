"""DAQP, a dual active-set solver."""

from typing import ClassVar

import attrs
import daqp
import numpy as np

from trajcore import Array, Plugin, QuadraticProgram, Solver, hookimpl

_OPTIMAL = 1  # the other positive flags are not optima
_TOLERANCES = (1e-9, 1e-7)  # rows that nearly repeat may seem to contradict at the first
_STALLS = 100  # steps without progress before it gives up; many rows often meet at one point


@attrs.frozen
class Daqp(Solver):
    """A dual active-set method: exact, and the quickest on small dense programs."""

    priority: ClassVar[int] = 30

    def solve(self, program: QuadraticProgram) -> Array | None:
        # DAQP needs arrays that are writeable and contiguous.
        parts = (program.hessian, program.gradient, program.rows, program.bounds)
        for tolerance in _TOLERANCES:
            arrays = (np.array(part, order="C") for part in parts)
            point, _, flag, _ = daqp.solve(*arrays, primal_tol=tolerance, cycle_tol=_STALLS)
            if flag == _OPTIMAL:
                return np.array(point)
        return None


@hookimpl
def trajcore_plugin() -> Plugin:
    return Plugin(api=1, provides={"daqp": Daqp})
