"""SciPy's SLSQP."""

from typing import ClassVar

import attrs
import numpy as np

from trajcore import Array, InputError, Plugin, QuadraticProgram, SmoothProgram, Solver, hookimpl


@attrs.frozen(kw_only=True)
class Slsqp(Solver):
    """SciPy's SLSQP, which takes any smooth problem whole.

    Attributes:
        iterations: The most that one call may take.
    """

    nonconvex: ClassVar[bool] = True
    nonlinear: ClassVar[bool] = True
    priority: ClassVar[int] = 10

    iterations: int = 200

    def __attrs_post_init__(self) -> None:
        if not 1 <= self.iterations <= 1_000_000:
            raise InputError(f"iterations must be from 1 to 1,000,000, not {self.iterations}.")

    def solve(self, program: QuadraticProgram) -> Array | None:
        def objective(x: Array) -> tuple[float, Array]:
            slope = program.hessian @ x
            return float(x @ (slope / 2 + program.gradient)), slope + program.gradient

        def constraints(x: Array) -> tuple[Array, Array]:
            return program.rows @ x - program.bounds, program.rows

        return self.minimise(SmoothProgram(objective, constraints, np.zeros(len(program.gradient))))

    def minimise(self, program: SmoothProgram) -> Array | None:
        from scipy.optimize import minimize  # slow to import, and most programs never need it

        def rule(kind: str, rows: slice) -> dict[str, object]:
            return {
                "type": kind,
                "fun": lambda x: -program.constraints(x)[0][rows],
                "jac": lambda x: -program.constraints(x)[1][rows],
            }

        end = len(program.constraints(program.start)[0]) - program.pairs
        split = end - program.pairs
        found = minimize(  # type: ignore[call-overload]  # the stubs allow one constraint a dict
            program.objective,
            program.start.copy(),
            jac=True,
            method="SLSQP",
            constraints=[rule("ineq", slice(split)), rule("eq", slice(split, end))],
            options={"maxiter": self.iterations, "ftol": 1e-11},
        )
        return np.array(found.x) if found.success else None


@hookimpl
def trajcore_plugin() -> Plugin:
    return Plugin(api=1, provides={"scipy": Slsqp})
