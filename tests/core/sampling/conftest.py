"""Simulated problems with two free directions, whose prior is known without the library."""

import numpy as np
import pytest

import trajcore as tc

RUNS = 30


class Lines:
    """Straight runs, each set by two numbers that have exactly this mean and covariance.

    They are its two ends over a unit of time; or, if `timed`, its end and its log-duration.
    """

    def __init__(self, mean, covariance, *, timed=False):
        self.mean, self.covariance, self.timed = np.array(mean), np.array(covariance), timed
        noise = np.random.default_rng(0).normal(size=(RUNS, 2))
        white = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(RUNS)
        s = np.linspace(0, 1, 5)
        tables = [
            {"time": np.exp(q) * s, "x": p * s} if timed else {"time": s, "x": p + (q - p) * s}
            for p, q in self.mean + white @ np.linalg.cholesky(self.covariance).T
        ]
        self._runs = tc.ReferenceSet.from_tables(tables, time="time")

    def solve(self, cost, *limits, **options):
        defaults = {
            "endpoints": tc.Endpoints(start={"x": 0} if self.timed else {}),
            "envelope": False,
        }
        problem = tc.Problem(
            references=self._runs,
            bases={"x": tc.basis("legendre", size=2)},
            cost=cost,
            constraints={f"limit {index}": limit for index, limit in enumerate(limits)},
            best=RUNS,
            keep=True,
            covariance="empirical",
            **(defaults | options),
        )
        return tc.optimise(problem)

    def numbers(self, samples):
        """The two numbers of each sample, `(count, 2)`."""
        paths = map(samples.trajectory, range(len(samples)))
        ends = np.array([path([0, path.duration])["x"] for path in paths])
        return np.column_stack([ends[:, 1], np.log(samples.durations)]) if self.timed else ends

    def penalty(self, points):
        away = points - self.mean
        return (away @ np.linalg.inv(self.covariance) * away).sum(axis=-1)


@pytest.fixture(scope="session")
def lines():
    return Lines([0.2, 0.5], [[1.0, 0.3], [0.3, 0.8]])


@pytest.fixture(scope="session")
def timed_lines():
    return Lines([2.0, 0.0], [[0.25, 0.06], [0.06, 0.09]], timed=True)
