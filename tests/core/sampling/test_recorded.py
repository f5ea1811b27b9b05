"""The chains mix on the recorded problems. With `-s`, the figures are printed."""

import time

import numpy as np
import pytest

import trajcore as tc

S = np.linspace(0, 1, 2001)
NAMES = ["cessna_climb", "commute", "drone_climb", "ferry", "force_field", "jet_climb", "robot_arm"]


@pytest.mark.parametrize("name", NAMES)
def test_200_samples_are_admissible_and_nearly_independent(shared, name):
    solution = tc.optimise(tc.load_problem(shared / "problems" / f"{name}.toml"))
    start = time.process_time()
    samples = tc.sample(solution, 200, seed=1)
    print(name, samples, samples.method, samples.r_hat, f"{time.process_time() - start:.1f} s")
    assert samples.effective_size > 100
    assert samples.r_hat < 1.05
    assert samples.warnings == ()
    for path in map(samples.trajectory, range(200)):
        for limit in solution.program.constraints:
            values = limit.function.rate(path.sample(limit.function.inputs, S))
            slack = 1e-6 * np.abs(values).max()
            assert limit.lower - slack <= values.min() <= values.max() <= limit.upper + slack
