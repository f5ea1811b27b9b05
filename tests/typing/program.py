"""A user's program, which strict mypy must accept."""

from collections.abc import Mapping
from typing import ClassVar, assert_type

import attrs
import numpy as np

import trajcore as tc


@attrs.frozen(kw_only=True)
class Powers(tc.Basis):
    scale: float = 1.0

    def evaluate(self, s: tc.Array, derivative: int = 0) -> tc.Array:
        slopes = np.diag(np.arange(1.0, self.size), 1)
        series = self.scale * np.linalg.matrix_power(slopes, derivative)
        return np.asarray(np.vander(s, self.size, increasing=True) @ series, dtype=np.float64)


@attrs.frozen
class Effort(tc.CostModel):
    inputs: tuple[str, ...] = ("d(x)",)

    def rate(self, values: Mapping[str, tc.Array]) -> tc.Array:
        return values["d(x)"] ** 2


@attrs.frozen
class Deferring(tc.Solver):
    priority: ClassVar[int] = 1

    def solve(self, program: tc.QuadraticProgram) -> tc.Array | None:
        return tc.solver("daqp").solve(program)


@tc.hookimpl
def trajcore_plugin() -> tc.Plugin:
    return tc.Plugin(api=1, provides={"powers": Powers, "effort": Effort, "mine": Deferring})


def ceiling(values: Mapping[str, tc.Array]) -> tc.Array:
    return values["x"] - 2


rng, s = np.random.default_rng(0), np.linspace(0, 1, 30)
tables = [{name: s + rng.normal(0, 0.3) * s * (1 - s) for name in "xyz"} for _ in range(12)]
registry = tc.Registry.discover().with_plugin(trajcore_plugin())
problem = tc.Problem(
    references=tc.ReferenceSet.from_tables(tables),
    bases={"x": Powers(size=3), "y": tc.basis("legendre", size=3), "z": tc.basis("bspline")},
    endpoints=tc.Endpoints(start={"x": 0, "y": "recorded"}, end={"x": 1.0}, tolerance=0.1),
    cost=tc.cost("effort", registry=registry),
    constraints={"floor": "x >= -1", "ceiling": ceiling},
    solver=Deferring(),
    radius=1,
)
solution = tc.optimise(problem, fitted=tc.fit(problem), registry=registry)
assert_type(solution.cost, float)
assert_type(solution.savings.absolute.mean, float)
assert_type(solution.trajectory([0.0, 0.5], derivative=1)["x"], tc.Array)
assert_type(tc.basis("legendre", size=4), tc.Basis)
assert_type(tc.basis("legendre"), tc.UnsizedBasis)
if interval := solution.interval(0.9):
    assert_type(interval.low, float)

projection = tc.project(tc.ReferenceSet.from_tables(tables), {"x": Powers(size=3)})
program = tc.build_qp(tc.estimate_prior(projection, Effort()), Effort())
try:
    assert_type(tc.solve(program, tc.solver(), radius=1), tc.Optimum)
except tc.InfeasibleError as error:
    assert_type(error.conflicts, tuple[str, ...])
