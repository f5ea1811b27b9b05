"""The paper's search for ν."""

import math
from functools import cached_property
from typing import Literal

import attrs
import numpy as np

from trajcore.core.numerics.integration import usual_refinement
from trajcore.core.posing import condition_rows
from trajcore.core.solving.audit import limits_of
from trajcore.core.solving.closed_form import Spectrum
from trajcore.core.solving.nlp import Iterate, Unbounded
from trajcore.core.solving.optimum import goal_for, no_minimum, report
from trajcore.core.solving.search import Outcome, Search
from trajcore.model.constraint import TOLERANCE, Limit
from trajcore.model.errors import InfeasibleError, InputError, listed
from trajcore.model.program import Optimum, Program
from trajcore.model.solver import Solver
from trajcore.model.values import Array, finite, one_of, whole

_LADDER = np.linspace(0, 1, 129)
_AIM = -TOLERANCE / 4  # the excess to end on: just inside the limit
_ON_THE_LIMIT = 1e-6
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
    _refuse_equalities(program)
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


def _refuse_equalities(program: Program) -> None:
    """An answer that is found without its constraints meets an equality only by chance."""
    limits: list[Limit] = [*program.constraints, *program.averages]
    names = [limit.name for limit in limits if np.any(limit.lower == limit.upper)]
    names += [c.name for passage in program.passages for c in passage.constraints]
    if names:
        raise InputError(
            f"The search with `nu_max` cannot meet {listed(dict.fromkeys(names))}: it only checks "
            "constraints, and never steers onto an equality or a waypoint without a time. "
            "Give `radius` or `nu` in its place."
        )


