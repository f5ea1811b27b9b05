"""A solver on its own. Through the core, which overrules a wrong None, a useless one would pass."""

from collections.abc import Callable, Iterable

import numpy as np

from trajcore.model.solver import Solver
from trajcore.model.values import Array
from trajcore.testing import programs
from trajcore.testing.expect import require, require_array, require_close
from trajcore.testing.value_checks import Calls


def finds_known_optima(solver: Solver) -> None:
    _require_answers(solver, programs.ordinary())


def reports_infeasible_programs(solver: Solver) -> None:
    _require_answers(solver, programs.infeasible())


def solves_degenerate_programs(solver: Solver) -> None:
    _require_answers(solver, programs.degenerate())


def solves_badly_scaled_programs(solver: Solver) -> None:
    _require_answers(solver, programs.badly_scaled())


def declares_what_it_minimises(solver: Solver) -> None:
    declared = solver.nonconvex or solver.nonlinear
    require(
        declared == (type(solver).minimise is not Solver.minimise),
        "It declares `nonconvex` or `nonlinear`, but has no `minimise`. Write it, or drop them."
        if declared
        else "Its `minimise` would never be called. Set `nonconvex` or `nonlinear` to True.",
    )


def minimises_with_a_curved_constraint(solver: Solver) -> None:
    program, answer = programs.in_a_disc()
    found = solver.minimise(program)
    _require_minimiser(found, answer, "a convex objective on a disc", "nonlinear")
    program, answer = programs.in_a_lens()
    _require_minimiser(solver.minimise(program), answer, "three discs", "nonlinear")


def minimises_a_nonconvex_objective(solver: Solver) -> None:
    for rows in (1, 0):
        program, answer = programs.double_well(rows)
        found = solver.minimise(program)
        if isinstance(found, np.ndarray) and found.shape == (2,):
            answer[0] = np.copysign(1, found[0])  # either well will do
        _require_minimiser(found, answer, f"a double well with {rows} constraint(s)", "nonconvex")


def applicable(solver: Solver) -> tuple[Callable[[Solver], None], ...]:
    """The checks of `solve`, and those of `minimise` for what the solver declares."""
    return (
        finds_known_optima,
        reports_infeasible_programs,
        solves_degenerate_programs,
        solves_badly_scaled_programs,
        declares_what_it_minimises,
        *([minimises_with_a_curved_constraint] if solver.nonlinear else []),
        *([minimises_a_nonconvex_objective] if solver.nonconvex else []),
    )


def calls(solver: Solver) -> Calls:
    """Typical uses of a solver."""
    cases = (*programs.ordinary(), *programs.infeasible())
    uses: Calls = [("solve", (case.program,)) for case in cases]
    if solver.nonlinear:
        uses.append(("minimise", (programs.in_a_disc()[0],)))
    if solver.nonconvex:
        uses.append(("minimise", (programs.double_well(1)[0],)))
    return uses


def _require_answers(solver: Solver, cases: Iterable[programs.Case]) -> None:
    for about, program, answer in cases:
        call = f"On a program with {about}, `solve`"
        try:
            found = solver.solve(program)
        except Exception as error:
            raise AssertionError(
                f"{call} raised {error!r:.100}. Return None where there is no point, and copy "
                "the arrays for a library that needs to write to them."
            ) from error
        if answer is None:
            require(
                found is None,
                f"{call} returned a point, though none meets the constraints. Read the status "
                "that your library reports, and return None unless it is a success.",
            )
            continue
        if found is None:
            raise AssertionError(
                f"{call} returned None, though {answer.round(4)} is its minimiser. Return None "
                "only where there is no point; accept a status such as 'almost solved'."
            )
        require_array(found, answer.shape, call)
        length = max(1.0, float(np.linalg.norm(answer)))
        excess = (program.rows @ found - program.bounds).max()
        # The core refuses a point that is further out than this.
        require(
            excess <= 1e-5 * length,
            f"{call} broke a constraint by {excess:.2g}. They are rows @ x <= bounds: check the "
            "sign, and tighten the tolerances to 1e-8 or so.",
        )
        require_close(
            found,
            answer,
            2e-4 * length,
            f"{call} missed the minimiser of ½ xᵀ hessian x + gradientᵀ x. Check the ½ and the "
            "sign, leave x without bounds of its own, and tighten the tolerances to 1e-9 or so.",
        )


def _require_minimiser(found: object, answer: Array, about: str, flag: str) -> None:
    cure = f"The constraints are g(x) <= 0, and there may be none. Mend it, or drop `{flag}`."
    require(found is not None, f"On {about}, `minimise` gave up. {cure}")
    require_array(found, answer.shape, f"On {about}, `minimise`")
    message = f"On {about}, `minimise` missed the minimiser. {cure}"
    require_close(np.asarray(found), answer, 1e-3, message)
