from functools import cache

import pytest

import trajcore as tc


@pytest.fixture(scope="session")
def problem_named(shared):
    return cache(lambda name: tc.load_problem(shared / "problems" / f"{name}.toml"))


@pytest.fixture(scope="session")
def solution_named(problem_named):
    return cache(lambda name: tc.optimise(problem_named(name)))
