"""The kit accepts plugins that are unlike ours, and the core then really optimises with them."""

import numpy as np
import pytest
from sklearn.covariance import OAS, LedoitWolf, ShrunkCovariance

import trajcore as tc
from testing.sound_plugins import BASES, COSTS, SOLVERS, Diagonal
from trajcore.testing import conformance
from trajcore.testing.runs import orthonormal_shapes

test_basis = conformance(*BASES)
test_cost = conformance(*COSTS)
test_solver = conformance(*SOLVERS)
test_covariance = conformance(Diagonal(), OAS(), LedoitWolf(), ShrunkCovariance(shrinkage=0.9))


@pytest.mark.parametrize("basis", [*BASES, tc.basis("fpca", size=6)], ids=repr)
def test_a_string_is_drawn_taut_over_a_post(basis):
    """The least ∫ y'² from 0 to 0 with y(½) ≥ 1 is 1 / (aᵀ G⁻¹ a), within the basis's own span."""
    rng, s = np.random.default_rng(0), np.linspace(0, 1, 201)
    shapes = basis.evaluate(s) @ orthonormal_shapes(basis) / (1 + np.arange(basis.size))
    runs = [
        {"y": np.sin(np.pi * s) + 0.2 * shapes @ rng.normal(size=basis.size)} for _ in range(60)
    ]
    solution = tc.optimise(
        tc.Problem(
            references=tc.ReferenceSet.from_tables(runs),
            bases={"y": basis},
            endpoints=tc.Endpoints(
                start={"y": 0}, end={"y": 0}, waypoints=[tc.Waypoint(0.5, {"y": 1})]
            ),
            cost="d(y)**2",
            constraints={"roof": "y <= 3"},
            covariance="empirical",
            envelope=False,
            radius=1e4,
        )
    )
    used, middles = solution.trajectory.space.bases["y"], (np.arange(49_152) + 0.5) / 49_152
    slopes = used.evaluate(middles, 1) @ orthonormal_shapes(used)
    rows = used.evaluate(np.array([0, 0.5, 1])) @ orthonormal_shapes(used)
    system = np.block([[slopes.T @ slopes / len(middles), rows.T], [rows, np.zeros((3, 3))]])
    best = np.linalg.solve(system, np.r_[np.zeros(used.size), 0, 1, 0])[:-3]
    assert solution.cost == pytest.approx(np.mean((slopes @ best) ** 2), rel=5e-4)
    assert solution.cost >= 4 * (1 - 5e-4)  # two straight lines, which no basis can beat
