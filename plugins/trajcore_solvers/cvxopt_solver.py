"""CVXOPT, the paper's solver. It is under the GPL, and so an extra."""

from typing import ClassVar

import attrs
import numpy as np

from trajcore import Array, Plugin, QuadraticProgram, Solver, hookimpl

_OPTIONS = {"show_progress": False, "abstol": 1e-10, "reltol": 1e-10, "feastol": 1e-10}


@attrs.frozen
class Cvxopt(Solver):
    """An interior-point method."""

    priority: ClassVar[int] = 20

    def solve(self, program: QuadraticProgram) -> Array | None:
        import cvxopt

        parts = (program.hessian, program.gradient, program.rows, program.bounds)
        try:
            found = cvxopt.solvers.qp(*(cvxopt.matrix(p.copy()) for p in parts), options=_OPTIONS)
        except (ValueError, ArithmeticError):  # one of its ways of finding no feasible point
            return None
        residuals = [found["primal infeasibility"], found["dual infeasibility"], found["gap"]]
        # Short of its tight tolerances it says "unknown", even at a very good point.
        if found["status"] == "optimal" or all(r is not None and r < 1e-7 for r in residuals):
            return np.array(found["x"]).ravel()
        return None


@hookimpl
def trajcore_plugin() -> Plugin:
    needs = {"cvxopt": "pip install 'trajcore[cvxopt]'"}
    return Plugin(api=1, provides={"cvxopt": Cvxopt}, needs=needs)
