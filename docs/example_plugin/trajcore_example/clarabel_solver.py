import attrs
import clarabel  # type: ignore[import-untyped]
import numpy as np
from scipy import sparse

import trajcore as tc


@attrs.frozen(kw_only=True)
class Clarabel(tc.Solver):
    """Clarabel, an interior-point method."""

    tolerance: float = attrs.field(default=1e-10, validator=attrs.validators.gt(0))

    def solve(self, program: tc.QuadraticProgram) -> tc.Array | None:
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = self.tolerance
        found = clarabel.DefaultSolver(
            sparse.csc_matrix(np.triu(program.hessian)),
            program.gradient,
            sparse.csc_matrix(program.rows),
            program.bounds,
            [clarabel.NonnegativeConeT(len(program.bounds))],
            settings,
        ).solve()
        solved = (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)
        return np.array(found.x) if found.status in solved else None
