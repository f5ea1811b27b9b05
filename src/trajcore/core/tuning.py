"""The paper's search for ν."""

import math
from collections.abc import Callable
from typing import Literal

import attrs
import numpy as np
from scipy.optimize import brentq

from trajcore.core.audit import TOLERANCE, Auditor, Finding
from trajcore.core.closed_form import Spectrum
from trajcore.core.costs import usual_refinement
from trajcore.core.descent import Iterate, Unbounded
from trajcore.core.search import Outcome, Search
from trajcore.core.solve import goal_for, no_minimum, report
from trajcore.model.errors import InfeasibleError, listed
from trajcore.model.program import Optimum, Program
from trajcore.model.solver import Solver
from trajcore.model.values import finite, one_of, whole

_NO_MINIMUM = 1e6  # the excess that stands for a ν without an answer


def tune_nu(
    program: Program,
    solver: Solver,
    *,
    nu_max: float,
    scan: Literal["bisection", "linear"] = "bisection",
    steps: int = 100,
) -> Optimum:
    """The largest ν up to `nu_max` whose answer, found without the constraints, keeps to them.

    As in the paper, the endpoints' tolerances are inside each solve. The search stops at the
    first constraint that it touches, where `solve` would slide along it.

    Args:
        program: From `build_qp`.
        solver: Used where an answer has no closed form.
        nu_max: Where to start.
        scan: "bisection" closes in on the boundary by Brent's method. "linear" steps down from
            `nu_max`, and so also finds an admissible stretch above an inadmissible one.
        steps: How many equal steps the linear scan divides `nu_max` into.

    Raises:
        InfeasibleError: No ν gives an admissible answer.
    """
    nu_max = finite(nu_max, "nu_max", least=0)
    one_of(scan, "scan", ("bisection", "linear"))
    with np.errstate(all="ignore"):
        path = _Path(program, solver)
        ladder = np.linspace(nu_max, 0, whole(steps, "steps", 1, 1_000_000) + 1).tolist()
        if scan == "bisection" and path.excess(nu_max) > 0 >= path.excess(0.0):
            ladder = [nu_max, 0.0]
        rung = next((i for i, nu in enumerate(ladder) if path.excess(nu) <= 0), None)
        if rung is None:
            raise path.infeasible(nu_max)
        if scan == "bisection" and rung:
            path.close_in(ladder[rung], ladder[rung - 1])
        return path.optimum(nu_max)


class _Path:
    """The answers without path constraints, as ν varies; each is kept with its audit."""

    def __init__(self, program: Program, solver: Solver) -> None:
        self._program, self._solver = program, solver
        self._whole = Search(program, program.limits, solver)
        self._spectrum = None if program.reduced is None else Spectrum(program.reduced)
        self._banded: Search | None = None
        self._tried: dict[float, Outcome | None] = {}
        auditor: Auditor = self._whole.auditor
        self._is_band = np.array(
            [auditor.constraints[side.constraint] in program.bands for side in auditor.sides], bool
        )

    def excess(self, nu: float) -> float:
        """Positive if the answer at ν is not admissible."""
        if nu not in self._tried:
            self._tried[nu] = self._answer(nu)
        if (outcome := self._tried[nu]) is None:
            return _NO_MINIMUM
        worst = outcome.finding.excess[~self._is_band].max(initial=-1.0)
        return min(float(worst) - TOLERANCE / 2, _NO_MINIMUM)

    def _answer(self, nu: float) -> Outcome | None:
        audit: Callable[..., Finding] = self._whole.auditor.inspect
        spectrum, origin = self._spectrum, self._whole.origin
        convex = spectrum is not None and nu < spectrum.convex_limit
        if convex or nu == 0 or not len(origin):
            z = spectrum.at_nu(nu) if spectrum and convex else origin
            finding = audit(z)
            if not (finding.excess[self._is_band] > TOLERANCE).any():
                return Outcome(Iterate(z, np.empty(0), converged=True), finding, (), True)
        elif spectrum is not None and not self._program.bands:
            return None
        if self._banded is None:
            self._banded = Search(self._program, self._program.bands, self._solver)
        goal = goal_for(self._program, math.inf, nu, usual_refinement(self._program.cost))
        below = [(v, o) for v, o in self._tried.items() if v < nu and o is not None]
        start = max(below, key=lambda pair: pair[0])[1].iterate.z if below else origin
        try:
            outcome = self._banded.settle(goal, start)
        except Unbounded:
            return None
        if outcome is None or not outcome.iterate.converged:
            return None
        return outcome._replace(finding=audit(outcome.iterate.z))

    def close_in(self, low: float, high: float) -> None:
        """Try values of ν between an admissible one and one that is not."""
        if self._spectrum is not None and not self._program.bands:
            high = min(high, self._spectrum.convex_limit)
        # Interpolation is no use until the upper end is only a little way outside.
        for _ in range(200):
            if self.excess(high) < 3 or high - low < 1e-9 * high:
                break
            middle = (low + high) / 2 if low else high / 4
            low, high = (middle, high) if self.excess(middle) <= 0 else (low, middle)
        if self.excess(high) < _NO_MINIMUM:
            brentq(self._deadened, low, high, xtol=1e-12 * high, rtol=1e-9, disp=False)

    def _deadened(self, nu: float) -> float:
        """The excess, but zero just inside the boundary, so that the search ends on that side."""
        excess = self.excess(nu) + TOLERANCE / 4
        outcome = self._tried[nu]
        if abs(excess) <= TOLERANCE / 4 and outcome is not None and not self._pinned(outcome):
            return 0.0
        return excess - TOLERANCE / 4

    def _pinned(self, outcome: Outcome) -> bool:
        """Whether the tightest place was as tight at ν = 0, like an endpoint on its bound."""
        rest = self._tried.get(0.0)
        side = np.where(self._is_band, -np.inf, outcome.finding.excess).argmax()
        return rest is not None and bool(rest.finding.excess[side] > -TOLERANCE)

    def optimum(self, nu_max: float) -> Optimum:
        """The largest admissible ν that was tried."""
        nu = max(nu for nu in self._tried if self.excess(nu) <= 0)
        outcome = self._tried[nu]
        assert outcome is not None
        if nu == nu_max:
            return report(self._whole, outcome, nu, "nu_max")
        beyond = self._tried[min(tried for tried in self._tried if tried > nu)]
        optimum = report(self._whole, outcome, nu, None)
        touched = tuple(margin.name for margin in optimum.margins if margin.active)
        if beyond is not None and not touched:
            touched = self._broken(beyond)
        turning = self._spectrum is not None and nu > 0.999 * self._spectrum.convex_limit
        if not touched and (turning or optimum.radius > 1e3):
            raise no_minimum(self._program, nu_max)
        return attrs.evolve(optimum, limited_by=touched or ("convexity",))

    def _broken(self, outcome: Outcome) -> tuple[str, ...]:
        broken = (outcome.finding.excess > TOLERANCE / 2) & ~self._is_band
        return self._whole.auditor.names(np.flatnonzero(broken))

    def infeasible(self, nu_max: float) -> InfeasibleError:
        """No ν was admissible."""
        centre = self._tried[0.0]
        names = () if centre is None else self._broken(centre)
        return InfeasibleError(
            f"No nu from 0 to {nu_max:g} gives a trajectory that keeps to {listed(names)}: the "
            "mean of the best runs already breaks it. Give `radius` or `nu` in place of `nu_max`, "
            "which put the constraints inside the solve.",
            names,
        )
