import tomllib

import numpy as np
import pytest

from trajcore.demos import climb


@pytest.fixture(scope="module")
def flights():
    return list(climb.generate(0).values())


def test_the_flights_have_the_columns_that_the_problem_reads(flights):
    problem = tomllib.loads(climb.PROBLEM)
    sources = [entry.get("source", name) for name, entry in problem["components"].items()]
    columns = [problem["references"]["time"], *sources, problem["cost"]["measured"]]
    assert len(flights) == 48
    assert all(list(flight) == columns for flight in flights)


def test_every_flight_meets_the_endpoints(flights):
    for flight in flights:
        assert flight["altitude_ft"][[0, -1]] == pytest.approx([3000, 38_000], abs=100)
        assert flight["mach"][[0, -1]] == pytest.approx([0.3, 0.78], abs=0.01)


def test_every_flight_keeps_the_limits():
    for flight in climb.simulate(1).values():
        feet_per_minute = 60 * np.diff(flight["altitude_ft"]) / np.diff(flight["time_s"])
        assert 0 < feet_per_minute.min() <= feet_per_minute.max() <= 3600
        assert flight["mach"].max() <= 0.82
