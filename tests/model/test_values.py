"""Values cannot be changed, compare by content, and survive copying."""

import copy
import pickle
from collections.abc import Mapping
from functools import cache

import attrs
import numpy as np
import pytest

import trajcore as tc
from simulated import crossings, effort, metered


def make(seed):
    family = crossings(12, jitter=0.1, seed=seed)
    problem = family.problem(
        tc.cost("polynomial", measured="fuel", inputs=["d(x)", "d(y)"]),
        tables=metered(family, effort, noise=0.1),
        bases={"x": tc.basis("legendre", size=4 + seed), "y": tc.basis("bspline", size=5)},
        endpoints=tc.Endpoints(start={"x": 0}, waypoints=[tc.Waypoint(1, {"x": 1 + seed / 1e3})]),
        constraints={"roof": "y <= 2"},
        duration=1,
    )
    solution = tc.optimise(problem)
    return {
        "basis": problem.bases["x"],
        "endpoints": problem.endpoints,
        "references": problem.references,
        "problem": problem,
        "formula": tc.Formula(f"x**2 + {seed}"),
        "quadratic cost": tc.cost("quadratic", inputs=["x"], matrix=np.eye(1) * seed),
        "learnt cost": solution.program.cost,
        "decomposition": tc.decompose_V(np.eye(3) * (1 + seed), np.ones((1, 3))),
        "projection": solution.fit.projection,
        "prior": solution.prior,
        "fit": solution.fit,
        "program": solution.program,
        "trajectory": solution.trajectory,
        "solution": solution,
        "samples": tc.sample(solution, 3, seed=0),
    }


@cache
def examples():
    return make(0), make(0), make(1)


KINDS = [
    *("basis", "endpoints", "references", "problem", "formula", "quadratic cost", "learnt cost"),
    *(
        "decomposition",
        "projection",
        "prior",
        "fit",
        "program",
        "trajectory",
        "solution",
        "samples",
    ),
]


def mutable_parts(value, path="value"):
    if isinstance(value, list | dict | set) or (
        isinstance(value, np.ndarray) and value.flags.writeable
    ):
        yield path
    elif attrs.has(type(value)):
        for field in attrs.fields(type(value)):
            if not field.name.startswith("_"):
                yield from mutable_parts(getattr(value, field.name), f"{path}.{field.name}")
    elif isinstance(value, Mapping | tuple):
        for key, part in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from mutable_parts(part, f"{path}[{key}]")


@pytest.mark.parametrize("kind", KINDS)
def test_no_part_can_be_changed(kind):
    value = examples()[0][kind]
    assert list(mutable_parts(value)) == []
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        setattr(value, attrs.fields(type(value))[0].name, None)


@pytest.mark.parametrize("kind", KINDS)
def test_equality_and_hashes_follow_the_content(kind):
    value, same, other = (made[kind] for made in examples())
    assert value == same
    assert hash(value) == hash(same)
    assert value != other


@pytest.mark.parametrize("kind", KINDS)
def test_a_copy_is_equal_and_as_frozen(kind):
    value = examples()[0][kind]
    pickled = [pickle.loads(pickle.dumps(value, protocol)) for protocol in (2, 5)]
    for copied in (copy.copy(value), copy.deepcopy(value), *pickled):
        assert copied == value
        assert list(mutable_parts(copied)) == []


def test_a_pickled_solution_still_answers():
    solution = examples()[0]["solution"]
    copied = pickle.loads(pickle.dumps(solution))
    assert copied.interval() == solution.interval()
    assert tc.trade_off(copied, [2])[2].cost == pytest.approx(solution.cost)


def test_the_callers_data_is_neither_changed_nor_kept():
    family = crossings()
    tables, covariance, start = family.tables(), np.eye(8) / 100, {"x": 0.0}
    tables[0] = {name: column[::-1].copy() for name, column in tables[0].items()}
    tables[1]["x"][5] = np.nan
    before = copy.deepcopy(tables)
    problem = family.problem(
        tables=tables, covariance=covariance, endpoints=tc.Endpoints(start=start), periods={"y": 9}
    )
    cost = tc.optimise(problem).cost
    np.testing.assert_equal(tables, before)
    for array in (covariance, *(column for table in tables for column in table.values())):
        array *= 2
    start["x"] = 5
    assert tc.optimise(problem).cost == cost


@pytest.mark.parametrize(
    "kind", [tc.InputError, tc.PluginError, tc.SolverError, tc.InfeasibleError]
)
def test_every_error_is_ours_and_crosses_processes(kind):
    copied = pickle.loads(pickle.dumps(kind("the cause")))
    assert isinstance(copied, tc.TrajcoreError)
    assert (type(copied), str(copied)) == (kind, "the cause")


def test_an_error_keeps_its_evidence_when_pickled():
    copied = pickle.loads(pickle.dumps(tc.InfeasibleError("no", ["roof"], 3.5)))
    assert (copied.conflicts, copied.smallest_radius) == (("roof",), 3.5)
