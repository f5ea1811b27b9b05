"""IPOPT, through the CasADi wheel that carries it. It is large, and so an extra."""

from collections.abc import Callable
from typing import Any, ClassVar

import attrs
import numpy as np

from trajcore import Array, InputError, Plugin, QuadraticProgram, SmoothProgram, Solver, hookimpl


@attrs.frozen(kw_only=True)
class Ipopt(Solver):
    """An interior-point method with a filter line search, which takes any smooth problem whole.

    Attributes:
        iterations: The most that one call may take.
    """

    nonconvex: ClassVar[bool] = True
    nonlinear: ClassVar[bool] = True
    priority: ClassVar[int] = 5

    iterations: int = 300

    def __attrs_post_init__(self) -> None:
        if not 1 <= self.iterations <= 1_000_000:
            raise InputError(f"iterations must be from 1 to 1,000,000, not {self.iterations}.")

    def solve(self, program: QuadraticProgram) -> Array | None:
        def objective(x: Array) -> tuple[float, Array]:
            slope = program.hessian @ x
            return float(x @ (slope / 2 + program.gradient)), slope + program.gradient

        return self.minimise(
            SmoothProgram(
                objective,
                lambda x: (program.rows @ x - program.bounds, program.rows),
                np.zeros(len(program.gradient)),
                hessian=lambda x, weight, multipliers: weight * program.hessian,
            )
        )

    def minimise(self, program: SmoothProgram) -> Array | None:
        import casadi

        # The second row of each pair is left out, and the first becomes an equality.
        size, pairs = len(program.start), program.pairs
        count = len(program.constraints(program.start)[0]) - pairs
        if not size:
            return None

        def values(x: Array, _: Array) -> list[Any]:
            return [program.objective(x)[0], program.constraints(x)[0][:count]]

        def jacobian(x: Array, _: Array) -> list[Any]:
            return [part[:count] for part in program.constraints(x)]

        def hessian(x: Array, _: Array, weight: Array, multipliers: Array) -> list[Any]:
            assert program.hessian is not None
            full = program.hessian(x, float(weight[0]), np.append(multipliers, np.zeros(pairs)))
            return [full[np.tril_indices(size)]]  # by columns, its upper triangle

        dense, upper, faults = casadi.Sparsity.dense, casadi.Sparsity.upper, list[BaseException]()
        point, one, rows = dense(size), dense(1), dense(count)
        given = [point, dense(0)]  # x, and no parameters
        options = {
            "grad_f": _callback(lambda x, _: [*program.objective(x)], given, [one, point], faults),
            "jac_g": _callback(jacobian, given, [rows, dense(count, size)], faults),
        }
        if program.hessian is not None:
            weights = [one, rows]
            options["hess_lag"] = _callback(hessian, given + weights, [upper(size)], faults)
        both = _callback(values, given, [one, rows], faults)
        x = casadi.MX.sym("x", size)
        f, g = both(x, casadi.MX(0, 1))
        settings = self._settings(has_hessian=program.hessian is not None)
        solver = casadi.nlpsol("ipopt", "ipopt", {"x": x, "f": f, "g": g}, options | settings)
        lower = np.append(np.full(count - pairs, -np.inf), np.zeros(pairs))
        found = solver(x0=program.start.copy(), lbg=lower, ubg=0)
        if faults:
            raise faults[0]
        return np.array(found["x"]).ravel() if solver.stats()["success"] else None

    def _settings(self, *, has_hessian: bool) -> dict[str, Any]:
        quiet = ("print_time", "show_eval_warnings", "calc_lam_p", "error_on_fail")
        return dict.fromkeys(quiet, False) | {
            "no_nlp_grad": True,
            "ipopt": {
                "print_level": 0,
                "sb": "yes",
                "option_file_name": "",  # or it would obey an ipopt.opt in the working folder
                "max_iter": self.iterations,
                "tol": 1e-10,
                "acceptable_tol": 1e-8,
                "acceptable_constr_viol_tol": 1e-8,
                "bound_relax_factor": 1e-10,
                "mu_strategy": "adaptive",
                "hessian_approximation": "exact" if has_hessian else "limited-memory",
            },
        }


def _callback(
    function: Callable[..., list[Any]],
    inputs: list[Any],
    outputs: list[Any],
    faults: list[BaseException],
) -> Any:
    """A NumPy function as a CasADi one. What it raises is put in `faults`, and ends the solve."""
    import casadi

    class Callback(casadi.Callback):
        def __init__(self) -> None:
            super().__init__()
            self.construct("callback", {})

        def get_n_in(self) -> int:
            return len(inputs)

        def get_n_out(self) -> int:
            return len(outputs)

        def get_sparsity_in(self, index: int) -> Any:
            return inputs[index]

        def get_sparsity_out(self, index: int) -> Any:
            return outputs[index]

        def has_eval_buffer(self) -> bool:
            return True

        def eval_buffer(self, arguments: Any, results: Any) -> int:
            if faults:
                return 1
            try:
                found = function(*(np.frombuffer(each or b"").copy() for each in arguments))
            except BaseException as fault:  # CasADi would print it, and carry on
                faults.append(fault)
                return 1
            for result, value in zip(results, found, strict=True):
                if result is not None and len(result):
                    np.frombuffer(result)[:] = np.ravel(value, order="F")
            return 0

    return Callback()


@hookimpl
def trajcore_plugin() -> Plugin:
    needs = {"casadi": "pip install 'trajcore[ipopt]'"}
    return Plugin(api=1, provides={"ipopt": Ipopt}, needs=needs)
