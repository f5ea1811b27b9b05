import tomllib

import numpy as np
import pytest

from trajcore.demos import force_field


@pytest.mark.parametrize("name", ["x1", "x2"])
def test_the_paths_vary_in_every_way_that_the_basis_and_the_endpoints_allow(name):
    problem = tomllib.loads(force_field.PROBLEM)
    paths = np.array([run[name] for run in force_field.generate(0).values()])
    assert paths.shape == (122, 81)
    assert paths[:, 0] == pytest.approx(problem["endpoints"][name]["start"], abs=1e-12)
    assert paths[:, -1] == pytest.approx(problem["endpoints"][name]["end"], abs=1e-12)
    rank = np.linalg.matrix_rank(paths - paths.mean(axis=0), tol=1e-9)
    assert rank == problem["components"][name]["size"] - 2


def test_paths_that_leave_the_square_are_replaced(monkeypatch):
    monkeypatch.setattr(force_field, "NOISE", 0.2)  # so that most do leave it
    paths = np.array([[run["x1"], run["x2"]] for run in force_field.generate(0, 20).values()])
    assert len(paths) == 20
    assert 0 <= paths.min() <= paths.max() <= 1


def test_a_seed_repeats():
    first, again, other = (force_field.generate(seed, 3) for seed in (1, 1, 2))
    np.testing.assert_equal(first, again)
    assert not np.array_equal(first["path_001"]["x1"], other["path_001"]["x1"])
