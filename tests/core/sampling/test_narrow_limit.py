import numpy as np

import trajcore as tc
from simulated import DENSE, crossings


def test_samples_keep_to_a_limit_that_lasts_a_moment():
    def excess(y):
        return np.where(abs(y["t"] - 0.4321) < 3e-4, 0.42, -1.0) - y["y"]

    samples = tc.sample(crossings().solve(nu=2, constraints={"bridge": excess}), 40, seed=0)
    for index in range(len(samples)):
        assert excess(samples.trajectory(index).sample(["t", "y"], DENSE)).max() < 1e-6
