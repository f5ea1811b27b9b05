"""A user's mistakes. mypy must report each marked line, with that code, and no other."""

import attrs

import trajcore as tc


@attrs.frozen(kw_only=True)
class Wrong(tc.Basis):
    def evaluate(self, s: tc.Array, derivative: int = 0) -> list[float]:  # error: override
        return []


@attrs.frozen
class Unfinished(tc.Solver):
    pass


def mistakes(problem: tc.Problem, solution: tc.Solution, runs: tc.ReferenceSet) -> None:
    tc.optimise("problem.toml")  # error: arg-type
    tc.optimise(problem, radius=2)  # error: call-arg
    tc.basis("legendre", size="4")  # error: call-overload
    tc.Endpoints(start={"x": "recroded"})  # error: dict-item
    tc.Problem(references=runs, bases={"x": "legendre"}, cost="x")  # error: dict-item
    tc.Problem(references=runs, bases={}, cost="x", duration="shortest")  # error: arg-type
    Unfinished()  # error: abstract
    problem.radius = 3  # error: misc
    print(solution.interval().low)  # error: union-attr
    print(solution.saved)  # error: attr-defined