class _Path:
    """The answers without path constraints, as ν varies; each is kept with its audit."""

    def __init__(self, program: Program, solver: Solver) -> None:
        self._program, self._solver = program, solver
        self._limits = Search(program, limits_of(program), solver)
        self._auditor = self._limits.auditor.ignoring(program.bands)  # each solve holds those
        self._spectrum = None if program.reduced is None else Spectrum(program.reduced)
        self._tried: dict[float, Outcome | None] = {}
        self._binding = np.empty(0, dtype=np.intp)

    def excess(self, nu: float) -> float:
        """Positive if the answer at ν is not admissible."""
        if nu not in self._tried:
            self._tried[nu] = self._answer(nu)
        if (outcome := self._tried[nu]) is None:
            return _NO_MINIMUM
        return min(max(outcome.finding.worst, -1.0) - TOLERANCE / 2, _NO_MINIMUM)

    def _answer(self, nu: float) -> Outcome | None:
        spectrum, origin, audit = self._spectrum, self._limits.origin, self._auditor.inspect
        if nu == 0 or not len(origin):
            z = origin
        elif spectrum is not None and nu < spectrum.convex_limit:
            z = self._within_bands(spectrum, nu) if self._program.bands else spectrum.at_nu(nu)
        elif spectrum is not None and not self._program.bands:
            return None
        else:
            outcome = self._descended(nu)
            if outcome is None:
                return None
            found = Iterate(outcome.z, converged=True)
            return Outcome(outcome.z, found, audit(outcome.z), is_global=outcome.is_global)
        return Outcome(z, Iterate(z, converged=True), audit(z), is_global=True)

    def _within_bands(self, spectrum: Spectrum, nu: float) -> Array:
        """A convex quadratic under linear bounds is one program, which the last one warm-starts."""
        (rows, bounds), free, shapes = self._band_rows, spectrum.at_nu(nu), spectrum.shapes(nu)
        point, multipliers = self._limits.solver.nearest_point(
            rows @ shapes, bounds - rows @ free, self._binding
        )
        self._binding = multipliers.nonzero()[0]
        assert point is not None  # the centre meets the bands
        return free + shapes @ point

    @cached_property
    def _band_rows(self) -> tuple[Array, Array]:
        """The bands that z can move, as `rows` z ≤ `bounds`."""
        subspace = self._program.subspace
        bands = [c for c in subspace.conditions if c.lower < c.upper]
        lower, upper, power = np.array([(c.lower, c.upper, c.power) for c in bands]).T
        reads = condition_rows(subspace.space, bands) / subspace.duration ** power[:, np.newaxis]
        rows, values = reads @ subspace.factor[:-1], reads @ subspace.centre[:-1]
        moves = np.abs(rows).max(axis=1) > 1e-12 * (np.abs(reads) @ np.abs(subspace.centre[:-1]))
        slack = np.concatenate([(upper - values)[moves], (values - lower)[moves]])
        return np.concatenate([rows[moves], -rows[moves]]), np.maximum(slack, 0)

    @cached_property
    def _banded(self) -> Search:
        banded = Search(self._program, self._program.bands, self._solver)
        banded.solver = self._limits.solver  # one count of its failures
        return banded

    def _descended(self, nu: float) -> Outcome | None:
        goal = goal_for(self._program, math.inf, nu, usual_refinement(self._program.cost))
        below = [(v, o) for v, o in self._tried.items() if v < nu and o is not None]
        start = max(below, key=lambda pair: pair[0])[1].z if below else self._banded.origin
        try:
            outcome = self._banded.settle(goal, start)
        except Unbounded:
            return None
        return outcome if outcome is not None and outcome.iterate.converged else None

    def close_in(self, low: float, high: float) -> None:
        """Try values of ν between an admissible one and one that is not."""
        if self._spectrum is not None and not self._program.bands:
            high = min(high, self._spectrum.convex_limit)
            start = min(high, 0.99 * self._spectrum.convex_limit)
            if start > low and self._chased(self._spectrum, low, start):
                return
        # Interpolation is no use until the upper end is only a little way outside.
        for _ in range(200):
            if self.excess(high) < 3 or high - low < 1e-9 * high:
                break
            middle = (low + high) / 2 if low else high / 4
            low, high = (middle, high) if self.excess(middle) <= 0 else (low, middle)
        if self.excess(high) < _NO_MINIMUM:
            from scipy.optimize import brentq  # slow to import, and most searches never get here

            brentq(self._deadened, low, high, xtol=1e-12 * high, rtol=1e-9, disp=False)

    def _chased(self, spectrum: Spectrum, low: float, high: float) -> bool:
        """Step down to where the worst instant just holds, until all do. False if that fails.

        A breach moves little with ν, so this takes a third of the audits that Brent's method does.
        """
        auditor = self._auditor
        for attempt in range(8):
            if self.excess(high) <= 0:
                return attempt > 0 and self.excess(high) > -_ON_THE_LIMIT
            outcome = self._tried[high]
            assert outcome is not None  # it is below the convex limit
            side = int(outcome.finding.excess.argmax())
            if not np.isscalar(auditor.sides[side].bound):
                return False
            left, right, s = low, high, outcome.finding.instants[side : side + 1]
            for _ in range(2):
                nus = left + (right - left) * _LADDER
                over = (
                    auditor.excess_along(side, spectrum.at_nu(nus[:, np.newaxis]))(s)[:, 0] - _AIM
                )
                if not (first := int((over > 0).argmax())) or over[first] == np.inf:
                    return False
                left, right = nus[first - 1], nus[first]
            share = over[first - 1] / (over[first - 1] - over[first])
            high = float(left + (right - left) * share)
        return False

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
        side = outcome.finding.excess.argmax()
        return rest is not None and bool(rest.finding.excess[side] > -TOLERANCE)

    def optimum(self, nu_max: float) -> Optimum:
        """The largest admissible ν that was tried."""
        nu = max(nu for nu in self._tried if self.excess(nu) <= 0)
        outcome = self._tried[nu]
        assert outcome is not None
        if self._program.bands:  # they have margins too
            outcome = outcome._replace(finding=self._limits.auditor.inspect(outcome.z))
        optimum = report(self._limits, outcome, nu, "nu_max" if nu == nu_max else None)
        if nu == nu_max:
            return optimum
        beyond = self._tried[min(tried for tried in self._tried if tried > nu)]
        touched = tuple(margin.name for margin in optimum.margins if margin.active)
        if beyond is not None and not touched:
            touched = self._broken(beyond)
        turning = self._spectrum is not None and nu > 0.999 * self._spectrum.convex_limit
        if not touched and (turning or optimum.radius > 1e3):
            raise no_minimum(self._program, nu_max)
        return attrs.evolve(optimum, limited_by=touched or ("convexity",))

    def _broken(self, outcome: Outcome) -> tuple[str, ...]:
        return self._auditor.names(np.flatnonzero(outcome.finding.excess > TOLERANCE / 2))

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
